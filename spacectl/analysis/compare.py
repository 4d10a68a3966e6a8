"""Interquartile means of groups of runs. The verdict on them is in `verdicts`."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from spacectl.analysis.results import budgets_differ
from spacectl.analysis.statistics import iqm_interval, probability_of_improvement
from spacectl.config.schema import Kind
from spacectl.errors import UserError, suggest
from spacectl.store.run_folder import Status

# Settings that are not groups, so that being unset is a value like any other.
OPTIONAL_KEYS = ("label", "warm_start")
_MOST_NAMED_VALUES = 4


def distinguishing(table: pd.DataFrame) -> list[str]:
    """The settings in which runs differ, not counting those that a run does not use."""
    keys = [key for key in table.attrs["settings"] if table[key].nunique() > 1]
    partly_set = (key for key in table.attrs["settings"] if "." in key or key in OPTIONAL_KEYS)
    keys += [key for key in partly_set if key not in keys and table[key].nunique(dropna=False) > 1]
    return keys or ["controller"]


def groups(table: pd.DataFrame, by: Sequence[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """The finished runs by their values of `by`, in order of first appearance."""
    for key in by:
        if key not in table.columns:
            valid = [*table.attrs["settings"], "kind", "seed", "steps"]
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

    `p_beats_baseline` is the probability of improvement in return over the best fixed law that
    met the same test cases. `pooled` names the settings that vary within a group, and `failed`
    counts its runs that have no scores; each is there only if some group has any.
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
    if not rows:
        raise UserError("No run has finished yet. List them without --by to see their status.")
    empty = [name for name in ("failed", "pooled") if not any(row[name] for row in rows)]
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


def is_fixed_law(runs: pd.DataFrame) -> pd.Series:
    """Classical, and not tuned or designed by a run with a seed."""
    return (runs["kind"] == Kind.CLASSICAL) & runs["seed"].isna()


def _against_baseline(runs: pd.DataFrame, table: pd.DataFrame) -> dict[str, float]:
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
