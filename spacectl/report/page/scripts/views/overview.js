// Every task's verdict at a glance, each on what its study optimised.

import { badge, chip, element, note } from "#page/elements.js";
import { choose, data, ofTask, title } from "#page/state.js";
import { cell, plainTable } from "#page/tables.js";

/** @type {View} */
export const overview = {
  name: "Overview",
  controls: [],
  namesConditions: true,
  applies: (model) => model.tasks.length > 1,
  draw(model) {
    const rows = model.tasks.flatMap((task) => {
      const open = () => choose({ ...ofTask(task), view: "Scorecard" });
      const studies = data.studies.filter((study) => study.task === task);
      if (!studies.length) return [[cell(chip(task, false, open), ["No run has finished yet."])]];
      return studies.map((study) => [
        cell(chip(task, false, open), [
          studies.length > 1 ? study.where : "",
          `Tested on ${study.conditions}.`,
        ]),
        ...result(study),
      ]);
    });
    const head = ["Task", "Optimised", "Challenger", "Against", "Verdict"];
    return [
      element("h2", {}, `${model.tasks.length} tasks`),
      note("The best learned controller against the best classical one, where a task has both."),
      element("div", { id: "overview" }, plainTable(head, rows)),
    ];
  },
};

/** @param {Side} side */
const meanOf = ({ mean, complete }) => mean + (complete ? "" : " in its successes");

/** @param {Study} study */
function result({ key, objective, contests, scores: [main, ...others] }) {
  const runs = data.runs.filter((run) => run.conditions === key);
  const failed = runs.filter((run) => run.status === "failed").length;
  const stale = runs.find((run) => run.stale)?.stale;
  const remarks = [failed ? `${failed} run(s) failed.` : "", stale ? `Stale: ${stale}.` : ""];
  if (!main)
    return [
      cell(title(objective), []),
      cell("", [contests[objective].verdict]),
      cell("", []),
      cell("Nothing to compare with", remarks),
    ];
  const sides = main.sides.map((side, i) =>
    cell(
      `${side.name}: ${meanOf(side)}`,
      others.map((one) => `${title(one.metric)}: ${meanOf(one.sides[i])}`),
    ),
  );
  const verdict = badge(stale ? `stale, was ${main.verdict}` : main.verdict);
  return [
    cell(title(objective), []),
    ...sides,
    cell(verdict, [main.difference, ...main.remarks, ...remarks]),
  ];
}
