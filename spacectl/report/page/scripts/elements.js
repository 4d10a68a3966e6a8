// Users' text only ever becomes text nodes.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, unknown>} properties
 * @param {(Child | Child[])[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...present(children.flat()));
  return node;
}

/** @param {Child[]} children */
export const present = (children) => children.filter((child) => child != null && child !== false);

/**
 * @param {string} className
 * @param {(Child | Child[])[]} children
 */
export const box = (className, ...children) => element("div", { className }, ...children);

/** @param {Child[]} parts */
export const note = (...parts) => element("p", { className: "note" }, parts);

/** @param {string} text */
export const heading = (text) => element("h3", {}, text);

/** @param {string} text */
export const code = (text) => element("code", {}, text);

/** @param {string} verdict */
export const badge = (verdict) =>
  element("span", { className: `badge ${verdict.replaceAll(" ", "-")}` }, verdict);

/**
 * @param {Value} text
 * @param {boolean} pressed
 * @param {() => void} onclick
 */
export function chip(text, pressed, onclick) {
  // A long key wraps after a dot, not within a word.
  const parts = String(text).split(/(?<=[a-z]\.)/);
  const button = element("button", { onclick }, ...parts.map((part) => [part, element("wbr")]));
  button.setAttribute("aria-pressed", String(pressed));
  return button;
}

/**
 * @template T
 * @param {string} label
 * @param {T[]} options
 * @param {T} current
 * @param {(option: T) => void} pick
 * @param {(option: T) => string} textOf
 */
export function dropdown(label, options, current, pick, textOf = String) {
  const items = options.map((one) => element("option", { selected: one === current }, textOf(one)));
  const select = element("select", {}, items);
  select.onchange = () => pick(options[select.selectedIndex]);
  select.setAttribute("aria-label", label);
  return select;
}
