"""C code as a Law, and as a Navigation."""

from itertools import compress
from typing import Any

import numpy as np

from spacectl.avionics.navigation import Navigation
from spacectl.config.schema import RunConfig
from spacectl.tasks.law import Law
from spacectl.tasks.outside.c_code.functions import CFunctions

_ALL = slice(None)


class CLaw(Law):
    """`law_step` runs on a copy of the state, which `advance` keeps.

    `law_reset` runs just before an episode's first step, since only then are its gains known.
    """

    def __init__(self, config: RunConfig, task: Any):
        super().__init__(config, task)
        self.functions = CFunctions(config.baseline, "baseline", task.n, len(task.controls))

    def command(self, gains: np.ndarray) -> np.ndarray:
        task = self.task
        inputs = task.estimates() if task.declared_measurements else task.observation
        return self.functions.step(_ALL, gains, inputs, task.sent_controls)

    def advance(self, gains: np.ndarray) -> None:
        self.functions.keep(_ALL)

    def reset(self, rows: np.ndarray) -> None:
        self.functions.started[rows] = False


class CNavigation(Navigation):
    def __init__(self, config: RunConfig, task: Any):
        super().__init__(config, task)
        self.functions = CFunctions(self.settings, "navigation", self.n, len(self.estimate_names))

    def reset(self, rows: np.ndarray, measured: np.ndarray) -> None:
        self.functions.started[rows] = False

    def step(self, rows: np.ndarray, measured: np.ndarray, sent: np.ndarray) -> np.ndarray:
        estimates = self.functions.step(rows, self._gains(len(rows)), measured, sent)
        self.functions.keep(rows)
        return estimates

    def unwritten(self, measured: np.ndarray, sent: np.ndarray) -> list[str]:
        """The estimates to which a step of all rows writes no number."""
        left = self.functions.unwritten(self._gains(self.n), measured, sent)
        return list(compress(self.estimate_names, left))

    def _gains(self, rows: int) -> np.ndarray:
        return np.tile(list(self.gains.values()), (rows, 1))
