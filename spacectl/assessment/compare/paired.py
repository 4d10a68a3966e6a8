"""The difference between two controllers on the same test cases, and its error.

Scores are arrays with one row a seed and one column a case. Both are samples: other seeds would
train other policies, and other cases would suit them differently.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtri, stdtrit

from spacectl.evaluation.binomial import exact_bounds

# A study of the size that `size_needed` gives decides in this share of its repetitions.
POWER = 0.8
# Suggested when there is one seed, which tells nothing of the spread between seeds.
FIRST_SEEDS = 5
FIRST_CASES = 100
_LARGEST_STUDY = 10**9


@dataclass(frozen=True)
class Sample:
    """The variance between some seeds or cases, and their number."""

    variance: float
    size: int

    def half_width(self, alpha: float) -> float:
        """Of Student's interval for their mean. It is infinite for a sample of one."""
        if self.size < 2:
            return math.inf
        return _student(self.size - 1, alpha) * math.sqrt(self.variance / self.size)


@dataclass(frozen=True)
class Difference:
    """One controller's mean score less another's."""

    value: float
    # One sample for each side that is trained. A fixed law or one chosen policy has none.
    seeds: tuple[Sample, ...]
    cases: Sample
    # For scores of 0 or 1: the share of cases in which the two sides differ.
    discordant: float | None = None

    def interval(self, alpha: float) -> tuple[float, float]:
        """It misses the true difference with a probability of `alpha` at most.

        Each source of error keeps its own Student quantile, and the half-widths add in squares.
        Satterthwaite's pooled quantile would be wrong twice as often as it says at two seeds.
        """
        below = above = self.cases.half_width(alpha)
        if self.discordant is not None:
            low, high = self._exact_interval(self.discordant, alpha)
            below, above = self.value - low, high - self.value
        seeds = [sample.half_width(alpha) for sample in self.seeds]
        low, high = self.value - math.hypot(below, *seeds), self.value + math.hypot(above, *seeds)
        return (low, high) if self.discordant is None else (max(low, -1.0), min(high, 1.0))

    def is_significant(self, alpha: float) -> bool:
        low, high = self.interval(alpha)
        return low > 0 or high < 0

    def for_these_seeds(self) -> "Difference":
        """The same difference as a statement on the runs at hand, and not on their method."""
        return replace(self, seeds=())

    def size_needed(self, alpha: float, margin: float = 0.0) -> tuple[int, int] | None:
        """The seeds and cases that would decide, if the difference and the spreads stay as seen.

        Cases are cheap, so more of them are tried first. Returns None if no study would decide.
        """
        seeds = min((sample.size for sample in self.seeds), default=1)
        cases = self.cases.size
        if (self.seeds and seeds < 2) or cases < 2:
            one_seed = self.seeds and seeds < 2
            return FIRST_SEEDS if one_seed else seeds, FIRST_CASES if cases < 2 else cases

        def decides(seeds: int, cases: int) -> bool:
            larger = replace(
                self,
                seeds=tuple(replace(s, size=max(s.size, seeds)) for s in self.seeds),
                cases=replace(self.cases, size=cases),
            )
            error = math.sqrt(sum(s.variance / s.size for s in (*larger.seeds, larger.cases)))
            room = float(ndtri(POWER)) * error
            low, high = larger.interval(alpha)
            return low > room or high < -room or max(-low, high) + room < margin

        if more_cases := _smallest(cases, lambda n: decides(seeds, n)):
            return seeds, more_cases
        if more_seeds := _smallest(seeds, lambda n: decides(n, cases)):
            return more_seeds, cases
        # Both fall short. Twice the cases that endless seeds would need leave room for the seeds.
        fewest_cases = _smallest(cases, lambda n: decides(_LARGEST_STUDY, n))
        if fewest_cases and (
            more_seeds := _smallest(seeds, lambda n: decides(n, 2 * fewest_cases))
        ):
            return more_seeds, 2 * fewest_cases
        return None

    def _exact_interval(self, discordant: float, alpha: float) -> tuple[float, float]:
        """It excludes zero just when McNemar's exact test on the discordant cases does.

        The difference is the share of discordant cases times the lead among them, and each factor
        has exact bounds. Student's interval would have no width where nothing fails.
        """
        n, confidence = self.cases.size, 1 - alpha / 2
        wins = min(max(n * (discordant + self.value) / 2, 0.0), n * discordant)
        shares = exact_bounds(n * discordant, n, confidence)
        leads = [2 * bound - 1 for bound in exact_bounds(wins, n * discordant, confidence)]
        products = [share * lead for share in shares for lead in leads]
        return min(products), max(products)


class Scores:
    """One controller's scores, with NaN where a case has none."""

    def __init__(self, values: np.ndarray, trained: bool, failed: np.ndarray | None = None):
        self.values, self.trained = values, trained
        known = ~np.isnan(values)
        # Whether every run that has scores has one for every case.
        self.complete = bool(known.all() if failed is None else known[~failed].all())
        self.binary = bool(known.all()) and bool(((values == 0) | (values == 1)).all())
        self.case_means = _known_mean(values, axis=0)
        self.mean = float(_known_mean(values.ravel(), axis=0))

    def seed_sample(self, cases: np.ndarray, other: "Scores") -> Sample:
        # Seeds may have scores for different cases. Less the other side's, they still compare.
        means = _known_mean(self.values[:, cases] - other.case_means[cases], axis=1)
        return _sample(means[~np.isnan(means)])


def difference(first: Scores, second: Scores) -> Difference:
    """Over the cases for which both have a score."""
    by_case = first.case_means - second.case_means
    cases = ~np.isnan(by_case)
    if not cases.any():
        return Difference(math.nan, (), Sample(math.nan, 0))
    by_case = by_case[cases]
    sides = (first, second), (second, first)
    return Difference(
        float(by_case.mean()),
        tuple(own.seed_sample(cases, other) for own, other in sides if own.trained),
        _sample(by_case),
        float(np.abs(by_case).mean()) if first.binary and second.binary else None,
    )


def holm_levels(differences: list[Difference], family: int, alpha: float) -> list[float]:
    """The level at which Holm's (1979) procedure tests each of `family` differences.

    Those of the family that are not listed are taken to stay undecided.
    """
    levels: dict[int, float] = {}
    while True:
        level = alpha / max(family - len(levels), 1)
        open_ones = [i for i in range(len(differences)) if i not in levels]
        decided = [i for i in open_ones if differences[i].is_significant(level)]
        if not decided:
            return [levels.get(i, level) for i in range(len(differences))]
        levels |= dict.fromkeys(decided, level)


def _sample(values: np.ndarray) -> Sample:
    return Sample(float(values.var(ddof=1)) if len(values) > 1 else math.nan, len(values))


def _known_mean(values: np.ndarray, axis: int) -> np.ndarray:
    """As `np.nanmean`, without its warning where all are NaN."""
    unknown = np.isnan(values)
    if not unknown.any():
        return np.asarray(values.sum(axis) / values.shape[axis])
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(unknown, 0, values).sum(axis) / (~unknown).sum(axis))


@lru_cache(4096)
def _student(degrees: int, alpha: float) -> float:
    return float(stdtrit(degrees, 1 - alpha / 2))


def _smallest(start: int, suffices: Callable[[int], bool]) -> int | None:
    if not suffices(_LARGEST_STUDY):
        return None
    low, high = start - 1, _LARGEST_STUDY
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high
