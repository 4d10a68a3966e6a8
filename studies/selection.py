"""Choose rows of a table by their values."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import yaml

from spacectl.errors import UserError, suggest

Filter = Mapping[str, Any]


def filters_in(words: Iterable[str]) -> dict[str, Any]:
    """Of COLUMN=VALUE words. `null` is an empty cell, and `[a,b]` is either value."""
    pairs = (word.split("=", 1) for word in words if "=" in word)
    return {key: yaml.safe_load(value) for key, value in pairs}


def column(table: pd.DataFrame, name: str) -> pd.Series:
    if name not in table:
        raise UserError(f"The table has no column {name}. {suggest(name, table.columns)}")
    return table[name]


def matching(table: pd.DataFrame, wanted: Filter) -> pd.DataFrame:
    """A list of values allows any of them. `COLUMN<` is "at most", and `COLUMN>` "at least"."""
    for key, value in wanted.items():
        if key.endswith(("<", ">")):
            cells = column(table, key[:-1])
            table = table[cells <= value if key.endswith("<") else cells >= value]
            continue
        cells, allowed = column(table, key), value if isinstance(value, list) else [value]
        table = table[cells.isin(allowed) | (cells.isna() & (None in allowed))]
    return table


def rows(table: pd.DataFrame, wanted: Filter) -> pd.DataFrame:
    """At least one."""
    found = matching(table, wanted)
    if found.empty:
        raise UserError(f"No row has {' '.join(f'{k}={v}' for k, v in wanted.items())}.")
    return found
