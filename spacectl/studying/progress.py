"""What a study's stages may cost, and the line that announces each."""

import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spacectl.assessment.stability.stability import DEFAULT_CASES
from spacectl.config.schema import RunConfig
from spacectl.control.loop import ControlLoop
from spacectl.evaluation.runner import max_rows
from spacectl.orchestration.planning.plan import Plan
from spacectl.orchestration.tune.node import usable_cpus
from spacectl.studying.choice import verification_cases
from spacectl.studying.entries import Entries
from spacectl.studying.screening import FIRST_LINEARISED, screening_cases

TITLES = {
    "check": "Checking the task",
    "tune": "Tuning the law",
    "train": "Training the networks",
    "choose": "Choosing on validation cases",
    "stability": "Finding the stability margins",
    "export": "Exporting the flight code",
    "verification": "Verifying the requirements",
    "target": "Emulating the flight code",
    "tolerances": "Finding the tolerances",
    "review": "Comparing, and writing the review",
}
# Rough figures, for the estimate alone.
_LINEARISING_IN_CASES, _LEAST_LINEARISING_S = 10, 0.003
_LEARNING_S_PER_STEP, _RAY_START_S, _RUN_START_S = 3e-6, 8.0, 3.0
_TOLERANCE_CASES, _MOST_TOLERANCE_STEPS = 8000, 2e7
_FIXED_S = {"check": 3.0, "export": 10.0, "target": 15.0, "review": 3.0}
_TIMED_ROWS, _TIMED_STEPS = 256, 20


@dataclass(frozen=True)
class Cost:
    cpu_s: float
    # Into how many pieces it falls that can run side by side.
    pieces: int = 1
    start_s: float = 0.0

    def wall_s(self, workers: int) -> float:
        return self.start_s + self.cpu_s / min(self.pieces, workers)


def seconds_a_step(config: RunConfig) -> float:
    """Of one case, in a batch of a usual size."""
    rows = min(_TIMED_ROWS, max_rows(config))
    loop = ControlLoop(config, rows, "validation")
    with closing(loop.task), np.errstate(all="ignore"):
        loop.start(0)
        action, times = np.zeros((rows, len(loop.actions.names)), int), []
        for _ in range(_TIMED_STEPS):
            began = time.perf_counter()
            ended = loop.step(action)
            times.append(time.perf_counter() - began)
            if ended.size:
                loop.restart(ended)
    return float(np.median(times)) / rows


def costs(
    entries: Entries, plan: Plan, steps_left: Mapping[str, int], step_s: float
) -> dict[str, Cost]:
    """By stage, if the first controller to be verified passes."""
    case_s = step_s * entries.longest_steps
    linear_s = max(_LINEARISING_IN_CASES * case_s, _LEAST_LINEARISING_S)
    required_s = linear_s * bool(entries.margins)

    def training(*roles: str) -> Cost:
        runs = [(plan.runs[name], steps) for name, steps in steps_left.items()]
        runs = [(config, steps) for config, steps in runs if config.label in roles]
        cpu_s = 0.0
        for config, steps in runs:
            cases = config.evaluation
            a_step_s = step_s * (1.5 if entries.margins else 1.0)
            a_step_s += _LEARNING_S_PER_STEP * (not config.controller.trainer)
            validated = cases.validation_episodes * -(-steps // cases.interval_steps)
            cpu_s += _RUN_START_S + steps * a_step_s + cases.episodes * case_s
            cpu_s += validated * (case_s + required_s)
        return Cost(cpu_s, max(len(runs), 1), _RAY_START_S * bool(runs))

    screened = screening_cases(entries.criteria)
    choosing_s = len(plan.runs) * (screened * case_s + FIRST_LINEARISED * required_s)
    verified = entries.spec.cases or verification_cases(entries.criteria, is_clear=True)
    found = {stage: Cost(seconds) for stage, seconds in _FIXED_S.items()} | {
        "tune": training("law", "tuned"),
        "train": training("hybrid", "learned"),
        "choose": Cost(choosing_s + len(entries.roles) * screened * required_s, len(entries.roles)),
        "stability": Cost(DEFAULT_CASES * linear_s, start_s=3.0),
        "verification": Cost(verified * (case_s + required_s), start_s=3.0),
        "tolerances": Cost(min(_TOLERANCE_CASES * case_s, _MOST_TOLERANCE_STEPS * step_s), 2),
    }
    return {stage: found[stage] for stage in stages_of(entries)}


def stages_of(entries: Entries) -> list[str]:
    roles = set(entries.roles)
    wanted = {"tune": roles & {"law", "tuned"}, "train": roles & {"hybrid", "learned"}}
    return [
        stage for stage in TITLES if (wanted | {"target": entries.spec.target}).get(stage, True)
    ]


def workers_of(entries: Entries) -> int:
    launcher = entries.base.launcher
    usual = usable_cpus() // launcher.cpus_per_run if launcher.name == "local" else sys.maxsize
    return launcher.max_concurrent or max(int(usual), 1)


def cost_table(
    entries: Entries, plan: Plan, left: Mapping[str, int], step_s: float
) -> pd.DataFrame:
    """What `--dry-run` shows."""

    def runs(*roles: str) -> str:
        names = [name for name, config in plan.runs.items() if config.label in roles]
        steps = sum(left.get(name, 0) for name in names)
        return f"{sum(name in left for name in names)} of {len(names)} runs, {steps:,} steps"

    verified = entries.spec.cases or verification_cases(entries.criteria, is_clear=True)
    work = {
        "tune": runs("law", "tuned"),
        "train": runs("hybrid", "learned"),
        "choose": f"{screening_cases(entries.criteria):,} cases a run",
        "verification": f"{verified:,} cases" + " or more" * (not entries.spec.cases),
        "target": entries.spec.target,
    }
    workers = workers_of(entries)
    return pd.DataFrame(
        {"stage": stage, "work": work.get(stage, "")}
        | {"cpu_minutes": round(cost.cpu_s / 60, 1), "minutes": round(cost.wall_s(workers) / 60, 1)}
        for stage, cost in costs(entries, plan, left, step_s).items()
    )


def duration(seconds: float) -> str:
    if seconds < 55:
        return "under a minute"
    return f"about {seconds / 60:.0f} min" if seconds < 5400 else f"about {seconds / 3600:.1f} h"


class Stages:
    """The time left is the estimate, scaled by how the stages so far have kept to theirs."""

    def __init__(self, entries: Entries):
        self.names, self.workers = stages_of(entries), workers_of(entries)
        self.expected_s: dict[str, float] = {}
        # A minute of each to begin with, so that one short stage does not set the scale.
        self._taken_s = self._foreseen_s = 60.0

    def expect(self, by_stage: Mapping[str, Cost]) -> None:
        self.expected_s = {stage: cost.wall_s(self.workers) for stage, cost in by_stage.items()}

    @contextmanager
    def doing(self, stage: str, of: str = "", kept: bool = False) -> Iterator[None]:
        number, began = self.names.index(stage), time.monotonic()
        line = f"Stage {number + 1} of {len(self.names)}: {TITLES[stage]} {of}".strip()
        if kept:
            line += ", done before"
        elif self.expected_s and stage != self.names[-1]:
            left_s = sum(self.expected_s[name] for name in self.names[number:])
            line += f" ({duration(left_s * self._taken_s / self._foreseen_s)} left)"
        self.say(line)
        yield
        if not kept and self.expected_s and (taken_s := time.monotonic() - began) > 1:
            self._taken_s += taken_s
            self._foreseen_s += self.expected_s[stage]

    def say(self, line: str) -> None:
        print(line, file=sys.stderr, flush=True)
