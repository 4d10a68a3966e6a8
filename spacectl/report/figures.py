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
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter

from spacectl.assessment import labels
from spacectl.assessment.groups import default_grouping, distinguishing
from spacectl.errors import UserError, suggest, warn
from spacectl.report.legend import Group, legend
from spacectl.report.statistics import iqm_interval
from spacectl.report.tables import strata
from spacectl.store.run_folder import RunFolder
from spacectl.support.files import atomic

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "pdf.fonttype": 42,  # embedded TrueType, which publishers ask for
    "svg.fonttype": "none",
    "text.parse_math": False,  # a $ in a label is a $
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}
_DASHES = ("-", "--", ":", "-.")
_WIDTH_IN, _HEIGHT_IN = 5.5, 3.1
_CHARACTERS_ACROSS = 80
_PANELS_ACROSS = 3


@dataclass
class Drawn(Group):
    folders: list[RunFolder]
    scores: list[np.ndarray]

    @property
    def style(self) -> dict[str, Any]:
        return {"color": self.colour, "linestyle": _DASHES[self.repeat % len(_DASHES)]}


def save_figure(figure: Figure, path: Path, dpi: int) -> None:
    suffix = path.suffix.removeprefix(".").lower()
    if suffix not in ("pdf", "svg", "png"):
        raise UserError(f"The plot {path} must end in .pdf, .svg or .png.")
    with atomic(path) as file:
        figure.savefig(file, format=suffix, dpi=dpi)


def write_figure(
    table: pd.DataFrame, view: str, metric: str, by: Sequence[str], path: Path
) -> None:
    """`view` is one of VIEWS, or the title of a plot that the task declares."""
    if metric not in table.attrs["metrics"]:
        raise UserError(f"{metric} is not a metric. {suggest(metric, table.attrs['metrics'])}")
    if table["task"].nunique() > 1:
        tasks = " or ".join(table["task"].dropna().unique())
        raise UserError(f"These runs are of several tasks. Choose one: --task {tasks}.")
    drawn = _groups(table, list(by) or default_grouping(table), metric)
    plots = {p["title"]: p for g in drawn for run in g.folders for p in run.record()["plots"]}
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(_WIDTH_IN, _HEIGHT_IN), layout="constrained")
        if view in VIEWS:
            VIEWS[view](figure, drawn, metric)
        elif view in plots:
            draw = _heatmaps if plots[view]["kind"] == "heatmap" else _overlay
            draw(figure, _tables(drawn, plots[view]), plots[view])
        else:
            raise UserError(f"{view} is not a view. {suggest(view, [*VIEWS, *plots])}")
        save_figure(figure, path, dpi=200)


def _groups(table: pd.DataFrame, by: list[str], metric: str) -> list[Drawn]:
    others = [key for key in distinguishing(table) if key not in by]
    found = []
    for group in legend(table, by):
        folders = [RunFolder(table.attrs["folders"][row]) for row in group.runs.index]
        if scores := list(strata(group.runs, metric, others).values()):
            found.append(Drawn(**vars(group), folders=folders, scores=scores))
    if not found:
        raise UserError(f"No finished run has {metric}. `spacectl results` shows their status.")
    return found


def _intervals(figure: Figure, drawn: list[Drawn], metric: str) -> None:
    figure.set_figheight(0.8 + 0.32 * len(drawn))
    axes = figure.add_subplot(xlabel=f"{labels.axis_title(metric)}: IQM and 95% interval")
    for y, group in enumerate(drawn):
        value, low, high = iqm_interval(group.scores)
        axes.plot([low, high], [y, y], color=group.colour, linewidth=2.5)
        axes.plot(value, y, "o", color=group.colour)
    axes.set_yticks(range(len(drawn)), [group.name for group in drawn])
    axes.set_ylim(len(drawn) - 0.5, -0.5)
    axes.locator_params("x", nbins=5)
    axes.grid(axis="x", color="0.9")


def _curves(figure: Figure, drawn: list[Drawn], metric: str) -> None:
    title = f"{labels.axis_title(metric)} on validation cases"
    axes = figure.add_subplot(xlabel="environment steps", ylabel=title)
    column = f"validation/{metric}"
    for group in drawn:
        rows = [
            row for run in group.folders for row in run.metrics() if row.get(column) is not None
        ]
        if rows:
            by_steps = pd.DataFrame(rows).groupby("steps")[column]
            value, low, high = np.array([iqm_interval([s.to_numpy()]) for _, s in by_steps]).T
            steps = list(by_steps.groups)
            marker = "." if len(steps) <= 15 else ""
            axes.fill_between(steps, low, high, color=group.colour, alpha=0.2, linewidth=0)
            axes.plot(steps, value, marker=marker, label=group.name, **group.style)
        elif levels := _validation_scores(group, metric):
            level = iqm_interval([np.array(levels)]).value
            axes.axhline(level, color=group.colour, linestyle="--", label=group.name)
        else:
            warn(f"{group.name} is left out, since it has no score on the validation cases.")
    if not axes.get_lines():
        raise UserError(f"No run has {metric} on the validation cases. Choose another --metric.")
    axes.set_xlim(left=0)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    _legend(figure, list(axes.get_lines()))


