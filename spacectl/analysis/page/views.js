// The tabs. Each takes the model and returns its elements.

const MOST_MATRIX_GROUPS = 16;
const PERCENTILE = /^(.*)_p(\d+)(_[^_]+)?$/;
const finishedGroups = (model) => model.groups.filter((group) => scored(group.runs, model.metric).length);
// Fewer resamples where there are very many intervals to draw.
const resamplesFor = (intervals) => Math.max(200, Math.min(RESAMPLES, Math.floor(200000 / Math.max(intervals, 1))));

function overview(model) {
  const groups = finishedGroups(model);
  if (!groups.length) return [note("No run has finished yet.")];
  const { metric } = model;
  const metrics = unique([metric, ...model.metrics.filter((name) => !PERCENTILE.test(name) || !hasPercentiles(model))]);
  const resamples = resamplesFor(model.runs.length * metrics.length / 4);
  const published = metrics.filter((name) => groups.some((group) => paperFigure(group, name) != null));
  const estimates = groups.map((group) => estimate(group.runs, metric));

  // Plotly's time goes with the number of traces, so groups of one colour share theirs.
  const points = groups.map((group, y) => ({ ...estimates[y], group, y }));
  const traces = groupBy(points, ({ group }) => group.colour).flatMap((same) => {
    const color = same[0].group.colour;
    const runs = same.flatMap((point) => scores(point.group.runs, metric).map((value) => ({ ...point, value, y: point.y + 0.22 })));
    const reach = (end) => same.map((point) => Math.abs((point[end] ?? point.value) - point.value));
    const error_x = { array: reach("high"), arrayminus: reach("low"), color, thickness: 3, width: 0 };
    const dots = (list, more) => ({
      x: list.map((p) => p.value), y: list.map((p) => p.y), text: list.map((p) => inert(p.group.name)),
      mode: "markers", showlegend: false, hoverinfo: "x+text", ...more,
    });
    return [dots(runs, { marker: { color, size: 5, opacity: 0.5 } }), dots(same, { marker: { color, size: 11 }, error_x })];
  });
  if (published.includes(metric)) {
    const marker = { symbol: "diamond-open", size: 11, color: "#000" };
    traces.push({ x: groups.map((g) => paperFigure(g, metric) ?? null), y: groups.map((_, y) => y), mode: "markers", name: "paper", marker });
  }
  const shapes = groups.flatMap((group, y) => !group.baseline ? [] : [
    { type: "line", yref: "paper", y0: 0, y1: 1, x0: estimates[y].value, x1: estimates[y].value, line: { color: group.colour, width: 1, dash: "dash" } }]);
  const yaxis = axis("", { tickvals: groups.map((_, y) => y), ticktext: groups.map((g) => inert(g.name)), range: [groups.length - 0.4, -0.6] });
  const xaxis = axis(`${title(metric)}; ${model.sign > 0 ? "higher" : "lower"} is better`);

  const head = ["group", "runs", ...metrics.flatMap((m) => (published.includes(m) ? [title(m), `paper: ${title(m)}`] : [title(m)])), "CPU (s)"];
  const rows = groups.map((group, y) => [
    group.name,
    scored(group.runs, metric).length,
    ...metrics.flatMap((name) => {
      const ours = name === metric ? estimates[y] : estimate(group.runs, name, resamples);
      return published.includes(name) ? [ours, paperFigure(group, name)] : [ours];
    }),
    mean(scored(group.runs, metric).map((run) => run.cpu_seconds)),
  ]);
  return [
    note("Interquartile mean (IQM) over seeds of each run's test result, with its 95% stratified-bootstrap interval. Small dots are runs."),
    chart("overview", traces, { xaxis, yaxis, shapes, height: 110 + (groups.length > 12 ? 24 : 44) * groups.length }),
    table("comparison", head, rows),
  ];
}

