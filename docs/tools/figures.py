"""Draw each task page's plot into docs/figures: `python docs/tools/figures.py [PAGE...]`.

The shipped policies and laws are simulated on the same test cases, with ideal avionics.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from docs.tools.pages.fuel_and_time import contests
from spacectl.assessment import labels
from spacectl.assessment.sources import open_sources
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.report.figures import STYLE, save_figure

FOLDER = Path(__file__).parents[1] / "figures"
# No law or policy was chosen on the cases of this seed.
FRESH = "evaluation.seed=4711"
COLOURS = {
    "Default law": labels.FIXED_LAW_COLOURS[1],
    "Best law": labels.CONTROLLER_COLOURS["tuned"],
    "Policy": labels.CONTROLLER_COLOURS["rl"],
}
LIMIT = {"color": "#D55E00", "linestyle": "--", "linewidth": 1}

Tables = dict[str, pd.DataFrame]


def simulate(command: str, **options: Any) -> Tables:
    """The tables of `spacectl evaluate COMMAND`."""
    name, *overrides = command.split()
    (source,) = open_sources([name], [FRESH, *overrides], ())
    return evaluate_cases(source.config, source.policy, "test", record=True, **options).tables


def rivals(policy: str, task: str, conditions: str, **options: Any) -> dict[str, Tables]:
    sources = [f"baseline {task}", f"baseline {task} baseline=best", policy]
    return {
        name: simulate(f"{source} {conditions}", **options)
        for name, source in zip(COLOURS, sources, strict=True)
    }


def first_case(tables: Tables) -> pd.DataFrame:
    return tables["trajectories"].query("episode == 0")


def histories(axes: Axes, results: dict[str, Tables], x: str, y: str) -> None:
    for name, tables in results.items():
        path = first_case(tables)
        axes.plot(path[x], path[y], color=COLOURS[name], label=name)
    axes.set(title="The first test case")


def distribution(axes: Axes, results: dict[str, Tables], metric: str, title: str) -> None:
    """A case that lacks the figure still counts, so its controller's curve stays below 100%."""
    for name, tables in results.items():
        values = np.sort(tables["episodes"][metric])
        percent = 100 * np.arange(1, len(values) + 1) / len(values)
        axes.step(values, percent, where="post", color=COLOURS[name], label=name)
    axes.set(title=f"{len(values):,} test cases", xlabel=title, ylim=(0, 102))
    axes.set(ylabel="Cases at or below (%)")


