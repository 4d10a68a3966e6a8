"""The plane-stack altimeter's error against the exact ray cast, by elevation.

As for Table 8 of Gaudet and Linares, each beam runs from a random point at that elevation to a
random point of the map.
"""

import argparse

import numpy as np
import pandas as pd

from spacectl.config.compose import compose
from spacectl.physics.random import generator
from spacectl.tasks.landing.altimeter import plane_stack_range, ray_cast_range
from spacectl.tasks.landing.terrain import load_terrain

ELEVATIONS_M = (400, 500, 600, 700, 800)
MISS_M = 10.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beams", type=int, default=10_000)
    parser.add_argument("--reach", type=float, default=1000, help="largest offset an axis, in m")
    parser.add_argument("overrides", nargs="*", help="such as task.terrain.file=map.npy")
    arguments = parser.parse_args()
    task = compose("task=mars_radar", *arguments.overrides).task
    terrain, _ = load_terrain(task.terrain)
    rng, reach_m, rows = generator("altimeter error"), arguments.reach, []
    margin = int(reach_m / min(terrain.cell_m)) + 1
    for elevation_m in ELEVATIONS_M:
        errors_m = np.empty(arguments.beams)
        for index in range(arguments.beams):
            cell = rng.integers(margin, np.array(terrain.heights_m.shape) - margin)
            ground = np.array([*cell * terrain.cell_m, terrain.heights_m[tuple(cell)]])
            origin = np.array([*ground[:2] + rng.uniform(-reach_m, reach_m, 2), elevation_m])
            ray = tuple(origin), tuple((ground - origin) / np.linalg.norm(ground - origin))
            fast_m = plane_stack_range(terrain, *ray, task.altimeter.plane_spacing_m)
            ranges_m = np.minimum(
                [fast_m, ray_cast_range(terrain, *ray)], task.altimeter.max_range_m
            )
            errors_m[index] = np.ptp(ranges_m)
        figures = errors_m.mean(), errors_m.std(), errors_m.max(), 100 * (errors_m > MISS_M).mean()
        rows.append((elevation_m, *figures))
    table = pd.DataFrame(rows, columns=["elevation_m", "mean_m", "std_m", "max_m", "miss_percent"])
    print(table.round(1).to_csv(index=False), end="")


if __name__ == "__main__":
    main()
