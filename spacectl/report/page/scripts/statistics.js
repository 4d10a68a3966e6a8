// The descriptive statistics of report/statistics.py, so that the offline page can regroup.
// No verdict is worked out here: verdicts come with the data.

import { groupBy, unique } from "#page/lists.js";

const RESAMPLES = 2000;

/**
 * Fewer resamples where there are very many intervals to draw.
 * @param {number} intervals
 */
export const resamplesFor = (intervals) =>
  Math.max(200, Math.min(RESAMPLES, Math.floor(200000 / Math.max(intervals, 1))));

/** @param {number[]} values */
export const mean = (values) => values.reduce((a, b) => a + b, 0) / values.length;

/**
 * @param {Run[]} runs
 * @param {string} metric
 */
export const scored = (runs, metric) =>
  runs.filter((run) => run.status === "finished" && run.summary[metric] != null);

/**
 * @param {Run[]} runs
 * @param {string} metric
 */
export const scores = (runs, metric) =>
  scored(runs, metric).map((run) => Number(run.summary[metric]));

/** @param {Model} model */
export const scoredGroups = (model) =>
  model.groups.filter((group) => scored(group.runs, model.metric).length);

/** @param {number[]} values */
export function iqm(values) {
  const sorted = Float64Array.from(values).sort();
  const cut = Math.floor(sorted.length / 4);
  const middle = sorted.subarray(cut, sorted.length - cut);
  return middle.reduce((a, b) => a + b, 0) / middle.length;
}

/**
 * @param {number[][]} strata each holds the scores of runs that differ in the seed alone
 * @param {number} [resamples]
 */
export const iqmInterval = (strata, resamples) =>
  bootstrap(strata, (drawn) => iqm(drawn.length === 1 ? drawn[0] : drawn.flat()), resamples);

/**
 * @param {Run[]} runs
 * @param {string} metric
 * @param {number} [resamples]
 */
export function estimate(runs, metric, resamples) {
  const variants = groupBy(scored(runs, metric), (run) => run.variant);
  const strata = variants.map((part) => scores(part, metric));
  return strata.length ? iqmInterval(strata, resamples) : null;
}

/**
 * The chance that a run of `first` outscores one of `second` on the same test cases.
 * @param {Run[]} first
 * @param {Run[]} second
 * @param {Model} model
 * @returns {number | null} null if they share no test cases
 */
export function improvement(first, second, { metric, sign }) {
  const shares = unique(first.map((run) => run.conditions)).flatMap((conditions) => {
    const [xs, ys] = [first, second].map((runs) => {
      const alike = runs.filter((run) => run.conditions === conditions);
      return scores(alike, metric);
    });
    const signs = xs.flatMap((x) => ys.map((y) => Math.sign(sign * (x - y))));
    return signs.length ? [0.5 + 0.5 * mean(signs)] : [];
  });
  return shares.length ? mean(shares) : null;
}

/**
 * `statistic` of the strata, with its 95% stratified-bootstrap interval if any can be resampled.
 * @param {number[][]} strata
 * @param {(strata: number[][]) => number} statistic
 * @returns {Estimate}
 */
function bootstrap(strata, statistic, resamples = RESAMPLES) {
  const value = statistic(strata);
  if (strata.every((stratum) => stratum.length < 2)) return { value, low: null, high: null };
  // Park and Miller's generator, so that the page always shows the same interval.
  let seed = 1;
  /** @param {number[]} values */
  const draw = (values) => {
    seed = (seed * 48271) % 2147483647;
    return values[Math.floor((seed / 2147483647) * values.length)];
  };
  const draws = Float64Array.from({ length: resamples }, () =>
    statistic(strata.map((stratum) => stratum.map(() => draw(stratum)))),
  ).sort();
  const [low, high] = [0.025, 0.975].map((share) => draws[Math.round(share * (resamples - 1))]);
  return { value, low, high };
}
