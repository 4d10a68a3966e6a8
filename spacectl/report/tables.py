"""Interquartile means of groups of runs. The verdict on them is in `assessment/compare`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spacectl.assessment.groups import distinguishing, groups, is_fixed_law
from spacectl.assessment.results import budgets_differ
from spacectl.errors import UserError
from spacectl.report.statistics import iqm_interval, probability_of_improvement
from spacectl.store.run_folder import Status

_MOST_NAMED_VALUES = 4


def strata(runs: pd.DataFrame, metric: str, keys: Sequence[str]) -> dict[str, np.ndarray]:
    """Scores by their values of `keys`. Within a stratum, runs differ in the seed alone."""
    found: dict[str, list[float]] = {}
    for score, *values in zip(runs[metric], *(runs[key] for key in keys), strict=True):
        if not np.isnan(score):
            found.setdefault(repr(values), []).append(score)
    return {key: np.array(scores) for key, scores in sorted(found.items())}


def aggregate(table: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """One row a group: each metric's IQM over runs, with its 95% interval as _low and _high.

    `p_beats_baseline` is the probability of improvement in return over the best fixed law that
    met the same test cases. `pooled` names the settings that vary within a group, and `failed`
    counts its runs that have no scores, and `stale` says which of its files have been edited since.
    Each is there only if some group has any.
    """
    others = [key for key in distinguishing(table) if key not in by]
    failed = table[table["status"] == Status.FAILED]
    rows = []
    for values, runs in groups(table, by):
        row = {**values, "runs": len(runs)}
        for metric in table.attrs["metrics"]:
            if scores := list(strata(runs, metric, others).values()):
                names = metric, f"{metric}_low", f"{metric}_high"
                row |= dict(zip(names, iqm_interval(scores), strict=True))
        row |= _against_baseline(runs, table) | {"cpu_seconds": runs["cpu_seconds"].mean()}
        alike = failed
        for key, value in values.items():
            alike = alike[alike[key].isna() if value is None else alike[key].isin([value])]
        rows.append(row | {"failed": len(alike), "pooled": pooled(runs, others)})
        rows[-1]["stale"] = "; ".join(runs["stale"].dropna().unique()) if "stale" in runs else ""
    if not rows:
        raise UserError("No run has finished yet. List them without --by to see their status.")
    empty = [name for name in ("failed", "pooled", "stale") if not any(row[name] for row in rows)]
    return pd.DataFrame(rows).drop(columns=empty)


def pooled(runs: pd.DataFrame, keys: Sequence[str]) -> str:
    """Those of `keys` that vary among `runs`, with their values, and steps if budgets differ."""
    varying = {key: runs[key].drop_duplicates().tolist() for key in keys}
    if budgets_differ(steps := sorted(set(runs["steps"].dropna()) - {0})):
        varying.pop("planned_steps", None)
        varying["steps"] = steps
    return "; ".join(
        f"{key} ({len(values)} values)"
        if len(values) > _MOST_NAMED_VALUES
        else f"{key}={','.join('unset' if pd.isna(value) else str(value) for value in values)}"
        for key, values in varying.items()
        if len(values) > 1
    )


def _against_baseline(runs: pd.DataFrame, table: pd.DataFrame) -> dict[str, float]:
    if "return" not in table.attrs["metrics"]:  # the runs' rewards differ
        return {}
    conditions = table.attrs["conditions"]
    baselines = table.loc[is_fixed_law(table) & (table["status"] == Status.FINISHED)]
    best = baselines["return"].groupby(conditions.__getitem__).max()
    learned = runs.loc[~is_fixed_law(runs), "return"].groupby(conditions.__getitem__)
    if not learned.ngroups or any(key not in best for key in learned.groups):
        return {}
    chance = probability_of_improvement(
        [scores.to_numpy() for _, scores in learned], [np.array([best[key]]) for key, _ in learned]
    )
    names = "p_beats_baseline", "p_beats_baseline_low", "p_beats_baseline_high"
    return dict(zip(names, chance, strict=True))
