"""The one reader of users' CSV files, whichever program saved them."""

import csv
import difflib
import io
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from spacectl.errors import UserError, warn
from spacectl.readers.units import conversion, endings, ends_in, is_unit, unit_key
from spacectl.readers.user_files import read_text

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
_UNIT_IN_NAME = re.compile(r"(?P<name>.{1,200}?)\s*[\[(](?P<unit>[^\[\]()]{0,30})[\])]")


@dataclass
class Sheet:
    """A file's cells as trimmed text, with the line that each row stands on."""

    path: Path
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    separator: str
    # By position, the units given in a row below the header or in brackets after a name.
    units: dict[int, str] = field(default_factory=dict)
    # The file's own names for the columns that `read_sheet` has renamed.
    spelling: Mapping[str, str] = field(default_factory=dict)
    # The lines of the rows that hold cells, but all of them empty. They are not among `rows`.
    empty_lines: list[int] = field(default_factory=list)
    # The text above the table.
    title: str = ""

    def has(self, column: str) -> bool:
        return bool(_positions(self.header, column))

    def position(self, column: str) -> int:
        return _positions(self.header, column)[0]

    def unit(self, column: str) -> str:
        """What the file gives as the whole column's unit, or ""."""
        return self.units.get(self.position(column), "")

    def only(self, rows: Sequence[int]) -> "Sheet":
        return replace(self, rows=[self.rows[i] for i in rows], lines=[self.lines[i] for i in rows])

    def text(self, column: str) -> list[str]:
        position = self.position(column)
        return [row[position] for row in self.rows]

    def numbers(self, column: str, rows: slice = slice(None)) -> np.ndarray:
        """In the unit that ends the column's name, or as plain ratios if none does."""
        if not (convert := conversion(column, self.unit(column))):
            raise UserError(
                f"{self.path} gives {column} in {_shown(self.unit(column))}, but the column must "
                "be in the unit that ends its name, or a plain number if none does. Convert it."
            )
        return convert(self.as_written(column, rows))

    def as_written(self, column: str, rows: slice = slice(None)) -> np.ndarray:
        """For a caller that deals with the column's unit itself."""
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
            number, unit = split_unit(cell)
            if ends_in(column, unit):
                return self.number(number, column, line)
            raise UserError(
                f"{self.where(column, line)}: '{_shown(cell)}' is not a number. "
                "Write one such as -1234.5."
            )
        return value

    def quantities(self, column: str, units: Mapping[str, float]) -> np.ndarray:
        """Cells such as `-3.4 rpm`, each times its unit's factor. The unit "" is a bare number."""
        read = self.quantity_reader(column, units)
        return np.array(list(map(read, self.text(column), self.lines)))

    def quantity_reader(
        self, column: str, units: Mapping[str, float]
    ) -> Callable[[str, int], float]:
        """What `quantities` applies to each cell and its line."""
        factors = {unit_key(unit): factor for unit, factor in units.items()}
        declared = self.unit(column)

        def read(cell: str, line: int) -> float:
            number, unit = split_unit(cell)
            if not unit and declared:
                cell, unit = f"{cell} {declared}", declared
            if unit_key(unit) not in factors:
                raise UserError(
                    f"{self.where(column, line)}: the unit in '{_shown(cell)}' does not fit this "
                    f"column. It takes: {', '.join(filter(None, units)) or 'bare numbers'}."
                )
            return self.number(number, column, line) * factors[unit_key(unit)]

        return read

    def unused(self, known: Iterable[str], optional: Sequence[str] = ()) -> list[str]:
        """The names of the other columns. One that is nearly an absent `optional` is refused."""
        absent = {_letters(name): name for name in optional if not self.has(name)}
        used = {self.position(name) for name in (*known, *optional) if self.has(name)}
        others = [name for i, name in enumerate(self.header) if name and i not in used]
        for name in others:
            if near := difflib.get_close_matches(_letters(name), absent, n=1, cutoff=0.85):
                raise UserError(
                    f"{self.path} has a column {name}, which would not be used. Did you mean "
                    f"{absent[near[0]]}? Rename it or remove it."
                )
        return others

    def warn_of_unused(self, known: Iterable[str], optional: Sequence[str] = ()) -> None:
        if others := self.unused(known, optional):
            warn(f"{self.path}: the column(s) {_shown(', '.join(others), 200)} are not used.")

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


def _shown(text: str, length: int = 60) -> str:
    """Fit for a message, whatever the file held."""
    printable = "".join(c if c.isprintable() else "?" for c in text[:length])
    return printable + "..." * (len(text) > length)


def read_sheet(
    path: str | Path,
    required: Sequence[str],
    spellings: Sequence[Mapping[str, str]] = (),
    any_of: Sequence[str] = (),
) -> Sheet:
    """Read the table whose header holds the `required` columns, in any order and letter case.

    The header decides the separator. Lines above it, blank rows and # comments are skipped. Each
    of `spellings` gives other names that some of the columns may have; those are renamed. The
    header must also hold at least one of `any_of`, if that is given.
    """
    path = Path(path)
    return parse_sheet(path, read_text(path), required, spellings, any_of)


