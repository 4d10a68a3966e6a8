// The data, and what the user has chosen.

import { fromAddress, toAddress } from "#page/address.js";

const source = /** @type {HTMLElement} */ (document.getElementById("data"));

/** @type {Payload} */
export const data = JSON.parse(source.textContent ?? "");
export const isLive = source.dataset.live === "True";

export const selected = fromAddress(location.hash);
/** Paper has a fixed width, and nothing on it scrolls or turns. */
export const medium = { isPaper: false };

export const redraw = () => document.dispatchEvent(new Event("redraw"));

/** @param {Partial<Choices>} changes */
export function choose(changes) {
  const address = toAddress(Object.assign(selected, changes));
  if (address !== (location.hash || "#")) history.pushState(null, "", address);
  redraw();
}

/**
 * The choices for another task, to which none of the present ones would apply.
 * @param {Value} task
 */
export const ofTask = (task) => ({ ...fromAddress(""), view: selected.view, task });

window.addEventListener("popstate", () => {
  Object.assign(selected, fromAddress(location.hash));
  redraw();
});

/** The return, unless the runs' rewards differ, so that the data leave it out of the metrics. */
export const usualMetric = () =>
  Object.keys(data.metrics).find((name) => name !== "success_rate") ?? "success_rate";

/** @param {string} metric */
export const signOf = (metric) => (data.metrics[metric] ? 1 : -1);

/** @param {string} column */
export const title = (column) => data.titles[column] ?? column;

/** @param {string} metric */
export const direction = (metric) => `${data.metrics[metric] ? "higher" : "lower"} is better`;
