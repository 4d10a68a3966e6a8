"""The last stage before the plant. The `safety` group picks it."""

from typing import ClassVar

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.support.state import Stateful
from spacectl.tasks.task import Columns, Task


class SafetyStage(Stateful):
    """Passes controls through unchanged. Safety filters and cages extend it."""

    not_saved: ClassVar[tuple[str, ...]] = ("task",)

    def __init__(self, config: RunConfig, task: Task):
        self.task = task

    def apply(self, controls: np.ndarray) -> np.ndarray:
        """The controls that the plant gets in its present state. Called once a step."""
        return controls

    def reset(self, rows: np.ndarray) -> None:
        """Forget the past in `rows`. The task has been reset already."""

    def metrics(self) -> Columns:
        """As Task.metrics."""
        return {}
