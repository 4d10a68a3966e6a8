// How often a run of one group outscores a run of another.

import { axis, chart, inert } from "#page/charts.js";
import { note } from "#page/elements.js";
import { title } from "#page/state.js";
import { improvement, scoredGroups } from "#page/statistics.js";
import { table } from "#page/tables.js";

const MOST_GROUPS = 16;
const COLOURS = [
  [0, "#E69F00"],
  [0.5, "#f4f4f4"],
  [1, "#0072B2"],
];

/** @type {View} */
export const improvements = {
  name: "Head to head",
  controls: ["metric", "groups"],
  draw(model) {
    const every = scoredGroups(model);
    const groups = every.slice(0, MOST_GROUPS);
    const shares = groups.map((a) =>
      groups.map((b) => (a === b ? null : improvement(a.runs, b.runs, model))),
    );
    if (shares.flat().every((share) => share == null)) {
      return [note("No two groups in view met the same test cases, so none can be compared.")];
    }
    const names = groups.map((group) => group.name);
    const ticks = { tickvals: [...names.keys()], ticktext: names.map(inert), showgrid: false };
    const text = shares.map((row) => row.map((p) => (p == null ? "" : `${Math.round(100 * p)}%`)));
    const heatmap = {
      ...{ type: "heatmap", z: shares, zmin: 0, zmax: 1, xgap: 2, ygap: 2, showscale: false },
      ...{ text, texttemplate: "%{text}", hoverinfo: "skip", colorscale: COLOURS },
    };
    return [
      note(
        `How often a run of the row's group has a better ${title(model.metric)} than a run of the `,
        "column's. It counts the runs at hand, so 100% from a few seeds is no proof. A cell is ",
        "empty where the two met different test cases.",
      ),
      every.length > MOST_GROUPS && note(`The first ${MOST_GROUPS} groups; filter to see others.`),
      chart("improvement", [heatmap], {
        xaxis: axis("", ticks),
        yaxis: axis("", { ...ticks, autorange: "reversed" }),
        height: 160 + 34 * groups.length,
      }),
      table(
        "improvement",
        ["group", ...names],
        shares.map((row, i) => [names[i], ...row]),
      ),
    ];
  },
};
