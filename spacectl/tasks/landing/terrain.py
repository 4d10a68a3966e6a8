"""Height grids: seeded synthetic terrain, or the user's own file."""

import json
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spacectl.errors import UserError
from spacectl.physics.compiled import kernel
from spacectl.physics.random import generator
from spacectl.physics.vectors import Vec3
from spacectl.tasks.landing.config import TerrainConfig
from spacectl.tasks.landing.height_map import MAX_CELLS, Pair
from spacectl.tasks.landing.site import place_target, without_voids
from spacectl.tasks.landing.terrain_file import read_map
from spacectl.tasks.task import Split

BLOCK = 16
_VALIDATION_MAPS = 8


class Terrain(NamedTuple):
    """`heights_m[i, j]` is the ground at x = i cell_m[0], y = j cell_m[1]."""

    heights_m: np.ndarray
    cell_m: Pair
    lowest_m: float
    highest_m: float
    # The same for each square of BLOCK x BLOCK cells.
    block_lowest_m: np.ndarray
    block_highest_m: np.ndarray

    @classmethod
    def of(cls, heights_m: np.ndarray, cell_m: float | Pair) -> "Terrain":
        heights_m = np.ascontiguousarray(heights_m, np.float32)
        rows, columns = (np.arange(0, cells, BLOCK) for cells in heights_m.shape)
        low_m, high_m = (
            extreme.reduceat(extreme.reduceat(heights_m, columns, axis=1), rows, axis=0)
            for extreme in (np.minimum, np.maximum)
        )
        along_x, along_y = np.broadcast_to(np.array(cell_m, float), 2).tolist()
        return cls(
            heights_m, (along_x, along_y), float(low_m.min()), float(high_m.max()), low_m, high_m
        )


def load_terrain(config: TerrainConfig) -> tuple[Terrain, Vec3]:
    """The terrain, and the point of its ground that is under the target."""
    if config.file:
        terrain, (x_m, y_m) = _from_file(json.dumps(vars(config)))
    else:
        terrain = _shared_map(config.seed, _recipe(config))
        x_m, y_m = config.target_m
    cell = round(x_m / terrain.cell_m[0]), round(y_m / terrain.cell_m[1])
    return terrain, (x_m, y_m, float(terrain.heights_m[cell]))


class Atlas(NamedTuple):
    """Maps of one size and relief: a Terrain whose arrays have a first axis, the map."""

    heights_m: np.ndarray
    cell_m: Pair
    lowest_m: float
    highest_m: float
    block_lowest_m: np.ndarray
    block_highest_m: np.ndarray


def load_atlas(config: TerrainConfig, split: Split) -> tuple[Atlas, Vec3]:
    """The maps of a split, and the point of their ground that is under the target.

    With `train_maps`, training and validation each have maps of their own, which no seed gives.
    """
    if config.train_maps and split != "test":
        count = config.train_maps if split == "train" else min(config.train_maps, _VALIDATION_MAPS)
        x_m, y_m = config.target_m
        return _many_maps(split, count, _recipe(config)), (x_m, y_m, config.target_ground_m)
    terrain, ground = load_terrain(config)
    fields: list[Any] = [v[None] if isinstance(v, np.ndarray) else v for v in terrain]
    return Atlas(*fields), ground


@kernel
def map_of(atlas: Atlas, i: int) -> Terrain:
    return Terrain(
        atlas.heights_m[i], atlas.cell_m, atlas.lowest_m, atlas.highest_m,
        atlas.block_lowest_m[i], atlas.block_highest_m[i],
    )  # fmt: skip


def _recipe(config: TerrainConfig) -> tuple[Any, ...]:
    """The arguments of `_generated` after the first, in a form that a cache can keep."""
    return (
        tuple(config.size_m), config.cell_m, tuple(config.target_m), config.relief_m,
        config.target_ground_m, config.hill_radius_m, config.longest_wave_m, config.hurst_exponent,
    )  # fmt: skip


# Training and every validation build a task, and all of them share their maps.
@lru_cache(maxsize=2)
def _shared_map(seed: int, recipe: tuple[Any, ...]) -> Terrain:
    return _generated(generator("terrain", seed), *recipe)


@lru_cache(maxsize=2)
def _many_maps(split: Split, count: int, recipe: tuple[Any, ...]) -> Atlas:
    maps = [_generated(generator("many maps", split, i), *recipe) for i in range(count)]
    heights_m, cell_m, lowest_m, highest_m, low_m, high_m = zip(*maps, strict=True)
    extremes_m = min(lowest_m), max(highest_m)
    return Atlas(np.stack(heights_m), cell_m[0], *extremes_m, np.stack(low_m), np.stack(high_m))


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


def _generated(
    rng: np.random.Generator,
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
    noise = rng.standard_normal((rows, half), np.float32)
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
def _from_file(settings: str) -> tuple[Terrain, Pair]:
    """`settings` is a TerrainConfig as JSON. Its digest has an edited file read again."""
    config = TerrainConfig(**json.loads(settings))
    ground = read_map(Path(str(config.file)), config.no_data)
    cell_m, target_m = place_target(ground, config)
    return Terrain.of(without_voids(ground, str(config.file), cell_m, target_m), cell_m), target_m
