"""What tuning optimises: the return, or any metric subject to a floor on success."""

import math

import numpy as np
import pandas as pd

from spacectl.control.architectures.config import TunedConfig
from spacectl.control.loop import ControlLoop, episode_means
from spacectl.errors import UserError, suggest
from spacectl.evaluation.requirements import parse_requirement

# Without a floor, the cheapest way to save fuel is to crash at once.
_DEFAULT_FLOOR = 0.99
_ALWAYS_HIGHER = ("return", "success_rate")


class Objective:
    """Raises UserError if `settings` name what the episodes of `loop`, once started, lack."""

    def __init__(self, settings: TunedConfig, loop: ControlLoop):
        self.metric = settings.objective
        self.requirements = [parse_requirement(text) for text in settings.requirements]
        sample = loop.episodes(np.arange(1))
        if self.metric not in (known := episode_means(sample)):
            raise UserError(
                f"controller.objective={self.metric} is not a metric of single episodes of "
                f"task={loop.config.task.name}. {suggest(self.metric, known)}"
            )
        self.floor = settings.min_success
        if self.floor is None:
            unconstrained = self.metric == "return" and settings.requirements == ["success"]
            self.floor = 0.0 if unconstrained else _DEFAULT_FLOOR
        self.success_rate(pd.DataFrame(sample))

        higher = loop.task.higher_is_better
        if settings.goal is None and higher is None and self.metric not in _ALWAYS_HIGHER:
            raise UserError(
                f"task={loop.config.task.name} does not say whether {self.metric} is a cost. "
                "Add controller.goal=min or controller.goal=max."
            )
        usual = "max" if self.metric in (*_ALWAYS_HIGHER, *(higher or ())) else "min"
        self.sign = 1.0 if (settings.goal or usual) == "max" else -1.0

    def success_rate(self, episodes: pd.DataFrame) -> float:
        """The share of episodes that meet every requirement."""
        passes = [requirement.passes(episodes) for requirement in self.requirements]
        return float(np.all(passes, axis=0).mean())

    def score(self, episodes: pd.DataFrame) -> list[float]:
        """Scores compare as lists, and the larger is the better.

        First comes not diverging, then success up to the floor, then the metric. Short of the
        floor the return stands in for the metric, because it leads towards success.
        """
        diverged = float(episodes["diverged"].mean()) if "diverged" in episodes else 0.0
        success = min(self.success_rate(episodes), self.floor or 0.0)
        sign, metric = (self.sign, self.metric) if success == self.floor else (1.0, "return")
        value = sign * float(episodes["success" if metric == "success_rate" else metric].mean())
        return [-diverged, success, value if math.isfinite(value) else -math.inf]
