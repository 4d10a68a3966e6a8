// Tables, on the page and as downloads.

import { badge, box, element, note } from "#page/elements.js";

const SHOWN_ROWS = 500;
const LONG_TEXT = 60;
/** @type {Record<string, string>} */
const LATEX_WORDS = {
  "\\": "textbackslash",
  "~": "textasciitilde",
  "^": "textasciicircum",
  "<": "textless",
  ">": "textgreater",
  "|": "textbar",
};

/** @param {Value | undefined} value */
export function number(value) {
  if (typeof value !== "number") return value == null ? "" : String(value);
  if (Math.abs(value) >= 1e4 && Math.abs(value) < 1e12) return value.toFixed(0);
  const rounded = Number(value.toPrecision(4));
  // A rate just short of one must not read as one.
  return String(rounded === 1 && value < 1 ? Number(value.toPrecision(7)) : rounded);
}

/**
 * @param {number | null} value
 * @param {number | null} low
 * @param {number | null} high
 * @returns {Estimate | null}
 */
export const ranged = (value, low, high) => (value == null ? null : { value, low, high });

/**
 * @param {Cell} cell
 * @returns {cell is Estimate}
 */
const isEstimate = (cell) => cell != null && typeof cell === "object";

/** @param {Cell} cell */
function text(cell) {
  if (!isEstimate(cell)) return number(cell);
  const interval = cell.low == null ? "" : ` (${number(cell.low)} to ${number(cell.high)})`;
  return number(cell.value) + interval;
}

/**
 * Intervals get columns of their own, and numbers keep every digit.
 * @param {string[]} head
 * @param {Cell[][]} rows
 */
function csv(head, rows) {
  const wide = head.map((_, i) => rows.some((row) => isEstimate(row[i])));
  const names = head.flatMap((name, i) => (wide[i] ? [name, `${name} low`, `${name} high`] : name));
  /** @type {(cell: Cell, i: number) => (Value | undefined)[]} */
  const spread = (cell, i) => {
    if (isEstimate(cell)) return [cell.value, cell.low, cell.high];
    return wide[i] ? [cell, null, null] : [cell];
  };
  /** @param {Value | undefined} cell */
  const quoted = (cell) =>
    typeof cell === "string"
      ? `"${cell.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`
      : (cell ?? "");
  const lines = [names, ...rows.map((row) => row.flatMap(spread))];
  return `\ufeff${lines.map((line) => line.map(quoted).join(",")).join("\n")}`;
}

/**
 * @param {string[]} head
 * @param {Cell[][]} rows
 */
function markdown(head, rows) {
  /** @param {Cell} cell */
  const escaped = (cell) =>
    text(cell)
      .replace(/[|<>\\`*[\]]/g, "\\$&")
      .replace(/\s+/g, " ");
  const lines = [head, head.map(() => "---"), ...rows];
  return lines.map((line) => `| ${line.map(escaped).join(" | ")} |`).join("\n");
}

/**
 * @param {string[]} head
 * @param {Cell[][]} rows
 */
function latex(head, rows) {
  /** @param {Cell} cell */
  const escaped = (cell) =>
    text(cell).replace(/[\\~^<>|&%$#_{}]/g, (sign) =>
      LATEX_WORDS[sign] ? `\\${LATEX_WORDS[sign]}{}` : `\\${sign}`,
    );
  /** @param {Cell[]} row */
  const line = (row) => `{}${row.map(escaped).join(" & ")} \\\\`;
  const begin = `\\begin{tabular}{${"l".repeat(head.length)}}`;
  return [begin, line(head), "\\hline", ...rows.map(line), "\\end{tabular}"].join("\n");
}

const FORMATS = [
  { label: "CSV", suffix: "csv", write: csv },
  { label: "Markdown", suffix: "md", write: markdown },
  { label: "LaTeX", suffix: "tex", write: latex },
];

/**
 * @param {string} name of the element, and of the downloads
 * @param {string[]} head
 * @param {Cell[][]} rows
 */
export function table(name, head, rows) {
  /** @type {(value: Cell, i: number) => Child} */
  const cell = (value, i) => {
    const shown = text(value);
    const content = head[i] === "verdict" && shown ? badge(shown) : shown;
    return element("td", { className: shown.length > LONG_TEXT ? "long" : "" }, content);
  };
  const body = rows.slice(0, SHOWN_ROWS).map((row) => element("tr", {}, row.map(cell)));
  const titles = head.map((one) => element("th", {}, one));
  const downloads = FORMATS.map(({ label, suffix, write }) => {
    const onclick = () => {
      const href = URL.createObjectURL(new Blob([`${write(head, rows)}\n`]));
      element("a", { href, download: `${name}.${suffix}` }).click();
    };
    return element("button", { onclick }, label);
  });
  return element(
    "div",
    { id: name },
    scrolling(element("table", {}, element("tr", {}, titles), body)),
    rows.length > SHOWN_ROWS &&
      note(`The first ${SHOWN_ROWS} of ${rows.length} rows; the downloads hold all.`),
    box("chips downloads", "Download", downloads),
  );
}

/**
 * A table that says how many of its columns are out of sight.
 * @param {HTMLTableElement} content
 */
export function scrolling(content) {
  const frame = box("scroll", content);
  const onclick = () => frame.scrollBy({ left: 0.6 * frame.clientWidth, behavior: "smooth" });
  const cue = element("button", { className: "cue", hidden: true, onclick });
  frame.onscroll = () => {
    const edge = frame.getBoundingClientRect().right + 1;
    const cells = [...content.rows[0].cells];
    const hidden = cells.filter((one) => one.getBoundingClientRect().right > edge).length;
    cue.textContent = `${hidden} more column${hidden > 1 ? "s" : ""} →`;
    cue.hidden = !hidden;
  };
  new ResizeObserver(() => frame.dispatchEvent(new Event("scroll"))).observe(frame);
  return box("wide", cue, frame);
}
