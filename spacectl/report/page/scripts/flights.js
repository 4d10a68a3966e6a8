// Runs' cases and time histories: from the page's own data, or else asked of the server.

import { data, isLive, redraw } from "#page/state.js";

/** @type {Map<string, unknown>} by request: undefined while it is awaited, null if it failed */
const answers = new Map();
/** @type {WeakMap<Packed, Columns>} */
const unpackedOnce = new WeakMap();
let awaited = 0;
/** The keys of runs whose code may run. They are not in the address, so no link can add one. */
const trusted = new Set();

/** @param {Run} run */
export const isTrusted = (run) => trusted.has(run.key);

/** @param {Run[]} runs */
export function trust(runs) {
  for (const run of runs) trusted.add(run.key);
  redraw();
}

/** @returns {boolean} whether there is anything to ask for again */
export function forgetFailures() {
  const failed = [...answers].filter(([, answer]) => answer === null);
  for (const [request] of failed) answers.delete(request);
  return failed.length > 0;
}

/**
 * The answer, once it has come. The page is drawn again when none is awaited any more.
 * @param {string} address
 * @param {Run} run
 */
function ask(address, run) {
  const url = `${address}run=${encodeURIComponent(run.key)}`;
  const request = JSON.stringify([url, run.fingerprint, run.stale]);
  if (!answers.has(request)) {
    answers.set(request, undefined);
    awaited++;
    fetch(url, { headers: { "X-Requested-With": "spacectl" } })
      .then((response) => (response.ok ? response.json() : null))
      .catch(() => null)
      .then((answer) => {
        answers.set(request, answer);
        if (!--awaited) redraw();
      });
  }
  return answers.get(request);
}

/**
 * @param {Packed} packed
 * @returns {Columns}
 */
export function unpacked(packed) {
  /** @param {string} text */
  const numbers = (text) => {
    const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
    return Array.from(new Float32Array(bytes.buffer), (v) => (Number.isFinite(v) ? v : null));
  };
  const columns =
    unpackedOnce.get(packed) ??
    Object.fromEntries(Object.entries(packed).map(([name, text]) => [name, numbers(text)]));
  unpackedOnce.set(packed, columns);
  return columns;
}

/**
 * By metric, a value a test case; null if they are not at hand.
 * @param {Run} run
 */
export function casesOf(run) {
  const packed = run.cases ?? (isLive && /** @type {Packed | null} */ (ask("cases.json?", run)));
  return packed ? unpacked(packed) : null;
}

/**
 * The cases whose time histories a saved report holds for this run.
 * @param {Run} run
 */
export const heldCases = (run) =>
  (data.flights[run.key]?.cases ?? []).filter((one) => one.path).map((one) => one.case);

/**
 * @param {Run} run
 * @param {number} number
 * @returns {{ flight?: Flight, plots: Plot[], waiting: boolean }}
 */
export function flightOf(run, number) {
  const flights = isLive
    ? /** @type {Flights | null} */ (
        ask(`flight.json?case=${number}&run_code=${isTrusted(run)}&`, run)
      )
    : (data.flights[run.key] ?? null);
  Object.assign(data.titles, flights?.titles);
  const flight = flights?.cases.find((one) => one.case === number);
  return { flight, plots: flights?.plots ?? [], waiting: flights === undefined };
}
