// Plotly charts and their keys.

import { box, element } from "#page/elements.js";
import { medium, selected } from "#page/state.js";

// That of A4 or Letter within its margins, as in page.css.
const PAPER_WIDTH_PX = 680;
export const LIMIT_COLOUR = "#b3261e";
export const TRAINING_COLOUR = "rgba(120, 130, 145, 0.2)";

/**
 * Plotly reads a few HTML tags in its labels.
 * @param {string} text
 */
export const inert = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/**
 * @param {string} text
 * @param {Spec} more
 */
export const axis = (text, more = {}) => ({
  title: { text: inert(text) },
  automargin: true,
  zeroline: false,
  gridcolor: "#e8ecf0",
  ...more,
});

/**
 * An axis with one named row for each of `names`, from the top.
 * @param {string[]} names
 */
export const rowAxis = (names) =>
  axis("", {
    tickvals: names.map((_, row) => row),
    ticktext: names.map((name) => `${inert(name)} `),
    range: [names.length - 0.4, -0.6],
    showgrid: false,
  });

/**
 * @param {number} x
 * @param {Spec} line
 */
export const verticalLine = (x, line) => ({
  type: "line",
  yref: "paper",
  y0: 0,
  y1: 1,
  x0: x,
  x1: x,
  line: { color: "#000", width: 1, dash: "dash", ...line },
});

/** @param {Group} group */
export const styleOf = (group) => ({
  name: inert(group.name),
  legendgroup: inert(group.name),
  line: { color: group.colour, dash: group.dash },
});

/**
 * One legend for all the charts of a view.
 * @param {{ name: string, colour: string, dash: string }[]} entries
 */
export function colourKey(entries) {
  const items = entries.map(({ name, colour, dash }) => {
    const style = `border-top: 3px ${dash === "solid" ? "solid" : "dotted"} ${colour}`;
    return element("span", {}, element("i", { style }), name);
  });
  return box("key", items);
}

/**
 * Plotly needs its element's width, so charts wait here until the view is on the page.
 * @type {(() => void)[]}
 */
const waiting = [];
/**
 * Charts are kept across refreshes, so that zoom and hidden curves stay.
 * @type {Map<string, HTMLElement>}
 */
const charts = new Map();

/**
 * @param {unknown} name tells it from the other charts of its view
 * @param {Spec[]} traces
 * @param {Spec & { height?: number }} layout
 */
export function chart(name, traces, layout) {
  const key = JSON.stringify([
    name,
    selected.metric,
    selected.task,
    selected.run,
    selected.case,
    medium,
  ]);
  const node = charts.get(key) ?? box("chart");
  charts.set(key, node);
  const height = layout.height ?? 380;
  node.style.height = `${height}px`;
  const common = {
    height,
    ...(medium.isPaper && { width: PAPER_WIDTH_PX }),
    margin: { t: 20, r: 20, b: 50, l: 60 },
    font: { family: "system-ui, sans-serif" },
    showlegend: false,
    uirevision: key,
  };
  const config = { displaylogo: false, responsive: !medium.isPaper, staticPlot: medium.isPaper };
  waiting.push(() => Plotly.react(node, traces, { ...common, ...layout }, config));
  return node;
}

export function drawWaitingCharts() {
  for (const [key, node] of charts) {
    if (!node.isConnected) {
      Plotly.purge(node);
      charts.delete(key);
    }
  }
  for (const draw of waiting.splice(0)) draw();
}
