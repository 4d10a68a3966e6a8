// Performance profiles: the share of runs that pass a threshold.

import { axis, chart, styleOf } from "#page/charts.js";
import { note } from "#page/elements.js";
import { ascending } from "#page/lists.js";
import { title } from "#page/state.js";
import { scoredGroups, scores } from "#page/statistics.js";

/** @type {View} */
export const profiles = {
  name: "Profiles",
  controls: ["metric", "groups"],
  draw(model) {
    const { metric, sign } = model;
    const all = ascending(scores(model.runs, metric));
    if (!all.length) return [note("No run in view has finished yet.")];
    const [least, most] = [all[0], all[all.length - 1]];
    const margin = 0.05 * (most - least || 1);
    const traces = scoredGroups(model).map((group) => {
      const own = ascending(scores(group.runs, metric));
      const below = [0, ...own.map((_, i) => (i + 1) / own.length), 1];
      const style = styleOf(group);
      return {
        ...style,
        x: [least - margin, ...own, most + margin],
        y: below.map((share) => (sign > 0 ? 1 - share : share)),
        mode: "lines",
        line: { ...style.line, shape: "hv" },
      };
    });
    return [
      note("The share of each group's runs that do better than a threshold. Higher is better."),
      chart("profiles", traces, {
        xaxis: axis(`threshold on ${title(metric)}`),
        yaxis: axis("share of runs", { tickformat: ".0%" }),
        showlegend: true,
      }),
    ];
  },
};
