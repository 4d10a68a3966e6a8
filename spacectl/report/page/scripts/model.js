// The groups of runs that follow from the data and the user's choices.
// analysis/legend.py names and colours them alike for figures, and a test holds the two together.

import { groupBy, natural, unique } from "#page/lists.js";
import { data, selected } from "#page/state.js";

const DASHES = ["solid", "dot", "dashdot", "longdash"];

/** @param {Run} run */
export const isFixedLaw = (run) => run.classical && run.values.seed == null;

/**
 * @param {Run[]} runs
 * @param {string} key
 */
export const valuesOf = (runs, key) =>
  unique(runs.map((run) => run.values[key]).filter((value) => value != null)).sort(natural);

/** @param {Group} group */
export const variantsOf = (group) =>
  unique(group.runs.map((run) => run.variant)).map((index) => data.variants[index]);

/**
 * Each run of each group, named by its group and, where that has several, by its seed.
 * @param {Model} model
 * @param {(run: Run) => unknown} wanted
 */
export const namedRuns = (model, wanted) =>
  model.groups.flatMap((group) => {
    const runs = group.runs.filter(wanted);
    const seedsDiffer = valuesOf(runs, "seed").length === runs.length;
    return runs.map((run) => {
      const own = seedsDiffer ? `seed ${run.values.seed}` : run.run_id;
      return { group, run, name: group.runs.length > 1 ? `${group.name}, ${own}` : group.name };
    });
  });

/**
 * Tasks are never mixed, since their scores do not compare.
 * @returns {Model}
 */
export function buildModel() {
  const tasks = valuesOf(data.runs, "task");
  const task = tasks.find((one) => one === selected.task) ?? tasks[0];
  const all = data.runs.filter((run) => task != null && run.values.task === task);
  const metrics = Object.keys(data.metrics).filter((name) =>
    all.some((run) => run.summary[name] != null),
  );
  const metric = metrics.includes(selected.metric) ? selected.metric : "return";
  const varying = data.keys.filter((key) => varies(all, key));
  const by = (selected.by ?? defaultGrouping(all, varying)).filter(
    (key) => varying.includes(key) || key === "seed",
  );
  const shown = inView(all);
  const groups = allGroups(all, by)
    .map((group) => ({ ...group, runs: group.runs.filter(shown) }))
    .filter((group) => group.runs.length);
  const sign = data.metrics[metric] ? 1 : -1;
  return { tasks, task, all, runs: all.filter(shown), groups, metrics, metric, sign, varying, by };
}

/**
 * @param {Run[]} runs
 * @param {string} key
 */
function varies(runs, key) {
  const optional = data.optional.includes(key) || key.includes(".");
  const unset = optional && runs.some((run) => run.values[key] == null);
  return valuesOf(runs, key).length > (unset ? 0 : 1);
}

/**
 * No filter hides a classical controller that met the same test cases as a learned one in view.
 * @param {Run[]} runs
 * @returns {(run: Run) => boolean}
 */
function inView(runs) {
  /** @param {Run} run */
  const passes = (run) =>
    Object.entries(selected.hidden).every(([key, values]) => !values.includes(run.values[key]));
  const learned = runs.filter((run) => passes(run) && !run.classical);
  const conditions = new Set(learned.map((run) => run.conditions));
  return (run) => passes(run) || (run.classical && conditions.has(run.conditions));
}

/**
 * The varying settings, less those that add no distinction to the ones before them.
 * @param {Run[]} runs
 * @param {string[]} varying
 */
function defaultGrouping(runs, varying) {
  /** @param {string[]} keys */
  const count = (keys) =>
    new Set(runs.map((run) => JSON.stringify(keys.map((key) => run.values[key])))).size;
  /** @type {string[]} */
  const keys = [];
  for (const key of unique(["label", "controller", ...varying])) {
    if (varying.includes(key) && count([...keys, key]) > count(keys)) keys.push(key);
  }
  return keys;
}

/**
 * Styles are dealt before filtering, so a group keeps its colour whatever is hidden.
 * @param {Run[]} runs
 * @param {string[]} by
 * @returns {Group[]}
 */
function allGroups(runs, by) {
  const { controllers, fixed_laws, spare } = data.colours;
  /** @type {(a: Run[], b: Run[]) => number} */
  const order = ([a], [b]) =>
    Number(b.classical) - Number(a.classical) ||
    (by.map((key) => natural(a.values[key] ?? "", b.values[key] ?? "")).find(Boolean) ?? 0);
  /** @param {Run} run */
  const identity = (run) => JSON.stringify([run.classical, ...by.map((key) => run.values[key])]);
  /** @type {Record<string, number>} */
  const seen = {};
  let spares = 0;
  return groupBy(runs, identity)
    .sort(order)
    .map((members) => {
      const controller = String(members[0].values.controller);
      const before = seen[controller] ?? 0;
      seen[controller] = before + 1;
      let [colours, place] = [[controllers[controller]], 0];
      if (isFixedLaw(members[0])) [colours, place] = [fixed_laws, before];
      else if (before || !colours[0]) [colours, place] = [spare, spares++];
      return {
        name: groupName(members, by, runs),
        colour: colours[place % colours.length],
        dash: DASHES[Math.floor(place / colours.length) % DASHES.length],
        runs: members,
      };
    });
}

/**
 * @param {Run[]} runs
 * @param {string[]} by
 * @param {Run[]} all
 */
function groupName(runs, by, all) {
  const { values, classical } = runs[0];
  /**
   * A law's settings say nothing about learned runs that all share them.
   * @param {string} key
   */
  const idle = (key) =>
    key.startsWith("task.baseline") &&
    !classical &&
    valuesOf(
      all.filter((run) => !run.classical),
      key,
    ).length < 2;
  /** @param {string} key */
  const short = (key) => key.split(".parameters.")[1] ?? key.split(".").pop();
  const parts = by
    .filter((key) => values[key] != null && !idle(key))
    .map((key) => (data.bare.includes(key) ? "" : `${short(key)}=`) + values[key]);
  const named = by.includes("controller") || (by.includes("label") && values.label != null);
  if (!named && (classical || !parts.length)) parts.unshift(valuesOf(runs, "controller").join("+"));
  return parts.join(" · ");
}
