// analysis/statistics.py again, because the offline page must regroup without a server.
// A sample is a list of strata, each a list with one score a run.

const RESAMPLES = 2000;
const mean = (values) => values.reduce((a, b) => a + b, 0) / values.length;

function iqm(scores) {
  const sorted = Float64Array.from(scores).sort();
  const cut = Math.floor(sorted.length / 4);
  return mean(sorted.subarray(cut, sorted.length - cut));
}

// `statistic` of the strata, with its 95% stratified-bootstrap interval if any can be resampled.
function bootstrap(strata, statistic, resamples = RESAMPLES) {
  const value = statistic(strata);
  if (strata.every((stratum) => stratum.length < 2)) return { value, low: null, high: null };
  let seed = 1; // Park and Miller's generator, so that the page always shows the same interval
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const draws = Float64Array.from({ length: resamples }, () =>
    statistic(strata.map((s) => s.map(() => s[Math.floor(random() * s.length)]))),
  ).sort();
  const at = (share) => draws[Math.round(share * (resamples - 1))];
  return { value, low: at(0.025), high: at(0.975) };
}

const joined = (strata) => (strata.length === 1 ? strata[0] : strata.flat());
const iqmInterval = (strata, resamples) => bootstrap(strata, (s) => iqm(joined(s)), resamples);

// The share of pairs in which x's score is the higher; ties count half.
function wins(xs, ys) {
  let total = 0;
  for (const x of xs) for (const y of ys) total += Math.sign(x - y);
  return 0.5 + (0.5 * total) / (xs.length * ys.length);
}
