"""The table of `spacectl telemetry`: a row a manoeuvre, flown and, if asked for, simulated."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from spacectl.config.schema import RunConfig
from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.readers.timestamps import spell
from spacectl.tasks.cubesat.config import CubesatConfig
from spacectl.telemetry.grafana import Telemetry
from spacectl.telemetry.manoeuvres import COLUMNS, find_manoeuvres, read_window, score
from spacectl.telemetry.simulation import simulate
from spacectl.telemetry.target import FORMS


def manoeuvre_table(
    record: Telemetry,
    config: RunConfig,
    typed_windows: Sequence[list[str]] = (),
    simulated: bool = False,
    policy: Policy | None = None,
    plot: Path | None = None,
) -> pd.DataFrame:
    """`config` gives the settling rule and the simulation, which `policy` or the baseline flies."""
    rule = cubesat_task(config).settling
    if record.needs_target:
        raise UserError(
            f"{record.name} holds {len(record.time_s):,} attitudes from {spell(record.time_s[0])} "
            f"to {spell(record.time_s[-1])}, but errors need a target. Add --target with {FORMS}."
        )
    windows = [read_window(record, texts) for texts in typed_windows] or find_manoeuvres(record)
    rows, simulations = [], []
    for number, window in enumerate(windows, 1):
        rows.append({"manoeuvre": number, "source": "flight", **score(record, window, rule)})
        if simulated:
            simulations.append(simulate(record, window, config, policy, number))
            figures = score(simulations[-1], replace(window, steady_start_s=None), rule)
            rows.append({"manoeuvre": number, "source": "simulation", **figures})
    table = pd.DataFrame(rows, columns=["manoeuvre", "source", *COLUMNS])

    if plot is not None:
        from spacectl.telemetry.telemetry_plot import plot_telemetry  # Matplotlib is slow to import

        columns = {"Flight": [record]}
        if simulations:
            title = f"Simulation: {config.controller.name} on {config.dynamics.name}"
            columns[title] = simulations
        settling_s = {
            title: table["settling_s"][table["source"] == source].tolist()
            for title, source in zip(columns, ("flight", "simulation"), strict=False)
        }
        plot_telemetry(plot, columns, windows, settling_s, rule.band_deg)
    return table if simulated else table.drop(columns="source")


def cubesat_task(config: RunConfig) -> CubesatConfig:
    if not isinstance(config.task, CubesatConfig):
        raise UserError(
            f"Attitude telemetry does not fit task={config.task.name}. "
            "Use task=cubesat, or a policy trained on it."
        )
    return config.task
