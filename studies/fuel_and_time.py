"""Write results/fuel_and_time_checks.csv: `python studies/fuel_and_time.py OUTPUT [TASK...]`.

It holds each run of experiment=fuel_and_time to the requirements that its own test does not cover,
and counts the instructions of each side's first seed. record.py makes the table of the runs.
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import spacectl
from spacectl.assessment.sources import open_sources
from spacectl.errors import UserError, warn
from spacectl.evaluation.batch import Cases
from spacectl.evaluation.linear.figures import case_figures
from spacectl.evaluation.linear.linearise import Lineariser
from spacectl.evaluation.requirements import parse_requirement, passes_all
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.store.run_folder import RunFolder, find_runs
from studies import tables

# Besides success, which on these two tasks leaves something out.
FURTHER = {"docking": ["violation_rate<=0"], "cubesat": ["final_error_deg<=1"]}
MARGINS = ["gain_margin_db>=6", "phase_margin_deg>=30"]
MARGIN_CASES = {"cubesat": 100, "smallsat": 200, "reentry": 4}
CASES, SLOW_CASES = 1000, 200
LOWEST_GAIN, HIGHEST_GAIN, DELAY_FACTOR = 0.89, 1.12, 1.25
# What each column must reach. Re-entry's loop is not linear while it reverses its bank, so its
# margins are shown and not required. The satellite's loop is linear throughout.
TOLERANCES = {"weak_rate": 0.99, "strong_rate": 0.99, "late_rate": 0.99}
SUCCESS = {"realistic_rate": 0.998, "ideal_rate": 0.99}
LINEAR = {"margins_rate": 0.99}
REQUIRED_MARGINS = {"cubesat": LINEAR | TOLERANCES, "smallsat": LINEAR}


def passing(episodes: Any, requirements: list[str]) -> float:
    return float(passes_all(list(map(parse_requirement, requirements)), episodes).mean())


def conditions(run: RunFolder) -> dict[str, list[str]]:
    task, fixed = run.config().task, "randomization.parameters"
    delays = [
        f"{fixed}.{name}={DELAY_FACTOR * task.avionics[name]['uniform'][1]}"
        for name in ("command_delay_s", "sensor_delay_s")
    ]
    return {
        "ideal_rate": ["avionics=ideal"],
        "weak_rate": [f"{fixed}.actuator_gain={LOWEST_GAIN}"],
        "strong_rate": [f"{fixed}.actuator_gain={HIGHEST_GAIN}"],
        "late_rate": delays,
    }


def margins(run: RunFolder, cases: int) -> dict[str, float]:
    """The worst are over the cases that have margins. Any other fails the requirement."""
    (source,) = open_sources([str(run.path)], [], ())
    lineariser = Lineariser(source.config, source.policy)
    figures = pd.DataFrame(case_figures(lineariser, Cases("test", np.arange(cases))))
    return {
        "margin_cases": cases,
        "margins_rate": passing(figures, MARGINS),
        "stable_rate": passing(figures, ["stable"]),
        **figures[["gain_margin_db", "phase_margin_deg"]].min(),
    }


def instructions(run: RunFolder) -> float:
    """NaN for a controller that has no export, or whose export fails its checks."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            found = spacectl.export(run.path, output=Path(folder) / "c", target="cortex-m4").iloc[0]
        except UserError as error:
            warn(f"{run.run_id}: {error}")
            return np.nan
    return float(found["instructions_max"]) if found["whole"] else np.nan


def checked(run: RunFolder) -> dict[str, Any]:
    config, episodes = run.config(), run.table("episodes")
    task, is_first = config.task.name, config.seed == 0
    requirements = ["success", *FURTHER.get(task, ())]
    cases = SLOW_CASES if task == "reentry" or config.label == "mpc" else CASES
    row = {
        "task": task,
        "label": config.label,
        "run_id": run.run_id,
        "cases": cases,
        "realistic_rate": passing(episodes, requirements),
    }
    required = REQUIRED_MARGINS.get(task, TOLERANCES)
    for column, words in conditions(run).items():
        if column in SUCCESS | required:
            (source,) = open_sources([str(run.path)], [*words, f"episodes={cases}"], ())
            flown = evaluate_cases(source.config, source.policy, "test").tables["episodes"]
            row[column] = passing(flown, requirements)
    if "margins_rate" in required or (task in MARGIN_CASES and is_first):
        row |= margins(run, MARGIN_CASES[task])
    return row | {
        "success_met": all(row[column] >= least for column, least in SUCCESS.items()),
        "margins_met": all(row[column] >= least for column, least in required.items()),
        "m4_instructions": instructions(run) if is_first else np.nan,
        "flight_s": episodes["episode_steps"].mean() * step_s(run),
    }


def step_s(run: RunFolder) -> float:
    task = run.config().task
    return float(getattr(task, "dt_s", None) or 1 / task.control_hz)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output")
    parser.add_argument("tasks", nargs="*", help="the others keep their rows")
    arguments = parser.parse_args()
    runs = find_runs(arguments.output)
    for task in arguments.tasks or dict.fromkeys(run.config().task.name for run in runs):
        table = pd.DataFrame(checked(run) for run in runs if run.config().task.name == task)
        tables.replace_rows(tables.stamped(table), "fuel_and_time_checks", key="task", digits=5)
        print(table.to_string(), flush=True)


if __name__ == "__main__":
    main()
