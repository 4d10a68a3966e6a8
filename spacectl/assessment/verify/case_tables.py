"""Finished cases from another simulator: a CSV or JSON Lines table with one row a case."""

import json
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spacectl.errors import UserError, suggest, warn
from spacectl.readers.csv_input import Sheet, parse_sheet, split_unit
from spacectl.readers.repeats import is_label
from spacectl.readers.units import contradicts, ends_in, is_unit, unit_key
from spacectl.readers.user_files import read_text

SUFFIXES = (".csv", ".tsv", ".txt", ".jsonl", ".ndjson", ".json", ".parquet")
MOST_COLUMNS = 500
_MOST_CATEGORIES = 12
_TRUTH = {"true": 1.0, "yes": 1.0, "pass": 1.0, "false": 0.0, "no": 0.0, "fail": 0.0}
_MISSING = ("", "nan", "-nan", "na", "n/a", "null", "none")
_INFINITE = re.compile(r"(?P<minus>[-\N{MINUS SIGN}])?\+?(inf(inity)?|∞|1\.#inf0*)", re.IGNORECASE)


def is_table(source: str) -> bool:
    return Path(source).suffix.lower() in SUFFIXES and not Path(source).is_dir()


def read_rows(path: Path, required: Sequence[str]) -> pd.DataFrame:
    """As numbers. A text column gives a column of 0 and 1, named COLUMN=VALUE, for each value."""
    is_parquet = path.suffix.lower() == ".parquet"
    rows = _read_parquet(path) if is_parquet else _read_text_table(path, required)
    flags = [name for name in rows if str(name).casefold() == "diverged" and name not in required]
    if flags:  # other simulators flag with any code but 0
        rows = rows if "diverged" in rows else rows.rename(columns={flags[0]: "diverged"})
        rows["diverged"] = (rows["diverged"].fillna(0) != 0).astype(float)
    return rows


def _read_text_table(path: Path, required: Sequence[str]) -> pd.DataFrame:
    text = read_text(path)
    is_json = "json" in path.suffix.lower() or text.lstrip().startswith("{")
    sheet = _json_sheet(path, text, required) if is_json else parse_sheet(path, text, required)
    if len(sheet.header) > MOST_COLUMNS:
        raise UserError(f"{path} has over {MOST_COLUMNS} columns. Keep the inputs and results.")
    if empty := sheet.empty_lines or ([] if is_json else _blanks_in_one_column(sheet, text)):
        raise UserError(
            f"{path}, line {empty[0]}: this row is empty ({len(empty):,} "
            "in all). If such rows are cases without results, write nan in them, so that they "
            "fail. If they are only padding, delete them."
        )
    spelling = {sheet.position(name): name for name in required}
    columns: dict[str, np.ndarray] = {}
    for position, title in enumerate(sheet.header):
        name, cells = spelling.get(position, title), [row[position] for row in sheet.rows]
        unit = sheet.units.get(position, "")
        units = {split_unit(cell)[1] for cell in cells if cell}
        if len(units) == 1 and all(units) and is_unit(*units):
            cells, unit = [split_unit(cell)[0] for cell in cells], units.pop()
        if contradicts(name, unit):
            raise UserError(f"{path} gives {name} in {unit}. Convert the column, or rename it.")
        is_ratio = unit_key(unit) in ("%", "ppm") and not ends_in(name, unit)
        if name in required and is_ratio and unit not in name:
            raise UserError(
                f"{path} gives {name} in {unit}, so a limit on it could be in {unit} or a plain "
                "share. Convert the column, or end its name in _pct for a limit in percent."
            )
        if name and name in columns:
            raise UserError(f"{path} has two columns named {name}. Remove one.")
        if name:
            columns |= _as_numbers(sheet, name, cells, name in required)
    return pd.DataFrame(columns)


def _blanks_in_one_column(sheet: Sheet, text: str) -> list[int]:
    """There a blank line is an empty cell, unless all rows are spaced alike."""
    if len(sheet.header) > 1 or len(set(np.diff(sheet.lines))) < 2:
        return []
    lines = re.split(r"\r\n|\r|\n", text)
    return [n for n in range(sheet.lines[0], sheet.lines[-1]) if not lines[n - 1].strip()]


def _read_parquet(path: Path) -> pd.DataFrame:
    try:
        return pd.read_parquet(path).select_dtypes(["number", "bool"]).reset_index(drop=True)
    except (OSError, ValueError) as error:
        raise UserError(f"Cannot read {path} as Parquet: {error}") from error


