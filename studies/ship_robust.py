"""Choose each `_robust` policy on validation cases, and copy it into policies/.

    python studies/ship_robust.py OUTPUT... [--only POLICY]...

The outputs are those of experiment=fair_fight and experiment=radar_maps. Of a task's learned and
hybrid runs, those that validated best are validated again on more cases, under each condition of
robust_targets.py. robust_choice.csv records that. No test case is simulated here.
"""

import argparse
from typing import Any

import pandas as pd

from spacectl.assessment.sources import open_sources
from spacectl.config.schema import Kind
from spacectl.control.policy import Policy
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.store.run_folder import RunFolder, Status, find_runs
from studies import tables
from studies.robust_targets import TARGETS, conditions

FINALISTS = 3
# By policy: its task, and the number of validation cases for each condition.
POLICIES = {
    "cubesat_robust": ("cubesat", 2000),
    "mars_engine_failure_robust": ("mars_landing", 3000),
    "reentry_robust": ("reentry", 60),
    "mars_radar_robust": ("mars_radar", 1000),
    "inspection_robust": ("inspection", 2000),
    "docking_robust": ("docking", 6000),
    "asteroid_robust": ("asteroid_landing", 6000),
}


def _own_score(run: RunFolder) -> tuple[float, float]:
    steps = run.record()["policy_steps"]
    row = next(row for row in run.metrics() if row["steps"] == steps and "validation/return" in row)
    return row["validation/success_rate"], row["validation/return"]


def finalists(runs: list[RunFolder], task: str) -> list[RunFolder]:
    """A hybrid that never beat its start is the law itself, so it is left out."""
    trained = [
        run
        for run in runs
        if (record := run.record())["status"] == Status.FINISHED
        and record["settings"]["task.name"] == task
        and record["kind"] != Kind.CLASSICAL
        and record["policy_steps"]
    ]
    return sorted(trained, key=_own_score, reverse=True)[:FINALISTS]


def validated(run: RunFolder, name: str, cases: int) -> dict[str, Any]:
    summaries = []
    for _, overrides in conditions(TARGETS[name]):
        words = [*overrides, f"evaluation.validation_episodes={cases}"]
        (source,) = open_sources([str(run.path)], words, ())
        summaries.append(evaluate_cases(source.config, source.policy, "validation").summary)
    scores, config = pd.DataFrame(summaries), run.config()
    return {
        "policy": name,
        "run_id": run.run_id,
        "controller": config.controller.name,
        "seed": config.seed,
        "cases": cases,
        "worst_success_rate": scores["success_rate"].min(),
        "return": scores["return"].mean(),
    }


def ship(name: str, runs: list[RunFolder]) -> pd.DataFrame:
    task, cases = POLICIES[name]
    candidates = {run.run_id: run for run in finalists(runs, task)}
    table = pd.DataFrame(validated(run, name, cases) for run in candidates.values())
    table = table.sort_values(["worst_success_rate", "return"], ascending=False)
    best = candidates[table["run_id"].iloc[0]]
    Policy.load(best.path).save(tables.RESULTS / "policies" / name)
    return tables.stamped(table.assign(shipped=table["run_id"] == best.run_id))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("outputs", nargs="+")
    parser.add_argument("--only", action="append", choices=POLICIES)
    arguments = parser.parse_args()
    for name in arguments.only or POLICIES:
        choice = ship(name, list(find_runs(*arguments.outputs)))
        tables.replace_rows(choice, "robust_choice", key="policy", digits=6)
        print(choice.to_string(), flush=True)
