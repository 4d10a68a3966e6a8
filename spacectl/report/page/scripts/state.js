// The data, and what the user has chosen.

const source = /** @type {HTMLElement} */ (document.getElementById("data"));

/** @type {Payload} */
export const data = JSON.parse(source.textContent ?? "");
export const isLive = source.dataset.live === "True";

/** @type {Choices} */
export const selected = {
  view: "Scorecard",
  task: null,
  metric: "return",
  by: null,
  hidden: {},
  worstCases: true,
  logarithmic: false,
  pair: [],
};

/** @param {Partial<Choices>} changes */
export function choose(changes) {
  Object.assign(selected, changes);
  document.dispatchEvent(new Event("choice"));
}

/** @param {string} column */
export const title = (column) => data.titles[column] ?? column;

/** @param {string} metric */
export const direction = (metric) => `${data.metrics[metric] ? "higher" : "lower"} is better`;