def _as_numbers(sheet: Sheet, name: str, cells: list[str], needed: bool) -> dict[str, np.ndarray]:
    values, errors = np.full(len(cells), np.nan), []
    for row, (cell, line) in enumerate(zip(cells, sheet.lines, strict=True)):
        if cell.casefold() in _TRUTH:
            values[row] = _TRUTH[cell.casefold()]
        elif infinite := _INFINITE.fullmatch(cell):
            values[row] = -np.inf if infinite["minus"] else np.inf
        elif cell.casefold() not in _MISSING and not cell.startswith("#"):
            try:
                values[row] = sheet.number(cell, name, line)
            except UserError as error:
                errors.append(error)
    if not errors:
        return {name: values}
    if needed or len(errors) < np.isfinite(values).sum():
        raise errors[0]
    folded = np.array([unicodedata.normalize("NFKC", cell).casefold() for cell in cells])
    levels = sorted(set(folded) - {""})
    if len(levels) > _MOST_CATEGORIES:
        return {}  # names or remarks
    kept = levels[1:] if len(levels) == 2 else levels
    masks = [folded == level for level in kept]
    return {f"{name}={cells[mask.argmax()]}": mask.astype(float) for mask in masks}


def _json_sheet(path: Path, text: str, required: Sequence[str]) -> Sheet:
    """Nested objects give dotted columns; lists are left out."""
    whole = text.lstrip().startswith("[")
    records: list[Any] = []
    lines: list[int] = []
    for number, line in enumerate([text] if whole else text.replace("\r", "\n").split("\n"), 1):
        try:
            found = (json.loads(line) if whole else [json.loads(line)]) if line.strip() else []
        except (ValueError, RecursionError):
            found = [None]
        if not all(isinstance(record, dict) for record in found):
            raise UserError(f"{path}, line {number} is not a JSON object. Write one case a line.")
        records += found
        lines += [number] * len(found)
    table = pd.json_normalize(records).astype(object)
    rows = table.map(lambda cell: "" if isinstance(cell, list) else str(cell)).to_numpy().tolist()
    sheet = Sheet(path, list(map(str, table.columns)), rows, lines, ";")
    for name in required:
        if not sheet.has(name):
            raise UserError(f"{path} has no {name}. {suggest(name, sheet.header)}")
    return sheet


def input_columns(cases: pd.DataFrame, required: Sequence[str], named: Sequence[str]) -> list[str]:
    """The columns that may be drivers: those `named`, or else those that are no results."""
    if named:
        families = {name: name.partition("=")[0] for name in cases.columns}
        for name in set(named) - set(families.values()):
            raise UserError(f"--inputs names {name}. {suggest(name, set(families.values()))}")
        return [name for name, family in families.items() if family in named]
    names = [name for name in cases.columns if not is_label(name)]
    if {"episode", "return", "episode_steps"} <= set(cases.columns):  # a table of our own
        if any(name.startswith("source=") for name in names):
            warn("The table holds several sources, whose cases are pooled.")
        return names[: names.index("return")]
    first_result = min((names.index(name) for name in required if name in names), default=0)
    later = names[first_result:] if first_result else []  # results first: the order tells nothing
    names = [name for name in names if name not in (*required, "diverged")]
    results = _results(cases[[name for name in names if "=" not in name]], later)
    return [name for name in names if name not in results]


def _results(cases: pd.DataFrame, later: Sequence[str]) -> list[str]:
    """The columns that follow from the others, whereas inputs are drawn nearly independently.

    Most tables list inputs before results, so less is asked of the `later` columns.
    """
    cases = cases.loc[:, cases.nunique() > 1].rank()
    correlation = cases.fillna(cases.median()).corr().fillna(0.0)
    results: list[str] = []
    while 1 < len(correlation) < len(cases) - 1:
        # The share of each column's variance that a fit on the others leaves, in ranks.
        inverse = np.linalg.inv(correlation.to_numpy() + 1e-6 * np.eye(len(correlation)))
        left = (len(cases) - 1) / (len(cases) - len(correlation)) / inverse.diagonal()
        follows = left < np.where(correlation.index.isin(later), 0.7, 0.05)
        if not follows.any():
            break
        # Of two that follow from each other, the later one is the result.
        closest = follows & (left < 1.1 * left[follows].min())
        results.append(correlation.index[closest][-1])
        correlation = correlation.drop(index=results[-1], columns=results[-1])
    return results
