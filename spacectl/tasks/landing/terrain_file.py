"""A user's height grid, from a .npy or a CSV file."""

import csv
import re
from pathlib import Path

import numpy as np

from spacectl.csv_input import Sheet
from spacectl.errors import UserError
from spacectl.user_files import read_text

MAX_CELLS = 100_000_000
MAX_HEIGHT_M = 100_000.0
# A spreadsheet's #N/A or #DIV/0! is a missing height, not a comment.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]{3})|sep=)")
_LAYOUT = "The file must hold heights in metres alone: a row for each x, a column for each y."


def read_heights(path: Path) -> np.ndarray:
    heights_m = _read_npy(path) if path.suffix.lower() == ".npy" else _read_csv(path)
    if heights_m.ndim != 2 or min(heights_m.shape) < 2 or heights_m.dtype.kind not in "fiu":
        raise UserError(
            f"{path} holds {heights_m.dtype} values of shape {heights_m.shape}, not a grid of "
            f"at least 2 x 2 numbers. {_LAYOUT}"
        )
    if heights_m.size > MAX_CELLS:
        raise UserError(f"{path} has over {MAX_CELLS:,} cells. Crop it or make it coarser.")
    # Elevation models mark voids with NaN or with a huge or lowest possible number.
    void = ~(np.abs(heights_m) < MAX_HEIGHT_M) | (heights_m == -32768) | (heights_m == -9999)
    if void.any():
        i, j = np.unravel_index(void.argmax(), void.shape)
        raise UserError(
            f"{path} has no real height in row {i + 1}, column {j + 1}: {heights_m[i, j]}. "
            "Fill the map's voids first."
        )
    return np.array(heights_m, np.float32)


def _read_npy(path: Path) -> np.ndarray:
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except ValueError as error:
        raise UserError(f"{path} is not a whole array of numbers. Use numpy.save.") from error


def _read_csv(path: Path) -> np.ndarray:
    """A grid has no header, so its first row decides the separator."""
    lines = {
        number: line
        for number, line in enumerate(read_text(path).rstrip("\x1a\0").splitlines(), 1)
        if line.strip(' \t,;|"') and not _COMMENT.match(line)
    }
    first = next(iter(lines.values()), "")
    separator = next((mark for mark in ";\t|," if mark in first.strip()), " ")
    sheet = Sheet(path, [], [], [], separator)
    grid: list[np.ndarray] = []
    for number, line in lines.items():
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
            while cells and not cells[-1].strip():
                cells.pop()
            row = _numbers(sheet, cells, number)
        except (csv.Error, UserError) as error:
            raise UserError(f"{error} {_LAYOUT}") from error
        if grid and len(row) != len(grid[0]):
            raise UserError(
                f"{path}, line {number}: {len(row)} heights, but the first row has "
                f"{len(grid[0])}. Make all rows the same length."
            )
        grid.append(row)
    if grid and np.array_equal(grid[0], np.arange(len(grid[0]))):
        raise UserError(f"{path} starts with column numbers. Remove that line. {_LAYOUT}")
    return np.array(grid)


def _numbers(sheet: Sheet, cells: list[str], line: int) -> np.ndarray:
    try:
        return np.array(cells, float)
    except ValueError:
        return np.array([sheet.number(c.strip(), str(j), line) for j, c in enumerate(cells, 1)])
