"""The re-entry paper's Fig. 5, which varies one parameter of the nominal vehicle at a time.

    spacectl train experiment=reentry_nominal output=runs/nominal
    python studies/reentry_maps.py runs/nominal

It writes reentry_maps.csv, with every run on the first test trajectory at each point, and draws it.
With `--table NAME` it writes that table instead, and draws nothing.
"""

import argparse
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from docs.tools.figures import FOLDER
from spacectl.assessment import labels
from spacectl.assessment.sources import Source, open_sources
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.report.figures import STYLE, save_figure
from studies import tables
from studies.selection import rows

TABLE = "reentry_maps"
NOMINAL = {
    **{f"inertia_scale_{axis}": 1.0 for axis in "xyz"},
    **{f"{angle}_offset_deg": 0.0 for angle in ("alpha", "beta", "mu")},
    **{"inertia_tilt_deg": 0.0, "tilt_axis_z": 0.0, "tilt_axis_azimuth_deg": 0.0},
    "flap_bandwidth_radps": 30.0,
}
TILT_AXES = {"x": {}, "y": {"tilt_axis_azimuth_deg": 90.0}, "z": {"tilt_axis_z": 1.0}}
SIDES = {
    "Standard PID": ({"pid": "standard", "controller": "baseline"}, labels.FIXED_LAW_COLOURS[0]),
    "Gentle PID": ({"pid": "gentle"}, labels.FIXED_LAW_COLOURS[1]),
    "Pure": ({"controller": "rl"}, labels.CONTROLLER_COLOURS["rl"]),
    "Residual": ({"controller": "residual"}, labels.CONTROLLER_COLOURS["residual"]),
    "Gain scheduling": (
        {"controller": "gain_scheduling"},
        labels.CONTROLLER_COLOURS["gain_scheduling"],
    ),
}


def points() -> pd.DataFrame:
    """A row a point: the title of its map, its value there, and its whole context."""

    def sweep(title: str, key: str, values: np.ndarray, **others: float) -> pd.DataFrame:
        values = values.round(6)
        return pd.DataFrame({"map": title, "value": values, **NOMINAL, **others, key: values})

    scales, tilts_deg = np.linspace(0.7, 1.3, 7), np.linspace(-30, 30, 9)
    offsets_deg = np.array([-10.0, -5, -2, -1, 0, 1, 2, 5, 10])
    maps = [sweep(f"Inertia scale, {a}", f"inertia_scale_{a}", scales) for a in "xyz"]
    for axis, direction in TILT_AXES.items():
        maps.append(sweep(f"Tilt about {axis} (deg)", "inertia_tilt_deg", tilts_deg, **direction))
    for angle in ("alpha", "beta", "mu"):
        maps.append(sweep(f"Initial {angle} error (deg)", f"{angle}_offset_deg", offsets_deg))
    maps.append(sweep("Flap bandwidth (rad/s)", "flap_bandwidth_radps", np.linspace(8, 30, 12)))
    return pd.concat(maps, ignore_index=True)


def measure(source: Source) -> pd.DataFrame:
    grid, config = points(), source.config
    context = {key: grid[key].to_numpy() for key in NOMINAL}
    result = evaluate_cases(
        config, source.policy, "test", fixed_context=context, cases=np.zeros(len(grid), int)
    )
    run = {
        "source": Path(source.location).name,
        "label": config.label,
        "controller": config.controller.name,
        "pid": config.task.baseline.tuning,
        "seed": config.seed,
        **{key: source.run.record()[key] for key in ("steps", "cpu_seconds") if source.run},
    }
    scores = {key: result.tables["episodes"][key] for key in ("return", "success")}
    return pd.DataFrame({**run, **grid[["map", "value"]], **scores})


def draw(table: pd.DataFrame, file: Path) -> None:
    """Medians over seeds, within their range."""
    with mpl.rc_context(STYLE):
        figure = Figure(figsize=(7.5, 7.0), layout="constrained")
        panels = figure.subplots(4, 3, sharey=True).ravel()
        for axes, (title, found) in zip(panels, table.groupby("map", sort=False), strict=False):
            for name, (where, colour) in SIDES.items():
                returns = rows(found, where).groupby("value")["return"]
                low, median, high = returns.min(), returns.median(), returns.max()
                axes.fill_between(low.index, low, high, color=colour, alpha=0.15, linewidth=0)
                # Gain scheduling follows the PID so closely that it would hide a solid line.
                style = {"linestyle": "--", "zorder": 3} if "pid" in where else {}
                axes.plot(median.index, median, color=colour, label=name, **style)
            axes.set(xlabel=title)
        for axes in panels[table["map"].nunique() :]:
            axes.set_axis_off()
        panels[-2].legend(*panels[0].get_legend_handles_labels(), loc="center left")
        figure.supylabel("Return", fontsize="medium")
        save_figure(figure, file, dpi=130)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("outputs", nargs="+")
    parser.add_argument("--table", default=TABLE)
    parser.add_argument("--label", nargs="+", help="only the runs with one of these labels")
    arguments = parser.parse_args()
    sources = open_sources(arguments.outputs, ["randomization=none"], ())
    wanted = set(arguments.label or {source.config.label for source in sources} - {"supervised"})
    chosen = (source for source in sources if source.config.label in wanted)
    tables.write(tables.stamped(pd.concat(map(measure, chosen))), arguments.table, digits=6)
    if arguments.table == TABLE:
        draw(tables.read(TABLE), FOLDER / "reentry-maps.png")
