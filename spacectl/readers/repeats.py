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
_BOOKKEEPING = re.compile(
    r"unnamed: \d+|timestamp|date|(run|wall|cpu)[ _]?time(_m?s)?|(wall|cpu)_(m?s|seconds)"
)
# Rows are distinctive if fewer than this share of them would find their like by chance.
_CHANCE = 0.25
# The rank correlation of columns that follow from each other, and the rows that it is found in.
_ALIKE, _MOST_COMPARED = 0.9, 2000
# Fewer recurring values than this may be limits at which several columns saturate together.
_FEWEST_RECURRING = 5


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
    # Crashed cases that hold only a status look alike, however they were drawn.
    fine = values.loc[:, values.nunique() > 9]
    is_known = (values if fine.empty else fine).notna().any(axis=1)
    equal = (values.duplicated() & is_known).to_numpy()
    if not equal.any():
        return np.asarray(equal)
    distinct = values[~values.duplicated()]
    if _are_beyond_chance(int(equal.sum()), distinct):
        return np.asarray(equal)
    certain = _copies_of_a_block(values, len(distinct)) | _has_many_digits(values, distinct)
    if names := [name for name in table if is_identifier(name)]:
        named = table[names].notna().all(axis=1) & table.duplicated(list({*names, *values}))
        certain |= named.to_numpy() & (table[names].nunique().max() > 1)
    return np.asarray(equal & certain)


def rerun_rows(table: "pd.DataFrame", figures: tuple[str, ...]) -> np.ndarray:
    """True where all `figures` and one more fine column recur, whatever the other columns hold.

    A case that was simulated twice differs in such columns as the time that it took.
    """
    found = np.zeros(len(table), bool)
    figures = tuple(name for name in dict.fromkeys(figures) if name in table)
    if not figures or not table.duplicated(list(figures)).any():
        return found
    for name in (n for n in table if n not in figures and not is_label(n)):
        values = table[[*figures, name]]
        distinct = values.drop_duplicates()
        is_fine = distinct.nunique() > max(0.9 * len(distinct), 9)
        if is_fine[name] and is_fine.sum() > 1:
            equal = (values.duplicated() & values.notna().all(axis=1)).to_numpy()
            recurring = len(values[equal].drop_duplicates())
            if recurring >= _FEWEST_RECURRING and _are_beyond_chance(recurring, distinct):
                found |= equal
    return found


def in_one_precision(table: "pd.DataFrame") -> "pd.DataFrame":
    """In single precision where part of a column was, so that copies are equal again."""
    table = table.copy()
    for name in table.select_dtypes("float64"):
        numbers = table[name].to_numpy()
        with np.errstate(over="ignore", invalid="ignore"):
            single = numbers.astype(np.float32)
            is_round = numbers * 1024 % 1 == 0  # exact in either precision
        telling = np.isfinite(single) & ~is_round
        if 0.1 * telling.sum() < (single == numbers)[telling].sum() < telling.sum():
            table[name] = single.astype(str).astype(float)
    return table


def _counts(column: "pd.Series") -> bool:
    return len(column) > 2 and bool((column.astype(float).diff()[1:] == 1).all())


def _are_beyond_chance(repeats: int, distinct: "pd.DataFrame") -> bool:
    kinds = len(distinct)
    if kinds == 1:  # nothing was dispersed
        return bool((~distinct.isin([0, 1])).to_numpy().sum() > 1)
    # Columns that follow from each other agree together, so only the finest of them counts.
    finest_first = distinct[distinct.nunique().sort_values(ascending=False, kind="stable").index]
    alike = np.triu(finest_first.head(_MOST_COMPARED).rank().corr().abs() > _ALIKE, 1).any(axis=0)
    # By column and row, how many rows have that value.
    counts = np.array(
        [
            column.map(column.value_counts(dropna=False)).to_numpy(float)
            for _, column in finest_first.loc[:, ~alike].items()
        ]
    )
    expected = kinds / 2 * np.prod((counts - 1) / (kinds - 1), axis=0).sum()
    is_fine = np.prod(counts / kinds, axis=0).sum() < _CHANCE
    return bool(is_fine and repeats > 3 * expected + 3 * np.sqrt(expected))


def _copies_of_a_block(values: "pd.DataFrame", kinds: int) -> np.ndarray:
    """The later copies, if the table is one block of at least three kinds of row, over and over."""
    codes = values.groupby(list(values), dropna=False).ngroup().to_numpy()
    n = len(codes)
    sizes = np.flatnonzero(n % np.arange(1, n // 2 + 1) == 0) + 1 if kinds > 2 else ()
    return np.arange(n) >= next((k for k in sizes if np.array_equal(codes[k:], codes[:-k])), n)


def _has_many_digits(values: "pd.DataFrame", distinct: "pd.DataFrame") -> np.ndarray:
    """Rows with too many digits to recur, in a column that is new in nearly every case."""
    digits = max(5, round(2 * np.log10(len(distinct))) + 1)
    found = np.zeros(len(values), bool)
    for name, column in distinct.items():
        if column.nunique() > max(0.9 * len(distinct), 9):
            numbers = values[name].to_numpy(float)
            short = np.array([float(f"{number:.{digits}g}") for number in numbers])
            found |= np.isfinite(numbers) & (short != numbers)
    return found
