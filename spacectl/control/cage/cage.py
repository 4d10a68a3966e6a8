"""`safety=cage`, after Djebko et al. (LeLaR), Section II-G."""

from typing import cast

import numpy as np

from spacectl.config.schema import RunConfig, or_unlimited
from spacectl.control.cage.config import TIME, CageConfig, Limit
from spacectl.control.safety import SafetyStage
from spacectl.errors import UserError, suggest, warn
from spacectl.tasks.task import Columns, Task


class Cage(SafetyStage):
    """A breach, or the time limit, latches the controls at idle for the rest of the episode."""

    not_saved = ("task", "watched", "driven")

    def __init__(self, config: RunConfig, task: Task):
        super().__init__(config, task)
        rules = cast(CageConfig, config.safety).rules(config)
        names = [control.name for control in task.controls]
        signals = list(
            task.signals() | (task.measured_signals() if task.declared_measurements else {})
        )
        for name, rule in rules.items():
            _check(name, rule, names, signals, config.task.name)

        self.time_limit_s = or_unlimited(rules.pop(TIME, Limit()).trip)
        on_controls = [rules.pop(name, Limit()) for name in names]
        self.clip = np.array([or_unlimited(rule.clip) for rule in on_controls])
        self.trip = np.array([or_unlimited(rule.trip) for rule in on_controls])
        self.idle = np.array(
            [
                min(max(0.0, control.low), control.high) if rule.idle is None else rule.idle
                for control, rule in zip(task.controls, on_controls, strict=True)
            ]
        )
        self.watched = [(name, rule.trip) for name, rule in rules.items() if rule.trip is not None]
        self.driven = [
            (name, rule.clip, names.index(rule.control), rule.control_per_rate / task.dt_s)
            for name, rule in rules.items()
            if rule.clip is not None and rule.control and rule.control_per_rate
        ]
        self.needs_measurements = not {*rules} <= {*task.signals()}
        self.tripped, self.timed_out = np.zeros(task.n, bool), np.zeros(task.n, bool)
        self.clipped_steps = np.zeros(task.n)

    def apply(self, controls: np.ndarray) -> np.ndarray:
        signals = self._signals() if self.watched or self.driven else {}
        self.timed_out |= ~self.tripped & (self.task.steps * self.task.dt_s >= self.time_limit_s)
        sane = (np.isfinite(controls) & (np.abs(controls) <= self.trip)).all(axis=1)
        self.tripped |= (self._breached(signals) | ~sane) & ~self.timed_out

        allowed = controls.astype(float)
        for name, limit, column, per_change in self.driven:
            # The commands that would take the signal to its limits by the end of the step.
            centre, reach = -per_change * signals[name], abs(per_change) * limit
            low, high = self.task.controls[column].low, self.task.controls[column].high
            held = np.minimum(np.maximum(allowed[:, column], centre - reach), centre + reach)
            allowed[:, column] = np.minimum(np.maximum(held, low), high)
        allowed = np.minimum(np.maximum(allowed, -self.clip), self.clip)

        latched = self.tripped | self.timed_out
        self.clipped_steps += (allowed != controls).any(axis=1) & ~latched
        allowed[latched] = self.idle
        return allowed

    def reset(self, rows: np.ndarray) -> None:
        self.tripped[rows] = self.timed_out[rows] = self.clipped_steps[rows] = 0

    def metrics(self) -> Columns:
        # No command follows an episode's last step, but a breach there counts too.
        last = self._breached(self._signals() if self.watched else {}) & ~self.timed_out
        return {
            "cage_trip_rate": (self.tripped | last).astype(float),
            "cage_timeout_rate": self.timed_out.astype(float),
            "cage_clip_rate": self.clipped_steps / np.maximum(self.task.steps, 1),
        }

    def _signals(self) -> Columns:
        """The task's signals as the flight computer knows them."""
        if not (self.task.sensor_stage or self.needs_measurements):
            return self.task.signals()
        measured = self.task.measured_signals()
        unmeasured = [name for name, *_ in (*self.watched, *self.driven) if name not in measured]
        for name in unmeasured if self.task.sensor_stage else ():
            warn(f"No sensor measures {name}, so the cage sees its true value.")
        return self.task.signals() | measured if unmeasured else measured

    def _breached(self, signals: Columns) -> np.ndarray:
        inside = np.ones(self.task.n, bool)
        for name, limit in self.watched:
            inside &= np.abs(signals[name]) <= limit  # NaN is outside
        return ~inside


def _check(name: str, rule: Limit, controls: list[str], signals: list[str], task: str) -> None:
    key = f"safety.limits.{name}"
    if name == TIME:
        takes = ["trip"]
    elif name in controls:
        takes = ["clip", "trip", "idle"]
    elif name in signals:
        takes = ["clip", "trip", "control", "control_per_rate"]
        if rule.clip is not None and not (rule.control in controls and rule.control_per_rate):
            raise UserError(
                f"{key}.clip needs the control that drives this signal. Set {key}.control to one "
                f"of {', '.join(controls)}, and {key}.control_per_rate to how much of it changes "
                "the signal by one unit a second."
            )
    else:
        raise UserError(
            f"{key} names no control or signal of task={task}. "
            + suggest(name, [*controls, *signals, TIME])
        )
    for given, value in vars(rule).items():
        if value is not None and given not in takes:
            raise UserError(f"{key}.{given} has no meaning there. Use {' or '.join(takes)}.")
