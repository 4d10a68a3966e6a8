// Picks a test case, failures first, and shows how a metric is spread over all of them.

import { axis, chart, colourKey, styleOf } from "#page/charts.js";
import { box, chip, dropdown, element, note } from "#page/elements.js";
import { casesOf, heldCases } from "#page/flights.js";
import { ascending } from "#page/lists.js";
import { bestFirst, namedRuns } from "#page/model.js";
import { oneCase, outcome } from "#page/one_case.js";
import { choose, direction, isLive, selected, signOf, title, usualMetric } from "#page/state.js";
import { number, table } from "#page/tables.js";

const LISTED_CASES = 10;
const MOST_POOLED_RUNS = 200;
const CURVE_POINTS = 400;

/** @type {View} */
export const cases = {
  name: "Cases",
  controls: ["metric", "groups"],
  draw(model) {
    const tested = bestFirst(model.runs);
    if (!tested.length) return [note("No run in view has finished yet.")];
    const run =
      tested.find((one) => one.key === selected.run) ??
      tested.find((one) => !one.classical && heldCases(one).length) ??
      tested.find((one) => !one.classical) ??
      tested[0];
    const columns = casesOf(run);
    const own = model.metric !== "success_rate" && (!columns || model.metric in columns);
    const metric = own ? model.metric : usualMetric();
    const order = columns?.[metric] ? worstFirst(columns, metric) : heldCases(run);
    const isKnown = selected.case != null && selected.case >= 0 && selected.case < run.case_count;
    const index = isKnown ? Number(selected.case) : (order[0] ?? 0);
    return [
      !own &&
        note(`${title(model.metric)} has no spread over cases, so these go by ${title(metric)}.`),
      selected.run != null &&
        selected.run !== run.key &&
        box("warning", `The run ${selected.run} is not in view, so this is another.`),
      picker(model, run, order, index, metric),
      ...oneCase(model, run, index),
      ...spread(model, metric, new Set(isLive ? tested.slice(0, MOST_POOLED_RUNS) : tested)),
    ];
  },
};

/**
 * The numbers of the cases: failures, then those without a value, then by the metric.
 * @param {Columns} columns
 * @param {string} metric
 */
function worstFirst(columns, metric) {
  const merits = columns[metric].map((v) => (v == null ? -Number.MAX_VALUE : signOf(metric) * v));
  const failed = columns.success_rate.map((success) => Number(success === 0));
  return [...merits.keys()].sort((a, b) => failed[b] - failed[a] || merits[a] - merits[b]);
}

/**
 * @param {Model} model
 * @param {Run} run
 * @param {number[]} order
 * @param {number} index
 * @param {string} metric
 */
function picker(model, run, order, index, metric) {
  const names = new Map(namedRuns(model, (one) => one.rank != null).map((n) => [n.run, n.name]));
  const [columns, held] = [casesOf(run), heldCases(run)];
  /** @param {number} chosen */
  const pick = (chosen) => choose({ run: run.key, case: chosen });
  /** @param {number} one */
  const label = (one) => {
    if (!columns?.[metric]) return `case ${one}`;
    const failure = outcome(columns.success_rate[one]) === "failure" ? ", failure" : "";
    return `case ${one}: ${number(columns[metric][one] ?? "no value")}${failure}`;
  };
  /** @type {(id: string, text: string, numbers: number[]) => Child} */
  const list = (id, text, numbers) =>
    numbers.length > 0 &&
    element(
      "div",
      { className: "chips", id },
      text,
      numbers.map((one) => chip(label(one), one === index, () => pick(one))),
    );
  const input = element("input", {
    type: "number",
    min: 0,
    max: run.case_count - 1,
    required: true,
  });
  input.defaultValue = String(index);
  input.setAttribute("aria-label", "Case");
  /** @param {Event} event */
  const onsubmit = (event) => {
    event.preventDefault();
    input.defaultValue = input.value;
    pick(input.valueAsNumber);
  };
  const place = order.indexOf(index);
  const first = LISTED_CASES * Math.floor(Math.max(place, 0) / LISTED_CASES);
  const page = order.slice(first, first + LISTED_CASES);
  /** @type {(text: string, to: number) => Child} */
  const step = (text, to) =>
    element(
      "button",
      { type: "button", disabled: !(to in order), onclick: () => pick(order[to]) },
      text,
    );
  return box(
    "picker",
    element(
      "form",
      { className: "chips", onsubmit },
      "Cases of",
      dropdown(
        "Run",
        [...names.keys()],
        run,
        (one) => choose({ run: one.key, case: null }),
        (one) => String(names.get(one)),
      ),
      ...[
        input,
        element("button", {}, "Show"),
        step("Worse", place - 1),
        step("Better", place + 1),
      ],
    ),
    list("ranked", columns ? `Failures first, by ${title(metric)}:` : "", page),
    !isLive &&
      list(
        "held",
        "Also with time histories:",
        order.filter((one) => held.includes(one) && !page.includes(one)),
      ),
  );
}

/**
 * @param {Model} model
 * @param {string} metric
 * @param {Set<Run>} pooled
 */
function spread(model, metric, pooled) {
  const sign = signOf(metric);
  const spreads = model.groups.map((group) => {
    const tested = group.runs.filter((run) => run.rank != null);
    const parts = tested.filter((run) => pooled.has(run) && casesOf(run)?.[metric]);
    const values = parts.flatMap((run) => casesOf(run)?.[metric] ?? []);
    const failures = parts
      .flatMap((run) => casesOf(run)?.success_rate ?? [])
      .filter((s) => s === 0);
    const known = ascending(values);
    return { group, tested, parts, count: values.length, failures: failures.length, known };
  });
  const drawn = spreads.filter(({ known }) => known.length);
  const traces = drawn.map(({ group, known, count }) => {
    const stride = Math.ceil(known.length / CURVE_POINTS);
    const rows = [...known.keys()].filter((i) => i % stride === 0 || i === known.length - 1);
    const y = rows.map((i) => (i + 1) / count);
    return {
      ...styleOf(group),
      mode: count > 1 ? "lines" : "markers",
      x: rows.map((i) => known[i]),
      y,
    };
  });
  const rows = spreads.map(({ group, parts, count, failures, known }) => {
    const best = sign > 0 ? known.toReversed() : known;
    // A case without a value, such as one that never settled, is worse than any that has one.
    const at = [50, 95, 99, 100].map((p) => best[Math.ceil((p * count) / 100) - 1] ?? "no value");
    const failed = group.runs.filter((run) => run.status === "failed").length;
    const figures = count ? [count, failures, count - known.length, ...at] : Array(7).fill(null);
    return [group.name, parts.length, failed, ...figures];
  });
  const head = ["group", "runs", "failed runs", "cases", "failures", "without a value", "median"];
  const absent = spreads.reduce((sum, one) => sum + one.tested.length - one.parts.length, 0);
  return [
    element("h2", { className: "next" }, `All cases, on ${title(metric)}`),
    note("A curve ends short of 100% where cases have no value. Those count as the worst."),
    absent > 0 &&
      box(
        "warning",
        `This leaves out ${absent} run(s) whose cases are not at hand. `,
        `The dashboard pools any ${MOST_POOLED_RUNS} runs that you filter for.`,
      ),
    colourKey(drawn.map(({ group }) => group)),
    chart("cases", traces, {
      xaxis: axis(`${title(metric)}; ${direction(metric)}`),
      yaxis: axis("share of cases at or below", { tickformat: ".0%", range: [-0.02, 1.02] }),
    }),
    table("cases", [...head, "95% do as well as", "99% do as well as", "worst"], rows),
  ];
}
