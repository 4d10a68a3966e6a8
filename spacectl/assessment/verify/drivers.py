"""Which inputs, alone or in pairs, decide whether a case fails.

A region is a box over one or two inputs. Its score is the log-likelihood ratio of one failure rate
inside it and another outside, against a single rate. The same scan runs on shuffled outcomes, and
only a score above the best of all those shuffles counts, so noise is named about once in a hundred
analyses however many inputs there are.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import xlogy

from spacectl.assessment.labels import axis_title
from spacectl.physics.compiled import kernel
from spacectl.physics.random import generator

SHUFFLES = 199
MOST_DRIVERS = 5
# Pairs are formed among so many inputs, the strongest first.
MOST_PAIRED = 60
# Boxes are scanned between these quantiles, which are close together where rare failures lie.
_TAIL = np.array([0.001, 0.003, 0.01, 0.025, 0.05, 0.1, 0.17, 0.25, 0.33, 0.42])
_SINGLE_EDGES = np.r_[_TAIL, 0.5, 1 - _TAIL[::-1]]
_PAIR_EDGES = np.array([0.03, 0.12, 0.3, 0.5, 0.7, 0.88, 0.97])
# A box keeps one of its sides only if that adds this much to its score.
_SIDE_SCORE = 4.0

# For each of its inputs, the open interval that a box spans.
Box = dict[str, tuple[float, float]]


@dataclass
class Driver:
    inputs: tuple[str, ...]
    # For a pair, what it adds to the score of the stronger of its inputs.
    score: float
    # The failing region: one box, or two such as opposite corners.
    boxes: list[Box]
    # The region's share of all failures, the failure rate inside it, and its share of all cases.
    coverage: float
    failure_rate: float
    share_of_cases: float

    @property
    def name(self) -> str:
        return " & ".join(self.inputs)

    @property
    def region(self) -> str:
        """Such as `mass above 14.2 kg and thrust scale below 0.83`."""
        boxes = (" and ".join(_in_words(n, *span) for n, span in b.items()) for b in self.boxes)
        return ", or ".join(boxes)


def find_drivers(inputs: pd.DataFrame, failed: np.ndarray, weights: np.ndarray) -> list[Driver]:
    """The strongest first. `weights` tell how many cases each row stands for."""
    inputs = inputs.replace([-np.inf, np.inf], np.nan).astype(float)
    inputs = inputs.loc[:, inputs.nunique() > 1]
    if inputs.empty or failed.all() or not failed.any():
        return []
    # Any one value in all empty cells would make a region of the crashed cases.
    for name in inputs.columns[inputs.isna().any()]:
        empty, known = inputs[name].isna(), inputs[name].dropna().to_numpy()
        inputs.loc[empty, name] = generator("empty cells").choice(known, empty.sum())
    values, names = inputs.to_numpy(), list(inputs.columns)
    rng = generator("drivers")
    shuffles = [rng.choice(len(failed), failed.sum(), replace=False) for _ in range(SHUFFLES)]
    outcomes = np.array([failed.nonzero()[0], *shuffles])

    alone = np.array([(i, i) for i in range(len(names))])
    scores, spans, noise = _scan(values, _SINGLE_EDGES, alone, outcomes)
    singles = {
        names[i]: _describe(inputs, failed, weights, {names[i]: spans[i][0]})
        for i in np.flatnonzero(scores > noise)
    }
    drivers, explained = list(singles.values()), np.where(scores > noise, scores, 0.0)
    strongest = sorted(np.argsort(-scores, kind="stable")[:MOST_PAIRED])
    if len(pairs := np.array(list(combinations(strongest, 2)))):
        scores, spans, noise = _scan(values, _PAIR_EDGES, pairs, outcomes)
        added = scores - explained[pairs].max(axis=1)
        for best in np.argsort(-added, kind="stable")[: min((added > noise).sum(), MOST_DRIVERS)]:
            box = {names[i]: span for i, span in zip(pairs[best], spans[best], strict=True)}
            drivers.append(pair := _describe(inputs, failed, weights, box))
            pair.score -= max((singles[name].score for name in box if name in singles), default=0)
    drivers = [driver for driver in drivers if driver.score > 0]
    return sorted(drivers, key=lambda driver: -driver.score)[:MOST_DRIVERS]


def _scan(
    values: np.ndarray, quantiles: np.ndarray, pairs: np.ndarray, outcomes: np.ndarray
) -> tuple[np.ndarray, list[list[tuple[float, float]]], float]:
    """Each pair's best score and box, and the best score that any shuffle reaches.

    A pair that names one input twice stands for that input alone.
    """
    edges, bins = [], []
    for column in values.T:
        levels = np.unique(column)
        below = np.quantile(column, quantiles, method="lower")
        below = np.unique(levels if len(levels) <= len(quantiles) else below)
        # An input with few values keeps its top one apart, however rare that is.
        above = np.searchsorted(levels, below[below < levels[-1]], side="right")
        above = above if above.size else np.array([len(levels) - 1])
        cuts = (levels[above - 1] + levels[above]) / 2
        edges.append([-math.inf, *cuts.tolist(), math.inf])
        bins.append(np.searchsorted(cuts, column))
    sizes = np.array([len(each) - 1 for each in edges])
    scores, boxes, noise = _best_boxes(np.array(bins, np.uint8), sizes, pairs, outcomes)
    spans = [
        [(edges[i][box[0]], edges[i][box[1]]), (edges[j][box[2]], edges[j][box[3]])]
        for (i, j), box in zip(pairs, boxes, strict=True)
    ]
    return scores, spans, noise + 1e-9  # a tie with a shuffle is no evidence


@kernel
def _best_boxes(
    bins: np.ndarray, sizes: np.ndarray, pairs: np.ndarray, outcomes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Each row of `outcomes` lists failing cases: first the true ones, then shuffled ones."""
    n, k = bins.shape[1], outcomes.shape[1]
    scores, boxes, noise = np.zeros(len(pairs)), np.zeros((len(pairs), 4), np.int64), 0.0
    for p in range(len(pairs)):
        i, j = pairs[p]
        across, down = sizes[i], 1 if i == j else sizes[j]
        cells = bins[i].astype(np.int64) * down + (bins[j] if i != j else np.zeros(n, np.uint8))
        cases = _cumulative_counts(cells, across, down)
        for outcome in range(len(outcomes)):
            failures = _cumulative_counts(cells[outcomes[outcome]], across, down)
            score, box = _best_box(failures, cases, noise if outcome else 0.0, k, n)
            if outcome:
                noise = score
            else:
                scores[p], boxes[p] = score, box
    return scores, boxes, noise


