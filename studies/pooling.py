"""The statistic of Hamilton et al.: an interquartile mean over the episodes of all seeds.

Of outcomes that are 0 or 1 it is no success rate. It is 0 up to a rate of 25%, 1 from 75%, and
twice the rate less a half in between.
"""

import numpy as np
import pandas as pd
from scipy.stats import trim_mean


def pooled_iqm(episodes: np.ndarray | None) -> float:
    values = np.empty(0) if episodes is None else episodes[np.isfinite(episodes)]
    return float(trim_mean(values, 0.25)) if values.size else np.nan


def success_iqm(runs: pd.DataFrame) -> float:
    """A run's rate and its number of cases give its episodes' outcomes, but for their order."""
    successes = round((runs["success_rate"] * runs["cases"]).sum())
    return pooled_iqm((np.arange(runs["cases"].sum()) < successes).astype(float))


def rate_behind(iqm: float) -> str:
    """What a published interquartile mean of successes says of the success rate."""
    bound = "at most " if iqm == 0 else "at least " if iqm == 1 else ""
    return f"{bound}{0.25 + iqm / 2:.2f}"
