// The groups of runs that follow from the data and the user's choices.
// report/legend.py names and colours them alike for figures, and a test holds the two together.

import { groupBy, natural, unique } from "#page/lists.js";
import { data, selected, signOf, usualMetric } from "#page/state.js";

const DASHES = ["solid", "dot", "dashdot", "longdash"];

/** @param {Run} run */
export const isFixedLaw = (run) => run.classical && run.values.seed == null;

/**
 * @param {Run[]} runs
 * @param {string} key
 */
export const valuesOf = (runs, key) =>
  unique(runs.map((run) => run.values[key]).filter((value) => value != null)).sort(natural);

/**
 * Those that were tested, by their validation scores.
 * @param {Run[]} runs
 */
export const bestFirst = (runs) =>
  runs.filter((run) => run.rank != null).sort((a, b) => Number(a.rank) - Number(b.rank));

/**
 * Its group's name and, where that has several runs, its seed or else its key.
 * @param {Group} group
 * @param {Run} run
 */
export function runName({ name, runs }, run) {
  const { seed } = run.values;
  if (runs.length === 1)
    return seed == null || name.includes("seed=") ? name : `${name}, seed ${seed}`;
  const isTelling = seed != null && !runs.some((one) => one !== run && one.values.seed === seed);
  return `${name}, ${isTelling ? `seed ${seed}` : run.key}`;
}

/**
 * @param {Model} model
 * @param {(run: Run) => unknown} wanted
 */
export const namedRuns = (model, wanted) =>
  model.groups.flatMap((group) =>
    group.runs.filter(wanted).map((run) => ({ group, run, name: runName(group, run) })),
  );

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
  const objective = data.studies.find((study) => study.task === task)?.objective ?? usualMetric();
  const metric = metrics.find((name) => name === selected.metric) ?? objective;
  const varying = data.keys.filter((key) => varies(all, key));
  const by = (selected.by ?? defaultGrouping(all, varying)).filter(
    (key) => varying.includes(key) || key === "seed",
  );
  const groups = allGroups(all, by)
    .map((group) => ({ ...group, runs: group.runs.filter(isShown) }))
    .filter((group) => group.runs.length);
  const sign = signOf(metric);
  return {
    tasks,
    task,
    all,
    runs: all.filter(isShown),
    groups,
    metrics,
    metric,
    sign,
    varying,
    by,
  };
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

/** @param {Run} run */
const isShown = (run) =>
  Object.entries(selected.hidden).every(([key, values]) => !values.includes(run.values[key]));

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
  const ending = (key) => key.split(".parameters.")[1] ?? key.split(".").pop();
  /**
   * A key stays whole if its ending could be taken for another, as in `evaluation.seed`.
   * @param {string} key
   */
  const short = (key) =>
    [...by, "seed"].some((other) => other !== key && ending(other) === ending(key))
      ? key
      : ending(key);
  const parts = by
    .filter((key) => values[key] != null && !idle(key))
    .map((key) => (data.bare.includes(key) ? "" : `${short(key)}=`) + values[key]);
  const named = by.includes("controller") || (by.includes("label") && values.label != null);
  if (!named && (classical || !parts.length)) parts.unshift(valuesOf(runs, "controller").join("+"));
  return parts.join(" · ");
}
