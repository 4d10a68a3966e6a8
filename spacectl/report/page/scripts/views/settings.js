// The settings in which two runs differ.

import { box, dropdown, note } from "#page/elements.js";
import { choose, data, selected } from "#page/state.js";
import { table } from "#page/tables.js";

/** @type {View} */
export const settings = {
  name: "Settings",
  controls: ["groups"],
  applies: (model) => model.all.length > 1,
  draw(model) {
    const { runs } = model;
    if (runs.length < 2) return [note("Fewer than two runs are in view.")];
    const ids = runs.map((run) => run.key);
    const chosen = [0, 1].map(
      (i) => runs[ids.indexOf(selected.pair[i])] ?? model.groups.at(-i)?.runs.at(-i) ?? runs[i],
    );
    const pair = chosen.map((run) => run.key);
    const [a, b] = chosen.map(settingsOf);
    /**
     * Of a group that one run does not use, such as a law's algorithm, the name says enough.
     * @param {string} key
     */
    const oneSided = (key) => {
      const name = `${key.split(".")[0]}.name`;
      return name in a !== name in b && key !== name;
    };
    const rows = Object.keys({ ...a, ...b })
      .filter((key) => !oneSided(key))
      .sort()
      .map((key) => [key, text(a[key]), text(b[key])])
      .filter(([, first, second]) => first !== second);
    const pickers = ["first run", "second run"].map((label, i) =>
      dropdown(label, ids, pair[i], (id) => choose({ pair: pair.with(i, id) })),
    );
    return [
      note("The settings in which two runs differ."),
      box("chips", pickers),
      table("settings", ["setting", ...pair], rows),
    ];
  },
};

/**
 * @param {Run} run
 * @returns {Record<string, unknown>}
 */
const settingsOf = ({ variant, values, steps }) => ({
  ...data.variants[variant],
  seed: values.seed,
  label: values.label,
  steps,
});

/** @param {unknown} value */
function text(value) {
  if (value == null) return "";
  return typeof value === "string" ? value : JSON.stringify(value);
}
