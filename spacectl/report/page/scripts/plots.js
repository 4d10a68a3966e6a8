// The plots that tasks and trainers declare, each from one run of a group.

import { axis, chart, colourKey, inert, LIMIT_COLOUR } from "#page/charts.js";
import { box, heading, note } from "#page/elements.js";
import { ascending, groupBy } from "#page/lists.js";
import { bestFirst } from "#page/model.js";
import { data, medium, title } from "#page/state.js";
import { number } from "#page/tables.js";

/** @typedef {{ group: Group, plot: Plot, columns: Columns }} Drawn */

export const MOST_GROUPS = 8;
const DASHES = ["solid", "dash", "dot", "dashdot"];

/** @param {Plot} plot */
export const isEnvelope = (plot) => plot.table.startsWith("envelope");
/** @param {Plot} plot */
export const isScheduler = (plot) => plot.table.startsWith("scheduler");

/**
 * For each title, that plot from each group's best run in view that has it.
 * @param {Model} model
 * @param {(plot: Plot) => boolean} wanted
 * @returns {Drawn[][]}
 */
export function declaredPlots(model, wanted) {
  const found = model.groups.flatMap((group) => {
    const plots = bestFirst(group.runs).flatMap((run) => run.plots.filter(wanted));
    const firsts = groupBy(plots, (plot) => plot.title).map(([plot]) => plot);
    return firsts.map((plot) => ({ group, plot, columns: data.tables[Number(plot.data)] }));
  });
  return groupBy(found, ({ plot }) => plot.title);
}

/**
 * The figures, under a key that names the run behind each colour.
 * @param {Drawn[][]} sets
 * @param {(set: Drawn[]) => Child[]} draw
 */
export function gallery(sets, draw) {
  const shown = sets.map((set) => set.slice(0, MOST_GROUPS));
  const lines = shown.flat().filter(({ plot }) => plot.kind !== "heatmap");
  const entries = groupBy(lines, ({ plot }) => plot.run_id).map(([{ group, plot }]) => ({
    ...group,
    name: `${group.name} (${plot.run_id})`,
  }));
  return [
    sets.some((set) => set.length > MOST_GROUPS) &&
      note(`These are the first ${MOST_GROUPS} groups; filter to see others.`),
    colourKey(entries),
    box("plots", shown.flatMap(draw)),
  ];
}

/**
 * A plot with its limit, which also gets a close look: a narrow miss is lost on the whole scale.
 * @param {Drawn[]} set
 * @returns {Child[]}
 */
export function figuresOf(set, logarithmic = false) {
  const { title, kind, z, limit } = set[0].plot;
  if (kind === "heatmap") return heatmaps(set);
  // A browser prints no three-dimensional chart.
  if (z && medium.isPaper)
    return [0, 1].flatMap((side) => figuresOf(set.map((one) => flat(one, side))));
  const options = { logarithmic: logarithmic && kind === "line" && !z };
  if (!limit || z) return [box("", heading(title), overlay(set, options))];
  /** @param {number} y */
  const level = (y) => {
    const line = { color: LIMIT_COLOUR, width: 1.5 };
    return { type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line };
  };
  const near = set.map(largest);
  const top = Math.max(2 * limit, 1.3 * (near[0].columns.size.at(-1) || 0));
  const shapes = options.logarithmic ? [level(limit)] : [level(limit), level(-limit)];
  return [
    box("", heading(title), overlay(set, { ...options, shapes })),
    box(
      "",
      heading(`${title} near its limit of ${number(limit)} (red)`),
      overlay(near, { range: [0, top], shapes: [level(limit)] }),
    ),
  ];
}

/**
 * A path in space from above (side 0) or from the side (1).
 * @param {Drawn} drawn
 * @param {number} side
 * @returns {Drawn}
 */
function flat({ group, plot, columns }, side) {
  const y = side ? [String(plot.z)] : plot.y;
  const seen = {
    title: `${plot.title}, ${title(y[0])}`,
    y,
    y_title: title(y[0]),
    z: null,
    limit: null,
  };
  return { group, plot: { ...plot, ...seen }, columns };
}

/**
 * The largest of a plot's signals, which is the one that decides whether the limit is kept.
 * @param {Drawn} drawn
 * @returns {Drawn}
 */
function largest({ group, plot, columns }) {
  const size = columns[plot.x].map((_, row) =>
    Math.max(...plot.y.map((name) => Math.abs(columns[name][row] ?? Number.NaN))),
  );
  const y_title = plot.y_title + (plot.y.length > 1 ? ", largest signal" : "");
  const title = `${plot.title} near its limit`;
  return { group, plot: { ...plot, title, y: ["size"], y_title }, columns: { ...columns, size } };
}

/**
 * One for each group, on one colour scale.
 * @param {Drawn[]} set
 * @param {(drawn: Drawn) => { traces: Spec[], layout: Spec }} [marks]
 */
