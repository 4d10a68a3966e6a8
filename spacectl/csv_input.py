"""The one reader of users' CSV files, whichever program saved them."""

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from spacectl.errors import UserError
from spacectl.user_files import read_text

_HEADER_SEARCH_LINES = 50
_SEPARATORS = ",;\t|"
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL = re.compile(r"[-+]?\d*(?P<mark>[.,])\d+([eE][-+]?\d+)?")
# Thousands marks, as in 1,234.5 and 1.234,5 and 1,234,567 and 1 234.
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[.,\s'\u2019])\d{3}((?P=mark)\d{3})*((?!(?P=mark))[.,]\d+)?"
)
_WITH_UNIT = re.compile(r"(?P<number>.{0,40}\d)\s*(?P<unit>([^\W\d]|[°%])\D*)")
# What a spreadsheet puts in place of a value: #REF!, #NAME?, #N/A, or #### in a narrow column.
_ERROR_CELL = re.compile(r"#([A-Z/0]+[!?]|N/A|##+)")


@dataclass
class Sheet:
    """A file's cells as trimmed text, with the line that each row stands on."""

    path: Path
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    separator: str

    def has(self, column: str) -> bool:
        return _key(column) in map(_key, self.header)

    def position(self, column: str) -> int:
        return [_key(name) for name in self.header].index(_key(column))

    def text(self, column: str) -> list[str]:
        position = self.position(column)
        return [row[position] for row in self.rows]

    def numbers(self, column: str, rows: slice = slice(None)) -> np.ndarray:
        cells = zip(self.text(column)[rows], self.lines[rows], strict=True)
        return np.array([self.number(cell, column, line) for cell, line in cells])

    def number(self, cell: str, column: str, line: int) -> float:
        text = _plain(cell)
        if _EITHER_MARK.fullmatch(text):
            if self._is_in_doubt(text[-4]):
                raise UserError(
                    f"{self.where(column, line)}: the '{text[-4]}' in '{cell}' could mark decimals "
                    "or thousands. Save the file with decimal points and no thousands separators."
                )
        else:
            text = _ungrouped(text)
        try:
            value = float(text.replace(",", ".")) if "_" not in text else math.nan
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise UserError(
                f"{self.where(column, line)}: '{cell}' is not a number. Write one such as -1234.5."
            )
        return value

    def quantities(self, column: str, units: Mapping[str, float]) -> np.ndarray:
        """Cells such as `-3.4 rpm`, each times its unit's factor. The unit "" is a bare number."""
        factors = {_unit_key(unit): factor for unit, factor in units.items()}
        values = []
        for cell, line in zip(self.text(column), self.lines, strict=True):
            number, unit = split_unit(cell)
            if _unit_key(unit) not in factors:
                raise UserError(
                    f"{self.where(column, line)}: the unit in '{cell}' does not fit this column. "
                    f"It takes: {', '.join(filter(None, units)) or 'bare numbers'}."
                )
            values.append(self.number(number, column, line) * factors[_unit_key(unit)])
        return np.array(values)

    def where(self, column: str, line: int) -> str:
        return f"{self.path}, line {line}, column {column}"

    def _is_in_doubt(self, mark: str) -> bool:
        """Whether `mark` in 1,234 or 1.234 may be something other than the decimal mark."""
        if self._decimal_marks:
            return self._decimal_marks != {mark}
        return mark == self.separator

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """Those of the numbers that can be read in one way only."""
        numbers = (_plain(split_unit(cell)[0]) for row in self.rows for cell in row)
        clear = (_ungrouped(text) for text in numbers if not _EITHER_MARK.fullmatch(text))
        return {found["mark"] for found in map(_DECIMAL.fullmatch, clear) if found}


def split_unit(cell: str) -> tuple[str, str]:
    """`-3.4 rpm` as its number and its unit. Any other text has no unit."""
    found = _WITH_UNIT.fullmatch(cell)
    return (found["number"], found["unit"]) if found else (cell, "")


def _plain(number: str) -> str:
    return number.replace("\N{MINUS SIGN}", "-").removeprefix("'")


def _ungrouped(number: str) -> str:
    grouped = _GROUPED.fullmatch(number)
    return number.replace(grouped["mark"], "") if grouped else number


def _unit_key(unit: str) -> str:
    # A UTF-8 file that was opened as Windows Western has this letter before each degree and micro.
    return unit.replace("\N{LATIN CAPITAL LETTER A WITH CIRCUMFLEX}", "").casefold()


def read_sheet(path: str | Path, required: Sequence[str]) -> Sheet:
    """Read the table whose header holds the `required` columns, in any order and letter case.

    The header decides the separator. Lines above it, blank rows and # comments are skipped.
    """
    path = Path(path)
    lines = io.StringIO(read_text(path).rstrip("\x1a\0"), newline=None).readlines()
    if not any(map(str.strip, lines)):
        raise UserError(f"{path} is empty. Save or export it again.")
    try:
        start, separator, header = _find_header(path, lines, required)
        sheet = Sheet(path, header, [], [], separator)
        reader = csv.reader(lines[start + 1 :], delimiter=separator, skipinitialspace=True)
        for row in reader:
            cells, line = [cell.strip() for cell in row], start + 1 + reader.line_num
            if not any(cells) or _is_comment(cells) or cells[: len(header)] == header:
                continue
            if any(cells[len(header) :]):
                raise UserError(
                    f"{path}, line {line}: more cells than the header's {len(header)}. "
                    f"Quote cells that hold '{separator}', or remove the extra ones."
                )
            sheet.rows.append((cells + [""] * len(header))[: len(header)])
            sheet.lines.append(line)
    except csv.Error as error:
        raise UserError(f"{path} is not a CSV file ({error}). Save it as CSV.") from error
    if not sheet.rows:
        raise UserError(f"{path} has a header but no rows. Add the data below the header.")
    return sheet


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not (_ERROR_CELL.fullmatch(cells[0]) and any(cells[1:]))


def _find_header(
    path: Path, lines: list[str], required: Sequence[str]
) -> tuple[int, str, list[str]]:
    fewest_missing = list(required)
    for number, line in enumerate(lines[:_HEADER_SEARCH_LINES]):
        for separator in _SEPARATORS:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            header = [cell.strip() for cell in cells]
            keys = [_key(name) for name in header]
            missing = [name for name in required if _key(name) not in keys]
            if not missing:
                if twice := [name for name in required if keys.count(_key(name)) > 1]:
                    raise UserError(f"{path} has two columns named {twice[0]}. Remove one.")
                while not header[-1]:
                    header.pop()
                return number, separator, header
            fewest_missing = min(fewest_missing, missing, key=len)
    raise UserError(
        f"{path} lacks the column(s) {', '.join(fewest_missing)}. "
        f"Its header row must name: {', '.join(required)}."
    )


def _key(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip("\ufeff# ").casefold())
