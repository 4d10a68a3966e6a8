// Errors as percentiles over all test steps, for tasks that report them.

import { axis, chart, colourKey, styleOf } from "#page/charts.js";
import { box, note } from "#page/elements.js";
import { groupBy } from "#page/lists.js";
import { title } from "#page/state.js";
import { iqm, scoredGroups, scores } from "#page/statistics.js";
import { table } from "#page/tables.js";

const PERCENTILE = /^(.*)_p(\d+)(_[^_]+)?$/;

/**
 * Metrics such as alpha_error_p50_deg and alpha_error_p98_deg, by quantity.
 * @param {Model} model
 */
export const percentileFamilies = (model) =>
  groupBy(
    model.metrics.filter((name) => PERCENTILE.test(name)),
    (name) => name.replace(PERCENTILE, "$1$3"),
  ).filter((family) => family.length > 1);

/** @type {View} */
export const percentiles = {
  name: "Percentiles",
  controls: ["groups"],
  applies: (model) => percentileFamilies(model).length > 0,
  draw(model) {
    const groups = scoredGroups(model);
    const families = percentileFamilies(model);
    /** @type {(group: Group, names: string[]) => number[]} */
    const figures = (group, names) => names.map((name) => iqm(scores(group.runs, name)));
    const plots = families.map((family) => {
      const x = family.map((name) => name.replace(PERCENTILE, "$2%"));
      const traces = groups.map((group) => ({
        ...styleOf(group),
        ...{ x, y: figures(group, family), mode: "lines+markers" },
      }));
      const quantity = title(family[0]).replace(/ p\d+/, "");
      const xaxis = axis("percentile", { type: "category" });
      return chart(quantity, traces, { xaxis, yaxis: axis(quantity), height: 280 });
    });
    const names = families.flat();
    const rows = groups.map((group) => [group.name, ...figures(group, names)]);
    return [
      note("The size that each quantity stays below for a given share of the test."),
      colourKey(groups),
      box("plots", plots),
      table("percentiles", ["group", ...names.map(title)], rows),
    ];
  },
};
