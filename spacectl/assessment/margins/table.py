"""One controller's margins, as a table with one row a parameter."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from spacectl.assessment.margins.levels import Direction, Limits, directions
from spacectl.assessment.margins.probes import Probes
from spacectl.assessment.margins.search import Edge, Effort, Probe, run_together, search
from spacectl.config.avionics import AVIONICS, GAINS
from spacectl.config.schema import RunConfig
from spacectl.control.avionics import refusal
from spacectl.control.policy import Policy
from spacectl.errors import UserError, suggest, warn
from spacectl.evaluation.binomial import exact_bounds
from spacectl.evaluation.requirements import Requirement, parse_requirement
from spacectl.scheduling.contexts import span
from spacectl.tasks.task import Task, build_task

DEFAULT_CASES, FEWEST_CASES, MOST_CASES = 100, 10, 10_000
# Simulation steps to spend on the scan, and on each later round. They keep a controller's margins
# to a minute or two of processor time, however long its episodes are.
_SCAN_STEPS, _ROUND_STEPS = 4e6, 3.6e6
# The scan tries two levels in each doubling if it can still afford so many cases for each.
_FINE_SCAN_CASES = 10
# Parameters share a part until its rounds have about so many cases in each direction.
_CASES_IN_A_PART = 400
# Only for deciding whether Ray is worth starting.
_USUAL_ROUNDS, _USUAL_STEPS_PER_S = 6, 1e6
# Of `probability_low`, the share of cases that a margin is shown to hold for.
CONFIDENCE = 0.9

Parameters = Mapping[str, Limits | None]


def plan_margins(
    config: RunConfig,
    policy: Policy | None,
    requirements: Sequence[Requirement],
    probability: float,
    parameters: Parameters,
    cases: int | None,
) -> tuple[list[tuple[dict[str, Any], int]], float]:
    """The parts of the work, each a few parameters, and the processor seconds that all may take.

    No `parameters` means all that the task has, and no `cases` as many as are affordable. The
    effort is fixed here, so that no margin depends on how the parameters are grouped.
    """
    with closing(Probes(config, policy, requirements)) as probes:
        chosen = _chosen(config, probes.task, parameters)
        nominal = AVIONICS | probes.task.nominal_context
        ways = [
            w for n in chosen for w in directions(config, probes.task, n, nominal[n], chosen[n])
        ]
        wanted = cases or _cases_for(probability)
        probes.run_as_drawn(wanted)
    steps = probes.mean_steps
    if cases is None:
        cases = min(wanted, max(int(_ROUND_STEPS / (steps * max(len(ways), 1))), FEWEST_CASES))
    allowed = math.floor((1 - probability) * cases + 1e-9)
    octaves = sum(way.octaves + 1 for way in ways)
    affordable = int(_SCAN_STEPS / (steps * max(octaves, 1)))
    per_octave = 2 if affordable >= 2 * _FINE_SCAN_CASES else 1
    # A level can fail the scan only if more cases are tried than are allowed to fail.
    scan_cases = min(cases, max(affordable // per_octave, 2 * allowed + 1))
    shared = {
        "require": list(map(str, requirements)),
        "probability": probability,
        "effort": [cases, allowed, scan_cases],
        "per_octave": per_octave,
    }
    names = list(chosen)
    size = max(1, min(math.ceil(len(names) / 2), _CASES_IN_A_PART // cases))
    groups = [names[start : start + size] for start in range(0, len(names), size)]
    parts = [(shared | {"parameters": [[n, chosen[n]] for n in g]}, len(g)) for g in groups]
    simulated = octaves * per_octave * scan_cases + _USUAL_ROUNDS * len(ways) * cases
    return parts, steps * simulated / _USUAL_STEPS_PER_S


def margin_rows(
    config: RunConfig,
    policy: Policy | None,
    require: Sequence[str],
    probability: float,
    effort: Sequence[int],
    per_octave: int,
    parameters: Sequence[tuple[str, Limits | None]],
) -> pd.DataFrame:
    """One part of `plan_margins`, as a row for each of its parameters."""
    ends, fixed = dict(parameters), Effort(*effort)
    cases, allowed = fixed.cases, fixed.allowed_failures
    with closing(Probes(config, policy, list(map(parse_requirement, require)))) as probes:
        probes.run_as_drawn(cases)
        starts = _starts(probes, ends, fixed)
        ways = [
            way
            for name, (value, failures) in starts.items()
            if failures <= allowed
            for way in directions(config, probes.task, name, value, ends[name])
        ]
        searches = {way: search(way, _accepted(probes, way, per_octave), fixed) for way in ways}
        edges = run_together(searches, probes.failures)

    rows = []
    for name, (value, failures) in starts.items():
        start = Edge(value if failures <= allowed else math.nan, reached=False)
        found = {way.end > value: edges[way] for way in edges if way.parameter == name}
        row = _row(name, value, found.get(False, start), found.get(True, start))
        row["trained_low"], row["trained_high"] = _trained(config, probes.task, name)
        row |= {"requirement": " and ".join(require), "probability": probability, "cases": cases}
        row["nominal_rate"] = 1 - failures / cases
        row["probability_low"] = exact_bounds(cases - allowed, cases, CONFIDENCE)[0]
        rows.append(row | {"diverged": probes.diverged[name]})
    return pd.DataFrame(rows)


def _starts(probes: Probes, ends: Parameters, effort: Effort) -> dict[str, tuple[float, int]]:
    """The value that each search sets out from, and how many cases fail there.

    That is the nominal value. A law that predicts its delay may fail without one, and then the
    search sets out from the middle of the range that the cases are drawn from.
    """
    starts: dict[str, tuple[float, int]] = {}
    middles = {name: float(f"{np.median(probes.drawn[name]):.3g}") for name in ends}
    for values in (AVIONICS | probes.task.nominal_context, middles):
        wanted = [
            Probe(name, values[name], effort.cases)
            for name, limits in ends.items()
            if name not in starts
            or (starts[name][1] > effort.allowed_failures and name in AVIONICS)
            if not limits or limits[0] <= values[name] <= limits[1]
        ]
        for probe, failures in probes.failures(wanted).items():
            if probe.parameter not in starts or failures <= effort.allowed_failures:
                starts[probe.parameter] = probe.value, failures
    return starts


def _accepted(probes: Probes, way: Direction, per_octave: int) -> list[float]:
    return list(
        takewhile(lambda value: probes.accepts(way.parameter, value), way.levels(per_octave))
    )


def _cases_for(probability: float) -> int:
    """Enough that one of them may fail."""
    needed = math.ceil(1 / (1 - probability) - 1e-6) if probability < 1 else 0
    return min(max(needed, DEFAULT_CASES), MOST_CASES)


def movable_parameters(config: RunConfig) -> list[str]:
    """Raises UserError if the task has none."""
    with closing(build_task(config, 1, "test")) as task:
        return list(_chosen(config, task, {}))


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
        if name not in own and (reason := _refusal(task, name)):
            raise UserError(f"{name} has no meaning for task={config.task.name}: {reason}.")
        if limits and not limits[0] <= nominal[name] <= limits[1]:
            raise UserError(
                f"The range of {name}, {limits[0]:g} to {limits[1]:g}, must include its nominal "
                f"value, {nominal[name]:g}."
            )
    if not (parameters or task.knows_period):
        warn(f"Delays and lags are left out: {_refusal(task, 'command_delay_s')}.")
    every = {name: None for name in nominal if name in own or not _refusal(task, name)}
    if not (parameters or every):
        raise UserError(f"task={config.task.name} has no parameter that margins could move.")
    return parameters or every


def _refusal(task: Task, name: str) -> str:
    if name.endswith("_s") and not task.knows_period:
        return "the length of its step is unknown. Give it in seconds as task.dt_s"
    return refusal(task, name)


def _row(name: str, nominal: float, low: Edge, high: Edge) -> dict[str, Any]:
    def decibels(limit: Edge) -> float:
        return 20 * math.log10(limit.value) if name in GAINS and limit.value else math.nan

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


def _trained(config: RunConfig, task: Task, name: str) -> Limits:
    """The range of training or tuning. A fixed law has none."""
    specs, nominal = config.distributions("train"), (AVIONICS | task.nominal_context)[name]
    if not config.controller.learns or name not in specs:
        return nominal, nominal
    margin = getattr(config.randomization, "train_margin", 0.0)
    low, high = (end + margin * (end - nominal) for end in span(name, specs[name]))
    return low, high
