"""`controller.command_history`: a policy under delay must know which commands are under way."""

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.support.state import Stateful
from spacectl.tasks.task import Task


class CommandHistory(Stateful):
    """The last `steps` controls as they left the safety stage, newest first.

    Each is a share of its range, from -1 at `low` to 1 at `high`, and 0 when an episode starts.
    """

    def __init__(self, task: Task, steps: int):
        self.names = tuple(
            f"{control.name}_sent_{age}_share"
            for age in range(1, steps + 1)
            for control in task.controls
        )
        low, high = np.array([(control.low, control.high) for control in task.controls], float).T
        self.scaling = (high + low) / 2, 2 / (high - low)
        self.shares = np.zeros((task.n, len(self.names)), np.float32)

    def add(self, controls: np.ndarray) -> None:
        _add(self.shares, controls, *self.scaling)

    def reset(self, rows: np.ndarray) -> None:
        self.shares[rows] = 0.0


@kernel
def _add(
    shares: np.ndarray, controls: np.ndarray, centre: np.ndarray, per_half_range: np.ndarray
) -> None:
    count, last = controls.shape[1], shares.shape[1] - 1
    for row in range(len(shares)):
        for i in range(shares.shape[1] - count):
            shares[row, last - i] = shares[row, last - i - count]
        for i in range(count):
            shares[row, i] = (controls[row, i] - centre[i]) * per_half_range[i]