def _validation_scores(group: Drawn, metric: str) -> list[float]:
    scores = (run.record().get("validation", {}).get(metric) for run in group.folders)
    return [score for score in scores if score is not None]


def _profiles(figure: Figure, drawn: list[Drawn], metric: str) -> None:
    title = f"threshold on {labels.axis_title(metric)}"
    axes = figure.add_subplot(xlabel=title, ylabel="share of runs that do better")
    every = np.concatenate([stratum for group in drawn for stratum in group.scores])
    margin = 0.05 * (np.ptp(every) or 1.0)
    for group in drawn:
        scores = np.sort(np.concatenate(group.scores))
        below = np.append(np.linspace(0, 1, len(scores) + 1), 1.0)
        edges = [every.min() - margin, *scores, every.max() + margin]
        share = 1 - below if metric in group.runs.attrs["higher_is_better"] else below
        axes.step(edges, share, where="post", label=group.name, **group.style)
    axes.locator_params("x", nbins=6)
    _legend(figure, list(axes.get_lines()))


def _tables(drawn: list[Drawn], plot: dict[str, Any]) -> list[tuple[Drawn, pd.DataFrame]]:
    """From the first run of each group that has this plot."""
    tables = []
    for group in drawn:
        having = (run for run in group.folders if plot in run.record()["plots"])
        tables += [(group, run.table(plot["table"])) for run in itertools.islice(having, 1)]
    return tables


def _heatmaps(
    figure: Figure, tables: list[tuple[Drawn, pd.DataFrame]], plot: dict[str, Any]
) -> None:
    x, y, z = plot["x"], plot["y"][0], plot["z"]
    values = pd.concat([table[z] for _, table in tables])
    across = min(len(tables), _PANELS_ACROSS)
    down = -(-len(tables) // across)
    figure.set_size_inches(max(_WIDTH_IN, 2.6 * across), 0.6 + 2.3 * down)
    for place, (group, table) in enumerate(tables, 1):
        panel = figure.add_subplot(down, across, place, xlabel=labels.axis_title(x))
        grid = table.pivot_table(z, y, x)
        edges = (_cell_edges(centres.to_numpy(float)) for centres in (grid.columns, grid.index))
        mesh = panel.pcolormesh(*edges, grid, vmin=values.min(), vmax=values.max())
        panel.set_title(group.name.replace(" · ", "\n"), fontsize="medium")
        panel.set_ylabel(labels.axis_title(y) if (place - 1) % across == 0 else "")
    figure.colorbar(mesh, ax=figure.axes, label=labels.axis_title(z))


def _cell_edges(centres: np.ndarray) -> np.ndarray:
    """Matplotlib's own would leave a single cell without width."""
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5]) * (abs(centres[0]) or 1.0)
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2


def _overlay(
    figure: Figure, tables: list[tuple[Drawn, pd.DataFrame]], plot: dict[str, Any]
) -> None:
    """Colour tells the group, and dashes the signal where there are several."""
    x, ys, z = plot["x"], plot["y"], plot["z"]
    depth = {"projection": "3d", "zlabel": labels.axis_title(z)} if z else {}
    axes: Any = figure.add_subplot(
        xlabel=labels.axis_title(x), ylabel=labels.shared_title(plot["title"], ys), **depth
    )
    if z:
        figure.set_figheight(4.2)
        axes.set_box_aspect(None, zoom=0.85)  # or the third axis's title is cut off
    kinds: dict[str, dict[str, Any]] = {
        "line": {"linewidth": 1},
        "scatter": {"linestyle": "", "marker": ".", "markersize": 2},
        "bar": {"drawstyle": "steps-mid"},
    }
    signals = list(zip(ys, itertools.cycle(_DASHES)))
    for group, table in tables:
        curves = [part for _, part in table.groupby(plot["group"])] if plot["group"] else [table]
        if len(ys) > 1 and plot["group"] == "episode":
            curves = curves[:1]
        for (y, dashes), part in itertools.product(signals, curves):
            style = group.style | ({"linestyle": dashes} if len(ys) > 1 else {})
            style |= kinds[plot["kind"]]
            axes.plot(*(part[column] for column in (x, y, z) if column), **style)
    keys = [Line2D([], [], label=group.name, **group.style) for group, _ in tables]
    if len(ys) > 1:
        keys += [Line2D([], [], color="k", ls=d, label=labels.axis_title(y)) for y, d in signals]
    axes.locator_params("x", nbins=6)
    _legend(figure, keys)


def _legend(figure: Figure, lines: list[Line2D]) -> None:
    """Above the axes, in as many columns as fit. The figure grows to make room."""
    names = [str(line.get_label()) for line in lines]
    across = max(_CHARACTERS_ACROSS // (max(map(len, names)) + 8), 1)
    figure.set_figheight(figure.get_figheight() + 0.19 * -(-len(lines) // across))
    figure.legend(lines, names, loc="outside upper center", ncols=across)


VIEWS: dict[str, Callable[[Figure, list[Drawn], str], None]] = {
    "intervals": _intervals,
    "curves": _curves,
    "profiles": _profiles,
}