def docking(figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    results = rivals("docking", "task=docking", "episodes=200")
    histories(left, results, "range_m", "speed_mps")
    path = first_case(results["Policy"]).sort_values("range_m")
    left.plot(path["range_m"], path["speed_limit_mps"], label="Speed limit", **LIMIT)
    left.set(xlabel="Range (m)", ylabel="Speed (m/s)", ylim=(0, None))
    distribution(right, results, "delta_v_mps", "Delta-v (m/s)")


def inspection(figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    results = rivals("inspection", "task=inspection", "episodes=200")
    histories(left, results, "t_s", "n_inspected")
    left.set(xlabel="Time (s)", ylabel="Points inspected")
    distribution(right, results, "delta_v_mps", "Delta-v (m/s)")


def reentry(figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    bandwidths = np.arange(12.0, 31.0, 2.0)
    flaps = {"flap_bandwidth_radps": bandwidths}
    same_case = {"cases": np.zeros(len(bandwidths), int), "fixed_context": flaps, "replay": True}
    results = rivals("reentry_rl", "task=reentry", "randomization=none", **same_case)
    histories(left, results, "t_s", "alpha_error_deg")
    left.set(title=f"Flaps of {bandwidths[0]:g} rad/s", xlabel="Time (s)")
    left.set(ylabel="Angle-of-attack error (deg)", ylim=(-2, 2))
    for name, tables in results.items():
        right.plot(bandwidths, tables["episodes"]["return"], "o-", color=COLOURS[name], ms=3)
    right.set(title="The same case, with other flaps", xlabel="Flap bandwidth (rad/s)")
    right.set(ylabel="Return", xticks=bandwidths[::2])


def landing(figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    task = "task=mars_landing dynamics=engine_failure"
    results = rivals("mars_engine_failure", task, "episodes=500")
    for name, tables in results.items():
        cases = tables["episodes"]
        left.scatter(cases["miss_m"], cases["touchdown_speed_mps"], 4, COLOURS[name], label=name)
    left.set(xscale="log", yscale="log", xlabel="Miss (m)", ylabel="Touchdown speed (m/s)")
    left.set(title="Touchdowns with engine failure")
    nearest, slowest = left.get_xlim()[0], left.get_ylim()[0]
    left.plot([nearest, 5, 5], [2, 2, slowest], label="Limits", scalex=False, scaley=False, **LIMIT)
    distribution(right, results, "fuel_kg", "Fuel (kg)")


def cubesat(figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    results = rivals("cubesat", "task=cubesat", "randomization=envelope episodes=500")
    for name, tables in results.items():
        path = first_case(tables)
        largest_deg = path[[f"error_{axis}_deg" for axis in "xyz"]].abs().max(axis=1)
        left.semilogy(path["t_s"], largest_deg, color=COLOURS[name], label=name)
    left.axhline(1.0, label="Settling band", **LIMIT)
    left.set(title="The first test case", xlabel="Time (s)", ylabel="Largest angle error (deg)")
    distribution(right, results, "settling_s", "Settling time (s)")


def robust_trajectory(figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    conditions = "task.test_samples=20000 task.noise.sweep=[1]"
    laws = {
        "LQR": ("baseline task=earth_mars", COLOURS["Default law"]),
        "algorithm=direct": ("earth_mars", COLOURS["Best law"]),
    }
    for name, (source, colour) in laws.items():
        nodes = simulate(f"{source} {conditions}")["nodes"]
        left.plot(nodes["node"], nodes["effort_p95_kmps"], "o-", color=colour, ms=3, label=name)
        spread_km = np.linalg.norm(nodes[[f"sigma_{axis}_km" for axis in "xyz"]], axis=1)
        right.semilogy(nodes["node"], spread_km, "o-", color=colour, ms=3)
    left.plot(nodes["node"], nodes["cap_kmps"], label="Cap", **LIMIT)
    left.set(title="95th-percentile impulse", ylabel="Impulse (km/s)")
    right.set(title="Position dispersion", ylabel="Total sigma (km)")
    for axes in (left, right):
        axes.set(xlabel="Node", xticks=nodes["node"][::5])


def fuel_and_time(figure: Figure) -> None:
    """From the recorded tables, unlike the others."""
    axes, found = figure.subplots(), list(contests())
    for place, (entry, _, law, hybrid, optimum) in enumerate(found):
        per_cent = 100 / law[entry.metric].mean()
        for name, costs, colour, marker, shift in (
            ("Best law, each seed", law[entry.metric], COLOURS["Best law"], "o", -0.15),
            ("Hybrid, each seed", hybrid[entry.metric], COLOURS["Policy"], "D", 0.15),
            ("Optimum with perfect knowledge", pd.Series([optimum]), "black", "|", 0.0),
        ):
            style = {"ms": 12 if marker == "|" else 4, "color": colour, "alpha": 0.8}
            label = name if place == 0 else None
            axes.plot(per_cent * costs, [place + shift] * len(costs), marker, label=label, **style)
    axes.axvline(100, color="grey", linewidth=0.6, zorder=0)
    axes.set_yticks(range(len(found)), [contest.entry.name for contest in found])
    axes.set(xlabel="Fuel, time or error, as a percentage of the best law's (less is better)")
    axes.invert_yaxis()


PLOTS: dict[str, Callable[[Figure], None]] = {
    plot.__name__.replace("_", "-"): plot
    for plot in (docking, inspection, reentry, landing, cubesat, robust_trajectory, fuel_and_time)
}


def draw(page: str) -> None:
    # The ticks of a logarithmic axis are written as maths.
    with mpl.rc_context({**STYLE, "axes.titlesize": 9, "text.parse_math": True}):
        figure = Figure(figsize=(7.5, 3.0), layout="constrained")
        PLOTS[page](figure)
        legend = figure.axes[0].get_legend_handles_labels()
        figure.legend(*legend, loc="outside upper center", ncols=4)
        save_figure(figure, FOLDER / f"{page}.png", dpi=130)


if __name__ == "__main__":
    for page in sys.argv[1:] or PLOTS:
        draw(page)
