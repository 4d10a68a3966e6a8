// How a metric is spread over the test cases, and which case is the worst.

import { axis, chart, colourKey, styleOf } from "#page/charts.js";
import { code, note } from "#page/elements.js";
import { variantsOf } from "#page/model.js";
import { direction, title } from "#page/state.js";
import { table } from "#page/tables.js";

/** @type {View} */
export const cases = {
  name: "Cases",
  controls: ["metric", "groups"],
  draw(model) {
    /** @param {string} name */
    const spreadsOf = (name) =>
      model.groups.flatMap((group) =>
        variantsOf(group).flatMap(({ cases }) => (cases[name] ? [{ group, ...cases[name] }] : [])),
      );
    const own = model.metric !== "success_rate" && spreadsOf(model.metric).length > 0;
    const metric = own ? model.metric : "return";
    const spreads = spreadsOf(metric);
    if (!spreads.length) return [note("No run in view has finished yet.")];

    const traces = spreads.map(({ group, quantiles, known }) => ({
      ...styleOf(group),
      mode: "lines",
      x: quantiles,
      y: quantiles.map((_, i) => (known * i) / (quantiles.length - 1)),
    }));
    const rows = spreads.map(({ group, quantiles, known, worst_run, worst_case }) => {
      const worstFirst = own && model.sign < 0 ? quantiles.toReversed() : quantiles;
      const at = [0.5, 0.05, 0.01, 0].map(
        (p) => worstFirst[Math.round(p * (quantiles.length - 1))],
      );
      return [group.name, known, ...at, worst_case, worst_run];
    });
    const head = ["median", "95% do better than", "99% do better than", "worst", "its case"];
    return [
      note(
        `Each curve holds the test cases of all of a group's seeds. A long tail is a few bad cases.`,
        !own && ` This is return, since ${title(model.metric)} has no spread over cases.`,
        spreads.some(({ known }) => known < 1) &&
          " A curve ends short of 100% where failed cases have no value.",
      ),
      colourKey([...new Set(spreads.map(({ group }) => group))]),
      chart("cases", traces, {
        xaxis: axis(`${title(metric)}; ${direction(metric)}`),
        yaxis: axis("share of cases at or below", { tickformat: ".0%", range: [-0.02, 1.02] }),
      }),
      table("cases", ["group", "share with a value", ...head, "its run"], rows),
      note(code("spacectl evaluate RUN --case N --plot case.png"), " simulates one case again."),
    ];
  },
};
