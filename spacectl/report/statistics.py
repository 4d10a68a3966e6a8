"""Statistics for few seeds, after Agarwal et al. (2021).

A sample is a list of strata, each an array with one score a run. The bootstrap resamples runs
within each stratum, so every resample keeps the mix of conditions.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

RESAMPLES = 2000
Strata = Sequence[np.ndarray]


class Estimate(NamedTuple):
    """A value and its 95% interval, which is NaN when there was nothing to resample."""

    value: float
    low: float
    high: float


def iqm(scores: np.ndarray) -> np.ndarray:
    """The mean over the last axis without the lowest and highest quarter, rounded down."""
    n = scores.shape[-1]
    return np.sort(scores)[..., n // 4 : n - n // 4].mean(-1)


def iqm_interval(strata: Strata) -> Estimate:
    rng = np.random.default_rng(0)
    resamples = np.hstack([_resample(stratum, rng) for stratum in strata])
    return _estimate(float(iqm(np.concatenate(strata))), iqm(resamples), strata)


def probability_of_improvement(first: Strata, second: Strata) -> Estimate:
    """The chance that a run of `first` outscores one of `second` in the same stratum."""
    rng = np.random.default_rng(0)
    pairs = list(zip(first, second, strict=True))
    value = np.mean([_wins(x, y) for x, y in pairs])
    resamples = np.mean([_wins(_resample(x, rng), _resample(y, rng)) for x, y in pairs], axis=0)
    return _estimate(float(value), resamples, [*first, *second])


def _wins(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Ties count half."""
    return 0.5 + 0.5 * np.sign(x[..., :, None] - y[..., None, :]).mean(axis=(-2, -1))


def _resample(scores: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.choice(np.sort(scores), (RESAMPLES, len(scores)))


def _estimate(value: float, resamples: np.ndarray, strata: Strata) -> Estimate:
    if all(len(stratum) < 2 for stratum in strata):
        return Estimate(value, np.nan, np.nan)
    low, high = np.percentile(resamples, [2.5, 97.5]).tolist()
    return Estimate(value, low, high)
