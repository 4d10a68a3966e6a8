"""Find the linear loop of each case at its operating points."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from spacectl.config.avionics import AVIONICS
from spacectl.config.schema import RunConfig
from spacectl.control.avionics import refusal
from spacectl.control.loop import ControlLoop
from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.evaluation.batch import Batch, Cases
from spacectl.evaluation.linear.judging import NO_RETURN, Linearised, judge
from spacectl.evaluation.linear.pulses import (
    Pulses,
    copies_needed,
    has_own_actuators,
    opened_controls,
)
from spacectl.evaluation.runner import NOT_THE_CASES, drawn_contexts
from spacectl.tasks.task import Columns, Task, build_task

ON_OFF = "its controls are choices, so the loop is not linear"
ENDED = "the episode has failed or ended by then"

# As shares of half a control's range. Of the others, the first gets above single precision's
# rounding, and the second stays clear of a nearby corner.
_PULSE_SIZE, _OTHER_PULSE_SIZES = 1e-3, (2e-2, 3e-5)
# It leaves the response of a very unstable loop room to grow.
_SMALLEST_PULSE = 1e-6
# A response is judged at each of these lengths, until one is enough.
_LENGTHS = (64, 128, 256, 512, 1024, 2048, 4096)
# Factors on the gain, with which an unstable loop may reach its hold.
_LOWER_GAINS = (0.5, 0.15, 0.03)
# Where a flight that has no hold is looked at.
_SHARES_OF_A_FLIGHT = (0.1, 0.3, 0.5, 0.7)
_MOST_ROWS = 1024


@dataclass(frozen=True)
class Point:
    """When the pulses come, and for how long their answer may be followed."""

    step: int
    longest: int
    is_hold: bool = False
    # A case that is busy just then, with a manoeuvre or a fault, is tried so many steps later.
    waits: tuple[int, ...] = ()


@dataclass(frozen=True)
class _Attempt:
    """One way to measure a loop. An unstable one never reaches its hold without help."""

    size: float = _PULSE_SIZE
    wait: int = 0
    # Such help can show that a loop is unstable, but never that it is stable.
    from_start: bool = False
    ideal_first: bool = False
    gain: float = 1.0

    def conclusion(self, found: Linearised) -> Linearised | None:
        if self.gain != 1:
            return _unstable_at_full_gain(found, self.gain)
        if not (self.from_start or self.ideal_first):
            return None if found.stable is None else found
        where = "at its start" if self.from_start else "after a flight with ideal avionics"
        note = f"it never settles, so its poles were found {where}"
        return replace(found, note=note) if found.stable is False else None


def without_small_effects(config: RunConfig) -> tuple[RunConfig, list[str]]:
    """A copy with the values of the task's and dynamics' `when_linearised`, and their keys."""
    config, changed = copy.deepcopy(config), []
    for group in ("task", "dynamics"):
        for key, value in getattr(getattr(config, group), "when_linearised", ()):
            *parents, name = key.split(".")
            section = reduce(getattr, parents, getattr(config, group))
            value = list(value) if isinstance(value, tuple) else value
            if getattr(section, name) != value:
                setattr(section, name, value)
                changed.append(f"{group}.{key}")
    return config, changed


class Lineariser:
    """The loops of one controller, at the times `at_s` or else at its hold.

    The hold is the end of an episode. A flight that the task cuts off on arrival has none, and is
    looked at along the way.
    """

    def __init__(
        self,
        config: RunConfig,
        policy: Policy | None,
        at_s: Sequence[float] = (),
        thorough: bool = True,
    ):
        """Unless it is `thorough`, it gives up sooner on unstable and very slow loops.

        That is enough to rank a tuner's candidates, but not for a verdict.
        """
        self.config, self.switched_off = without_small_effects(config)
        self.policy, self.thorough = policy, thorough
        self.task = task = build_task(self.config, 1, "test")
        task.close()
        self.loops = [task.controls[i].name for i in opened_controls(task)]
        on_off = config.actions.name == "discrete" or any(c.choices for c in task.controls)
        # Why no case has a linear loop, if that is plain without flying any.
        self.refusal = task.without_avionics or ON_OFF * on_off
        # An outside simulator may refuse to go on beyond the end of its episode.
        self.flies_on = type(task).close is Task.close
        chosen = sorted({self._point(time_s) for time_s in at_s}, key=lambda point: point.step)
        self.points = chosen or self._usual_points()

    def linearise(self, cases: Cases) -> list[list[Linearised]]:
        """By point, and then by case."""
        if self.refusal:
            return [[Linearised(None, self.refusal)] * len(cases) for _ in self.points]
        size = max(min(self.task.max_rows, _MOST_ROWS) // copies_needed(self.task), 1)
        cases = self._quiet(cases)
        with np.errstate(all="ignore"):
            parts = [self._linearise(cases[i : i + size]) for i in range(0, len(cases), size)]
        return [[each for part in parts for each in part[i]] for i in range(len(self.points))]

    def _point(self, time_s: float) -> Point:
        task = self.task
        if not 0 <= time_s <= task.max_steps * task.dt_s:
            raise UserError(
                f"{time_s:g} s is outside an episode, which lasts {task.longest_episode()}. "
                "Choose a time within it."
            )
        return self._at(round(time_s / task.dt_s))

    def _at(self, step: int, is_hold: bool = False, waits: tuple[int, ...] = ()) -> Point:
        episode = self.task.max_steps
        episodes = 4 if self.thorough else 1
        longest = max(episodes * episode, 512) if self.flies_on else episode - step - 1
        return Point(step, min(longest, _LENGTHS[-1]), is_hold, waits * self.flies_on)

    def _usual_points(self) -> list[Point]:
        end = self.task.max_steps
        if self.refusal:
            return [self._at(end)]
        batch = Batch(self.config, self.policy, Cases("validation", np.arange(1)))
        with closing(task := batch.loop.task), np.errstate(all="ignore"):
            try:
                while not batch.step().size:
                    pass
            except NOT_THE_CASES:
                raise
            except Exception:  # the cases will say so
                task.success[:] = 0
        if task.success[0] and task.steps[0] < end:
            end = int(task.steps[0])
            if not task.terminated[0]:
                steps = sorted({round(share * end) for share in _SHARES_OF_A_FLIGHT})
                return [self._at(step, waits=(end // 50, end // 25)) for step in steps]
        return [self._at(end if self.flies_on else end // 2, is_hold=True, waits=(end // 4,))]

    def _quiet(self, cases: Cases) -> Cases:
        """Without sensor noise, and with every parameter fixed, so that copies are alike."""
        fixed = drawn_contexts(self.config, cases)
        if "sensor_noise_scale" in fixed:
            fixed["sensor_noise_scale"] = np.zeros(len(cases))
        if has_own_actuators(self.task):  # the pulses enter at the actuator stage, so fit one
            fixed.setdefault("command_delay_s", np.zeros(len(cases)))
        return replace(cases, fixed_context=fixed)

    def _linearise(self, cases: Cases) -> list[list[Linearised]]:
        found = self._measure(cases, self.points, _Attempt())
        for point, row in zip(self.points, found, strict=True):
            for attempt in self._further_attempts(point, cases):
                if not (left := [i for i, each in enumerate(row) if each.stable is None]):
                    break
                when = replace(point, step=0 if attempt.from_start else point.step + attempt.wait)
                again = self._measure(cases[np.array(left)], [when], attempt)[0]
                for i, each in zip(left, again, strict=True):
                    # A smaller pulse's displacement may be lost in rounding, which is no return.
                    if not (
                        each.stable and row[i].note == NO_RETURN and attempt.size < _PULSE_SIZE
                    ):
                        row[i] = attempt.conclusion(each) or row[i]
        return found

    def _further_attempts(self, point: Point, cases: Cases) -> Iterator[_Attempt]:
        if self.thorough or not point.is_hold:
            yield from (_Attempt(wait=wait) for wait in point.waits)
        if not self.thorough:
            return
        yield from (_Attempt(size=size) for size in _OTHER_PULSE_SIZES)
        if point.is_hold:
            sizes = _PULSE_SIZE, _SMALLEST_PULSE
            yield from (_Attempt(size, from_start=True) for size in sizes)
            if any(
                (cases.fixed_context[name] != AVIONICS[name]).any()
                for name in self._avionics(cases)
            ):
                yield from (_Attempt(size, ideal_first=True) for size in sizes)
            if not refusal(self.task, "command_gain"):
                yield from (_Attempt(gain=gain) for gain in _LOWER_GAINS)

    def _avionics(self, cases: Cases) -> set[str]:
        return (cases.fixed_context.keys() & AVIONICS.keys()) - self.task.nominal_context.keys()

    def _measure(
        self, cases: Cases, points: Sequence[Point], attempt: _Attempt
    ) -> list[list[Linearised]]:
        try:
            return list(self._fly(cases, points, attempt))
        except NOT_THE_CASES:
            raise
        except Exception as error:
            if len(cases) > 1:  # halve them until the case is found
                parts = cases[: len(cases) // 2], cases[len(cases) // 2 :]
                halves = (self._measure(part, points, attempt) for part in parts)
                return [first + second for first, second in zip(*halves, strict=True)]
            if len(points) > 1:
                return [self._measure(cases, [point], attempt)[0] for point in points]
            half = self.task.max_steps // 2
            if points[0].is_hold and points[0].step > half:  # it may not fly beyond its end
                return self._measure(cases, [Point(half, half - 1)], attempt)
            return [[Linearised(None, f"the case raised {type(error).__name__} ({error})")]]

    def _fly(
        self, cases: Cases, points: Sequence[Point], attempt: _Attempt
    ) -> Iterator[list[Linearised]]:
        """One row a case flies to each point, and is copied there. Failing that, all copies fly."""
        drawn, changed, ones = cases.fixed_context, {}, np.ones(len(cases))
        if attempt.gain != 1:
            changed["command_gain"] = attempt.gain * drawn.get("command_gain", ones)
        if attempt.ideal_first:
            changed = {name: AVIONICS[name] * ones for name in self._avionics(cases)}
        cases = replace(cases, fixed_context=drawn | changed)
        rows = np.arange(len(cases)).repeat(copies_needed(self.task))
        trunk = _Flight(Batch(self.config, self.policy, cases)) if self.flies_on else None
        for point in points:
            batch = trunk.fly_to(point).copy(rows) if trunk else None
            if trunk and batch:
                over = trunk.over(point)
            else:
                trunk, whole = None, _Flight(Batch(self.config, self.policy, cases[rows]))
                batch = whole.fly_to(point)
                over = whole.over(point)[:: copies_needed(self.task)]
            if attempt.ideal_first:
                _change_avionics(batch.loop, {name: drawn[name][rows] for name in changed})
            with closing(batch.loop.task):
                yield _follow(Pulses(batch, attempt.size), point, over)


class _Flight:
    """A batch on its way to an operating point. No row is restarted."""

    def __init__(self, batch: Batch):
        self.batch, self.steps = batch, 0
        self.ended, self.failed = np.zeros((2, len(batch.cases)), bool)

    def fly_to(self, point: Point) -> Batch:
        task = self.batch.loop.task
        while self.steps < point.step:
            ends = task.terminated | task.truncated
            if ends.any():
                self.failed |= task.terminated & ~self.ended & (task.success == 0)
                self.ended |= ends
            self.batch.step()
            self.steps += 1
        return self.batch

    def over(self, point: Point) -> np.ndarray:
        """A case that has succeeded early still has its hold."""
        return self.failed if point.is_hold else self.ended


def _follow(pulses: Pulses, point: Point, over: np.ndarray) -> list[Linearised]:
    """Each case's response is as long as it needs, whatever else is in its batch."""
    found = [Linearised(None, ENDED) if ended or point.longest < 32 else None for ended in over]
    for steps in [*(each for each in _LENGTHS if each < point.longest), point.longest]:
        if all(found):
            break
        pulses.fly(steps)
        last = steps == point.longest
        found = [
            each or judge(pulses.answer(i), last, point.is_hold) for i, each in enumerate(found)
        ]
    return [each for each in found if each]


def _change_avionics(loop: ControlLoop, values: Columns) -> None:
    """In the middle of a hold, so the latest values stand for all that the delays reach back to."""
    stages = [stage for stage in (loop.task.actuator_stage, loop.task.sensor_stage) if stage]
    latest = [stage.line.past[:, :1].copy() for stage in stages]
    for name, column in values.items():
        loop.avionics.context[:, loop.avionics.names.index(name)] = column
    loop.avionics.reset(np.arange(loop.n))
    for stage, each in zip(stages, latest, strict=True):
        stage.line.past[:] = each


def _unstable_at_full_gain(lower: Linearised, gain: float) -> Linearised | None:
    if not (lower.stable and lower.model):
        return None
    poles = lower.model.poles_at_gain(1 / gain)
    if lower.lowest_frequency:
        poles = poles[np.abs(1 - poles) > lower.lowest_frequency]
    if np.abs(poles).max(initial=0.0) <= 1:
        return None
    note = f"it never settles, so its poles were found from a flight at {gain:g} times the gain"
    return Linearised(False, note, poles=tuple(poles.tolist()), fit_error=lower.fit_error)
