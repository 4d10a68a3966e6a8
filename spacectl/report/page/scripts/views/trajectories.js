// The task's own plots, for the worst test cases or the first ones.

import { LIMIT_COLOUR } from "#page/charts.js";
import { box, chip, heading, note } from "#page/elements.js";
import { unique } from "#page/lists.js";
import { declaredPlots, gallery, heatmaps, isEnvelope, isScheduler, overlay } from "#page/plots.js";
import { choose, data, selected } from "#page/state.js";
import { number } from "#page/tables.js";

/** @import { Drawn } from "#page/plots.js" */

/** @type {View} */
export const trajectories = {
  name: "Trajectories",
  controls: ["groups"],
  draw(model) {
    const declared = declaredPlots(model, (plot) => !isEnvelope(plot) && !isScheduler(plot));
    if (!declared.length) return [note("No run in view has finished yet.")];
    const hasWorst = declared.flat().some(({ plot }) => plot.worst != null);
    const worst = hasWorst && selected.worstCases;
    const sets = declared.map((set) =>
      set.map((one) =>
        worst && one.plot.worst != null ? { ...one, columns: data.tables[one.plot.worst] } : one,
      ),
    );
    const { logarithmic } = selected;
    return [
      box(
        "chips",
        hasWorst && chip("Worst cases", worst, () => choose({ worstCases: true })),
        hasWorst && chip("First cases", !worst, () => choose({ worstCases: false })),
        chip("Log scale", logarithmic, () => choose({ logarithmic: !logarithmic })),
      ),
      note(
        "From each group, the run that validated best. ",
        worst && "Its worst cases are failures first, then those of least return. ",
        "A plot of several signals shows the first of the listed cases.",
      ),
      ...gallery(sets, figures, caseNumbers),
    ];
  },
};

/** @param {Drawn} drawn */
const caseNumbers = ({ plot, columns }) =>
  plot.group === "episode" ? `, cases ${unique(columns.episode).join(", ")}` : "";

/**
 * The largest of a plot's signals, which is the one that decides whether the limit is kept.
 * @param {Drawn} drawn
 * @returns {Drawn}
 */
function largest({ group, plot, columns }) {
  const sizes = columns[plot.x].map((_, row) =>
    Math.max(...plot.y.map((name) => Math.abs(columns[name][row] ?? 0))),
  );
  const title = `${plot.title} against its limit`;
  const y_title = plot.y_title + (plot.y.length > 1 ? ", largest signal" : "");
  return {
    group,
    plot: { ...plot, title, y: ["size"], y_title },
    columns: { ...columns, size: sizes },
  };
}

/** @param {Drawn[]} set */
function figures(set) {
  const { title, kind, z, limit } = set[0].plot;
  if (kind === "heatmap") return heatmaps(set);
  const logarithmic = selected.logarithmic && kind === "line" && !z;
  if (!limit || z) return [box("", heading(title), overlay(set, { logarithmic }))];
  /** @param {number} y */
  const level = (y) => {
    const line = { color: LIMIT_COLOUR, width: 1.5 };
    return { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line };
  };
  // On a linear scale a tight limit lies on the axis, so it gets a logarithmic plot as well.
  return [
    !logarithmic &&
      box("", heading(title), overlay(set, { shapes: [level(limit), level(-limit)] })),
    box(
      "",
      heading(`${title} against its limit of ${number(limit)} (red)`),
      overlay(set.map(largest), { logarithmic: true, shapes: [level(limit)] }),
    ),
  ];
}
