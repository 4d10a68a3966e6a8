"""Which runs are seeds of one another, and what such a group is called."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from spacectl.assessment import labels
from spacectl.config.schema import Kind
from spacectl.errors import UserError, suggest
from spacectl.store.run_folder import Status

# Settings that are not config groups, so that being unset is a value like any other.
OPTIONAL_KEYS = ("label", "warm_start")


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


def is_fixed_law(runs: pd.DataFrame) -> pd.Series:
    """Classical, and not tuned or designed by a run with a seed."""
    return (runs["kind"] == Kind.CLASSICAL) & runs["seed"].isna()


def default_grouping(table: pd.DataFrame) -> list[str]:
    """The settings that vary, less those that add no distinction to the ones before them."""
    varying = distinguishing(table)
    keys: list[str] = []
    count = 1
    for key in [key for key in ("label", "controller") if key in varying] + varying:
        if key not in keys and (finer := len(table[[*keys, key]].drop_duplicates())) > count:
            keys, count = [*keys, key], finer
    return keys or ["controller"]


def group_name(values: dict[str, Any], runs: pd.DataFrame, of_its_kind: pd.DataFrame) -> str:
    classical = runs["kind"].iloc[0] == Kind.CLASSICAL
    parts = []
    for key, value in values.items():
        # A baseline's tuning says nothing about learned runs that all share it.
        idle = key.startswith("task.baseline") and not classical and of_its_kind[key].nunique() < 2
        if value is not None and not idle:
            text = value if isinstance(value, str) else str(value).lower().removesuffix(".0")
            # A key stays whole if its ending could be taken for another, as in `evaluation.seed`.
            others = {_ending(other) for other in (*values, "seed") if other != key}
            short = key if _ending(key) in others else _ending(key)
            parts.append(text if key in labels.BARE_KEYS else f"{short}={text}")
    if not ("controller" in values or values.get("label")) and (classical or not parts):
        parts.insert(0, "+".join(sorted(set(runs["controller"]))))
    return " · ".join(parts)


def _ending(key: str) -> str:
    return key.partition(".parameters.")[2] or key.rpartition(".")[2]
