"""What a count of failures proves, after Hanson and Beard (NASA/TP-2010-216447)."""

from bisect import bisect_left
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from spacectl.evaluation.binomial import exact_bounds
from spacectl.evaluation.requirements import Requirement


class Compliance(StrEnum):
    MET = "met"
    NOT_MET = "not met"
    UNDECIDED = "undecided"


@dataclass(frozen=True)
class Criterion:
    """A requirement, the share of cases that must meet it, and the confidence to show that at."""

    requirement: Requirement
    probability: float
    confidence: float

    def bounds(self, failures: int, cases: int) -> tuple[float, float]:
        """On the probability that a case passes. Each is one-sided."""
        return exact_bounds(cases - failures, cases, self.confidence)

    def verdict(self, failures: int, cases: int) -> Compliance:
        low, high = self.bounds(failures, cases)
        if low >= self.probability:
            return Compliance.MET
        return Compliance.NOT_MET if high < self.probability else Compliance.UNDECIDED

    def cases_needed(self, failures: int) -> int:
        """The fewest cases in which this many failures would meet it."""
        counts = range(failures + 1, 2**62)
        return counts[bisect_left(counts, True, key=lambda n: self._is_met(failures, n))]

    def failures_allowed(self, cases: int) -> int:
        """The most that would meet it; -1 if the cases are too few even with none."""
        return bisect_left(range(cases + 1), True, key=lambda k: not self._is_met(k, cases)) - 1

    def design_value(self, values: np.ndarray) -> float:
        """The tightest limit that these cases would have met: the worst after those allowed.

        It is NaN if the cases are too few, and infinite if that case lacks the figure.
        """
        allowed = self.failures_allowed(len(values))
        if allowed < 0:
            return np.nan
        sign = -1.0 if self.requirement.is_upper_limit else 1.0
        worst_first = np.where(np.isnan(values), -np.inf, sign * values)
        return float(sign * np.partition(worst_first, allowed)[allowed])

    def _is_met(self, failures: int, cases: int) -> bool:
        return self.bounds(failures, cases)[0] >= self.probability
