"""Put the target on a user's map, and settle the map's cell size and voids."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from spacectl.errors import UserError, warn
from spacectl.tasks.landing.config import TerrainConfig
from spacectl.tasks.landing.height_map import HeightMap, Pair, check_slopes

# Those of conf/task/mars_radar.yaml, which are meant for the synthetic terrain.
DEFAULT_CELL_M, DEFAULT_TARGET_M = 4.0, [4000.0, 4000.0]


def place_target(ground: HeightMap, config: TerrainConfig) -> tuple[Pair, Pair]:
    """The size of a cell at the target, and the target's distance from the first cell."""
    cell_m = ground.cell_m or (config.cell_m, config.cell_m)
    if config.cell_m != DEFAULT_CELL_M and not np.isclose(config.cell_m, cell_m, rtol=0.01).any():
        raise UserError(
            f"{config.file} has cells of {cell_m[0]:.6g} by {cell_m[1]:.6g} m, not "
            f"task.terrain.cell_m={config.cell_m:g}. Leave that out, or correct the file."
        )
    check_slopes(Path(str(config.file)), ground.heights_m, cell_m)
    if config.target_deg is None:
        typed = f"task.terrain.target_m={config.target_m}"
        place = config.target_m[0] / cell_m[0], config.target_m[1] / cell_m[1]
    elif ground.locate is None:
        raise UserError(
            f"{config.file} has no latitudes and longitudes. Use task.terrain.target_m."
        )
    else:
        typed = f"task.terrain.target_deg={config.target_deg}"
        place = ground.locate(*config.target_deg)

    if fault := _fault(ground, place, cell_m):
        rows, columns = ground.heights_m.shape
        place = rows // 2, columns // 2
        is_default = config.target_m == DEFAULT_TARGET_M and config.target_deg is None
        if not (is_default and ground.cell_m) or _fault(ground, place, cell_m):
            raise UserError(f"{typed} {fault}. Set the target and the cell size to fit your map.")
        warn(
            f"{typed} {fault}. The target is put in the map's middle instead, at "
            f"[{place[0] * cell_m[0]:.0f}, {place[1] * cell_m[1]:.0f}] m."
        )
    elif not ground.cell_m_at and config.target_deg is None:
        return cell_m, (config.target_m[0], config.target_m[1])
    cell_m = (ground.cell_m_at and ground.cell_m_at(*place)) or cell_m
    return cell_m, (place[0] * cell_m[0], place[1] * cell_m[1])


def _fault(ground: HeightMap, place: Pair, cell_m: Pair) -> str | None:
    (i, j), (rows, columns) = np.rint(place), ground.heights_m.shape
    if not (0 <= i < rows and 0 <= j < columns):
        return (
            f"is off the map, which reaches [{(rows - 1) * cell_m[0]:.0f}, "
            f"{(columns - 1) * cell_m[1]:.0f}] m in cells of {cell_m[0]:.6g} m"
        )
    if np.isnan(ground.heights_m[int(i), int(j)]):
        return "lies in a void of the map"
    if ground.cell_m_at and not ground.cell_m_at(*place):
        return "is too near a pole for this map's projection"
    return None


def without_voids(ground: HeightMap, file: str, cell_m: Pair, target_m: Pair) -> np.ndarray:
    """The heights, with each void given that of the nearest cell that has one."""
    void = np.isnan(ground.heights_m)
    if not void.any():
        return ground.heights_m
    rows, columns = void.nonzero()
    nearest_m = np.hypot(rows * cell_m[0] - target_m[0], columns * cell_m[1] - target_m[1]).min()
    warn(
        f"{file} has no height in {len(rows):,} cells ({void.mean():.1%}), which are filled from "
        f"their nearest neighbours. The closest is {nearest_m:,.0f} m from the target."
    )
    sources = ndimage.distance_transform_edt(void, cell_m, False, return_indices=True)
    return np.asarray(ground.heights_m[tuple(sources)])
