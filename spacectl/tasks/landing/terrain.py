"""Height grids: seeded synthetic terrain, or the user's own file."""

import csv
import re
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spacectl.csv_input import Sheet, read_text
from spacectl.errors import UserError
from spacectl.physics.random import generator
from spacectl.tasks.landing.config import TerrainConfig

BLOCK = 16
MAX_CELLS = 100_000_000
MAX_HEIGHT_M = 100_000.0
# A spreadsheet's #N/A or #DIV/0! is a missing height, not a comment.
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]{3})|sep=)")
_LAYOUT = "The file must hold heights in metres alone: a row for each x, a column for each y."


class Terrain(NamedTuple):
    """`heights_m[i, j]` is the ground at x = i cell_m, y = j cell_m."""

    heights_m: np.ndarray
    cell_m: float
    lowest_m: float
    highest_m: float
    # The same for each square of BLOCK x BLOCK cells.
    block_lowest_m: np.ndarray
    block_highest_m: np.ndarray

    @classmethod
    def of(cls, heights_m: np.ndarray, cell_m: float) -> "Terrain":
        heights_m = np.ascontiguousarray(heights_m, np.float32)
        rows, columns = (np.arange(0, cells, BLOCK) for cells in heights_m.shape)
        low_m, high_m = (
            extreme.reduceat(extreme.reduceat(heights_m, columns, axis=1), rows, axis=0)
            for extreme in (np.minimum, np.maximum)
        )
        return cls(heights_m, float(cell_m), float(low_m.min()), float(high_m.max()), low_m, high_m)


def load_terrain(config: TerrainConfig) -> tuple[Terrain, float]:
    """The terrain, and the height of the ground under the target."""
    if config.file:
        path = Path(config.file)
        terrain = _from_file(path, path.stat().st_mtime_ns if path.exists() else 0, config.cell_m)
    else:
        terrain = _generated(
            config.seed, tuple(config.size_m), config.cell_m, tuple(config.target_m),
            config.relief_m, config.target_ground_m, config.hill_radius_m,
            config.longest_wave_m, config.hurst_exponent,
        )  # fmt: skip
    cell = _target_cell(tuple(config.target_m), config.cell_m, terrain.heights_m.shape)
    return terrain, float(terrain.heights_m[cell])


def _target_cell(
    target_m: tuple[float, ...], cell_m: float, shape: tuple[int, ...]
) -> tuple[int, int]:
    i, j = (round(along_m / cell_m) for along_m in target_m)
    if i >= shape[0] or j >= shape[1]:
        x_m, y_m = ((cells - 1) * cell_m for cells in shape)
        raise UserError(
            f"task.terrain.target_m={list(target_m)} is off the map, which reaches [{x_m:g}, "
            f"{y_m:g}] m with task.terrain.cell_m={cell_m:g}. Set both to fit your map."
        )
    return i, j


# Training and every validation build a task, and all of them share one map.
@lru_cache(maxsize=2)
def _generated(
    seed: int,
    size_m: tuple[float, float],
    cell_m: float,
    target_m: tuple[float, float],
    relief_m: float,
    target_ground_m: float,
    hill_radius_m: float,
    longest_wave_m: float,
    hurst_exponent: float,
) -> Terrain:
    """A fractal surface, mirrored in y like the paper's map, with a hill at the target."""
    rows, half = int(size_m[0] / cell_m), int(size_m[1] / cell_m / 2)
    if min(rows, half) < 2 or 2 * rows * half > MAX_CELLS:
        raise UserError(
            f"task.terrain.size_m={list(size_m)} in cells of {cell_m:g} m must give at least 4 "
            f"cells a side and at most {MAX_CELLS:,} in all. Change size_m or cell_m."
        )
    if target_ground_m >= relief_m:
        raise UserError(
            f"task.terrain.target_ground_m={target_ground_m:g} must be below "
            f"task.terrain.relief_m={relief_m:g}, the highest point. Lower it."
        )
    target = _target_cell(target_m, cell_m, (rows, 2 * half))

    # White noise, filtered to the power law of fractional Brownian motion.
    squares = np.fft.fftfreq(rows, cell_m)[:, None] ** 2 + np.fft.rfftfreq(half, cell_m) ** 2
    amplitude = (1 + squares * longest_wave_m**2) ** (-(1 + hurst_exponent) / 2)
    noise = generator("terrain", seed).standard_normal((rows, half), np.float32)
    surface = np.fft.irfft2(np.fft.rfft2(noise) * amplitude.astype(np.float32), noise.shape)
    surface = np.hstack([surface, surface[:, ::-1]])
    surface -= surface.min()
    surface *= relief_m / surface.max()

    along_x, along_y = (
        np.exp(-0.5 * ((np.arange(cells) - centre) * cell_m / hill_radius_m) ** 2)
        for cells, centre in zip(surface.shape, target, strict=True)
    )
    surface += (target_ground_m - surface[target]) * np.outer(along_x, along_y)
    # The hill may have moved the extremes: stretch them back, leaving the target's height.
    marks_m = [surface.min(), target_ground_m, surface.max()]
    return Terrain.of(np.interp(surface, marks_m, [0, target_ground_m, relief_m]), cell_m)


@lru_cache(maxsize=2)
def _from_file(path: Path, modified_ns: int, cell_m: float) -> Terrain:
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
    return Terrain.of(np.array(heights_m, np.float32), cell_m)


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
