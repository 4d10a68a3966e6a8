// Envelope maps, with what training met marked on them.

import { TRAINING_COLOUR, verticalLine } from "#page/charts.js";
import { box, code, heading, note } from "#page/elements.js";
import { groupBy } from "#page/lists.js";
import { declaredPlots, gallery, heatmaps, isEnvelope, overlay } from "#page/plots.js";

/** @import { Drawn } from "#page/plots.js" */

const OUTLINED = { color: "#fff", line: { color: "#000", width: 1 } };

/** @type {View} */
export const robustness = {
  name: "Robustness",
  controls: ["groups"],
  draw(model) {
    const sets = declaredPlots(model, isEnvelope);
    if (!sets.length) {
      return [
        note("No run in view has been tested over a grid of vehicles. This does that:"),
        code("spacectl evaluate OUTPUT --grid PARAMETER=LOW:HIGH:POINTS --save"),
      ];
    }
    return [
      note("Results when the vehicle differs from the model. Only the dots were simulated."),
      ...gallery(sets, (set) => (set[0].plot.z ? heatmaps(set, mapMarks) : [curves(set)])),
    ];
  },
};

/** @param {Drawn[]} set */
function curves(set) {
  const { title, x } = set[0].plot;
  const known = set.map(({ plot }) => plot.parameters[x]);
  const spans = groupBy(
    known.flatMap(({ trained }) => (trained ? [trained] : [])),
    String,
  ).map(([span]) => span);
  const nominal = known.find((one) => one.nominal != null)?.nominal;
  const bands = spans.map(([x0, x1]) => ({
    ...{ type: "rect", yref: "paper", y0: 0, y1: 1, x0, x1, layer: "below" },
    ...{ fillcolor: TRAINING_COLOUR, line: { width: 0 } },
  }));
  const shapes = [...bands, ...(nominal == null ? [] : [verticalLine(nominal, {})])];
  return box(
    "",
    heading(title),
    note(
      nominal != null && "The dashed line is the nominal value. ",
      spans.length ? "The grey band is the training range." : "No training varied it.",
    ),
    overlay(set, { shapes, markers: true }),
  );
}

/** @param {Drawn} drawn */
function mapMarks({ plot, columns }) {
  const [x, y] = [plot.x, plot.y[0]].map((name) => plot.parameters[name]);
  /** @type {(name: string, xs: unknown[], ys: unknown[], marker: Spec) => Spec} */
  const points = (name, xs, ys, marker) => ({
    ...{ name, x: xs, y: ys, mode: "markers", hoverinfo: "skip" },
    marker: { ...OUTLINED, ...marker },
  });
  const traces = [points("simulated", columns[plot.x], columns[plot.y[0]], { size: 4 })];
  if (x.sampled.length && y.sampled.length) {
    traces.push(points("trained on", x.sampled, y.sampled, { symbol: "x", size: 6 }));
  }
  // A parameter that training did not vary makes the rectangle a line.
  const [xs, ys] = [x, y].map((one) => one.trained ?? [one.nominal, one.nominal]);
  if (x.trained || y.trained) {
    traces.push({
      ...{ name: "training range", mode: "lines", hoverinfo: "skip" },
      ...{ x: [0, 1, 1, 0, 0].map((i) => xs[i]), y: [0, 0, 1, 1, 0].map((i) => ys[i]) },
      line: { color: "#e8453c", width: 2 },
    });
  }
  if (x.nominal != null && y.nominal != null) {
    traces.push(points("nominal", [x.nominal], [y.nominal], { symbol: "star", size: 15 }));
  }
  const legend = { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", font: { size: 11 } };
  return { traces, layout: { showlegend: true, legend } };
}