def parse_sheet(
    path: Path,
    text: str,
    required: Sequence[str],
    spellings: Sequence[Mapping[str, str]] = (),
    any_of: Sequence[str] = (),
) -> Sheet:
    """As `read_sheet`, for the text of `path`."""
    lines = io.StringIO(text.rstrip("\x1a\0"), newline=None).readlines()
    if not any(map(str.strip, lines)):
        raise UserError(f"{path} is empty. Save or export it again.")
    try:
        start, sheet = _find_header(path, lines, required, spellings, any_of)
        sheet.title = "".join(lines[:start])
        header, separator = list(sheet.header), sheet.separator
        reader = csv.reader(lines[start + 1 :], delimiter=separator, skipinitialspace=True)
        for row in reader:
            cells, line = [cell.strip() for cell in row], start + 1 + reader.line_num
            if _is_empty_row(cells, lines[line - 1]):
                sheet.empty_lines.append(line)
            if not any(cells) or _is_comment(cells, len(header)) or cells[: len(header)] == header:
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
    _take_units(sheet)
    for position, name in [(sheet.position(own), name) for name, own in sheet.spelling.items()]:
        sheet.header[position] = name
    if not sheet.rows:
        raise UserError(f"{path} has a header but no rows. Add the data below the header.")
    return sheet


def _is_empty_row(cells: list[str], line: str) -> bool:
    """Such as `,,,` or `""`, as pandas writes a row of NaN, but not a blank line."""
    return bool(line.strip(" \n")) and not any(cells[1:]) and cells[0] in ("", "#N/A")


def _is_comment(cells: list[str], columns: int) -> bool:
    """A row may start with an error such as #DIV/0!, but #### alone may as well be a rule."""
    first = cells[0]
    fills_a_row = any(cells[1:]) or (len(cells) == columns and first.strip("#"))
    return first.startswith(("#", "```")) and not (_ERROR_CELL.fullmatch(first) and fills_a_row)


def _take_units(sheet: Sheet) -> None:
    """Note the units in the header, and those of a first row that holds nothing else."""
    for position, name in enumerate(sheet.header):
        if found := _UNIT_IN_NAME.fullmatch(name):
            sheet.units[position] = found["unit"].strip()
    if len(sheet.rows) < 2:
        return
    first, second = sheet.rows[:2]
    filled = [i for i, cell in enumerate(first) if cell]
    # A unit stands above a number; the N of a column of Y and N does not.
    units = [i for i in filled if is_unit(first[i]) and re.search(r"\d|^$", second[i])]
    # Nor is a first case without results a row of units, although NaN reads as N A N.
    units = [i for i in units if first[i].casefold() not in ("nan", "na", "n/a")]
    if not any(unit_key(first[i]) for i in units) and ("1" in first or "None" in first):
        return
    has_data = any(re.match(r"[-+.]*\d(?!\s*/\s*\D)", first[i]) for i in filled if first[i] != "1")
    if units and not has_data and 2 * len(units) >= len(filled) - first.count("1"):
        sheet.units |= {i: first[i] for i in filled if unit_key(first[i])}
        del sheet.rows[0], sheet.lines[0]


def _find_header(
    path: Path,
    lines: list[str],
    required: Sequence[str],
    spellings: Sequence[Mapping[str, str]],
    any_of: Sequence[str],
) -> tuple[int, Sheet]:
    fewest_missing = list(required)
    for number, line in enumerate(lines[:_HEADER_SEARCH_LINES]):
        for separator in _SEPARATORS:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            header = [cell.strip() for cell in cells]
            for spelling in ({}, *spellings):
                places = {n: _positions(header, spelling.get(n, n)) for n in (*required, *any_of)}
                missing = [name for name in required if not places[name]]
                if not missing and any(header) and (not any_of or any(map(places.get, any_of))):
                    if twice := [name for name, found in places.items() if len(found) > 1]:
                        raise UserError(f"{path} has two columns named {twice[0]}. Remove one.")
                    while not header[-1]:
                        header.pop()
                    return number, Sheet(path, header, [], [], separator, spelling=spelling)
                if not spelling:
                    fewest_missing = min(fewest_missing, missing, key=len)
    if not fewest_missing:
        raise UserError(
            f"{path} needs a header row that names at least one of: {', '.join(any_of)}."
        )
    raise UserError(
        f"{path} lacks the column(s) {', '.join(fewest_missing)}. "
        f"Its header row must name: {', '.join(required)}."
    )


def _positions(header: list[str], column: str) -> list[int]:
    """Where `column` stands: as it is, or else as `x_m [m]` or `x (m)` for `x_m`."""
    key = _key(column)
    exact = [i for i, name in enumerate(header) if _key(name) == key]
    return exact or [i for i, name in enumerate(header) if key in _keys_without_brackets(name)]


@lru_cache(maxsize=4096)
def _keys_without_brackets(name: str) -> set[str]:
    if not (found := _UNIT_IN_NAME.fullmatch(name)):
        return set()
    stem = _key(found["name"])
    return {stem, *(f"{stem}_{ending}" for ending in endings(found["unit"]))}


@lru_cache(maxsize=4096)
def _key(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip("\ufeff# ").casefold())


def _letters(name: str) -> str:
    return _key(name).replace("_", "")
