"""One controller's margins, as a table with one row a parameter."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from itertools import takewhile
from typing import Any

import pandas as pd

from spacectl.assessment.margins.levels import Direction, Limits, directions
from spacectl.assessment.margins.probes import Probes
from spacectl.assessment.margins.search import Edge, Effort, Probe, run_together, search
from spacectl.config.avionics import AVIONICS
from spacectl.config.schema import RunConfig
from spacectl.control.avionics import refusal
from spacectl.control.policy import Policy
from spacectl.errors import UserError, suggest
from spacectl.evaluation.requirements import Requirement
from spacectl.scheduling.contexts import span
from spacectl.tasks.task import Task

DEFAULT_CASES, FEWEST_CASES, MOST_CASES = 100, 10, 10_000
# Simulation steps to spend on the scan, and on each later round. They keep a controller's margins
# to a minute or two of processor time, however long its episodes are.
_SCAN_STEPS, _ROUND_STEPS = 4e6, 3.6e6
# The scan tries two levels in each doubling if it can still afford so many cases for each.
_FINE_SCAN_CASES = 10

Parameters = Mapping[str, Limits | None]


def margin_table(
    config: RunConfig,
    policy: Policy | None,
    requirements: Sequence[Requirement],
    probability: float,
    parameters: Parameters,
    cases: int | None,
) -> pd.DataFrame:
    """No `parameters` means all that the task has, and no `cases` as many as are affordable."""
    with closing(Probes(config, policy, requirements)) as probes:
        task = probes.task
        chosen = _chosen(config, task, parameters)
        nominal = {name: (AVIONICS | task.nominal_context)[name] for name in chosen}
        every_direction = [
            direction
            for name in chosen
            for direction in directions(config, task, name, chosen[name])
        ]

        wanted = cases or _cases_for(probability)
        probes.run_as_drawn(wanted)
        if cases is None:
            affordable = int(_ROUND_STEPS / (probes.mean_steps * max(len(every_direction), 1)))
            cases = min(wanted, max(affordable, FEWEST_CASES))
        allowed = math.floor((1 - probability) * cases + 1e-9)
        failures = probes.failures([Probe(name, value, cases) for name, value in nominal.items()])
        at_nominal = {probe.parameter: count for probe, count in failures.items()}
        open_directions = [
            direction for direction in every_direction if at_nominal[direction.parameter] <= allowed
        ]
        limits = _limits(probes, open_directions, cases, allowed)

    rows = []
    for name, value in nominal.items():
        start = Edge(value if at_nominal[name] <= allowed else math.nan, reached=False)
        found = {
            direction.end > value: limits[direction]
            for direction in limits
            if direction.parameter == name
        }
        row = _row(name, value, found.get(False, start), found.get(True, start))
        row["trained_low"], row["trained_high"] = _trained(config, name, value)
        row["requirement"] = " and ".join(map(str, requirements))
        share = 1 - at_nominal[name] / cases
        rows.append(row | {"probability": probability, "cases": cases, "nominal_rate": share})
    return pd.DataFrame(rows)


def _cases_for(probability: float) -> int:
    """Enough that one of them may fail."""
    needed = math.ceil(1 / (1 - probability) - 1e-6) if probability < 1 else 0
    return min(max(needed, DEFAULT_CASES), MOST_CASES)


def _chosen(config: RunConfig, task: Task, parameters: Parameters) -> Parameters:
    if task.without_avionics:
        raise UserError(
            f"task={config.task.name} has no margins: {task.without_avionics}. "
            "Use `spacectl verify`."
        )
    own = task.nominal_context
    nominal = AVIONICS | own
    for name, limits in parameters.items():
        if name not in nominal:
            raise UserError(
                f"{name} is not a parameter of task={config.task.name}. {suggest(name, nominal)}"
            )
        if name not in own and (reason := refusal(task, name)):
            raise UserError(f"{name} has no meaning for task={config.task.name}: {reason}.")
        if limits and not limits[0] <= nominal[name] <= limits[1]:
            raise UserError(
                f"The range of {name}, {limits[0]:g} to {limits[1]:g}, must include its nominal "
                f"value, {nominal[name]:g}."
            )
    return parameters or {name: None for name in nominal if name in own or not refusal(task, name)}


def _limits(
    probes: Probes, chosen: list[Direction], cases: int, allowed: int
) -> dict[Direction, Edge]:
    octaves = sum(direction.octaves + 1 for direction in chosen)
    affordable = int(_SCAN_STEPS / (probes.mean_steps * max(octaves, 1)))
    per_octave = 2 if affordable >= 2 * _FINE_SCAN_CASES else 1
    # A level can fail the scan only if more cases are tried than are allowed to fail.
    effort = Effort(cases, allowed, min(cases, max(affordable // per_octave, 2 * allowed + 1)))

    def accepted(direction: Direction) -> list[float]:
        return list(
            takewhile(
                lambda v: probes.accepts(direction.parameter, v), direction.levels(per_octave)
            )
        )

    searches = {direction: search(direction, accepted(direction), effort) for direction in chosen}
    return run_together(searches, probes.failures)


def _row(name: str, nominal: float, low: Edge, high: Edge) -> dict[str, Any]:
    def decibels(limit: Edge) -> float:
        return 20 * math.log10(limit.value) if name == "command_gain" and limit.value else math.nan

    return {
        "parameter": name,
        "nominal": nominal,
        "low": low.value,
        "high": high.value,
        "low_db": decibels(low),
        "high_db": decibels(high),
        "low_reached": low.reached,
        "high_reached": high.reached,
        "holds_beyond": low.holds_beyond or high.holds_beyond,
    }


def _trained(config: RunConfig, name: str, nominal: float) -> Limits:
    """The range of training or tuning. A fixed law has none."""
    specs = config.distributions("train")
    if not config.controller.learns or name not in specs:
        return nominal, nominal
    margin = getattr(config.randomization, "train_margin", 0.0)
    low, high = (end + margin * (end - nominal) for end in span(name, specs[name]))
    return low, high
