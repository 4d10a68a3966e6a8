// Every controller in view on one and the same test case.

import { axis, chart, colourKey, LIMIT_COLOUR, rowAxis, verticalLine } from "#page/charts.js";
import { box, chip, code, element, heading, note } from "#page/elements.js";
import { casesOf, flightOf, heldCases, isTrusted, trust, unpacked } from "#page/flights.js";
import { groupBy, unique } from "#page/lists.js";
import { bestFirst, runName } from "#page/model.js";
import { figuresOf, MOST_GROUPS } from "#page/plots.js";
import { choose, isLive, selected, title } from "#page/state.js";
import { number, table } from "#page/tables.js";

/** @typedef {ReturnType<typeof flightOf> & { group: Group, run: Run }} Flown */

/** @param {number | null | undefined} success */
export const outcome = (success) => (success == null ? "" : success ? "success" : "failure");

/**
 * @param {Model} model
 * @param {Run} chosen
 * @param {number} index the number of the case
 * @returns {Child[]}
 */
export function oneCase(model, chosen, index) {
  const paired = pairedWith(model, chosen, index);
  const flown = paired
    .slice(0, MOST_GROUPS)
    .map((one) => ({ ...one, ...flightOf(one.run, index) }));
  const apart = model.groups.length - paired.length;
  const curves = flown.flatMap(({ group, flight, plots }) => {
    const columns = flight?.path && unpacked(flight.path);
    return columns ? plots.map((plot) => ({ group, plot, columns })) : [];
  });
  const { logarithmic } = selected;
  const path = /^[\w./=+-]+$/.test(chosen.path)
    ? chosen.path
    : `'${chosen.path.replaceAll("'", "'\\''")}'`;
  return [
    element("h2", {}, `Case ${index}, for every controller`),
    note(
      "Each has the same start and vehicle. Other groups show the run that validated best. ",
      apart > 0 && `${apart} group(s) have no run that was tested on these cases. `,
      paired.length > MOST_GROUPS && `These are ${MOST_GROUPS} groups; filter to see others.`,
    ),
    figures(model, flown, index),
    inputs(flown),
    ...gaps(flown),
    ...requirements(flown),
    curves.length > 0 &&
      box(
        "chips",
        chip("Log scale", logarithmic, () => choose({ logarithmic: !logarithmic })),
      ),
    colourKey(unique(curves.map(({ group }) => group))),
    box(
      "plots",
      groupBy(curves, ({ plot }) => plot.title).flatMap((set) => figuresOf(set, logarithmic)),
    ),
    note(
      code(`spacectl evaluate ${path} --case ${index} --plot case.png`),
      " draws it for one run.",
    ),
  ];
}

/**
 * One run of each group that met the same cases, the chosen one first.
 * @param {Model} model
 * @param {Run} chosen
 * @param {number} index
 */
function pairedWith(model, chosen, index) {
  /** @param {Run} run */
  const priority = (run) => (run === chosen ? 2 : Number(heldCases(run).includes(index)));
  return model.groups
    .flatMap((group) => {
      const alike = bestFirst(group.runs).filter((run) => run.conditions === chosen.conditions);
      const [run] = alike.sort((a, b) => priority(b) - priority(a));
      return run ? [{ group: { ...group, name: runName(group, run) }, run }] : [];
    })
    .sort((a, b) => priority(b.run) - priority(a.run));
}

/**
 * @param {Model} model
 * @param {Flown[]} flown
 * @param {number} index
 */
function figures(model, flown, index) {
  const known = flown.map(({ run, flight }) => {
    if (flight) return flight.row;
    const columns = Object.entries(casesOf(run) ?? {});
    const row = Object.fromEntries(columns.map(([name, values]) => [name, values[index]]));
    return /** @type {Flight["row"]} */ ({ ...row, success: row.success_rate });
  });
  const metrics = unique([model.metric, ...model.metrics]).filter(
    (name) => name !== "success_rate" && known.some((row) => name in row),
  );
  const rows = flown.map(({ group, run }, i) => [
    ...[group.name, outcome(known[i].success)],
    ...metrics.map((name) => (name in known[i] ? (known[i][name] ?? "no value") : null)),
    run.key,
  ]);
  return table("case", ["controller", "outcome", ...metrics.map(title), "run"], rows);
}

/** @param {Flown[]} flown */
function inputs(flown) {
  const row = Object.entries(flown.find(({ flight }) => flight)?.flight?.row ?? {});
  const drawn = row.slice(
    0,
    Math.max(
      row.findIndex(([name]) => name === "return"),
      0,
    ),
  );
  const text = drawn.map(([name, value]) => `${title(name)} ${number(value)}`).join(", ");
  const summary = element("summary", {}, "Its vehicle and avionics");
  return drawn.length > 0 && element("details", { id: "inputs" }, summary, note(text));
}

/**
 * Why a curve is missing, or is not that of the test.
 * @param {Flown[]} flown
 */
function gaps(flown) {
  /** @param {(one: Flown) => unknown} wanted */
  const names = (wanted) =>
    flown
      .filter(wanted)
      .map(({ group }) => group.name)
      .join("; ");
  const waiting = names((one) => one.waiting);
  const missing = names((one) => !one.waiting && !one.flight?.path && !one.flight?.warning);
  const held = flown.filter(({ run, flight }) => flight && !flight.path && !isTrusted(run));
  const asks = isLive && held.length > 0;
  let remedy = isLive ? "The server gave none." : "The dashboard simulates any case.";
  if (asks) remedy = "Simulating it executes the code or opens the files that these runs name. ";
  return [
    waiting !== "" && element("p", { className: "note", role: "status" }, `Simulating ${waiting}…`),
    missing !== "" &&
      box(
        "warning",
        `No time history of this case for ${missing}. ${remedy}`,
        asks && chip("Run their code", false, () => trust(held.map(({ run }) => run))),
      ),
    ...flown.map(
      ({ group, flight }) => flight?.warning && box("warning", `${group.name}: ${flight.warning}`),
    ),
  ];
}

/**
 * Each limit on a figure, on an axis that spans just the limit and the controllers' values.
 * @param {Flown[]} flown
 */
function requirements(flown) {
  const checks = flown.flatMap(({ group, flight }) =>
    (flight?.checks ?? []).map((check) => ({ ...check, group })),
  );
  const charts = groupBy(checks, (check) => check.requirement).map((set) => {
    const { requirement, column, limit } = set[0];
    const values = set.map(({ value }) => value ?? limit);
    const [least, most] = [Math.min(limit, ...values), Math.max(limit, ...values)];
    const room = 0.1 * (most - least || Math.abs(limit) || 1);
    const dots = {
      ...{ x: set.map(({ value }) => value), y: [...set.keys()], mode: "markers", hoverinfo: "x" },
      marker: { size: 11, color: set.map(({ group }) => group.colour) },
    };
    const verdicts = set.map(({ group, value, met }) => {
      const miss = value == null ? "no value" : `misses by ${number(Math.abs(value - limit))}`;
      return `${group.name}: ${met ? "within" : miss}`;
    });
    const figure = chart(requirement, [dots], {
      xaxis: axis(title(column), { range: [least - room, most + room] }),
      yaxis: rowAxis(verdicts),
      shapes: [verticalLine(limit, { color: LIMIT_COLOUR, dash: "solid" })],
      height: 70 + 24 * set.length,
      margin: { t: 5, r: 20, b: 50, l: 60 },
    });
    return box("", heading(`Requirement ${requirement} (red)`), figure);
  });
  return [charts.length > 0 && element("div", { className: "plots", id: "limits" }, charts)];
}
