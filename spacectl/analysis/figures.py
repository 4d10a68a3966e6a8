"""Plotly figures of groups of runs."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from spacectl.analysis.statistics import iqm_interval
from spacectl.store.run_folder import RunFolder

# Okabe and Ito's colours, which stay distinct with colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#B8A800")
BASELINE_COLOUR = "#444444"
_UNITS = {"m": "m", "mps": "m/s", "s": "s", "N": "N", "deg": "deg", "kg": "kg", "kmps": "km/s"}


@dataclass
class Group:
    name: str
    colour: str
    runs: list[RunFolder]


def axis_title(column: str) -> str:
    quantity, _, suffix = column.rpartition("_")
    return f"{quantity} ({_UNITS[suffix]})" if suffix in _UNITS else column


def _figure(title: str, x: str, y: str) -> go.Figure:
    layout = {"title": html.escape(title), "xaxis_title": x, "yaxis_title": y}
    return go.Figure().update_layout(template="plotly_white", height=460, showlegend=True, **layout)


def learning_curves(groups: Sequence[Group]) -> go.Figure:
    figure = _figure(
        "Learning curves: IQM over seeds, 95% band", "environment steps", "validation return"
    )
    for group in groups:
        style = {"name": html.escape(group.name), "legendgroup": group.name}
        rows = [row for run in group.runs for row in run.metrics() if "validation/return" in row]
        if not rows:
            level = group.runs[0].record()["summary"]["return"]
            figure.add_hline(
                level,
                line={"color": group.colour, "dash": "dash"},
                showlegend=True,
                name=f"{style['name']} (test)",
            )
            continue
        scores = pd.DataFrame(rows).groupby("steps")["validation/return"]
        steps = np.array(list(scores.groups))
        value, low, high = np.array([iqm_interval([s.to_numpy()]) for _, s in scores]).T
        band = {
            "x": [*steps, *steps[::-1]],
            "y": [*low, *high[::-1]],
            "fill": "toself",
            "mode": "none",
        }
        figure.add_scatter(**band, **style, fillcolor=group.colour, opacity=0.2, showlegend=False)
        figure.add_scatter(x=steps, y=value, line_color=group.colour, **style)
    return figure


def task_plot(plot: dict[str, Any], groups: Sequence[Group]) -> go.Figure:
    """A task's declared Plot, for the first seed of each group."""
    figure = _figure(plot["title"], axis_title(plot["x"]), ", ".join(map(axis_title, plot["y"])))
    for group in groups:
        table = group.runs[0].table(plot["table"])
        if len(plot["y"]) > 1 and plot["group"]:
            table = table[table[plot["group"]] == table[plot["group"]].iloc[0]]
        parts = [part for _, part in table.groupby(plot["group"])] if plot["group"] else [table]
        for number, part in enumerate(parts):
            for y, dash in zip(plot["y"], ("solid", "dash", "dot", "dashdot") * 9, strict=False):
                name = html.escape(group.name + (f": {y}" if len(plot["y"]) > 1 else ""))
                trace = {"x": part[plot["x"]], "y": part[y], "name": name, "legendgroup": name}
                trace["showlegend"] = number == 0
                line = {"color": group.colour, "dash": dash}
                if plot["kind"] == "heatmap":
                    figure.add_heatmap(**trace, z=part[plot["z"]], colorscale="Viridis")
                elif plot["kind"] == "bar":
                    figure.add_bar(**trace, marker_color=group.colour)
                elif plot["kind"] == "scatter":
                    figure.add_scatter(**trace, mode="markers", marker_color=group.colour)
                elif plot["z"]:
                    figure.add_scatter3d(**trace, z=part[plot["z"]], mode="lines", line=line)
                    titles = map(axis_title, (plot["x"], y, plot["z"]))
                    figure.update_scenes(
                        {f"{a}axis_title": t for a, t in zip("xyz", titles, strict=True)}
                    )
                else:
                    figure.add_scatter(**trace, mode="lines", line=line)
    return figure
