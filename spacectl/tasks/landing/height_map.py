"""A user's map as a reader found it, and the checks that hold for every format."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spacectl.errors import UserError, warn

MAX_CELLS = 100_000_000
MAX_HEIGHT_M = 100_000.0
FINEST_CELL_M = 0.05
LAYOUT = "The file must hold heights in metres: a row for each x, a column for each y."
# What elevation models put where they have no height. The first kind is never a real one.
_VOID_MARKS = (-32768, -32767, -32766, 32767, 65535, -99999, 99999)
_VOID_MARKS_IF_APART = (-9999, -9999.9, -9999.99, -8888, -999, -999.9, -999.99, 9999)
_MARK_GAP_M = 100.0
_CLIFF_M = 1000.0
_STEEPEST_USUAL_SLOPE = 1.0

Pair = tuple[float, float]


@dataclass(frozen=True)
class HeightMap:
    # NaN where the file, or the user, says that there is no height.
    heights_m: np.ndarray
    # Along x and y, in the map's middle. None if the file does not say.
    cell_m: Pair | None = None
    # For a map on a planet: the cell's size at a row and column, if the map can be taken as flat
    # there, and the row and column of a latitude and longitude.
    cell_m_at: Callable[[float, float], Pair | None] | None = None
    locate: Callable[[float, float], Pair] | None = None


def check_shape(path: Path, shape: tuple[int, ...], dtype: np.dtype) -> None:
    if len(shape) != 2 or min(shape) < 2 or dtype.kind not in "fiu":
        raise UserError(
            f"{path} holds {dtype} values of shape {shape}, not a grid of at least 2 x 2 numbers. "
            + LAYOUT
        )
    if shape[0] * shape[1] > MAX_CELLS:
        raise UserError(f"{path} has over {MAX_CELLS:,} cells. Crop it or make it coarser.")


def marked(values: np.ndarray, no_data: float | None) -> np.ndarray:
    """The cells that hold `no_data`, NaN or infinity."""
    void = ~np.isfinite(values)
    return void if no_data is None else void | np.isclose(values, no_data, rtol=1e-6, atol=0)


def as_heights(path: Path, values: np.ndarray, void: np.ndarray) -> np.ndarray:
    """With NaN in the `void` cells. Any other cell without a real height is refused."""
    if void.all():
        raise UserError(f"{path} has no height at all. Check the file and task.terrain.no_data.")
    with np.errstate(over="ignore"):
        heights_m = values.astype(np.float32)
    unreal = ~(np.abs(heights_m) < MAX_HEIGHT_M)
    for mark in _VOID_MARKS:
        unreal |= heights_m == mark
    unreal &= ~void
    if not unreal.any():
        unreal = _outlying_marks(path, heights_m, void)
    if unreal.any():
        i, j = np.unravel_index(unreal.argmax(), unreal.shape)
        value = values[i, j].item()
        raise UserError(
            f"{path} has voids, with no real height in {unreal.sum():,} cell(s). The first is in "
            f"row {i + 1}, column {j + 1}: {value:g}. Add task.terrain.no_data={value:.8g} to fill "
            "them from their nearest neighbours."
        )
    heights_m[void] = np.nan
    return np.asarray(heights_m)


def _outlying_marks(path: Path, values: np.ndarray, void: np.ndarray) -> np.ndarray:
    """The cells of the lowest or highest value, if it is a usual mark and far from all others."""
    known = values[~void]
    for extreme in (known.min(), known.max()):
        rest = known[known != extreme]
        if not rest.size:
            break
        low_m, high_m = float(rest.min()), float(rest.max())
        gap_m = max(low_m - float(extreme), float(extreme) - high_m)
        if gap_m > _MARK_GAP_M and np.isclose(extreme, _VOID_MARKS_IF_APART, 0, 0.002).any():
            return np.asarray((values == extreme) & ~void)
        if gap_m > max(_CLIFF_M, high_m - low_m):
            warn(
                f"{path} has {known.size - rest.size:,} cell(s) at {extreme:g}, {gap_m:,.0f} m "
                f"from every other height. If they are voids, add task.terrain.no_data={extreme:g}."
            )
    return np.zeros_like(void)


def check_slopes(path: Path, heights_m: np.ndarray, cell_m: Pair) -> None:
    rows, columns = (max(1, cells // 200) for cells in heights_m.shape)
    slopes = np.concatenate(
        [
            np.diff(heights_m[:, ::columns], axis=0).ravel() / cell_m[0],
            np.diff(heights_m[::rows], axis=1).ravel() / cell_m[1],
        ]
    )
    slopes = np.abs(slopes[~np.isnan(slopes)])
    if slopes.size and (slope := np.median(slopes)) > _STEEPEST_USUAL_SLOPE:
        warn(
            f"Half of {path} is steeper than {np.degrees(np.arctan(slope)):.0f} degrees, in cells "
            f"of {cell_m[0]:g} m. Check the cell size, and that the heights are in metres."
        )
