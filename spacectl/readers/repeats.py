"""Rows of a table of cases that repeat others, as when a file was appended twice.

Equal rows alone prove nothing: a column of successes is full of them. They count as repeats only
where chance cannot explain them.
"""

import re
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

# Columns that name a case, and those that say when it was simulated.
_IDENTIFIER = re.compile(
    r"(episode|case|run|trial|sample|sim|iteration)([ _]?(id|no|num|number|index|#))?|id|index|seed"
)
_BOOKKEEPING = re.compile(r"unnamed: \d+|timestamp|date|(run|wall|cpu)[ _]?time(_m?s)?")
# Rows are distinctive if fewer than this share of them would find their like by chance.
_CHANCE = 0.25


def is_identifier(name: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(name.casefold()))


def is_label(name: str) -> bool:
    """Whether a column is neither an input nor a result."""
    return is_identifier(name) or bool(_BOOKKEEPING.fullmatch(name.casefold()))


def repeated_rows(table: "pd.DataFrame", figures: tuple[str, ...] = ()) -> np.ndarray:
    """True for each row that repeats an earlier one. The columns `figures` are never labels."""
    values = table[[n for n in table if n in figures or not (is_label(n) or _counts(table[n]))]]
    if values.empty:
        return np.zeros(len(table), bool)
    equal = values.duplicated().to_numpy() & values.notna().any(axis=1).to_numpy()
    if not equal.any():
        return np.asarray(equal)
    distinct = values[~values.duplicated()]
    if _are_distinctive(distinct):
        return np.asarray(equal)
    certain = _copies_of_a_block(values, len(distinct)) | _has_many_digits(values, distinct)
    if names := [name for name in table if is_identifier(name)]:
        named = table[names].notna().all(axis=1) & table.duplicated(list({*names, *values}))
        certain |= named.to_numpy() & (table[names].nunique().max() > 1)
    return np.asarray(equal & certain)


def _counts(column: "pd.Series") -> bool:
    return len(column) > 2 and bool((column.astype(float).diff()[1:] == 1).all())


def _are_distinctive(distinct: "pd.DataFrame") -> bool:
    if len(distinct) == 1:  # nothing was dispersed
        return bool((~distinct.isin([0, 1])).to_numpy().sum() > 1)
    shares = [
        column.map(column.value_counts(normalize=True, dropna=False)).to_numpy(float)
        for _, column in distinct.items()
    ]
    return bool(len(distinct) * np.prod(shares, axis=0).mean() < _CHANCE)


def _copies_of_a_block(values: "pd.DataFrame", kinds: int) -> np.ndarray:
    """The later copies, if the table is one block of at least three kinds of row, over and over."""
    codes = values.groupby(list(values), dropna=False).ngroup().to_numpy()
    n = len(codes)
    sizes = np.flatnonzero(n % np.arange(1, n // 2 + 1) == 0) + 1 if kinds > 2 else ()
    return np.arange(n) >= next((k for k in sizes if np.array_equal(codes[k:], codes[:-k])), n)


def _has_many_digits(values: "pd.DataFrame", distinct: "pd.DataFrame") -> np.ndarray:
    """Rows with over five digits in a column that takes a new value in nearly every case."""
    found = np.zeros(len(values), bool)
    for name, column in distinct.items():
        if column.nunique() > max(0.9 * len(distinct), 9):
            numbers = values[name].to_numpy(float)
            short = np.array([float(f"{number:.5g}") for number in numbers])
            found |= np.isfinite(numbers) & (short != numbers)
    return found
