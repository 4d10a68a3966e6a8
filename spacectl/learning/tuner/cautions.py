"""What an engineer should know about tuned gains, found on the validation cases."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spacectl.config.avionics import AVIONICS
from spacectl.config.schema import RunConfig
from spacectl.control.architectures.gains import GainSpace
from spacectl.control.avionics import refusal
from spacectl.evaluation.batch import Cases
from spacectl.evaluation.linear.figures import case_figures, required_times
from spacectl.evaluation.linear.linearise import Lineariser
from spacectl.evaluation.objective import Objective
from spacectl.evaluation.runner import drawn_contexts, run_cases
from spacectl.tasks.task import Columns, Task

_SMALL_CHANGE_DB = 1.5
# A change is said to fail if it loses over this share of the cases.
_LOST_SHARE = 0.1
# In the coordinates of the search: about 2% of a gain.
_NEAR_A_BOUND = 0.02
# A score must gain this share to count as better.
_WORTHWHILE = 0.02
_MOST_CASES, _LINEARISED_CASES = 100, 8


def on_bounds(space: GainSpace, gains: np.ndarray) -> Iterator[str]:
    """A gain that has stayed at zero only leaves a term switched off."""
    names, values = np.array(space.names)[space.free], gains[space.free]
    near = np.abs(point_of(space, gains)[:, None] - space.bounds).min(axis=1) < _NEAR_A_BOUND
    near &= (space.start[space.free] != 0) | (np.abs(values) > space.knee)
    if near.any():
        named = ", ".join(f"{n}={v:g}" for n, v in zip(names[near], values[near], strict=True))
        yield f"The tuned gains sit on a bound ({named}). Widen controller.bounds if that is safe."


def point_of(space: GainSpace, gains: np.ndarray) -> np.ndarray:
    return np.asarray((np.arcsinh(gains[space.free] / space.knee) - space.origin) / space.step)


def on_stability(tuned: RunConfig) -> Iterator[str]:
    lineariser = Lineariser(tuned, None, required_times(tuned))
    count = min(_LINEARISED_CASES, tuned.evaluation.validation_episodes)
    stable = case_figures(lineariser, Cases("validation", np.arange(count)))["stable"]
    if unstable := int((stable == 0).sum()):
        yield (
            f"The tuned loop is unstable in {unstable} of {count} validation cases. See `spacectl "
            "stability`, and add 'gain_margin_db>=6' and 'phase_margin_deg>=30' to "
            "controller.requirements."
        )


def on_fragility(tuned: RunConfig, objective: Objective, task: Task) -> Iterator[str]:
    count = min(_MOST_CASES, tuned.evaluation.validation_episodes)
    cases = Cases("validation", np.arange(count))
    drawn = drawn_contexts(tuned, cases)

    def passing(fixed: Columns) -> float:
        flown = run_cases(tuned, None, replace(cases, fixed_context=fixed), extreme=True)
        return float(objective.passes(flown.figures).mean())

    changes: list[tuple[str, str, Columns]] = []
    fitted = [name for name in drawn if name in AVIONICS and name not in task.nominal_context]
    if fitted:
        ideal = {name: np.full(count, AVIONICS[name]) for name in fitted}
        changes.append(("with ideal avionics", "Tune with delays that reach down to zero", ideal))
    for change_db in () if refusal(task, "command_gain") else (-_SMALL_CHANGE_DB, _SMALL_CHANGE_DB):
        gain = drawn.get("command_gain", np.ones(count)) * 10 ** (change_db / 20)
        remedy = "Tune with avionics=realistic, or require margins"
        changes.append((f"at {change_db:+g} dB of command_gain", remedy, {"command_gain": gain}))
    as_tuned = passing({})
    for change, remedy, fixed in changes if as_tuned > _LOST_SHARE else ():
        if (share := passing(fixed)) < as_tuned - _LOST_SHARE:
            yield (
                f"The tuned law fails {change}: {share:.0%} of the validation cases pass, against "
                f"{as_tuned:.0%}. {remedy}."
            )


def is_clearly_better(score: list[float], other: list[float]) -> bool:
    """In the first entry in which two of `Objective.score` differ by much."""
    for one, another in zip(score[:-1], other[:-1], strict=True):
        if one < another or one > another + _WORTHWHILE:
            return one > another
    return score[-1] - other[-1] > _WORTHWHILE * abs(score[-1])
