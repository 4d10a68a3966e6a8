"""The learned controller, the classical one, and the two hybrids of them."""

import math
from typing import Any, ClassVar, cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.control.actions import ActionMap
from spacectl.control.architectures.config import GainSchedulingConfig, ResidualConfig
from spacectl.control.history import CommandHistory
from spacectl.errors import UserError
from spacectl.support.state import Stateful
from spacectl.tasks.law import gain_values
from spacectl.tasks.task import Columns, Control, Task, build_law

_NEPERS_PER_DB = math.log(10.0) / 20.0


class Controller(Stateful):
    """The policy sees the task's observation and its outputs are the controls."""

    not_saved: ClassVar[tuple[str, ...]] = ("task",)

    def __init__(self, config: RunConfig, task: Task):
        self.task = task
        steps = getattr(config.controller, "command_history", 0)
        self.history = CommandHistory(task, steps) if steps else None
        navigation = task.navigation_stage
        self.estimate_names = navigation.added_names if navigation else ()
        self.observes = tuple(getattr(config.controller, "observes", ("task",)))
        if "measurements" in self.observes and not task.declared_measurements:
            raise UserError(
                f"task={config.task.name} declares no measurements. Take measurements out of "
                "controller.observes."
            )
        self.observation_names = self._names()
        self.outputs = task.controls

    def observe(self) -> np.ndarray:
        """What the policy sees now, as a new array."""
        is_longer = self.history or self.estimate_names or self.observes != ("task",)
        return self._joined() if is_longer else self.task.observation.copy()

    def controls(self, outputs: np.ndarray) -> np.ndarray:
        """The controls for this step, within the task's limits. Called once a step."""
        return outputs

    def reset(self, rows: np.ndarray) -> None:
        pass

    def metrics(self) -> Columns:
        """As Task.metrics, for a controller that holds safety logic of its own."""
        return {}

    def _names(self, *added: str) -> tuple[str, ...]:
        names = list(self.task.observation_names if "task" in self.observes else ())
        names += [f"estimated_{name}" for name in self.estimate_names]
        if "measurements" in self.observes:
            names += [f"measured_{each.name}" for each in self.task.declared_measurements]
        return (*names, *added, *(self.history.names if self.history else ()))

    def _joined(self, *added: np.ndarray) -> np.ndarray:
        parts = [self.task.observation] if "task" in self.observes else []
        if self.estimate_names and self.task.navigation_stage:
            parts.append(self.task.navigation_stage.added())
        if "measurements" in self.observes:
            parts.append(self.task.measured())
        parts += [*added, *([self.history.shares] if self.history else [])]
        return np.concatenate([part.astype(np.float32, copy=False) for part in parts], axis=1)


class Classical(Controller):
    """The baseline alone: the policy has no outputs."""

    def __init__(self, config: RunConfig, task: Task):
        super().__init__(config, task)
        self.outputs = ()
        self.baseline = build_law(config, task)
        # What the law's `command` is handed, one row an episode.
        self.gains = np.tile(gain_values(config, self.baseline), (task.n, 1))
        rounded = config.law_is_rounded and config.actions.choices
        self.levels = ActionMap.of(config.actions, task.controls) if rounded else None
        self.low = np.array([control.low for control in task.controls])
        self.high = np.array([control.high for control in task.controls])
        # The same in every row, because NumPy is slow to repeat a short one.
        self.limits = np.tile(self.low, (task.n, 1)), np.tile(self.high, (task.n, 1))

    def set_state(self, state: dict[str, Any]) -> None:
        """The gains come from the config. Checkpoints of releases 0.1 and 0.2 hold factors."""
        super().set_state({k: v for k, v in state.items() if k not in ("gains", "unit_scales")})

    def controls(self, outputs: np.ndarray) -> np.ndarray:
        command = self._step_baseline(self.gains)
        if not self.levels:
            return command
        return np.where(
            np.isnan(command), command, self.levels.values(self.levels.nearest(command))
        )

    def reset(self, rows: np.ndarray) -> None:
        self.baseline.reset(rows)

    def _step_baseline(self, gains: np.ndarray) -> np.ndarray:
        command = self._limit(self.baseline.command(gains))
        self.baseline.advance(gains)
        return command

    def _limit(self, controls: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(controls, self.limits[0]), self.limits[1])


