// Elements, tables and charts. Users' text only ever becomes text nodes or escaped labels.

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}

const note = (text) => element("p", { className: "note" }, text);
// A long key wraps after a dot, not within a word.
const breakable = (text) => String(text).split(/(?<=[a-z]\.)/).flatMap((part) => [part, element("wbr")]);

function chip(text, pressed, onclick) {
  const button = element("button", { onclick: () => (onclick(), draw()) }, breakable(text));
  button.setAttribute("aria-pressed", pressed);
  return button;
}

function dropdown(label, options, current, choose, textOf = String) {
  const items = options.map((option) => element("option", { selected: option === current }, textOf(option)));
  const select = element("select", { onchange: () => (choose(options[select.selectedIndex]), draw()) }, items);
  select.setAttribute("aria-label", label);
  return select;
}

function number(value) {
  if (typeof value !== "number") return value == null ? "" : String(value);
  if (Math.abs(value) >= 1e4 && Math.abs(value) < 1e12) return value.toFixed(0);
  return String(Number(value.toPrecision(4)));
}

const withInterval = (e) => (!e ? "" : number(e.value) + (e.low == null ? "" : ` [${number(e.low)}, ${number(e.high)}]`));
const isEstimate = (cell) => cell != null && typeof cell === "object";
const cellText = (cell) => (isEstimate(cell) ? withInterval(cell) : number(cell));

const EXPORTS = {
  CSV: ["csv", (head, rows) => {
    // Intervals get columns of their own, and numbers keep every digit.
    const wide = head.map((_, i) => rows.some((row) => isEstimate(row[i])));
    const names = head.flatMap((name, i) => (wide[i] ? [name, `${name} low`, `${name} high`] : [name]));
    const cells = rows.map((row) => row.flatMap((c, i) => (wide[i] ? [c?.value, c?.low, c?.high] : [c])));
    const quoted = (c) => (typeof c === "string" ? `"${c.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"` : c ?? "");
    return "\ufeff" + [names, ...cells].map((row) => row.map(quoted).join(",")).join("\n");
  }],
  Markdown: ["md", (head, rows) => {
    const text = (c) => (typeof c === "string" ? c.replace(/[|<>\\`*[\]]/g, "\\$&").replace(/\s+/g, " ") : cellText(c));
    return [head, head.map(() => "---"), ...rows].map((row) => `| ${row.map(text).join(" | ")} |`).join("\n");
  }],
  LaTeX: ["tex", (head, rows) => {
    const words = { "\\": "textbackslash", "~": "textasciitilde", "^": "textasciicircum", "<": "textless", ">": "textgreater", "|": "textbar" };
    const text = (c) => cellText(c).replace(/[\\~^<>|&%$#_{}]/g, (s) => (words[s] ? `\\${words[s]}{}` : `\\${s}`));
    const line = (row) => `{}${row.map(text).join(" & ")} \\\\`;
    return [`\\begin{tabular}{${"l".repeat(head.length)}}`, line(head), "\\hline", ...rows.map(line), "\\end{tabular}"].join("\n");
  }],
};
const SHOWN_ROWS = 500;

// Cells are text, numbers or estimates.
function table(name, head, rows) {
  const cell = (c) => element("td", { className: cellText(c).length > 60 ? "long" : "" }, cellText(c));
  const body = rows.slice(0, SHOWN_ROWS).map((row) => element("tr", {}, row.map(cell)));
  const downloads = Object.entries(EXPORTS).map(([label, [suffix, write]]) => {
    const onclick = () => {
      const href = URL.createObjectURL(new Blob([write(head, rows) + "\n"]));
      element("a", { href, download: `${name}.${suffix}` }).click();
    };
    return element("button", { onclick }, label);
  });
  return element("div", { id: name },
    element("div", { className: "scroll" }, element("table", {}, element("tr", {}, head.map((h) => element("th", {}, h))), body)),
    rows.length > SHOWN_ROWS && note(`The first ${SHOWN_ROWS} of ${rows.length} rows; the downloads hold all.`),
    element("div", { className: "chips note" }, "Download", downloads));
}

// Plotly reads a few HTML tags in its labels.
const inert = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const axis = (text, more = {}) => ({ title: { text: inert(text) }, automargin: true, zeroline: false, gridcolor: "#e8ecf0", ...more });
const styleOf = (group) => ({ name: inert(group.name), legendgroup: inert(group.name), line: { color: group.colour, dash: group.dash } });

// One legend for all the charts of a view.
function colourKey(groups) {
  const swatch = (group) => element("i", { style: `border-top: 3px ${group.dash === "solid" ? "solid" : "dotted"} ${group.colour}` });
  return element("div", { className: "key" }, groups.map((group) => element("span", {}, swatch(group), group.name)));
}

// Plotly needs its element's width, so charts wait here until the view is on the page.
let waitingCharts = [];
// Charts are kept across refreshes, by name, so that zoom and hidden curves stay.
const charts = new Map();

function chart(name, traces, layout) {
  const key = JSON.stringify([name, selected.metric, selected.task]);
  if (!charts.has(key)) charts.set(key, element("div", { className: "chart" }));
  const node = charts.get(key);
  const height = layout.height ?? 420;
  node.style.height = `${height}px`;
  const common = { height, margin: { t: 20, r: 20, b: 50, l: 60 }, font: { family: "system-ui, sans-serif" }, uirevision: key };
  waitingCharts.push(() => Plotly.react(node, traces, { ...common, ...layout }, { displaylogo: false, responsive: true }));
  return node;
}

function drawWaitingCharts() {
  for (const [key, node] of charts) {
    if (!node.isConnected) Plotly.purge(node), charts.delete(key);
  }
  waitingCharts.splice(0).forEach((plot) => plot());
}
