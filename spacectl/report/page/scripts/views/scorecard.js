// The opening view. Every verdict and sentence here is that of `spacectl compare`.

import { badge, box, code, element, heading, note } from "#page/elements.js";
import { data, direction, selected, title } from "#page/state.js";
import { cell, plainTable, ranged, table } from "#page/tables.js";

/** @typedef {(verdict: string) => string} Dated */

const MOST_STUDIES = 24;
const TERMS = {
  "Test case":
    "One simulation with its own start and vehicle. Every controller meets the same ones.",
  Seed: "One repetition of training or tuning with other random numbers. Results vary by seed.",
  Return: "The reward summed over a case. By default, training and tuning maximise it.",
  "95% interval": "Where the true difference lies, allowing for the luck of both seeds and cases.",
  Verdict: "Better or worse if the interval excludes zero. A clear lead in success comes first.",
};

/** @type {View} */
export const scorecard = {
  name: "Scorecard",
  controls: ["metric"],
  namesConditions: true,
  draw(model) {
    const studies = data.studies.filter((study) => study.task === model.task);
    if (!studies.length) {
      return [element("h2", {}, "No run has finished yet"), note("Runs shows what each is doing.")];
    }
    const terms = Object.entries(TERMS).flatMap(([term, meaning]) => [
      element("dt", {}, term),
      element("dd", {}, meaning),
    ]);
    const sections = studies
      .slice(0, MOST_STUDIES)
      .map((one, i) => section(one, selected.metric ? model.metric : one.objective, i));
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
  const metric = chosen in study.contests ? chosen : study.objective;
  const { headline, verdict, notes, rows } = study.contests[metric];
  // The verdict begins with its headline and a colon.
  const end = headline ? headline.length + 1 : 0;
  const stale = data.runs.some((run) => run.conditions === study.key && run.stale);
  /** @type {Dated} */
  const dated = (word) => (stale ? `stale, was ${word}` : word);
  const suffix = place ? `-${place + 1}` : "";
  return element(
    "section",
    { className: "study" },
    metric !== chosen &&
      note(`${title(chosen)} has no verdict here, so this one is on ${title(metric)}.`),
    study.where && box("where", study.where),
    !headline && element("h2", {}, "Nothing to compare with"),
    box(
      "verdict",
      headline && element("h2", {}, verdict.slice(0, end)),
      element("p", {}, verdict.slice(end)),
    ),
    note(`Tested on ${study.conditions}. Fingerprint: ${study.key}`),
    notes.map(warning),
    study.scores.length > 0 &&
      [
        headlineTable(study, dated),
        element(
          "details",
          { id: `groups${suffix}`, open: rows.length > 1 },
          element("summary", {}, `Every group, and single policies, on ${title(metric)}`),
          methodTable(rows, `verdicts${suffix}`, metric, dated),
          policyTable(rows, `policies${suffix}`, metric, dated),
        ),
      ].flat(),
  );
}

/** @param {string} text */
function warning(text) {
  const [prose, command] = text.split(/(?<=:) (?=spacectl )/);
  return box("warning", prose, command && " ", command && code(command));
}

/**
 * @param {Study} study
 * @param {Dated} dated
 */
function headlineTable({ scores, objective }, dated) {
  const [own, rival] = scores[0].sides;
  const roles =
    rival.classical && !own.classical ? ["Best learned", "Best classical"] : ["Runner-up", "Best"];
  const sides = [own, rival].map((side, i) => `${roles[i]}: ${side.name}`);
  const rows = scores.map(({ metric, sides, difference, verdict, remarks }) => [
    cell(title(metric), [direction(metric) + (metric === objective ? "; the objective" : "")]),
    ...sides.map((side) => cell(side.mean, describe(side, metric))),
    cell(difference.split(" (")[0], [difference.match(/\((.*)\)/)?.[1] ?? ""]),
    cell(badge(dated(verdict)), remarks),
  ]);
  return plainTable(["Metric", ...sides, "Difference", `Verdict on ${own.name}`], rows);
}

/**
 * @param {Side} side
 * @param {string} metric
 */
function describe({ seeds, failed }, metric) {
  const fate = metric === "success_rate" ? "count as no success" : "are left out";
  return [seeds.join("; "), failed ? `${failed} failed run(s) ${fate}` : ""];
}

/**
 * An interval that holds every possible difference in success says nothing.
 * @param {string} metric
 * @param {Parameters<typeof ranged>} figures
 */
function gap(metric, ...figures) {
  const estimate = ranged(...figures);
  const [, low, high] = figures;
  const tooWide = metric === "success_rate" && (low ?? 0) <= -1 && (high ?? 0) >= 1;
  return estimate && { ...estimate, tooWide };
}

/**
 * @param {Row[]} rows
 * @param {string} name
 * @param {string} metric
 * @param {Dated} dated
 */
function methodTable(rows, name, metric, dated) {
  const head = ["group", "against", "difference", "verdict", "decided by", "seeds", "cases"];
  const cells = rows.map((row) => [
    ...[row.controller, row.against, gap(metric, row.difference, row.low, row.high)],
    dated(row.verdict),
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
 * @param {string} metric
 * @param {Dated} dated
 */
function policyTable(rows, name, metric, dated) {
  const [first] = rows;
  const cells = rows.map((row) => [
    row.controller,
    row.policy,
    ranged(row.policy_success_rate, row.policy_success_low, row.policy_success_high),
    gap(metric, row.policy_difference, row.policy_low, row.policy_high),
    row.policy_verdict && dated(row.policy_verdict),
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
