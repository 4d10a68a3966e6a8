"""Delay compensation for classical laws: steer from the state that the next command will meet."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.physics.compiled import kernel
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
        _note(self.sent, self.task.sent_controls)
        self.next_memory[:] = self.memory
        state = self.measure(self.next_memory, gains)
        for command, duration_s in self.under_way(gains):
            self.propagate(state, self.next_memory, command, duration_s)
        return self.steer(state, self.next_memory, gains)

    def advance(self, gains: np.ndarray) -> None:
        _age(self.sent)
        self.memory[:] = self.next_memory

    def reset(self, rows: np.ndarray) -> None:
        self.sent[rows] = self.memory[rows] = 0.0

    def under_way(self, gains: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The commands that have yet to act, oldest first, each with how long it will."""
        steps = self._delay_steps(gains)
        for age in reversed(range(self._longest_delay(steps))):
            yield _sent_at(self.sent, age), _time_left_s(steps, age, self.task.dt_s)

    def acted(self, gains: np.ndarray) -> np.ndarray:
        """The mean command that acted between the last measurement and this one."""
        return _interpolated(self.sent, self._delay_steps(gains))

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

    def _longest_delay(self, steps: np.ndarray) -> int:
        """Any larger number gives the same result. Flight code takes REMEMBERED_STEPS."""
        return int(np.ceil(steps.max()))

    def _delay_steps(self, gains: np.ndarray) -> np.ndarray:
        return _in_steps(gains, self.task.dt_s)


@kernel
def accelerate(state: np.ndarray, acceleration: np.ndarray, duration_s: np.ndarray) -> None:
    """Propagate a state that starts with three positions and their rates, in place."""
    for row in range(len(state)):
        for axis in range(3):
            change = acceleration[row, axis] * duration_s[row]
            state[row, axis] += (state[row, 3 + axis] + 0.5 * change) * duration_s[row]
            state[row, 3 + axis] += change


@kernel
def _note(sent: np.ndarray, latest: np.ndarray) -> None:
    for i in range(sent.shape[2]):
        for row in range(len(sent)):
            sent[row, 0, i] = latest[row, i]


@kernel
def _age(sent: np.ndarray) -> None:
    for row in range(len(sent)):
        for i in range(sent.shape[2]):
            for k in range(REMEMBERED_STEPS):
                sent[row, REMEMBERED_STEPS - k, i] = sent[row, REMEMBERED_STEPS - k - 1, i]


@kernel
def _sent_at(sent: np.ndarray, age: int) -> np.ndarray:
    command = np.empty((len(sent), sent.shape[2]))
    for i in range(sent.shape[2]):
        for row in range(len(sent)):
            command[row, i] = sent[row, age, i]
    return command


@kernel
def _in_steps(gains: np.ndarray, dt_s: float) -> np.ndarray:
    steps = np.empty(len(gains))
    for row in range(len(gains)):
        steps[row] = min(max(gains[row, gains.shape[1] - 1] / dt_s, 0.0), float(REMEMBERED_STEPS))
    return steps


@kernel
def _time_left_s(steps: np.ndarray, age: int, dt_s: float) -> np.ndarray:
    left_s = np.empty(len(steps))
    for row in range(len(steps)):
        left_s[row] = dt_s * min(max(steps[row] - age, 0.0), 1.0)
    return left_s


@kernel
def _interpolated(sent: np.ndarray, steps: np.ndarray) -> np.ndarray:
    mean = np.zeros((len(sent), sent.shape[2]))
    for row in range(len(sent)):
        for age in range(REMEMBERED_STEPS + 1):
            weight = 1.0 - abs(steps[row] - age)
            if weight > 0.0:
                for i in range(sent.shape[2]):
                    mean[row, i] += sent[row, age, i] * weight
    return mean