export function heatmaps(set, marks = () => ({ traces: [], layout: {} })) {
  const values = ascending(set.flatMap(({ plot, columns }) => columns[String(plot.z)]));
  // A rate keeps its whole scale, or a map without failures would look like one with them.
  const [zmin, zmax] = set[0].plot.z === "success_rate" ? [0, 1] : [values[0], values.at(-1)];
  return set.map((drawn) => {
    const { group, plot, columns } = drawn;
    const [x, y, z] = [plot.x, plot.y[0], String(plot.z)];
    const colorbar = { title: { text: inert(title(z)), side: "right" }, thickness: 14 };
    const cells = { x: columns[x], y: columns[y], z: columns[z], zmin, zmax, colorbar };
    const { traces, layout } = marks(drawn);
    const map = chart(
      [plot.title, group.name],
      [{ type: "heatmap", colorscale: "Viridis", ...cells }, ...traces],
      { xaxis: axis(title(x)), yaxis: axis(title(y)), ...layout },
    );
    return box("", heading(`${plot.title}: ${group.name}`), note(`Run ${plot.run_id}`), map);
  });
}

/**
 * The row numbers of each curve.
 * @param {Drawn} drawn
 */
function curvesOf({ plot, columns }) {
  const by = plot.kind === "line" && plot.group && plot.group in columns ? plot.group : null;
  const curves = groupBy(columns[plot.x].keys(), (row) => by && columns[by][row]);
  // Several signals of several cases would be a tangle, so those plots show the first case.
  return plot.y.length > 1 && by === "episode" ? curves.slice(0, 1) : curves;
}

/**
 * All groups in one chart. Colour tells the group, and dashes the signal.
 * @param {Drawn[]} set
 * @param {{ logarithmic?: boolean, shapes?: Spec[], markers?: boolean, range?: number[] }} options
 */
export function overlay(set, { logarithmic = false, shapes = [], markers = false, range } = {}) {
  const first = set[0].plot;
  const traces = set.flatMap((drawn) => tracesOf(drawn, logarithmic, markers));
  if (first.y.length > 1 && first.kind === "line" && !first.z) {
    for (const [i, name] of first.y.entries()) {
      const line = { color: "#000", width: 1.5, dash: DASHES[i % DASHES.length] };
      traces.push({ x: [null], y: [null], mode: "lines", name: inert(title(name)), line });
    }
  }
  const axes = {
    xaxis: axis(title(first.x)),
    yaxis: logarithmic
      ? axis(`size of ${first.y_title}`, { type: "log", exponentformat: "power" })
      : axis(first.y_title, { range }),
  };
  const camera = { eye: { x: 1.6, y: 1.6, z: 0.9 }, center: { z: -0.2 } };
  const frame = first.z
    ? {
        scene: { ...axes, zaxis: axis(title(first.z)), aspectmode: "cube", camera },
        margin: { t: 0, r: 0, b: 0, l: 0 },
      }
    : axes;
  const legend = { itemclick: false, orientation: "h", x: 0, y: 1.02, yanchor: "bottom" };
  const layout = { ...frame, shapes, legend, showlegend: first.y.length > 1 };
  return chart([first.title, logarithmic], traces, layout);
}

/**
 * @param {Drawn} drawn
 * @param {boolean} sizes whether to draw absolute values
 * @param {boolean} markers
 * @returns {Spec[]}
 */
function tracesOf(drawn, sizes, markers) {
  const { group, plot, columns } = drawn;
  const curves = curvesOf(drawn);
  const gap = plot.kind === "line" ? [null] : [];
  /** @param {string} name */
  const pick = (name) => curves.flatMap((rows) => [...rows.map((i) => columns[name][i]), ...gap]);
  return plot.y.map((name, i) => {
    const trace = {
      name: inert(plot.y.length > 1 ? `${group.name}: ${title(name)}` : group.name),
      showlegend: false,
      x: pick(plot.x),
      y: pick(name).map((y) => (sizes && y != null ? Math.abs(y) : y)),
      ...("episode" in columns && { text: pick("episode").map((n) => `case ${n}`) }),
    };
    if (plot.kind === "bar") {
      const pattern = { shape: ["", "/", "."][i % 3] };
      return { ...trace, type: "bar", marker: { color: group.colour, pattern } };
    }
    const dash = plot.y.length > 1 ? DASHES[i % DASHES.length] : group.dash;
    const joined = markers ? "lines+markers" : "lines";
    return {
      ...trace,
      mode: plot.kind === "scatter" ? "markers" : joined,
      opacity: plot.kind === "scatter" ? 0.6 : 1,
      marker: { color: group.colour, size: markers ? 7 : 4 },
      line: { color: group.colour, dash, width: plot.z ? 4 : 1.5 },
      ...(plot.z && { type: "scatter3d", z: pick(plot.z) }),
    };
  });
}
