// The opening view. Every verdict and sentence here is that of `spacectl compare`.

import { badge, box, code, element, heading, note } from "#page/elements.js";
import { data, direction, title } from "#page/state.js";
import { ranged, scrolling, table } from "#page/tables.js";

const MOST_STUDIES = 24;
const MOST_LISTED_SEEDS = 6;
const TERMS = {
  "Test case":
    "One simulation with its own start and vehicle. Every controller meets the same ones.",
  Seed: "One repetition of training or tuning with other random numbers. Results vary by seed.",
  Return: "The reward summed over a case. It is the objective that training and tuning maximise.",
  "95% interval": "Where the true difference lies, allowing for the luck of both seeds and cases.",
  Verdict: "Better or worse if the interval excludes zero. A clear lead in success comes first.",
};

/** @type {View} */
export const scorecard = {
  name: "Scorecard",
  controls: ["metric"],
  draw(model) {
    const studies = data.studies.filter((study) => study.task === model.task);
    if (!studies.length) {
      return [element("h2", {}, "No run has finished yet"), note("Runs shows what each is doing.")];
    }
    const terms = Object.entries(TERMS).flatMap(([term, meaning]) => [
      element("dt", {}, term),
      element("dd", {}, meaning),
    ]);
    const sections = studies.slice(0, MOST_STUDIES).map((one, i) => section(one, model.metric, i));
    return [
      studies.length > 1 &&
        note(`These runs met ${studies.length} sets of test conditions. Each has its own verdict.`),
      element("div", { id: "answer" }, sections),
      studies.length > MOST_STUDIES && note(code("spacectl compare"), " has the other conditions."),
      element("dl", {}, terms),
    ];
  },
};

/**
 * @param {Study} study
 * @param {string} chosen
 * @param {number} place
 */
function section(study, chosen, place) {
  const metric = chosen in study.contests ? chosen : "return";
  const { score, verdict, notes, rows } = study.contests[metric];
  // The verdict begins with its headline and a colon.
  const end = score ? score.headline.length + 1 : 0;
  const suffix = place ? `-${place + 1}` : "";
  return element(
    "section",
    { className: "study" },
    metric !== chosen && note(`${title(chosen)} has no verdict here, so this one is on return.`),
    study.where && box("where", study.where),
    !score && element("h2", {}, "Nothing to compare with"),
    box(
      "verdict",
      score && element("h2", {}, verdict.slice(0, end)),
      element("p", {}, verdict.slice(end)),
    ),
    note(`Tested on ${study.conditions}.`),
    notes.map(warning),
    score &&
      [
        headlineTable(study),
        element(
          "details",
          { open: rows.length > 1 },
          element("summary", {}, `Every group, and single policies, on ${title(metric)}`),
          methodTable(rows, `verdicts${suffix}`),
          policyTable(rows, `policies${suffix}`),
        ),
      ].flat(),
  );
}

/** @param {string} text */
function warning(text) {
  const [prose, command] = text.split(/(?<=:) (?=spacectl )/);
  return box("warning", prose, command && " ", command && code(command));
}

/** @param {Study} study */
function headlineTable(study) {
  const scores = study.headline_metrics.flatMap((metric) => {
    const score = study.contests[metric]?.score;
    return score ? [{ metric, score }] : [];
  });
  const [own, rival] = scores[0].score.sides;
  const sides =
    rival.classical && !own.classical ? ["Best learned", "Best classical"] : ["Runner-up", "Best"];
  const head = ["Metric", ...sides, "Difference", `Verdict on the ${sides[0].toLowerCase()}`];
  const rows = scores.map(({ metric, score }) =>
    element(
      "tr",
      {},
      cell(title(metric), [direction(metric)]),
      score.sides.map((side) => cell(side.mean, [describe(side)])),
      cell(score.difference.split(" (")[0], [score.difference.match(/\((.*)\)/)?.[1] ?? ""]),
      cell(badge(score.verdict), score.remarks),
    ),
  );
  const titles = head.map((one) => element("th", {}, one));
  return scrolling(element("table", { className: "scorecard" }, element("tr", {}, titles), rows));
}

/**
 * @param {Child} main
 * @param {string[]} remarks
 */
const cell = (main, remarks) =>
  element(
    "td",
    {},
    element("strong", {}, main),
    remarks.map((text) => element("small", {}, text)),
  );

/** @param {Side} side */
function describe({ name, seeds }) {
  if (seeds.length < 2) return seeds.length ? `${name}, one seed` : name;
  if (seeds.length <= MOST_LISTED_SEEDS) return `${name}; by seed: ${seeds.join(", ")}`;
  return `${name}; ${seeds.length} seeds from ${seeds[0]} to ${seeds.at(-1)}`;
}

/**
 * @param {Row[]} rows
 * @param {string} name
 */
function methodTable(rows, name) {
  const head = ["group", "against", "difference", "verdict", "decided by", "seeds", "cases"];
  const cells = rows.map((row) => [
    ...[row.controller, row.against, ranged(row.difference, row.low, row.high), row.verdict],
    ...[title(row.decided_by ?? ""), row.seeds, row.cases, row.seeds_needed, row.cases_needed],
  ]);
  return box(
    "",
    heading("The method: would another training do as well?"),
    table(name, [...head, "seeds needed", "cases needed"], cells),
  );
}

/**
 * @param {Row[]} rows
 * @param {string} name
 */
function policyTable(rows, name) {
  const [first] = rows;
  const cells = rows.map((row) => [
    row.controller,
    row.policy,
    ranged(row.policy_success_rate, row.policy_success_low, row.policy_success_high),
    ranged(row.policy_difference, row.policy_low, row.policy_high),
    row.policy_verdict,
  ]);
  const success = ranged(
    first.against_policy_success_rate,
    first.against_policy_success_low,
    first.against_policy_success_high,
  );
  const head = ["group", "run", "success rate (exact 95% interval)", "difference", "verdict"];
  return box(
    "",
    heading("One policy: is the run that validated best better than the rival's?"),
    table(name, head, [[first.against, first.against_policy, success, null, null], ...cells]),
  );
}
