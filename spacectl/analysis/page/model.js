// The data, what the user has selected, and the groups of runs that follow from the two.

let data = JSON.parse(document.getElementById("data").textContent);

// `by` is null until the user groups; `hidden` lists the filtered-out values of each setting.
const selected = { task: null, metric: "return", flipped: false, by: null, hidden: {}, tab: "Overview" };

const unique = (values) => [...new Set(values)];
const isBaseline = (run) => run.values.controller === "baseline";
const title = (column) => data.titles[column] ?? column;
const natural = (a, b) =>
  typeof a === "number" && typeof b === "number" ? a - b : String(a).localeCompare(String(b), "en", { numeric: true });
const valuesOf = (runs, key) => unique(runs.map((run) => run.values[key]).filter((v) => v != null)).sort(natural);

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return [...groups.values()];
}

// Everything that the views draw. Tasks are never mixed, since their scores do not compare.
function buildModel() {
  const tasks = valuesOf(data.runs, "task");
  const task = tasks.includes(selected.task) ? selected.task : tasks[0];
  const all = data.runs.filter((run) => task != null && run.values.task === task);
  const metrics = Object.keys(data.metrics).filter((m) => all.some((run) => run.summary[m] != null));
  const metric = metrics.includes(selected.metric) ? selected.metric : "return";
  const partlySet = (key) => (key === "label" || key.includes(".")) && all.some((run) => run.values[key] == null);
  const varying = data.keys.filter((key) => valuesOf(all, key).length > (partlySet(key) ? 0 : 1));
  const by = (selected.by ?? defaultGrouping(all, varying)).filter((key) => varying.includes(key) || key === "seed");

  const passes = (run) => Object.entries(selected.hidden).every(([key, values]) => !values.includes(run.values[key]));
  const conditions = new Set(all.filter((run) => passes(run) && !isBaseline(run)).map((run) => run.conditions));
  // No filter hides the baseline that flew the same test cases as a run in view.
  const inView = (run) => passes(run) || (isBaseline(run) && conditions.has(run.conditions));
  const runs = all.filter(inView);

  const groups = allGroups(all, by)
    .map((group) => ({ ...group, runs: group.runs.filter(inView) }))
    .filter((group) => group.runs.length);
  const sign = (data.metrics[metric] ?? true) !== selected.flipped ? 1 : -1;
  return { tasks, task, all, runs, metrics, metric, sign, varying, by, groups };
}

// The varying settings, less those that add no distinction to the ones before them.
function defaultGrouping(runs, varying) {
  const count = (keys) => new Set(runs.map((run) => JSON.stringify(keys.map((key) => run.values[key])))).size;
  const ordered = unique(["label", "controller", ...varying]).filter((key) => varying.includes(key));
  return ordered.reduce((keys, key) => (count([...keys, key]) > count(keys) ? [...keys, key] : keys), []);
}

// Styles are dealt before filtering, so a group keeps its colour whatever is hidden.
// analysis/legend.py does the same for figures, and a test holds the two together.
function allGroups(runs, by) {
  const groups = groupBy(runs, (run) => JSON.stringify([isBaseline(run), ...by.map((key) => run.values[key])]));
  const order = ([a], [b]) =>
    isBaseline(b) - isBaseline(a) || by.map((key) => natural(a.values[key] ?? "", b.values[key] ?? "")).find(Boolean) || 0;
  const seen = {};
  let spare = 0;
  return groups.sort(order).map((members) => {
    const { controller } = members[0].values;
    const repeat = (seen[controller] = (seen[controller] ?? -1) + 1);
    const baseline = isBaseline(members[0]);
    const own = baseline && repeat % 2 ? data.colours.second_baseline : (baseline || !repeat) && data.colours.controllers[controller];
    const colour = own || data.colours.spare[spare++ % data.colours.spare.length];
    const round = own ? Math.floor(repeat / 2) : Math.floor((spare - 1) / data.colours.spare.length);
    const dash = ["solid", "dot", "dashdot", "longdash"][round % 4];
    return { name: groupName(members, by, runs), baseline, colour, dash, runs: members };
  });
}

function groupName(runs, by, all) {
  const { values } = runs[0];
  // A baseline's tuning says nothing about learned runs that all share it.
  const idle = (key) => key.startsWith("task.baseline") && !isBaseline(runs[0]) && valuesOf(all.filter((run) => !isBaseline(run)), key).length < 2;
  const parts = by
    .filter((key) => values[key] != null && !idle(key))
    .map((key) => (data.bare.includes(key) ? values[key] : `${key.split(".").pop()}=${values[key]}`));
  const named = by.includes("controller") || (by.includes("label") && values.label != null);
  if (!named && (isBaseline(runs[0]) || !parts.length)) parts.unshift(valuesOf(runs, "controller").join("+"));
  return parts.join(" · ");
}

const scored = (runs, metric) => runs.filter((run) => run.status === "finished" && run.summary[metric] != null);
const scores = (runs, metric) => scored(runs, metric).map((run) => run.summary[metric]);

// A stratum holds runs that differ in the seed alone.
function estimate(runs, metric, resamples) {
  const strata = groupBy(scored(runs, metric), (run) => run.variant).map((part) => scores(part, metric));
  return strata.length ? iqmInterval(strata, resamples) : null;
}

// The chance that a run of `first` beats one of `second` on the same test cases, if they share any.
function improvement(first, second, { metric, sign }, resamples) {
  const on = (runs, conditions) => scores(runs.filter((run) => run.conditions === conditions), metric).map((s) => sign * s);
  const pairs = unique(first.map((run) => run.conditions))
    .map((conditions) => [on(first, conditions), on(second, conditions)])
    .filter(([xs, ys]) => xs.length && ys.length);
  if (!pairs.length) return null;
  return bootstrap(pairs.flat(), (s) => mean(pairs.map((_, i) => wins(s[2 * i], s[2 * i + 1]))), resamples);
}

// The published figure whose `where` all of the group's runs meet; the most specific one.
function paperFigure(group, metric) {
  const has = (run, [key, value]) =>
    JSON.stringify(data.variants[run.variant].settings[key] ?? run.values[key] ?? null) === JSON.stringify(value);
  const size = (figure) => Object.keys(figure.where ?? {}).length;
  return data.paper
    .filter((figure) => figure[metric] != null)
    .filter((figure) => group.runs.every((run) => Object.entries(figure.where ?? {}).every((pair) => has(run, pair))))
    .sort((a, b) => size(b) - size(a))[0]?.[metric];
}
