"""Write results/classical.csv: `python studies/classical.py [STUDY...]`.

Each study scores classical laws and shipped policies on the same test cases. Studies that are not
named keep their rows.
"""

import shlex
import sys
from typing import Any, NamedTuple

import pandas as pd

from spacectl.assessment.sources import open_sources
from spacectl.evaluation.rollouts import evaluate_cases
from studies import tables

# No law or policy was chosen on the cases of this seed.
FRESH = "evaluation.seed=4711"


class Study(NamedTuple):
    task: str  # a policy brings its own
    conditions: str
    cases: int
    # By name: a law's overrides, and a policy's shipped name.
    laws: dict[str, str]
    policies: dict[str, str]


DEFAULT, BEST = {"Default law": "baseline=default"}, {"Best law": "baseline=best"}
BOTH = DEFAULT | BEST
FIELD = {"Field tracker": "baseline=field_tracker"}
MARS, ENVELOPE = "task=mars_landing", f"{FRESH} randomization=envelope"
STUDIES = {
    "docking": Study(
        "task=docking",
        FRESH,
        1000,
        BOTH
        | {
            "Least fuel": "baseline=fuel_mpc",
            "Best law, on-off thrust": "baseline=best actions=discrete",
        },
        {"Policy": "docking"},
    ),
    "inspection": Study("task=inspection", FRESH, 1000, BOTH, {"Policy": "inspection"}),
    "engine_failure": Study(
        f"{MARS} dynamics=engine_failure",
        FRESH,
        10_000,
        BOTH | FIELD,
        {"Policy": "mars_engine_failure"},
    ),
    "mass_variation": Study(
        f"{MARS} dynamics=mass_variation", FRESH, 10_000, BOTH, {"Policy": "mars_mass_variation"}
    ),
    "radar": Study("task=mars_radar", FRESH, 2000, BEST, {"Policy": "mars_radar"}),
    "asteroid": Study("task=asteroid_landing", FRESH, 10_000, BOTH, {"Policy": "asteroid"}),
    "asteroid_box": Study(
        "task=asteroid_landing",
        f"{FRESH} task.start.shape=box",
        10_000,
        BOTH,
        {"Policy": "asteroid"},
    ),
    "slews": Study("task=cubesat", ENVELOPE, 10_000, BOTH, {"Policy": "cubesat"}),
    "faulty_wheels": Study(
        "task=cubesat", f"{ENVELOPE} dynamics=innocube_flight", 10_000, BOTH, {"Policy": "cubesat"}
    ),
    # The cases of the `torquers` stage in lelar.csv, whose policy is not shipped.
    "momentum": Study(
        "task=cubesat",
        "safety=none randomization=envelope task.max_steps=5000 task.start.wheel_rpm=500 "
        "dynamics.wheel_min_torque_nm=1e-5 dynamics.compensation_error=0.1",
        100,
        BOTH,
        {},
    ),
    "reentry": Study(
        "task=reentry",
        ENVELOPE,
        600,
        BOTH,
        {"Policy": "reentry_rl", "Residual on the default law": "reentry_residual"},
    ),
}
FROM_LELAR = {"torquers": "Policy", "no_torquers": "Wheel policy, torquers off"}


def score(name: str, study: Study) -> list[dict[str, Any]]:
    common = f"{study.conditions} episodes={study.cases}"
    commands = {k: f"baseline {study.task} {law} {common}" for k, law in study.laws.items()}
    commands |= {k: f"{policy} {common}" for k, policy in study.policies.items()}
    rows, first_contexts = [], None
    for controller, command in commands.items():
        source, *overrides = shlex.split(command)
        (opened,) = open_sources([source], overrides, ())
        config = opened.config
        result = evaluate_cases(config, opened.policy, "test")
        contexts = result.tables["episodes"].loc[:, :"return"].iloc[:, :-1]
        first_contexts = contexts if first_contexts is None else first_contexts
        if not contexts.equals(first_contexts):
            raise ValueError(f"{command} does not meet the cases of the others in {name}")
        rows.append(
            {
                "study": name,
                "controller": controller,
                "kind": str(config.kind),
                "source": source if opened.policy else config.baseline.name,
                "cases": study.cases,
                "command": f"spacectl evaluate {command}",
                **result.summary,
                **tables.stamp(),
            }
        )
    if name == "momentum":
        stages = tables.read("lelar").set_index("label")
        for label, controller in FROM_LELAR.items():
            row = {"study": name, "controller": controller, "kind": "learned", "source": "lelar"}
            figures = stages.loc[
                label, ["success_rate", "settling_s", "wheel_error_rpm", *tables.stamp()]
            ]
            rows.append({**row, "cases": study.cases, **figures})
    return rows


if __name__ == "__main__":
    for name in sys.argv[1:] or STUDIES:
        scored = pd.DataFrame(score(name, STUDIES[name]))
        tables.replace_rows(scored, "classical", key="study", digits=6)
