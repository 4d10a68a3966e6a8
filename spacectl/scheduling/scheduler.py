"""What a scheduler is, and the two that ignore results."""

import math
from abc import ABC, abstractmethod

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.support.state import Stateful


class Scheduler(Stateful, ABC):
    """Picks the training context ("task") of each episode.

    It is built by `from_config(config, n_tasks, rng)`, or else from those arguments directly.
    """

    @abstractmethod
    def select(self) -> int:
        """The task of the next episode. Many picks may be made before any episode ends."""

    def update(
        self,
        task: int,
        episode_return: float,
        steps: int = 1,
        success: float = math.nan,
        picked_here: bool = True,
    ) -> None:
        """Take note of a finished episode. Those of other env runners were not picked here."""

    def figures(self) -> dict[str, float]:
        """What to log of its state."""
        return {}


class Uniform(Scheduler):
    def __init__(self, n_tasks: int, rng: np.random.Generator):
        self.n_tasks, self.rng = n_tasks, rng

    @classmethod
    def from_config(cls, config: RunConfig, n_tasks: int, rng: np.random.Generator) -> "Uniform":
        return cls(n_tasks, rng)

    def select(self) -> int:
        return int(self.rng.integers(self.n_tasks))


class RoundRobin(Scheduler):
    """1, 2, ..., n - 1, 0 and so on, in the order of Fabisch et al.'s runs."""

    def __init__(self, n_tasks: int):
        self.n_tasks, self.last = n_tasks, 0

    @classmethod
    def from_config(cls, config: RunConfig, n_tasks: int, rng: np.random.Generator) -> "RoundRobin":
        return cls(n_tasks)

    def select(self) -> int:
        self.last = (self.last + 1) % self.n_tasks
        return self.last
