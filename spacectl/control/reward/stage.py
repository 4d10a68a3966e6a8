"""The last part of a step."""

from typing import ClassVar

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.support.state import Stateful
from spacectl.tasks.task import Task


class RewardStage(Stateful):
    """Leaves the task's own reward as it is."""

    not_saved: ClassVar[tuple[str, ...]] = ("task",)

    def __init__(self, config: RunConfig, task: Task):
        self.task = task

    def apply(self) -> None:
        """Change `task.reward` in place, once the task has stepped."""

    def reset(self, rows: np.ndarray) -> None:
        """Forget the past in `rows`. The task has been reset already."""