function learningCurves(model) {
  const has = (name) => model.runs.some((run) => run.curve?.[name]?.length);
  if (!has("return")) return [note("No run in view has been validated yet. A baseline does not learn.")];
  const metric = has(model.metric) ? model.metric : "return";
  const pointsOf = (run) => (run.curve?.[metric] ?? []).map((y, i) => ({ x: run.curve.steps[i], y, variant: run.variant }));
  const everyPoint = model.runs.flatMap(pointsOf);
  const last = everyPoint.reduce((most, point) => Math.max(most, point.x), 0);
  const traces = model.groups.flatMap((group) => {
    const style = styleOf(group);
    if (group.baseline) {
      const level = estimate(group.runs, metric)?.value;
      return [{ ...style, name: `${style.name} (test)`, x: [0, last], y: [level, level], mode: "lines", line: { color: group.colour, dash: "dash" } }];
    }
    const steps = groupBy(group.runs.flatMap(pointsOf).filter((p) => p.y != null), (p) => p.x).sort(([a], [b]) => a.x - b.x);
    const x = steps.map(([point]) => point.x);
    const strata = (points) => groupBy(points, (p) => p.variant).map((part) => part.map((p) => p.y));
    const e = steps.map((points) => iqmInterval(strata(points), resamplesFor(everyPoint.length)));
    const band = { x: [...x, ...x.toReversed()], y: [...e.map((p) => p.low ?? p.value), ...e.map((p) => p.high ?? p.value).reverse()] };
    return [
      { ...style, ...band, mode: "none", fill: "toself", fillcolor: `${group.colour}30`, showlegend: false, hoverinfo: "skip" },
      { ...style, x, y: e.map((p) => p.value), mode: x.length > 15 ? "lines" : "lines+markers" },
    ];
  });
  return [
    note("IQM over seeds on the validation cases, with its 95% band."),
    chart("curves", traces, { xaxis: axis("environment steps"), yaxis: axis(title(metric)), showlegend: true, height: 480 }),
  ];
}

function improvements(model) {
  const groups = finishedGroups(model).slice(0, MOST_MATRIX_GROUPS);
  if (groups.length < 2) return [note("This needs two groups with finished runs.")];
  const cells = groups.map((a) => groups.map((b) => (a === b ? null : improvement(a.runs, b.runs, model, 500))));
  if (!cells.flat().some(Boolean)) {
    return [note("No two of these groups flew the same test cases, so their scores do not compare. The Difference tab shows what sets two runs apart.")];
  }
  const ticks = { tickvals: groups.map((_, i) => i), ticktext: groups.map((group) => inert(group.name)), showgrid: false };
  const heatmap = {
    type: "heatmap", z: cells.map((row) => row.map((cell) => cell?.value ?? null)), zmin: 0, zmax: 1, xgap: 2, ygap: 2,
    text: cells.map((row) => row.map((cell) => cell?.value.toFixed(2) ?? "")), texttemplate: "%{text}", hoverinfo: "skip",
    colorscale: [[0, "#E69F00"], [0.5, "#f4f4f4"], [1, "#0072B2"]],
  };
  return [
    note(`The chance that a run of the row's group beats one of the column's on ${title(model.metric)}, on the same test cases. A cell is empty where they share none.`),
    finishedGroups(model).length > groups.length && note(`The first ${groups.length} groups; filter to see others.`),
    chart("improvement", [heatmap], { xaxis: axis("", ticks), yaxis: axis("", { ...ticks, autorange: "reversed" }), height: 220 + 34 * groups.length }),
    table("improvement", ["group", ...groups.map((group) => group.name)], cells.map((row, i) => [groups[i].name, ...row])),
  ];
}

function profiles(model) {
  const { metric, sign } = model;
  const all = scores(model.runs, metric).sort((a, b) => a - b);
  if (!all.length) return [note("No run has finished yet.")];
  const margin = 0.05 * (all.at(-1) - all[0] || 1);
  const traces = finishedGroups(model).map((group) => {
    const own = scores(group.runs, metric).sort((a, b) => a - b);
    const y = [0, ...own.map((_, i) => (i + 1) / own.length), 1].map((below) => (sign > 0 ? 1 - below : below));
    const style = styleOf(group);
    return { ...style, x: [all[0] - margin, ...own, all.at(-1) + margin], y, mode: "lines", line: { ...style.line, shape: "hv" } };
  });
  return [
    note("The share of each group's runs that do better than a threshold. The higher curve is the better group."),
    chart("profiles", traces, { xaxis: axis(`threshold on ${title(metric)}`), yaxis: axis("share of runs"), showlegend: true }),
  ];
}

