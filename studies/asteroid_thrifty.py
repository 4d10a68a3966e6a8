"""Tune `drift_guidance` for fuel, schedule it by evolution strategies, and test both once.

    python studies/asteroid_thrifty.py tune OUTPUT
    python studies/asteroid_thrifty.py one OUTPUT --seed N       a network in one stage
    python studies/asteroid_thrifty.py first OUTPUT --seed N     and one in two
    python studies/asteroid_thrifty.py second OUTPUT --seed N
    python studies/asteroid_thrifty.py ship OUTPUT

`ship` chooses a network on validation cases and copies it into policies/. Only then does it fly the
test cases, and write asteroid_thrifty.csv. Copy the tuned gains into conf/baseline yourself.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import spacectl
from spacectl.config.compose import Composer
from spacectl.config.grid import sweep_points
from spacectl.control.policy import Policy
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.orchestration.execution.run import Run
from spacectl.orchestration.in_process import train_in_process
from spacectl.orchestration.planning.plan import make_plan
from spacectl.orchestration.planning.records import record_plan
from spacectl.store.output import Output
from spacectl.store.run_folder import RunFolder, find_runs
from studies import tables

FLOOR = 0.998
# A run's own test is cut to one case, so that nobody sees it before `ship`.
SHARED = (
    *("task=asteroid_landing", "avionics=realistic", "tracker=none"),
    *(
        "controller.objective=fuel_kg",
        "evaluation.validation_episodes=4000",
        "evaluation.episodes=1",
    ),
)
# Round figures from a first, short search.
START = {
    "cruise_speed_mps": 0.7,
    "braking_s": 400,
    "closing_weight": 0.5,
    "crossing_weight": 0.5,
    "drift_lead_s": 150,
    "drift_turn_s": 0,  # the asteroids are as likely as their mirror images, so it stays there
    "climb_mps": 0.1,
    "near_band_mps": 0.025,
    "far_band_mps": 0.03,
}
# The later stages take the law and its gains from `init_from`.
TUNING = (
    "baseline=drift_guidance",
    *("controller=tuned", "controller.cases=320", "controller.population=12"),
    *("controller.spread=0.25", "controller.fixed=[drift_turn_s]"),
    f"controller.min_success={FLOOR}",
    *("steps=100000000", "evaluation.interval_steps=7000000"),
    *(f"baseline.gains.{name}={value}" for name, value in START.items()),
)
TRAINING = (
    *("controller=gain_scheduling", "controller.observes=[law]", "controller.range_db=18"),
    *("algorithm=es", "algorithm.pairs=512", "evaluation.law_as_floor=false"),
    # At the default rate, so long a search wanders until its outputs saturate.
    *("algorithm.learning_rate=0.3", "algorithm.final_spread_factor=0.4"),
)
# Failures are too rare to learn from. Near misses are not, and avoiding them avoids both.
NEAR_MISSES = "controller.requirements=[success,'miss_m<=0.6']"
ONE_STAGE = (
    *(NEAR_MISSES, "controller.min_success=0.99", "algorithm.spread=0.03"),
    *("steps=60000000", "evaluation.interval_steps=15000000"),
)
# Fuel falls faster under a loose floor. That stage is stopped early, and a strict one follows.
FIRST_STAGE = (
    *(NEAR_MISSES, "controller.min_success=0.96", "algorithm.spread=0.03"),
    *("steps=160000000", "evaluation.interval_steps=20000000"),
)
FIRST_STAGE_STEPS = 100_000_000
SECOND_STAGE = (
    "controller.requirements=[success,'miss_m<=0.6','touchdown_speed_mps<=0.14']",
    *("controller.min_success=0.99", "algorithm.spread=0.02"),
    *("steps=24000000", "evaluation.interval_steps=8000000"),
)
CHOICE_CASES, TEST_CASES, TEST_SEED = 6000, 10_000, 3601
FIGURES = ["success_rate", "fuel_kg", "flight_s", "miss_m", "touchdown_speed_mps"]


def validated(run: RunFolder) -> dict[str, float]:
    """On other validation cases than those that chose among the run's checkpoints."""
    cases, config = np.arange(CHOICE_CASES), run.config()
    cases += config.evaluation.validation_episodes
    summary = evaluate_cases(config, Policy.load(run.path), "validation", cases=cases).summary
    return {f"validation_{name}": summary[name] for name in ("success_rate", "fuel_kg")}


