// The user's choices as the part of the address after "#", so that a link shows the same view.

/** @type {Choices} */
const DEFAULTS = {
  view: null,
  task: null,
  metric: null,
  by: null,
  hidden: {},
  run: null,
  case: null,
  logarithmic: false,
  pair: [],
};

/** @param {unknown} value */
const isTexts = (value) => Array.isArray(value) && value.every((one) => typeof one === "string");

/**
 * What a choice that is written as JSON must be. The others are plain text.
 * @type {Record<string, (value: unknown) => boolean>}
 */
const SHAPES = {
  by: isTexts,
  pair: isTexts,
  hidden: (value) => value instanceof Object && Object.values(value).every(Array.isArray),
  case: (value) => Number.isInteger(value),
  logarithmic: (value) => typeof value === "boolean",
};

/** @param {Choices} choices */
export function toAddress(choices) {
  const usual = new Map(Object.entries(DEFAULTS));
  const pairs = Object.entries(choices)
    .filter(([name, value]) => JSON.stringify(value) !== JSON.stringify(usual.get(name)))
    .map(([name, value]) => [name, name in SHAPES ? JSON.stringify(value) : String(value)]);
  return `#${new URLSearchParams(pairs)}`;
}

/**
 * A part that cannot be read keeps its default.
 * @param {string} hash
 * @returns {Choices}
 */
export function fromAddress(hash) {
  const pairs = [...new URLSearchParams(hash.slice(1))].flatMap(([name, text]) => {
    if (!Object.hasOwn(DEFAULTS, name)) return [];
    if (!(name in SHAPES)) return [[name, text]];
    try {
      return SHAPES[name](JSON.parse(text)) ? [[name, JSON.parse(text)]] : [];
    } catch {
      return [];
    }
  });
  return { ...DEFAULTS, ...Object.fromEntries(pairs) };
}
