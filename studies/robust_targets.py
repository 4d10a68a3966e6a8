"""Score the `_robust` policies against their targets.

    python studies/robust_targets.py [POLICY...]

It writes robust_targets.csv, one row a requirement. Policies that are not named keep their rows.
"""

import argparse
import shlex
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

import spacectl
from spacectl.evaluation.binomial import exact_bounds
from studies import tables

# Nothing was chosen on the cases of this seed. Take another if a policy changes after its test.
FRESH_SEED = 496
REALISTIC = ("randomization=envelope", "avionics=realistic")
MAPS = range(101, 121)


class Target(NamedTuple):
    cases: int
    success_rate: float
    # The largest mean of a metric.
    limits: tuple[tuple[str, float], ...] = ()
    # Each is tested apart, with the other avionics ideal. Without any, all are realistic.
    delays_s: tuple[float, ...] = ()
    # `cases` are flown over each of these terrain maps.
    maps: range = range(0)
    # `verify` must show the success rate, and chooses the number of cases.
    verified: bool = False


TARGETS = {
    "cubesat_robust": Target(10_000, 0.995, (("settling_s", 24),), delays_s=(0, 1)),
    "mars_engine_failure_robust": Target(10_000, 0.995, delays_s=(0, 0.4)),
    "reentry_robust": Target(600, 0.98, delays_s=(0, 0.07)),
    "mars_radar_robust": Target(250, 0.95, maps=MAPS),
    "inspection_robust": Target(2000, 0.99, (("delta_v_mps", 1.2),)),
    "docking_robust": Target(0, 0.99865, verified=True),
    "asteroid_robust": Target(0, 0.99865, verified=True),
}


def conditions(target: Target) -> Iterator[tuple[str, tuple[str, ...]]]:
    for delay_s in target.delays_s:
        delay = f"randomization.parameters.command_delay_s={delay_s}"
        yield f"{delay_s:g} s of delay", ("randomization=envelope", "avionics=ideal", delay)
    if not target.delays_s:
        yield "realistic avionics" + f", {len(target.maps)} new maps" * bool(target.maps), REALISTIC


def _evaluated(policy: str, target: Target, seed: int) -> Iterator[dict[str, Any]]:
    for condition, overrides in conditions(target):
        words = [*overrides, f"episodes={target.cases}"]
        # Each map has cases of its own, or they would not be independent.
        tests = [[f"task.terrain.seed={n}", f"seed={seed + n}"] for n in target.maps]
        tests = tests or [[f"seed={seed}"]]
        scores = pd.concat(spacectl.evaluate(policy, *words, *test) for test in tests)
        cases, rate = target.cases * len(tests), scores["success_rate"].mean()
        row = {"condition": condition, "cases": cases}
        row["command"] = shlex.join(["spacectl", "evaluate", policy, *words, *tests[0]])
        low, high = exact_bounds(round(rate * cases), cases, 0.975)
        worst = scores["success_rate"].min() if target.maps else None
        success = {"metric": "success_rate", "target": target.success_rate, "value": rate}
        success |= {"low": low, "high": high, "worst_map": worst}
        yield row | success | {"met": round(rate, 9) >= target.success_rate}
        for metric, limit in target.limits:
            mean = scores[metric].mean()
            yield row | {"metric": metric, "target": limit, "value": mean, "met": mean <= limit}


def _verified(policy: str, target: Target, seed: int) -> Iterator[dict[str, Any]]:
    words = [policy, *REALISTIC, f"seed={seed}"]
    (found,) = spacectl.verify(*words, require="success", probability=target.success_rate).iloc
    options = ["--require", "success", "--probability", str(target.success_rate)]
    yield {
        "condition": f"realistic avionics, verified: {found['verdict']}",
        "cases": found["cases"],
        "command": shlex.join(["spacectl", "verify", *words, *options]),
        "metric": "success_rate",
        "target": target.success_rate,
        "value": 1 - found["failures"] / found["cases"],
        "low": found["probability_low"],
        "high": found["probability_high"],
        "met": found["verdict"] == "met",
    }


def scored(policy: str, target: Target, seed: int = FRESH_SEED) -> pd.DataFrame:
    rows = (_verified if target.verified else _evaluated)(policy, target, seed)
    return tables.stamped(pd.DataFrame({"policy": policy, **row} for row in rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policies", nargs="*", default=list(TARGETS), metavar="POLICY")
    parser.add_argument("--seed", type=int, default=FRESH_SEED, help="of the test cases")
    arguments = parser.parse_args()
    for unknown in set(arguments.policies) - set(TARGETS):
        parser.error(f"{unknown} has no target. Choose from {', '.join(TARGETS)}.")
    for name in arguments.policies:
        table = scored(name, TARGETS[name], arguments.seed)
        tables.replace_rows(table, "robust_targets", key="policy", digits=6)
        print(table[["policy", "condition", "metric", "value", "met"]].to_string(), flush=True)
