"""Groups of runs set against each other."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from spacectl.analysis.statistics import iqm_interval, probability_of_improvement
from spacectl.errors import UserError, suggest
from spacectl.store.run_folder import Status


def distinguishing(table: pd.DataFrame) -> list[str]:
    """The settings in which runs differ, not counting those that a run does not use."""
    keys = [key for key in table.attrs["settings"] if table[key].nunique() > 1]
    partly_set = (key for key in table.attrs["settings"] if "." in key or key == "label")
    keys += [key for key in partly_set if key not in keys and table[key].nunique(dropna=False) > 1]
    return keys or ["controller"]


def groups(table: pd.DataFrame, by: Sequence[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """The finished runs by their values of `by`, in order of first appearance."""
    for key in by:
        if key not in table.columns:
            valid = [*table.attrs["settings"], "seed", "steps"]
            raise UserError(f"Cannot group by {key}. {suggest(key, valid)}")
    finished = table[table["status"] == Status.FINISHED]
    for values, runs in finished.groupby(list(by), dropna=False, sort=False):
        yield {k: None if pd.isna(v) else v for k, v in zip(by, values, strict=True)}, runs


def strata(runs: pd.DataFrame, metric: str, keys: Sequence[str]) -> dict[str, np.ndarray]:
    """Scores by their values of `keys`. Within a stratum, runs differ in the seed alone."""
    found: dict[str, list[float]] = {}
    for score, *values in zip(runs[metric], *(runs[key] for key in keys), strict=True):
        if not np.isnan(score):
            found.setdefault(repr(values), []).append(score)
    return {key: np.array(scores) for key, scores in sorted(found.items())}


def aggregate(table: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """One row a group: each metric's IQM over runs, with its 95% interval as _low and _high.

    `p_beats_baseline` is the probability of improvement in return over the best baseline that
    flew the same test cases.
    """
    others = [key for key in distinguishing(table) if key not in by]
    rows = []
    for values, runs in groups(table, by):
        row = {**values, "runs": len(runs)}
        for metric in table.attrs["metrics"]:
            if scores := list(strata(runs, metric, others).values()):
                names = metric, f"{metric}_low", f"{metric}_high"
                row |= dict(zip(names, iqm_interval(scores), strict=True))
        rows.append(
            row | _against_baseline(runs, table) | {"cpu_seconds": runs["cpu_seconds"].mean()}
        )
    if not rows:
        raise UserError("No run has finished yet. List them without --by to see their status.")
    return pd.DataFrame(rows)


def _against_baseline(runs: pd.DataFrame, table: pd.DataFrame) -> dict[str, float]:
    conditions = table.attrs["conditions"]
    baselines = table.loc[
        (table["controller"] == "baseline") & (table["status"] == Status.FINISHED)
    ]
    best = baselines["return"].groupby(conditions.__getitem__).max()
    learned = runs.loc[runs["controller"] != "baseline", "return"].groupby(conditions.__getitem__)
    if not learned.ngroups or any(key not in best for key in learned.groups):
        return {}
    chance = probability_of_improvement(
        [scores.to_numpy() for _, scores in learned], [np.array([best[key]]) for key, _ in learned]
    )
    names = "p_beats_baseline", "p_beats_baseline_low", "p_beats_baseline_high"
    return dict(zip(names, chance, strict=True))