@kernel
def _cumulative_counts(cells: np.ndarray, across: int, down: int) -> np.ndarray:
    """Entry [a, b] counts the cases in the first a bins of one input and b bins of the other."""
    counts, total = np.zeros(across * down), np.zeros((across + 1, down + 1))
    for cell in cells:
        counts[cell] += 1
    for a in range(across):
        for b in range(down):
            before = total[a, b + 1] + total[a + 1, b] - total[a, b]
            total[a + 1, b + 1] = before + counts[a * down + b]
    return total


@kernel
def _best_box(
    failures: np.ndarray, cases: np.ndarray, best: float, k: int, n: int
) -> tuple[float, tuple[int, int, int, int]]:
    """The box with the highest score above `best`, as ranges of bins."""
    box, rate = (0, 0, 0, 0), k / n
    for a in range(len(cases)):
        for b in range(a + 1, len(cases)):
            for c in range(cases.shape[1]):
                for d in range(c + 1, cases.shape[1]):
                    m = cases[b, d] - cases[a, d] - cases[b, c] + cases[a, c]
                    f = failures[b, d] - failures[a, d] - failures[b, c] + failures[a, c]
                    excess = f - rate * m
                    # Pearson's statistic bounds the score from above, and needs no logarithm.
                    if excess > 1e-9 and excess**2 * n > best * m * (n - m) * rate * (1 - rate):
                        score = _fit(f, m) + _fit(k - f, n - m) - _fit(k, n)
                        if score > best:
                            best, box = score, (a, b, c, d)
    return best, box


