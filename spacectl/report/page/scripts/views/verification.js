// What `spacectl verify` saved: each requirement's verdict, and the evidence for it.

import { axis, chart, inert, LIMIT_COLOUR, rowAxis, verticalLine } from "#page/charts.js";
import { box, code, element, heading, note } from "#page/elements.js";
import { groupBy, unique } from "#page/lists.js";
import { namedRuns } from "#page/model.js";
import { data } from "#page/state.js";
import { number, table } from "#page/tables.js";

/** @typedef {Finding & { name: string, colour: string }} Shown */

const MOST_CHARTED = 40;
const HEAD = ["controller", "verdict", "failures", "cases", "passes at least", "design value"];

/** @param {number} share */
const percent = (share) => `${Number((100 * share).toPrecision(6))}%`;

/** @param {Finding} one */
const plantOf = (one) => one.fingerprint?.split("/")[0];

/** @type {View} */
export const verification = {
  name: "Verification",
  controls: ["groups"],
  namesConditions: true,
  draw(model) {
    const sections = data.verifications.flatMap((saved, i) => section(saved, model, i));
    if (sections.length) return sections;
    return [
      note("No run in view has been verified. This checks the requirements by Monte Carlo:"),
      code("spacectl verify OUTPUT"),
    ];
  },
};

/**
 * @param {Verification} saved
 * @param {Model} model
 * @param {number} place
 */
function section(saved, model, place) {
  if (saved.error) return [box("warning", `${saved.report}: ${saved.error}`)];
  const inView = namedRuns(model, () => true).flatMap(({ group, run, name }) =>
    saved.findings
      .filter((finding) => finding.run_id === run.run_id)
      .map((finding) => ({ ...finding, name, colour: group.colour })),
  );
  const known = new Set(data.runs.map((run) => run.run_id));
  const others = saved.findings
    .filter(({ run_id, task }) => !known.has(run_id ?? "") && (task ?? model.task) === model.task)
    .map((finding) => ({ ...finding, name: finding.source, colour: "#000" }));
  const sets = groupBy([...inView, ...others], (one) =>
    JSON.stringify([
      one.requirement,
      one.probability,
      one.confidence,
      one.conditions,
      plantOf(one),
    ]),
  );
  if (!sets.length) return [];
  return [
    element(
      "section",
      { className: "study" },
      sets.flatMap((set, i) => requirement(set, `verification-${place + 1}-${i + 1}`)),
      note(
        "Saved by ",
        code(saved.command),
        ". The full report is ",
        element("a", { href: `./${saved.link}` }, saved.report),
        ".",
      ),
    ),
  ];
}

/**
 * @param {Shown[]} set findings on one requirement, under the same conditions
 * @param {string} name
 */
function requirement(set, name) {
  const { requirement, probability, confidence, conditions } = set[0];
  const current = set.filter((one) => !one.stale);
  const met = current.filter((one) => one.verdict === "met").length;
  const rows = set.map((one) => [
    ...[
      one.name,
      one.stale ? `stale, was ${one.verdict}` : one.verdict,
      one.failures,
      one.cases,
      percent(one.probability_low),
    ],
    one.design_value,
    one.verdict === "undecided" ? one.cases_needed : null,
    one.region && (one.drivers_explain === "margin" ? "Least margin: " : "") + one.region,
    one.fingerprint ?? "unknown",
  ]);
  const replays = set.flatMap((one) =>
    one.failures && one.worst_case ? [note(`${one.name}: `, code(one.worst_case))] : [],
  );
  return [
    element(
      "h2",
      {},
      current.length
        ? `${requirement} is met by ${met} of ${current.length}`
        : `${requirement}: stale`,
    ),
    note(
      `It must hold in ${percent(probability)} of cases, at ${percent(confidence)} confidence. `,
      conditions && `Tested on ${conditions}.`,
    ),
    ...unique(set.flatMap((one) => one.notes)).map((text) => box("warning", text)),
    current.length > 0 && figure(current.slice(0, MOST_CHARTED), name),
    table(name, [...HEAD, "cases needed", "where it fails", "fingerprint"], rows),
    replays.length > 0 && box("", heading("To simulate the worst case again"), replays),
  ];
}

/**
 * @param {Shown[]} set
 * @param {string} name
 */
function figure(set, name) {
  const allowed = 1 - set[0].probability;
  // A logarithmic axis has no zero, so a bar without failures runs off its left end.
  const least = Math.min(allowed, ...set.map((one) => 1 / one.cases)) / 20;
  const most = Math.max(allowed, ...set.map((one) => 1 - one.probability_low)) * 2;
  const traces = set.map((one, row) => ({
    x: [Math.max(1 - one.probability_high, least), 1 - one.probability_low],
    y: [row, row],
    ...{ mode: "lines", hoverinfo: "text", line: { color: one.colour, width: 8 } },
    text: inert(`${one.name}: ${one.failures} of ${number(one.cases)} fail`),
  }));
  const title = "bounds on the chance of failure; met if wholly left of the red line";
  return chart(name, traces, {
    xaxis: axis(title, {
      ...{ type: "log", range: [least, most].map(Math.log10) },
      ...{ dtick: 1, tickformat: "~%" },
    }),
    yaxis: rowAxis(set.map((one) => one.name)),
    shapes: [verticalLine(allowed, { color: LIMIT_COLOUR })],
    height: 80 + 22 * set.length,
    margin: { t: 5, r: 20, b: 50, l: 60 },
  });
}
