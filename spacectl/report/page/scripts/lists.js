/**
 * @template T
 * @param {T[]} values
 */
export const unique = (values) => [...new Set(values)];

/**
 * @template T
 * @param {T[]} list
 * @param {T} value
 */
export const toggled = (list, value) =>
  list.includes(value) ? list.filter((item) => item !== value) : [...list, value];

/**
 * @template T
 * @param {Iterable<T>} items
 * @param {(item: T) => unknown} keyOf
 * @returns {T[][]} in order of first appearance
 */
export function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return [...groups.values()];
}

/**
 * Numbers sort by size, also within words.
 * @param {Value} a
 * @param {Value} b
 */
export const natural = (a, b) =>
  typeof a === "number" && typeof b === "number"
    ? a - b
    : String(a).localeCompare(String(b), "en", { numeric: true });

/** @param {(number | null)[]} values */
export const ascending = (values) => values.filter((v) => v != null).sort((a, b) => a - b);
