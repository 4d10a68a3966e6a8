// Tables, on the page and as downloads.

import { badge, box, element, note } from "#page/elements.js";
import { medium } from "#page/state.js";

const SHOWN_ROWS = 500;
const LONG_TEXT = 60;
const PAPER_LETTERS = 105;
const LONGEST_PRINTED_WORD = 20;
const BADGED = ["verdict", "outcome"];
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
  if (cell.tooWide) return `${number(cell.value)} (interval too wide to tell)`;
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
  const entry = (value, i) => {
    const shown = text(value);
    const content = BADGED.includes(head[i]) && shown ? badge(shown) : shown;
    const className = typeof value === "string" ? classesOf(shown) : "";
    return element("td", { className }, content);
  };
  const listed = rows.slice(0, SHOWN_ROWS);
  const parts = (medium.isPaper ? pagefuls(head, listed) : [[...head.keys()]]).map((columns) => {
    const titles = element(
      "tr",
      {},
      columns.map((i) => element("th", { className: classesOf(head[i]) }, head[i])),
    );
    const body = listed.map((row) =>
      element(
        "tr",
        {},
        columns.map((i) => entry(row[i], i)),
      ),
    );
    return scrolling(element("table", {}, element("thead", {}, titles), body));
  });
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
    parts,
    rows.length > SHOWN_ROWS &&
      note(`The first ${SHOWN_ROWS} of ${rows.length} rows; the downloads hold all.`),
    box("chips downloads", "Download", downloads),
  );
}

/**
 * They tell page.css how a text may wrap. A number never does.
 * @param {string} words
 */
function classesOf(words) {
  const hasLongWord = words.split(" ").some((word) => word.length > LONGEST_PRINTED_WORD);
  return `words ${words.length > LONG_TEXT ? "long" : ""} ${hasLongWord ? "long-word" : ""}`;
}

/**
 * The columns in sets that each fit across a sheet of paper, and each begin with the first.
 * @param {string[]} head
 * @param {Cell[][]} rows
 */
function pagefuls(head, rows) {
  const widths = head.map((name, i) => {
    const texts = [...name.split(" "), ...rows.map((row) => text(row[i]))];
    return 2 + Math.min(Math.max(...texts.map((one) => one.length)), LONGEST_PRINTED_WORD);
  });
  const sets = [[0]];
  for (const i of [...head.keys()].slice(1)) {
    const last = sets[sets.length - 1];
    if (last.reduce((sum, j) => sum + widths[j], widths[i]) > PAPER_LETTERS) sets.push([0, i]);
    else last.push(i);
  }
  return sets;
}

/**
 * @param {Child} main
 * @param {string[]} remarks
 */
export const cell = (main, remarks) =>
  element(
    "td",
    {},
    element("strong", {}, main),
    remarks.map((text) => element("small", {}, text)),
  );

/**
 * A table of `cell`s, to be read and not downloaded.
 * @param {string[]} head
 * @param {Child[][]} rows
 */
export function plainTable(head, rows) {
  const lines = [head.map((one) => element("th", {}, one)), ...rows].map((row) =>
    element("tr", {}, row),
  );
  return scrolling(element("table", { className: "scorecard" }, lines));
}

/**
 * A table that says how many of its columns are out of sight.
 * @param {HTMLTableElement} content
 */
function scrolling(content) {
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
