"""A user's height map, from an array, a table or an elevation model."""

import csv
import re
from contextlib import suppress
from itertools import dropwhile
from pathlib import Path
from tokenize import TokenError

import numpy as np

from spacectl.errors import UserError, warn
from spacectl.readers.csv_input import Sheet, read_sheet
from spacectl.readers.user_files import first_bytes, map_format, read_text
from spacectl.tasks.landing.elevation_model import read_elevation_model
from spacectl.tasks.landing.height_map import (
    FINEST_CELL_M,
    LAYOUT,
    HeightMap,
    Pair,
    as_heights,
    check_shape,
    marked,
)

# A spreadsheet's #N/A or #DIV/0! is a missing height, not a comment.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]{3})|sep=|```)")
_TITLE = re.compile(r"[^\W\d]{4}[^,;\t|]*[,;\t|\s]*")
_POINT_COLUMNS = ("x_m", "y_m", "z_m")
_POINT_SPELLINGS = [
    dict(zip(_POINT_COLUMNS, (f"x{unit}", f"y{unit}", height), strict=True))
    for unit in ("", "_m")
    for height in ("z", "height", "height_m", "elevation", "elevation_m")
]
# Three columns of more rows than this are a list of points, not a strip of ground.
_LONGEST_STRIP = 30
_MIN_LABELS = 4


def read_map(path: Path, no_data: float | None = None) -> HeightMap:
    """`no_data` marks voids, besides NaN and any mark that the file declares."""
    if path.suffix.lower() == ".npy":
        values, cell_m = _read_npy(path), None
    elif found := map_format(path):
        return read_elevation_model(*found, no_data)
    elif path.suffix.lower() == ".img" and b"\0" in first_bytes(path):
        raise UserError(f"{path} has no PDS3 label. Put {path.stem}.lbl beside it.")
    else:
        values, cell_m = _read_table(path)
    check_shape(path, values.shape, values.dtype)
    return HeightMap(as_heights(path, values, marked(values, no_data)), cell_m)


def _read_npy(path: Path) -> np.ndarray:
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (ValueError, OverflowError, SyntaxError, TokenError) as error:
        raise UserError(f"{path} is not a whole array of numbers. Use numpy.save.") from error


def _read_table(path: Path) -> tuple[np.ndarray, Pair | None]:
    try:
        grid = _read_grid(path)
    except UserError as error:
        try:
            sheet = read_sheet(path, _POINT_COLUMNS, _POINT_SPELLINGS)
        except UserError:
            raise error from None
        return _from_points(path, np.column_stack([sheet.numbers(c) for c in _POINT_COLUMNS]))
    if not grid.size:
        raise UserError(f"{path} is empty, and no grid of at least 2 x 2 numbers. {LAYOUT}")
    if grid.shape[1] == 3 and (len(grid) > _LONGEST_STRIP or _fills_a_grid(grid)):
        return _from_points(path, grid)
    return _without_labels(path, grid)


def _read_grid(path: Path) -> np.ndarray:
    """A grid has no header, so its first row decides the separator."""
    lines = {
        number: line
        for number, line in enumerate(read_text(path).rstrip("\x1a\0").splitlines(), 1)
        if line.strip(' \t,;|"') and not _COMMENT.match(line)
    }
    lines = dict(dropwhile(lambda item: _TITLE.fullmatch(item[1]), lines.items()))
    first = next(iter(lines.values()), "")
    separator = next((mark for mark in ";\t|," if mark in first.strip()), " ")
    sheet = Sheet(path, [], [], [], separator)
    # Beside decimal commas a point may mark thousands, and only the whole table can tell.
    has_commas = any("," in line and (separator != "," or '"' in line) for line in lines.values())
    if has_commas:
        sheet.rows = [_cells(sheet, line, number) for number, line in lines.items()]
    grid: list[np.ndarray] = []
    for number, line in lines.items():
        cells = _cells(sheet, line, number)
        try:
            # The corner between two axes' labels may be empty, or hold their names.
            is_corner = not grid and len(cells) > _MIN_LABELS and not re.search(r"[\d#]", cells[0])
            if is_corner and _even_step(_numbers(sheet, ["0", *cells[1:]], number)[1:]):
                cells[0] = "nan"
            row = _numbers(sheet, cells, number)
        except UserError as error:
            raise UserError(f"{error} {LAYOUT}") from error
        if grid and len(row) != len(grid[0]):
            raise UserError(
                f"{path}, line {number}: {len(row)} heights, but the first row has "
                f"{len(grid[0])}. Make all rows the same length."
            )
        grid.append(row)
    return np.array(grid)