def tested(source: str | Path, randomization: str) -> dict[str, float]:
    words = f"randomization={randomization}", f"episodes={TEST_CASES}", f"seed={TEST_SEED}"
    row = spacectl.evaluate(source, *words).iloc[0]
    row["flight_s"] = row["episode_steps"] * Policy.load(source).config["task"]["dt_s"]
    return {"randomization": randomization, **row[[*FIGURES, "fingerprint"]]}


def described(run: RunFolder, label: str) -> dict[str, object]:
    """A second stage's steps and time include those of the first."""
    record = run.record()
    stages = [record]
    if label == "two_stages":
        stages.append(RunFolder(Path(str(run.config().init_from)).parent).record())
    return {
        "label": label,
        "run_id": run.run_id,
        "seed": record["settings"]["seed"],
        "steps": sum(stage["steps"] for stage in stages),
        "cpu_seconds": sum(stage["cpu_seconds"] for stage in stages),
        "trained_at": " ".join(record["commits"]),
    }


def ship(output: Path) -> None:
    (law,), networks = find_runs(output / "law"), list(find_runs(output / "networks"))
    choice = [validated(run) for run in networks]
    ranks = [(-min(x["validation_success_rate"], FLOOR), x["validation_fuel_kg"]) for x in choice]
    best = networks[ranks.index(min(ranks))]
    policy = Policy.load(best.path)
    policy.config["evaluation"]["episodes"] = TEST_CASES
    policy.config["label"] = None
    policy.config["init_from"] = "baseline"  # the tuned gains are in its config
    # Its one input file is the policy that it started from, in a private folder.
    policy.fingerprint = policy.fingerprint and replace(policy.fingerprint, inputs={})
    policy.save(tables.RESULTS / "policies" / "asteroid_thrifty")

    rows = [described(law, "law") | tested(law.path, each) for each in ("envelope", "ood")]
    for run, figures in zip(networks, choice, strict=True):
        known = (
            described(run, run.config().label or "one_stage") | figures | {"shipped": run is best}
        )
        rows.append(known | tested(run.path, "envelope"))
        if run is best:
            rows.append(known | tested(run.path, "ood"))
    table = pd.DataFrame(rows).assign(cases=TEST_CASES)
    law_kg = table[table["label"] == "law"].set_index("randomization")["fuel_kg"]
    table["fuel_saved_share"] = 1 - table["fuel_kg"] / table["randomization"].map(law_kg)
    tables.write(tables.stamped(table), "asteroid_thrifty", digits=6)
    print(table.to_string())


def train_until(steps: int, *overrides: str) -> None:
    composer = Composer()
    plan = make_plan(composer, sweep_points(composer, overrides), in_process=True)
    output = Output(plan.output)
    record_plan(output, plan, ["spacectl", "train", *overrides])
    run = Run(RunFolder(output.path / next(iter(plan.runs))), output)
    while run.advance() and run.folder.record()["steps"] < steps:
        pass
    run.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stage", choices=("tune", "one", "first", "second", "ship"))
    parser.add_argument("output", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    output, seed = arguments.output, arguments.seed
    law, first = output / "law", output / "first" / str(seed)
    words = *SHARED, *TRAINING, f"seed={seed}"
    if arguments.stage == "tune":
        print(train_in_process(*SHARED, *TUNING, f"output={law}")[0].record()["gains"])
    elif arguments.stage == "one":
        train_in_process(*words, *ONE_STAGE, f"init_from={law}", f"output={output}/networks/{seed}")
    elif arguments.stage == "first":
        train_until(FIRST_STAGE_STEPS, *words, *FIRST_STAGE, f"init_from={law}", f"output={first}")
    elif arguments.stage == "second":
        (start,) = find_runs(first)
        places = f"init_from={start.path}", f"output={output}/networks/refined_{seed}"
        train_in_process(*words, *SECOND_STAGE, *places, "label=two_stages")
    else:
        ship(output)


if __name__ == "__main__":
    main()
