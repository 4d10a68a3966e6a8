// Validation scores over training. Test scores never appear here.

import { axis, chart, styleOf } from "#page/charts.js";
import { note } from "#page/elements.js";
import { groupBy } from "#page/lists.js";
import { title, usualMetric } from "#page/state.js";
import { iqm, iqmInterval, resamplesFor } from "#page/statistics.js";

const MOST_MARKERS = 15;

/**
 * @param {Model} model
 * @param {string} metric
 */
const hasCurves = (model, metric) => model.runs.some((run) => run.curve[metric]?.length);

/** @type {View} */
export const learning = {
  name: "Learning",
  controls: ["metric", "groups"],
  draw(model) {
    if (!hasCurves(model, "return")) return [note("No run in view has been validated yet.")];
    const metric = hasCurves(model, model.metric) ? model.metric : usualMetric();
    const every = model.runs.flatMap((run) => pointsOf(run, metric));
    const last = every.reduce((most, point) => Math.max(most, point.x), 0);
    const drawn = model.groups.map((group) =>
      group.runs.some((run) => run.curve[metric]?.length)
        ? curve(group, metric, resamplesFor(every.length))
        : level(group, metric, last),
    );
    const missing = model.groups.filter((_, i) => !drawn[i].length).map((group) => group.name);
    return [
      note(
        "Scores on the validation cases, which pick the policy and are not the test cases. A curve ",
        "is the interquartile mean over seeds, with a bootstrap band. A fixed law is a level line.",
      ),
      missing.length > 0 && note(`No validation score is stored for ${missing.join("; ")}.`),
      chart("curves", drawn.flat(), {
        xaxis: axis("simulator steps of training or tuning"),
        yaxis: axis(`${title(metric)} on validation cases`),
        showlegend: true,
        height: 480,
      }),
    ];
  },
};

/**
 * @param {Run} run
 * @param {string} metric
 */
const pointsOf = (run, metric) =>
  (run.curve[metric] ?? []).flatMap((y, i) =>
    y == null ? [] : [{ x: Number(run.curve.steps[i]), y, variant: run.variant }],
  );

/**
 * @param {Group} group
 * @param {string} metric
 * @param {number} last
 * @returns {Spec[]}
 */
function level(group, metric, last) {
  const known = group.runs.map((run) => run.validation[metric]).filter((y) => y != null);
  if (!known.length) return [];
  const line = { color: group.colour, dash: "dash" };
  return [{ ...styleOf(group), x: [0, last], y: [iqm(known), iqm(known)], mode: "lines", line }];
}

/**
 * @param {Group} group
 * @param {string} metric
 * @param {number} resamples
 * @returns {Spec[]}
 */
function curve(group, metric, resamples) {
  // Seeds need not validate at the same steps, so each gives its latest score at every step.
  const runs = group.runs.map((run) => pointsOf(run, metric)).filter((points) => points.length);
  const steps = runs.reduce((most, points) => (points.length > most.length ? points : most), []);
  const slack = steps.length ? (0.25 * steps[steps.length - 1].x) / steps.length : 0;
  const x = steps.map((point) => point.x);
  const estimates = x.map((step) => {
    const going = runs.filter((points) => points[points.length - 1].x >= step - slack);
    const latest = going.flatMap((points) => points.findLast((p) => p.x <= step + slack) ?? []);
    const strata = groupBy(latest, (p) => p.variant).map((part) => part.map((p) => p.y));
    return iqmInterval(strata, resamples);
  });
  const lows = estimates.map((one) => one.low ?? one.value);
  const highs = estimates.map((one) => one.high ?? one.value);
  const band = {
    ...{ x: [...x, ...x.toReversed()], y: [...lows, ...highs.toReversed()], mode: "none" },
    ...{ fill: "toself", fillcolor: `${group.colour}30`, showlegend: false, hoverinfo: "skip" },
  };
  const mode = x.length > MOST_MARKERS ? "lines" : "lines+markers";
  const middle = { x, y: estimates.map((one) => one.value), mode };
  return [band, middle].map((trace) => ({ ...styleOf(group), ...trace }));
}