// Metrics such as alpha_error_p50_deg and alpha_error_p98_deg, by quantity.
const percentileFamilies = (model) =>
  groupBy(model.metrics.filter((name) => PERCENTILE.test(name)), (name) => name.replace(PERCENTILE, "$1$3")).filter((f) => f.length > 1);
const hasPercentiles = (model) => percentileFamilies(model).length > 0;

function percentiles(model) {
  const groups = finishedGroups(model);
  const families = percentileFamilies(model);
  const plots = families.map((family) => {
    const x = family.map((name) => `${name.match(PERCENTILE)[2]}%`);
    const traces = groups.map((g) => ({ ...styleOf(g), x, y: family.map((name) => iqm(scores(g.runs, name))), mode: "lines+markers" }));
    const quantity = title(family[0]).replace(/ p\d+/, "");
    return chart(quantity, traces, { xaxis: axis("percentile of test steps", { type: "category" }), yaxis: axis(quantity), height: 300, showlegend: false });
  });
  const names = families.flat();
  const rows = groups.map((group) => [group.name, ...names.map((name) => iqm(scores(group.runs, name)))]);
  return [colourKey(groups), element("div", { className: "plots" }, plots), table("percentiles", ["group", ...names.map(title)], rows)];
}

function difference(model) {
  const runs = data.runs.filter((run) => run.status !== "damaged");
  if (runs.length < 2) return [note("This needs two runs.")];
  const ids = runs.map((run) => run.run_id);
  const chosen = [selected.first, selected.second].map((id, i) => runs[ids.indexOf(id)] ?? model.groups.at(-i)?.runs.at(-i) ?? runs[i]);
  const [a, b] = chosen.map((run) => ({ ...data.variants[run.variant].settings, seed: run.values.seed, label: run.values.label, steps: run.steps }));
  const text = (value) => (value == null ? "" : typeof value === "string" ? value : JSON.stringify(value));
  // Of a group that one run does not use, such as a baseline's algorithm, the name says enough.
  const oneSided = (key) => (`${key.split(".")[0]}.name` in a) !== (`${key.split(".")[0]}.name` in b) && !key.endsWith(".name");
  const rows = Object.keys({ ...a, ...b }).filter((key) => !oneSided(key)).sort().map((key) => [key, text(a[key]), text(b[key])]).filter(([, x, y]) => x !== y);
  const pickers = ["first", "second"].map((slot, i) => dropdown(`${slot} run`, ids, chosen[i].run_id, (id) => (selected[slot] = id)));
  return [element("div", { className: "chips" }, pickers), table("difference", ["setting", ...chosen.map((run) => run.run_id)], rows)];
}

function runList(model) {
  const troubled = data.runs.filter((run) => run.error);
  const keys = [...model.varying, "seed"];
  const rows = model.runs.map((run) => [
    run.run_id, run.status, ...keys.map((key) => run.values[key]), run.steps, run.cpu_seconds, ...model.metrics.map((name) => run.summary[name])]);
  return [
    troubled.length > 0 && element("h3", {}, "Failed or damaged"),
    troubled.length > 0 && table("failures", ["run", "status", "reason"], troubled.map((run) => [run.run_id, run.status, run.error])),
    element("h3", {}, "Runs in view"),
    table("runs", ["run", "status", ...keys, "steps", "CPU (s)", ...model.metrics.map(title)], rows),
  ];
}

const VIEWS = {
  Overview: overview,
  Learning: learningCurves,
  Improvement: improvements,
  Profiles: profiles,
  Percentiles: (model) => (hasPercentiles(model) ? percentiles(model) : [note("This task reports no error percentiles.")]),
  Robustness: declaredView(isEnvelope, "No run in view has an envelope map. `spacectl evaluate --help` says how to sweep one."),
  Scheduler: declaredView(isScheduler, "No run in view trained on a set of contexts; randomization=envelope does."),
  Trajectories: declaredView((plot) => !isEnvelope(plot) && !isScheduler(plot), "No run in view has plots."),
  Difference: difference,
  Runs: runList,
};
