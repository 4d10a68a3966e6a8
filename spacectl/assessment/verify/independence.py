"""Which rows of a table from elsewhere are independent cases."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from spacectl.errors import UserError, tell
from spacectl.readers.repeats import (
    in_one_precision,
    is_identifier,
    is_label,
    repeated_rows,
    rerun_rows,
)

# Columns by which other simulators say whether a case ran to its end.
_STATUS = re.compile(
    r"(\w+_)?(status|crashed|failed|aborted|converged|completed|valid|(exit|error)_?(code|flag))",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"(t|time|sim_?time|step)(_(m?s|sec|min))?( ?[\[(]\w+[\])])?", re.IGNORECASE)


def each_once(path: Path, cases: pd.DataFrame, required: Sequence[str]) -> pd.DataFrame:
    """Without the rows that repeat others. `attrs["notes"]` says what was left out or is odd."""
    alike, notes = in_one_precision(cases), []
    repeats = repeated_rows(alike, tuple(required)) | rerun_rows(alike, tuple(required))
    doubts = list(_doubts(cases, required))
    if repeats.any():
        notes.append(
            f"{repeats.sum():,} of {len(cases):,} rows repeat earlier cases. They are no further "
            "evidence, so they are neither counted nor numbered."
        )
        tell(f"{path}: {notes[0]}")
        cases = cases[~repeats].reset_index(drop=True)
    _refuse_reruns(path, cases, required)
    _refuse_histories(path, cases)
    cases.attrs["notes"] = notes + doubts
    return cases


def _doubts(rows: pd.DataFrame, required: Sequence[str]) -> Iterator[str]:
    """Signs of cases that went wrong, but do not count as failures."""
    for name in (n for n in rows if is_identifier(n) and n.casefold() != "seed"):
        numbers = rows[name].dropna().astype(float).drop_duplicates()
        missing = numbers.max() - numbers.min() + 1 - len(numbers)
        if (numbers % 1 == 0).all() and 0 < missing < len(numbers):
            yield (
                f"The column {name} skips {missing:,.0f} number(s). If those cases were lost, the "
                "bounds are too hopeful: add their rows, with nan for results."
            )
    varied = (n.partition("=")[0] for n in rows if n not in required and rows[n].nunique() > 1)
    for name in filter(_STATUS.fullmatch, dict.fromkeys(varied)):
        yield (
            f"The cases differ in {name}, which these requirements do not count. To fail those "
            "that did not finish, give them 1 in a column named diverged."
        )


def _refuse_reruns(path: Path, cases: pd.DataFrame, required: Sequence[str]) -> None:
    """Cases that come again under their own number and with their own draw, but other results."""
    for name in filter(is_identifier, cases.columns):
        again, count = cases[name].duplicated() & cases[name].notna(), cases[name].nunique()
        others = (n for n in cases if not is_label(n) and n not in required and again.any())
        for drawn in (n for n in others if cases[n].nunique() > max(0.9 * count, 9) and count > 9):
            values = cases[drawn].astype(float)
            change = (values - values.groupby(cases[name]).transform("first")).abs()
            # A copy may have been saved with fewer digits.
            same = change <= 0.01 * (values.quantile(0.75) - values.quantile(0.25))
            if 2 * (same & again).sum() > again.sum():
                raise UserError(
                    f"{path} has {name} {cases[name][again].iloc[0]:g} and others more than once, "
                    f"with the same {drawn} but other results. Such cases are not independent. "
                    "Keep one row for each, or split the file by controller."
                )


def _refuse_histories(path: Path, cases: pd.DataFrame) -> None:
    for name in filter(is_identifier, cases.columns):
        for clock in filter(_CLOCK.fullmatch, cases.columns):
            steps = cases[clock].astype(float).groupby(cases[name]).diff().dropna()
            if len(steps) > 9 and 2 * len(steps) >= len(cases) and (steps > 0).all():
                raise UserError(
                    f"{path} follows each {name} over {clock}, so its rows are no independent "
                    "cases. Keep one row for each, with its final or its worst values."
                )
