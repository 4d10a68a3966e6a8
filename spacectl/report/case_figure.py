"""One figure of a few cases' trajectories, with a panel for each plot that the task declares."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spacectl.assessment import labels
from spacectl.config.resolve import settings
from spacectl.config.schema import RunConfig
from spacectl.report.figures import STYLE
from spacectl.tasks.task import Plot

COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00")
_DASHES = ("-", "--", ":", "-.")
_ACROSS, _MOST_OWN_PANELS = 3, 6
# An axis that spans more than so many limits is linear near the limit, and logarithmic beyond.
_LINEAR_RANGE = 10


def case_figure(
    trajectories: pd.DataFrame, plots: Sequence[Plot], config: RunConfig, names: Sequence[str]
) -> Figure:
    """`names` go with the values of the column `episode`, which count from 0."""
    shown = [view for plot in plots if plot.table == "trajectories" for view in _views(plot)]
    if not shown:
        signals = trajectories.columns.drop(["episode", "t_s"])[-_MOST_OWN_PANELS:]
        shown = [Plot(labels.axis_title(name), "t_s", (name,)) for name in signals]
    across = 2 if len(shown) == 4 else min(len(shown), _ACROSS)
    down = -(-len(shown) // across)
    paths = [path for _, path in trajectories.groupby("episode")]
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(max(3.7 * across, 6), 2.7 * down + 0.3), layout="constrained")
        for place, plot in enumerate(shown, 1):
            axes = figure.add_subplot(down, across, place)
            limit = settings(config).get(plot.limit) if isinstance(plot.limit, str) else plot.limit
            _draw(axes, plot, paths, limit)
        if len(paths) > 1:
            keys = [mpl.lines.Line2D([], [], color=colour) for colour in COLOURS[: len(paths)]]
            figure.legend(keys, names, loc="outside upper center", ncols=len(paths))
        else:
            figure.suptitle(names[0])
    return figure


def _views(plot: Plot) -> list[Plot]:
    """A path in space as two flat views, from which a reader can take numbers."""
    if not plot.z:
        return [plot]
    return [replace(plot, z=None), replace(plot, y=(plot.z,), z=None)]


def _draw(axes: Axes, plot: Plot, paths: list[pd.DataFrame], limit: float | None) -> None:
    """Colour tells the case and dashes the signal; for one case, colour tells the signal."""
    axes.set(title=plot.title, xlabel=labels.axis_title(plot.x))
    axes.set_ylabel(labels.shared_title(plot.title, plot.y))
    for (case, path), (signal, y) in itertools.product(enumerate(paths), enumerate(plot.y)):
        colour, dashes = (signal, 0) if len(paths) == 1 else (case, signal)
        axes.plot(
            path[plot.x],
            path[y],
            color=COLOURS[colour % len(COLOURS)],
            linestyle=_DASHES[dashes % len(_DASHES)],
            linewidth=1,
            label=None if case else labels.axis_title(y).partition(" (")[0],
        )
    if limit is not None:
        signed = any((path[list(plot.y)] < 0).to_numpy().any() for path in paths)
        largest = max(np.nanmax(np.abs(path[list(plot.y)].to_numpy()), initial=0) for path in paths)
        if largest > _LINEAR_RANGE * abs(limit) > 0:  # or a miss of the limit could not be seen
            axes.set_yscale("symlog", linthresh=2 * abs(limit), linscale=2)
            axes.yaxis.set_major_formatter(mpl.ticker.StrMethodFormatter("{x:g}"))
        for level in (limit, -limit)[: 1 + signed]:
            axes.axhline(level, color="0.4", linewidth=0.6)
    if len(plot.y) > 1:
        axes.legend(fontsize="small")
