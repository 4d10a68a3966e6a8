// Every seed's test score, and each group's interquartile mean.

import { axis, chart, inert, rowAxis, verticalLine } from "#page/charts.js";
import { note } from "#page/elements.js";
import { groupBy, unique } from "#page/lists.js";
import { data, direction, title } from "#page/state.js";
import { estimate, mean, resamplesFor, scored, scoredGroups, scores } from "#page/statistics.js";
import { table } from "#page/tables.js";
import { percentileFamilies } from "#page/views/percentiles.js";

/** @type {View} */
export const seeds = {
  name: "Seeds",
  controls: ["metric", "groups"],
  draw(model) {
    const groups = scoredGroups(model);
    if (!groups.length) return [note("No run in view has finished yet.")];
    return [
      note(
        "A small dot is one run's mean over the test cases. A large one is the mean of the middle ",
        "half of the runs (IQM), with its 95% bootstrap interval. That interval leaves out failed ",
        "runs and the luck of the cases, and is too narrow below ten seeds; the Scorecard decides.",
      ),
      figure(model, groups),
      summary(model),
    ];
  },
};

/**
 * @param {Model} model
 * @param {Group[]} groups
 */
function figure({ metric }, groups) {
  const points = groups.map((group, y) => ({
    .../** @type {Estimate} */ (estimate(group.runs, metric)),
    group,
    y,
  }));
  /** @type {(list: typeof points, more: Spec) => Spec} */
  const dots = (list, more) => ({
    ...{ x: list.map((point) => point.value), y: list.map((point) => point.y) },
    ...{ mode: "markers", showlegend: false, hoverinfo: "x+text" },
    text: list.map((point) => inert(point.group.name)),
    ...more,
  });
  // Plotly's time goes with the number of traces, so groups of one colour share theirs.
  const traces = groupBy(points, ({ group }) => group.colour).flatMap((same) => {
    const color = same[0].group.colour;
    const runs = same.flatMap((point) =>
      scores(point.group.runs, metric).map((value) => ({ ...point, value, y: point.y + 0.22 })),
    );
    const array = same.map(({ value, high }) => (high ?? value) - value);
    const arrayminus = same.map(({ value, low }) => value - (low ?? value));
    const error_x = { array, arrayminus, color, thickness: 3, width: 0 };
    return [
      dots(runs, { marker: { color, size: 5, opacity: 0.5 } }),
      dots(same, { marker: { color, size: 11 }, error_x }),
    ];
  });
  const published = groups.map((group) => paperFigure(group, metric) ?? null);
  const showlegend = published.some((value) => value != null);
  if (showlegend) {
    const marker = { symbol: "diamond-open", size: 11, color: "#000" };
    traces.push({ x: published, y: [...groups.keys()], mode: "markers", name: "paper", marker });
  }
  const classical = points.filter(({ group }) => group.runs[0].classical);
  return chart("seeds", traces, {
    xaxis: axis(`${title(metric)}; ${direction(metric)}`),
    yaxis: rowAxis(groups.map((group) => group.name)),
    shapes: classical.map(({ value, group }) => verticalLine(value, { color: group.colour })),
    height: 110 + (groups.length > 12 ? 24 : 44) * groups.length,
    showlegend,
  });
}

/** @param {Model} model */
function summary(model) {
  const { groups } = model;
  const elsewhere = percentileFamilies(model).flat();
  const metrics = unique([model.metric, ...model.metrics.filter((m) => !elsewhere.includes(m))]);
  const resamples = resamplesFor((model.runs.length * metrics.length) / 4);
  const published = metrics.filter((m) => groups.some((group) => paperFigure(group, m) != null));
  const head = metrics.flatMap((name) =>
    published.includes(name) ? [title(name), `paper: ${title(name)}`] : [title(name)],
  );
  const rows = groups.map((group) => {
    const runs = scored(group.runs, model.metric);
    const figures = metrics.flatMap((name) => [
      estimate(group.runs, name, name === model.metric ? undefined : resamples),
      ...(published.includes(name) ? [paperFigure(group, name)] : []),
    ]);
    const failed = group.runs.filter((run) => run.status === "failed").length;
    const cpu = runs.length ? mean(runs.map((run) => run.cpu_seconds ?? 0)) : null;
    return [group.name, runs.length, failed, ...figures, cpu];
  });
  return table("comparison", ["group", "runs", "failed runs", ...head, "CPU (s)"], rows);
}

/**
 * The published figure whose `where` all of the group's runs meet; the most specific one.
 * @param {Group} group
 * @param {string} metric
 */
function paperFigure(group, metric) {
  /** @type {(run: Run, wanted: [string, unknown]) => boolean} */
  const has = (run, [key, value]) => {
    const own = data.variants[run.variant][key] ?? run.values[key] ?? null;
    return JSON.stringify(own) === JSON.stringify(value);
  };
  /** @param {PaperFigure} figure */
  const demands = (figure) => Object.entries(figure.where ?? {});
  return data.paper
    .filter((one) => one[metric] != null)
    .filter((one) => group.runs.every((run) => demands(one).every((pair) => has(run, pair))))
    .sort((a, b) => demands(b).length - demands(a).length)[0]?.[metric];
}