class Hybrid(Classical):
    """A policy on top of the baseline. It also sees the baseline's command, scaled to [-1, 1]."""

    # The command that `observe` found, if that was in this step. Checkpoints leave out a tuple.
    observed: tuple[np.ndarray, ...] = ()

    def __init__(self, config: RunConfig, task: Task):
        super().__init__(config, task)
        levels = ActionMap.of(config.actions, [Control("output", -1.0, 1.0)]).levels
        if config.evaluation.law_as_floor and levels and 0.0 not in levels[0]:
            raise UserError(
                "These actions have no level of zero, so the hybrid can never be its law. Give "
                "them one, or set evaluation.law_as_floor=false."
            )
        added = [f"baseline_{each.name}" for each in task.controls if "task" in self.observes]
        if "law" in self.observes:
            if not self.baseline.estimate_names:
                raise UserError(
                    f"baseline={config.baseline.name} on task={config.task.name} offers no "
                    "estimates. Give the law estimate_names and estimates(gains), or take law out "
                    "of controller.observes."
                )
            added += [f"law_{name}" for name in self.baseline.estimate_names]
        self.observation_names = self._names(*added)

    def observe(self) -> np.ndarray:
        added = []
        if "task" in self.observes:
            command, (low, high) = self._limit(self.baseline.command(self.gains)), self.limits
            self.observed = (command,)
            added.append((2 * command - high - low) / (high - low))
        if "law" in self.observes:
            added.append(self._estimates())
        return self._joined(*added)

    def set_state(self, state: dict[str, Any]) -> None:
        super().set_state(state)
        self.observed = ()

    def _estimates(self) -> np.ndarray:
        estimates = self.baseline.estimates(self.gains)
        if estimates.shape[1:] != (len(self.baseline.estimate_names),):
            raise UserError(
                f"{type(self.baseline).__name__}.estimates gave the shape {estimates.shape}. "
                "Return a row for each episode, and a column for each of estimate_names."
            )
        return estimates


class Residual(Hybrid):
    """The policy adds to the baseline's command, up to `authority` times each half range."""

    def __init__(self, config: RunConfig, task: Task):
        super().__init__(config, task)
        authority = cast(ResidualConfig, config.controller).authority
        reach = authority * (self.high - self.low) / 2
        self.outputs = tuple(
            Control(f"added_{control.name}", -size, size)
            for control, size in zip(task.controls, reach.tolist(), strict=True)
        )

    def controls(self, outputs: np.ndarray) -> np.ndarray:
        if not self.observed:
            return self._limit(self._step_baseline(self.gains) + outputs)
        (command,), self.observed = self.observed, ()
        self.baseline.advance(self.gains)
        return self._limit(command + outputs)


class GainScheduling(Hybrid):
    """The policy scales the baseline's named gains, in decibels, or adds to signed ones."""

    def __init__(self, config: RunConfig, task: Task):
        super().__init__(config, task)
        range_db = cast(GainSchedulingConfig, config.controller).range_db
        names = self.baseline.gain_names
        if not names:
            raise UserError(
                f"The baseline of task={config.task.name} names no gains to schedule. "
                "Use controller=residual."
            )
        spans = self.baseline.signed_gains
        self.outputs = tuple(
            Control(f"added_{name}", -spans[name], spans[name])
            if name in spans
            else Control(f"{name}_db", -range_db, range_db)
            for name in names
        )
        self.signed = np.array([name in spans for name in names], float) if spans else None

    def controls(self, outputs: np.ndarray) -> np.ndarray:
        if self.signed is None:
            return self._step_baseline(self.gains * 10.0 ** (outputs / 20.0))
        added = outputs * self.signed
        return self._step_baseline(self.gains * np.exp((outputs - added) * _NEPERS_PER_DB) + added)
