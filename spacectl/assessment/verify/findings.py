"""From finished cases to what is reported about one requirement."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from spacectl.assessment.sources import Source
from spacectl.assessment.verify.bounds import Compliance, Criterion
from spacectl.assessment.verify.drivers import Driver, find_drivers
from spacectl.assessment.verify.search import Found, badness
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.physics.random import generator

# Yields the cases in order, a part at a time, so that they are never all in memory.
Parts = Callable[[], Iterable[pd.DataFrame]]

WORST_CASES = 3
# With fewer failures than this, or fewer passes, the margin may tell more than the failures do.
_FEW = 10
WORST_SHARE = 0.1
# The analysis of drivers reads at most so many cases of each kind.
_MOST_FAILURES, _MOST_PASSES = 2_000, 20_000


@dataclass
class Finding:
    criterion: Criterion
    cases: int
    failures: int
    # Failures that diverged or lack the figure.
    without_value: int
    design_value: float
    # Counts and bin edges of the figure, over all cases in which it is finite.
    histogram: tuple[np.ndarray, np.ndarray]
    # The worst cases' rows, the worst first.
    worst: pd.DataFrame
    # The cases that the drivers were found in, and which of them are to be explained: the
    # failures, or with `of_margin` the share WORST_SHARE that has the least margin.
    sample: pd.DataFrame
    marked: np.ndarray
    of_margin: bool
    # How many of all cases are not marked, and how many are.
    kinds: tuple[int, int]
    drivers: list[Driver]
    searched: Found | None = None
    # The failures and cases if repeats counted too, where that would overturn the verdict.
    with_repeats: tuple[int, int] | None = None

    @property
    def verdict(self) -> Compliance:
        if self.with_repeats:
            return Compliance.UNDECIDED
        return self.criterion.verdict(self.failures, self.cases)

    def weigh_repeats(self, parts: Parts) -> None:
        """`parts` hold the repeats too. Leaving them out must not decide a verdict either.

        A row may recur because it is common, as at the limit of a clipped dispersion.
        """
        criterion, requirement = self.criterion, self.criterion.requirement
        values = np.concatenate([requirement.values(part) for part in parts()])
        failures = int((~requirement.passes({requirement.column: values})).sum())
        if self.verdict not in (Compliance.UNDECIDED, criterion.verdict(failures, len(values))):
            self.with_repeats = failures, len(values)
        loosest = np.maximum if requirement.is_upper_limit else np.minimum
        self.design_value = float(loosest(self.design_value, criterion.design_value(values)))

    def worst_cases(self) -> list[int]:
        return list(self.worst.index)

    def row(self) -> dict[str, Any]:
        low, high = self.criterion.bounds(self.failures, self.cases)
        return {
            "requirement": str(self.criterion.requirement),
            "cases": self.cases,
            "failures": self.failures,
            "probability_low": low,
            "design_value": self.design_value,
            "verdict": str(self.verdict),
            "cases_needed": self.criterion.cases_needed(self.failures),
            "top_driver": self.drivers[0].name if self.drivers else None,
            "probability": self.criterion.probability,
            "confidence": self.criterion.confidence,
            "probability_high": high,
            "region": self.drivers[0].region if self.drivers else None,
        }


@dataclass
class Verified:
    """One source's findings. A table of cases from elsewhere has no `source`."""

    name: str
    source: Source | None
    # Of the policy's weights, or of the table.
    sha256: str | None
    findings: list[Finding]
    notes: list[str] = field(default_factory=list)
    # The overrides and options with which `evaluate` simulates the same cases.
    replay_words: list[str] = field(default_factory=list)
    fingerprint: Fingerprint | None = None


def examine(parts: Parts, criteria: Sequence[Criterion], inputs: Sequence[str]) -> list[Finding]:
    """`inputs` are the columns that may be drivers."""
    wanted = {
        "return",
        "diverged",
        "episode_steps",
        *(criterion.requirement.column for criterion in criteria),
    }
    widest = max((part.iloc[:0] for part in parts()), key=lambda part: part.shape[1])
    for criterion in criteria:  # so that a misspelt name is answered from all columns
        if criterion.requirement.column not in widest:
            criterion.requirement.values(next(p for p in parts() if p.shape[1] == widest.shape[1]))
    results = pd.concat(
        (part[[name for name in part if name in wanted]].copy() for part in parts()),
        ignore_index=True,
    )
    return [_examine(parts, results, criterion, list(inputs)) for criterion in criteria]


def _examine(
    parts: Parts, results: pd.DataFrame, criterion: Criterion, inputs: list[str]
) -> Finding:
    requirement = criterion.requirement
    values, failed = requirement.values(results), ~requirement.passes(results)
    ranking = badness(requirement, results)
    worst = np.argsort(-ranking, kind="stable")[:WORST_CASES].copy()
    failures = int(failed.sum())

    marked, of_margin = failed, False
    sample, drivers = _drivers(parts, marked, worst, inputs)
    if not drivers and min(failures, len(failed) - failures) < _FEW:
        tail = ranking > np.quantile(ranking, 1 - WORST_SHARE, method="lower")
        if tail.any() and (tail != failed).any():
            marked, of_margin = tail, True
            sample, drivers = _drivers(parts, marked, worst, inputs)
    known = values[~np.isnan(values)]
    return Finding(
        criterion,
        len(failed),
        failures,
        len(values) - len(known),
        criterion.design_value(values),
        _histogram(known[np.isfinite(known)]),
        sample.loc[worst],
        sample,
        marked[sample.index],
        of_margin,
        (int((~marked).sum()), int(marked.sum())),
        drivers,
    )


def _drivers(
    parts: Parts, marked: np.ndarray, worst: np.ndarray, inputs: list[str]
) -> tuple[pd.DataFrame, list[Driver]]:
    bad, good = marked.nonzero()[0], (~marked).nonzero()[0]
    bad_rows, good_rows = _spread(bad, _MOST_FAILURES), _spread(good, _MOST_PASSES)
    rows = np.union1d(bad_rows, good_rows)
    sample = _take(parts, np.union1d(rows, worst))
    each_bad, each_good = len(bad) / max(len(bad_rows), 1), len(good) / max(len(good_rows), 1)
    weights = np.where(marked[rows], each_bad, each_good)
    return sample, find_drivers(sample.loc[rows, inputs], marked[rows], weights)


def _spread(rows: np.ndarray, most: int) -> np.ndarray:
    """At most so many, at random, since a table from elsewhere may be sorted."""
    return rows if len(rows) <= most else generator("sample").choice(rows, most, replace=False)


def _take(parts: Parts, rows: np.ndarray) -> pd.DataFrame:
    """The sorted `rows`, which also become the index."""
    taken, start = [], 0
    for part in parts():
        first, last = np.searchsorted(rows, [start, start + len(part)])
        taken.append(part.take(rows[first:last] - start))
        start += len(part)
    return pd.concat(taken).set_axis(rows)


def _histogram(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, high = (values.min(), values.max()) if values.size else (0.0, 0.0)
    pad = 0.0 if high - low > 1e-9 * abs(high) else max(0.05 * abs(high), 1e-9)
    return np.histogram(values, 60, (low - pad, high + pad))