def _cells(sheet: Sheet, text: str, line: int) -> list[str]:
    reader = csv.reader([text.strip(" ")], delimiter=sheet.separator, skipinitialspace=True)
    try:
        cells = [cell.strip() for cell in next(reader)]
    except csv.Error as error:
        raise UserError(f"{sheet.path}, line {line}: {error}. {LAYOUT}") from error
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _numbers(sheet: Sheet, cells: list[str], line: int) -> np.ndarray:
    if not sheet.rows:
        with suppress(ValueError):
            return np.array(cells, float)
    return np.array(
        [
            np.nan if cell.lower() == "nan" else sheet.number(cell, str(j), line)
            for j, cell in enumerate(cells, 1)
        ]
    )


def _fills_a_grid(points: np.ndarray) -> bool:
    """Whether the first two columns hold every pair of some x and some y once."""
    counts = [len(np.unique(column)) for column in points.T[:2]]
    pairs = len(np.unique(points[:, :2], axis=0))
    return min(counts) > 1 and counts[0] * counts[1] == pairs == len(points)


def _from_points(path: Path, points: np.ndarray) -> tuple[np.ndarray, Pair]:
    (xs, rows), (ys, columns) = (np.unique(axis, return_inverse=True) for axis in points.T[:2])
    step_x, step_y = _even_step(xs), _even_step(ys)
    if not (step_x and step_y and _fills_a_grid(points) and np.isfinite(points[:, :2]).all()):
        raise UserError(
            f"{path} holds {len(points):,} points x, y, z, which do not fill an evenly spaced grid "
            f"of {len(xs):,} x {len(ys):,}. Give every point once, or grid them first. {LAYOUT}"
        )
    heights_m = np.empty((len(xs), len(ys)))
    heights_m[rows, columns] = points[:, 2]
    _note_origin(path, xs[0], ys[0])
    return heights_m, _in_metres(path, step_x, step_y)


def _without_labels(path: Path, grid: np.ndarray) -> tuple[np.ndarray, Pair | None]:
    """A first row of y values and a first column of x values are labels, not ground."""
    step_x, step_y = _label_step(grid.T), _label_step(grid)
    if not step_y and np.array_equal(grid[0], np.arange(grid.shape[1])):
        raise UserError(f"{path} starts with column numbers. Remove that line. {LAYOUT}")
    if not step_x and not step_y:
        return grid, None
    top, left = int(bool(step_y)), int(bool(step_x))
    labelled = " and ".join(["row"] * top + ["column"] * left)
    warn(f"{path}: the evenly spaced first {labelled} is taken as axis labels, not as heights.")
    heights_m = grid[top:, left:][:: -1 if step_x < 0 else 1, :: -1 if step_y < 0 else 1]
    cell_m = abs(step_x or step_y), abs(step_y or step_x)
    if cell_m == (1, 1):  # row and column numbers
        return heights_m, None
    _note_origin(path, np.nanmin(grid[top:, 0]) * left, np.nanmin(grid[0, left:]) * top)
    return heights_m, _in_metres(path, *cell_m)


def _label_step(grid: np.ndarray) -> float:
    """The first row's spacing, if it is even and the rows after it do not lead up to it; else 0."""
    if len(grid) < 3 or grid.shape[1] <= _MIN_LABELS or not (step := _even_step(grid[0, 1:])):
        return 0.0
    first, second, third = grid[:3, 1:]
    with np.errstate(all="ignore"):
        leads_up = np.std(first - (2 * second - third)) < 0.1 * np.std(first)
    return 0.0 if leads_up else step


def _even_step(values: np.ndarray) -> float:
    """0 unless the values are evenly spaced. One of them may be missing."""
    (places,) = (np.abs(values) < 1e12).nonzero()
    if len(places) < max(2, len(values) - 1):
        return 0.0
    steps = np.diff(values[places]) / np.diff(places)
    return float(steps.mean()) if np.allclose(steps, steps.mean(), rtol=0.02, atol=0) else 0.0


def _in_metres(path: Path, step_x: float, step_y: float) -> Pair:
    if min(step_x, step_y) < FINEST_CELL_M:
        raise UserError(
            f"The x and y of {path} are {step_x:g} and {step_y:g} apart, so they seem to be "
            "degrees or kilometres. Give them in metres."
        )
    return step_x, step_y


def _note_origin(path: Path, x_m: float, y_m: float) -> None:
    if x_m or y_m:
        warn(f"task.terrain.target_m is measured from x = {x_m:g}, y = {y_m:g} of {path}.")