@kernel
def _fit(failures: float, cases: float) -> float:
    """The log-likelihood of these cases at their own failure rate."""
    if failures <= 0 or failures >= cases:
        return 0.0
    rate = failures / cases
    return failures * math.log(rate) + (cases - failures) * math.log(1 - rate)


def _describe(inputs: pd.DataFrame, failed: np.ndarray, weights: np.ndarray, box: Box) -> Driver:
    boxes = [_fitted(inputs, failed, box)]
    inside = _inside(inputs, boxes[0])
    # A second box on the same inputs catches the other tail, or the opposite corner.
    rest, left = inputs.loc[~inside, list(box)], failed[~inside]
    if left.sum() >= 0.2 * failed.sum() and not left.all():
        pair = np.array([(0, len(box) - 1)])
        _, spans, _ = _scan(rest.to_numpy(), _PAIR_EDGES, pair, left.nonzero()[0][None])
        second = _fitted(rest, left, dict(zip(box, spans[0], strict=False)))
        added = _inside(inputs, second) & ~inside
        halfway = (failed.mean() + failed[inside].mean()) / 2
        as_dense = second and added.any() and failed[added].mean() >= halfway
        if as_dense and failed[added].sum() >= max(0.15 * failed.sum(), 5):
            boxes.append(second)
            inside |= added
    score = _scores(failed[inside].sum(), inside.sum(), failed.sum(), len(failed))
    caught = weights[inside & failed].sum()
    shares = caught / weights[failed].sum(), caught / weights[inside].sum()
    return Driver(tuple(box), float(score), boxes, *shares, weights[inside].sum() / weights.sum())


def _fitted(inputs: pd.DataFrame, failed: np.ndarray, box: Box) -> Box:
    """Move each side in turn to where it scores best, or drop it if it hardly matters."""
    box = dict(box)
    for _ in range(2):
        for name in box:
            for side, sign in enumerate((-1.0, 1.0)):
                span = list(box[name])
                span[side] = sign * math.inf
                rows = _inside(inputs, box | {name: (span[0], span[1])})
                # From the far end of the box outwards, so that each prefix is one choice of side.
                values = sign * inputs[name].to_numpy()[rows]
                order = np.argsort(values)
                values, caught = values[order], failed[rows][order].cumsum()
                if not len(values):
                    continue
                scores = _scores(caught, np.arange(1, len(values) + 1), failed.sum(), len(failed))
                scores[:-1][values[:-1] == values[1:]] = -np.inf
                best = int(scores.argmax())
                if scores[best] > scores[-1] + _SIDE_SCORE:
                    span[side] = sign * _round_between(values[best], values[best + 1])
                box[name] = span[0], span[1]
    return {name: span for name, span in box.items() if np.isfinite(span).any()}


def _scores(caught: np.ndarray, sizes: np.ndarray, k: int, n: int) -> np.ndarray:
    def fit(failures: np.ndarray, cases: np.ndarray) -> np.ndarray:
        passes = cases - failures
        return xlogy(failures, failures) + xlogy(passes, passes) - xlogy(cases, cases)

    ratio = fit(caught, sizes) + fit(k - caught, n - sizes) - fit(np.array(k), np.array(n))
    return np.where(caught * n > k * sizes, ratio, 0.0)


def _round_between(low: float, high: float) -> float:
    """The number with the fewest digits that lies between two neighbouring cases."""
    middle = (low + high) / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 17))
    return next((number for number in rounded if low < number < high), middle)


def _inside(inputs: pd.DataFrame, box: Box) -> np.ndarray:
    inside = np.ones(len(inputs), bool)
    for name, (low, high) in box.items():
        values = inputs[name].to_numpy()
        inside &= (values > low) & (values < high)
    return inside


def _in_words(name: str, low: float, high: float) -> str:
    column, is_category, value = name.partition("=")
    if is_category:
        return f"{axis_title(column)} is {'' if low > 0 else 'not '}{value}"
    quantity, _, unit = axis_title(name).partition(" (")
    if math.isinf(low) or math.isinf(high):
        span = f"below {high:.6g}" if math.isinf(low) else f"above {low:.6g}"
    else:
        span = f"between {low:.6g} and {high:.6g}"
    return f"{quantity} {span} {unit.removesuffix(')')}".strip()
