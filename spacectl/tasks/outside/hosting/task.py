"""What the tasks around outside simulators have in common."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from spacectl.tasks.outside.hosting.pool import SimulatorPool
from spacectl.tasks.task import Task


class HostedTask(Task):
    """A subclass makes `pool`, and steps its `active` rows."""

    pool: SimulatorPool
    not_saved: ClassVar[tuple[str, ...]] = ("active",)

    def __init__(self, n: int, **declarations: Any):
        super().__init__(n, **declarations)
        self.active = np.arange(n)

    @abstractmethod
    def start_of(self, row: int) -> Any:
        """What the row's simulator is started with, from attributes that checkpoints hold."""

    def start_simulators(self, rows: np.ndarray) -> None:
        if len(self.active) < self.n:
            rows = np.intersect1d(rows, self.active)
        self.pool.start(rows, [self.start_of(row) for row in rows])

    def retire(self, rows: np.ndarray) -> None:
        self.active = np.setdiff1d(self.active, rows)

    def close(self) -> None:
        self.pool.close()

    def get_state(self) -> dict[str, Any]:
        return super().get_state() | {"history": self.pool.history()}

    def set_state(self, state: dict[str, Any]) -> None:
        super().set_state({name: value for name, value in state.items() if name != "history"})
        starts = [self.start_of(row) for row in range(self.n)]
        self.pool.restore(starts, state["history"], self.steps)
