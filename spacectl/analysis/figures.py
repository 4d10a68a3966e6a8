"""Figures for publication, drawn with Matplotlib."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from spacectl.analysis import labels
from spacectl.analysis.compare import distinguishing, groups, strata
from spacectl.analysis.formats import readable
from spacectl.analysis.statistics import iqm_interval
from spacectl.errors import UserError, suggest
from spacectl.files import atomic
from spacectl.store.run_folder import RunFolder

FORMATS = ("pdf", "svg", "png")
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "pdf.fonttype": 42,  # embedded TrueType, which publishers ask for
    "svg.fonttype": "none",
    "text.parse_math": False,  # a $ in a label is a $
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
_DASHES = ("-", "--", ":", "-.")


@dataclass
class Group:
    name: str
    colour: str
    runs: pd.DataFrame
    folders: list[RunFolder]
    scores: list[np.ndarray]


def write_figure(
    table: pd.DataFrame, view: str, metric: str, by: Sequence[str], path: Path
) -> None:
    """`view` is one of VIEWS, or the title of a plot that the task declares."""
    suffix = path.suffix.removeprefix(".").lower()
    if suffix not in FORMATS:
        raise UserError(f"{path} must end in .pdf, .svg or .png.")
    if metric not in table.attrs["metrics"]:
        raise UserError(f"{metric} is not a metric. {suggest(metric, table.attrs['metrics'])}")
    if table["task"].nunique() > 1:
        raise UserError("These runs are of several tasks. Give the folders of one.")
    drawn = _groups(table, list(by) or distinguishing(table), metric)
    plots = {p["title"]: p for g in drawn for run in g.folders for p in run.record()["plots"]}
    with mpl.rc_context(_STYLE):
        figure = Figure(figsize=(5.5, 3.3), layout="constrained")
        if view in VIEWS:
            VIEWS[view](figure, drawn, metric)
        elif view in plots:
            _declared(figure, drawn, plots[view])
        else:
            raise UserError(f"{view} is not a view. {suggest(view, [*VIEWS, *plots])}")
        with atomic(path) as file:
            figure.savefig(file, format=suffix, dpi=200)


def _groups(table: pd.DataFrame, by: list[str], metric: str) -> list[Group]:
    own, spare = dict(labels.CONTROLLER_COLOURS), itertools.cycle(labels.SPARE_COLOURS)
    others = [key for key in distinguishing(table) if key not in by]
    found = []
    for values, runs in groups(table, by):
        name = " ".join(
            f"{key.rpartition('.')[2]}={readable(value)}" if "." in key else readable(value)
            for key, value in values.items()
            if value is not None
        )
        controller = runs["controller"].iloc[0]
        folders = [RunFolder(table.attrs["folders"][row]) for row in runs.index]
        if scores := list(strata(runs, metric, others).values()):
            colour = own.pop(controller, None) or next(spare)
            found.append(Group(name or controller, colour, runs, folders, scores))
    if not found:
        raise UserError(f"No finished run has {metric}. `spacectl results` shows their status.")
    return found


def _intervals(figure: Figure, drawn: list[Group], metric: str) -> None:
    figure.set_figheight(0.8 + 0.32 * len(drawn))
    axes = figure.add_subplot(xlabel=f"{labels.axis_title(metric)}: IQM and 95% interval")
    for y, group in enumerate(drawn):
        value, low, high = iqm_interval(group.scores)
        axes.plot([low, high], [y, y], color=group.colour, linewidth=2.5)
        axes.plot(value, y, "o", color=group.colour)
    axes.set_yticks(range(len(drawn)), [group.name for group in drawn])
    axes.set_ylim(len(drawn) - 0.5, -0.5)


def _curves(figure: Figure, drawn: list[Group], metric: str) -> None:
    axes = figure.add_subplot(xlabel="environment steps", ylabel=labels.axis_title(metric))
    column = f"validation/{metric}"
    for group in drawn:
        rows = [
            row for run in group.folders for row in run.metrics() if row.get(column) is not None
        ]
        if rows:
            by_steps = pd.DataFrame(rows).groupby("steps")[column]
            value, low, high = np.array([iqm_interval([s.to_numpy()]) for _, s in by_steps]).T
            steps = list(by_steps.groups)
            axes.fill_between(steps, low, high, color=group.colour, alpha=0.2, linewidth=0)
            axes.plot(steps, value, color=group.colour, label=group.name)
        else:
            level = iqm_interval(group.scores).value
            axes.axhline(level, color=group.colour, linestyle="--", label=f"{group.name} (test)")
    _legend(figure)


def _profiles(figure: Figure, drawn: list[Group], metric: str) -> None:
    title = f"threshold on {labels.axis_title(metric)}"
    axes = figure.add_subplot(xlabel=title, ylabel="share of runs that do better")
    for group in drawn:
        scores, above = np.concatenate(group.scores), labels.higher_is_better(metric)
        axes.ecdf(scores, complementary=above, color=group.colour, label=group.name)
    _legend(figure)


def _declared(figure: Figure, drawn: list[Group], plot: dict[str, Any]) -> None:
    """From the first run of each group that has this plot."""
    x, ys, z = plot["x"], plot["y"], plot["z"]
    titles = {"xlabel": labels.axis_title(x), "ylabel": ", ".join(map(labels.axis_title, ys))}
    tables = []
    for group in drawn:
        having = (run for run in group.folders if plot in run.record()["plots"])
        tables += [(group, run.table(plot["table"])) for run in itertools.islice(having, 1)]
    if plot["kind"] == "heatmap":
        values = pd.concat([table[z] for _, table in tables])
        figure.set_figwidth(max(5.5, 2.6 * len(tables)))
        panels = figure.subplots(1, len(tables), sharey=True, squeeze=False)[0]
        for panel, (group, table) in zip(panels, tables, strict=True):
            grid = table.pivot_table(z, ys[0], x)
            mesh = panel.pcolormesh(
                grid.columns, grid.index, grid, vmin=values.min(), vmax=values.max()
            )
            panel.set(title=group.name, **titles)
            panel.label_outer()
        figure.colorbar(mesh, label=labels.axis_title(z))
        return
    depth = {"projection": "3d", "zlabel": labels.axis_title(z)} if z else {}
    axes = figure.add_subplot(**titles, **depth)
    for group, table in tables:
        curves = [part for _, part in table.groupby(plot["group"])] if plot["group"] else [table]
        if len(ys) > 1 and plot["group"] == "episode":
            curves = curves[:1]
        for (i, y), part in itertools.product(enumerate(ys), curves):
            style: Any = {
                "line": {"linestyle": _DASHES[i % len(_DASHES)], "linewidth": 1},
                "scatter": {"linestyle": "", "marker": ".", "markersize": 2},
                "bar": {"linestyle": _DASHES[i % len(_DASHES)], "drawstyle": "steps-mid"},
            }[plot["kind"]]
            name = f"{group.name}: {labels.axis_title(y)}" if len(ys) > 1 else group.name
            axes.plot(*(part[c] for c in (x, y, z) if c), color=group.colour, label=name, **style)
    _legend(figure)


def _legend(figure: Figure) -> None:
    handles = {line.get_label(): line for line in figure.axes[0].get_lines()}
    figure.legend(handles.values(), map(str, handles), loc="outside upper center", ncols=3)


VIEWS: dict[str, Callable[[Figure, list[Group], str], None]] = {
    "intervals": _intervals,
    "curves": _curves,
    "profiles": _profiles,
}
