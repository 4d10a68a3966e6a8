"""Fly a controller over a grid of one or two context parameters, to see where it stops working."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from spacectl.config.schema import MAX_EPISODES, RunConfig
from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.tasks.task import Plot

Grid = Mapping[str, Sequence[float]]


def parse_grid(axes: Sequence[str]) -> dict[str, list[float]]:
    """Each axis is NAME=LOW:HIGH:POINTS or NAME=V1,V2,..."""
    grid: dict[str, list[float]] = {}
    for axis in axes:
        name, _, text = axis.partition("=")
        if name in grid:
            raise UserError(f"The grid names {name} twice. Give each parameter once.")
        try:
            if ":" in text:
                low, high, points = text.split(":")
                if not (math.isfinite(float(high) - float(low)) and int(points) <= MAX_EPISODES):
                    raise ValueError
                grid[name] = np.linspace(float(low), float(high), int(points)).round(12).tolist()
            else:
                grid[name] = [float(value) for value in text.split(",")]
        except ValueError:
            raise UserError(
                f"Cannot read the grid axis {axis!r}. Write NAME=LOW:HIGH:POINTS, with at most "
                f"{MAX_EPISODES:,} points, or NAME=V1,V2,V3."
            ) from None
    return grid


def sweep_envelope(config: RunConfig, policy: Policy | None, grid: Grid) -> pd.DataFrame:
    """One row a grid point: its parameters and the means over `evaluation.episodes` test cases.

    Every point flies the same cases, so that neighbours differ by the swept parameters alone.
    """
    axes = [np.unique(np.asarray(values, float)) for values in grid.values()]
    if len(axes) not in (1, 2) or not all(axis.size and np.isfinite(axis).all() for axis in axes):
        raise UserError("A grid has one or two parameters, each with one or more finite values.")
    points, episodes = math.prod(map(len, axes)), config.evaluation.episodes
    if points * episodes > MAX_EPISODES:
        raise UserError(
            f"{points:,} grid points of {episodes:,} episodes each are over the limit of "
            f"{MAX_EPISODES:,} episodes. Use fewer points or a smaller episodes=."
        )
    mesh = np.meshgrid(*axes, indexing="ij")
    fixed = {name: np.repeat(values, episodes) for name, values in zip(grid, mesh, strict=True)}
    cases = np.tile(np.arange(episodes), points)
    flown = evaluate_cases(config, policy, "test", fixed_context=fixed, cases=cases).tables[
        "episodes"
    ]
    figures = flown.loc[:, "return":].rename(columns={"success": "success_rate"})
    cells = figures.groupby(np.repeat(np.arange(points), episodes))
    table = cells.mean().assign(worst_return=cells["return"].min(), episodes=episodes)
    where = pd.DataFrame({name: values[::episodes] for name, values in fixed.items()})
    return pd.concat([where, table.rename(columns={name: f"mean_{name}" for name in grid})], axis=1)


def envelope_plots(table_name: str, parameters: Sequence[str]) -> list[Plot]:
    x, *y = parameters
    plots = []
    for figure, words in (("return", "Return"), ("success_rate", "Success rate")):
        title = f"{words} over {' and '.join(parameters)}"
        if y:
            plots.append(Plot(title, x, tuple(y), figure, "heatmap", table_name, None))
        else:
            plots.append(Plot(title, x, (figure,), table=table_name, group=None))
    return plots
