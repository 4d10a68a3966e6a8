"""Delay compensation for classical laws: steer from the state that the next command will meet."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.tasks.law import Law
from spacectl.tasks.task import Task

# The longest prediction, in control steps.
REMEMBERED_STEPS = 8


class PredictingLaw(Law):
    """A law that carries its measurement forward by `prediction_s`, its last gain.

    If commands act that much later than the measurement was taken, the latest ones are still
    under way. It applies them to its own model of the vehicle, as a Smith predictor does.

    A subclass writes `measure`, `propagate` and `steer`. Its integrators, estimates and plans are
    columns of `memory`, which start at zero. The methods get a copy that they may change, and
    `advance` keeps it.
    """

    memory_columns: ClassVar[int] = 0

    def __init__(self, config: RunConfig, task: Task):
        super().__init__(config, task)
        self._check_gains(config.baseline.gains)
        # The latest command comes first.
        self.sent = np.zeros((task.n, REMEMBERED_STEPS + 1, len(task.controls)))
        self.memory = np.zeros((task.n, self.memory_columns))
        self.next_memory = self.memory.copy()

    @abstractmethod
    def measure(self, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """The law's state from the task's measurements, as a new array."""

    @abstractmethod
    def propagate(
        self, state: np.ndarray, memory: np.ndarray, command: np.ndarray, duration_s: np.ndarray
    ) -> None:
        """Move `state` on in place. Each row has its own duration, from zero to one step."""

    @abstractmethod
    def steer(self, state: np.ndarray, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """The controls for the predicted state."""

    def command(self, gains: np.ndarray) -> np.ndarray:
        # What was sent may differ from the law's own command, in a hybrid or after a safety stage.
        self.sent[:, 0] = self.task.sent_controls
        self.next_memory[:] = self.memory
        state = self.measure(self.next_memory, gains)
        for command, duration_s in self.under_way(gains):
            self.propagate(state, self.next_memory, command, duration_s)
        return self.steer(state, self.next_memory, gains)

    def advance(self, gains: np.ndarray) -> None:
        self.sent[:, 1:] = self.sent[:, :-1]
        self.memory[:] = self.next_memory

    def reset(self, rows: np.ndarray) -> None:
        self.sent[rows] = self.memory[rows] = 0.0

    def under_way(self, gains: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The commands that have yet to act, oldest first, each with how long it will."""
        steps = self._delay_steps(gains)
        for age in reversed(range(int(np.ceil(steps.max())))):
            yield self.sent[:, age].copy(), self.task.dt_s * (steps - age).clip(0.0, 1.0)

    def acted(self, gains: np.ndarray) -> np.ndarray:
        """The mean command that acted between the last measurement and this one."""
        steps, mean = self._delay_steps(gains), np.zeros_like(self.task.sent_controls)
        for age in range(int(np.ceil(steps.max())) + 1):
            mean += self.sent[:, age] * np.maximum(1.0 - np.abs(steps - age), 0.0)[:, None]
        return mean

    def _check_gains(self, gains: dict[str, float]) -> None:
        for name, (low, _) in self.gain_bounds.items():
            value = gains.get(name, low)
            if value < 0 <= low or value == 0 < low:
                allowed = "above 0" if low else "0 or more"
                raise UserError(f"baseline.gains.{name}={value:g} must be {allowed}.")
        longest_s = REMEMBERED_STEPS * self.task.dt_s
        if gains.get("prediction_s", 0.0) > longest_s:
            raise UserError(
                f"baseline.gains.prediction_s={gains['prediction_s']:g} is over the limit of "
                f"{REMEMBERED_STEPS} steps, which is {longest_s:g} s here. Shorten it."
            )

    def _delay_steps(self, gains: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(gains[:, -1] / self.task.dt_s, 0.0), REMEMBERED_STEPS)


def accelerate(state: np.ndarray, acceleration: np.ndarray, duration_s: np.ndarray) -> None:
    """Propagate a state that starts with three positions and their rates, in place."""
    change = acceleration * duration_s[:, None]
    state[:, :3] += (state[:, 3:6] + 0.5 * change) * duration_s[:, None]
    state[:, 3:6] += change
