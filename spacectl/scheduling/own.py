"""A scheduler in a user's file."""

import operator
from pathlib import Path
from typing import Any, cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.scheduling.config import OwnSchedulerConfig
from spacectl.scheduling.scheduler import Scheduler
from spacectl.tasks.outside.own.loader import blaming, own_class


class OwnScheduler(Scheduler):
    """Passes each call on to the user's Scheduler, and reports its mistakes by their line."""

    def __init__(self, config: RunConfig, n_tasks: int, rng: np.random.Generator):
        self.file, self.n_tasks = Path(cast(OwnSchedulerConfig, config.scheduler).file), n_tasks
        with own_class(config, "scheduler", Scheduler) as found:
            self.own: Scheduler = getattr(found, "from_config", found)(config, n_tasks, rng)

    def select(self) -> int:
        with blaming(self.file):
            task = operator.index(self.own.select())
        if not 0 <= task < self.n_tasks:
            raise UserError(f"{self.file}: select gave {task}. Give 0 to {self.n_tasks - 1}.")
        return task

    def update(self, *arguments: Any, **keywords: Any) -> None:
        with blaming(self.file):
            self.own.update(*arguments, **keywords)

    def figures(self) -> dict[str, float]:
        with blaming(self.file):
            return {name: float(value) for name, value in self.own.figures().items()}

    def get_state(self) -> dict[str, Any]:
        with blaming(self.file):
            return super().get_state()
