"""Turns an objective and its limits into reward streams, for any task."""

from typing import Any

import numpy as np

from spacectl.config.optimised import OptimisedConfig
from spacectl.config.schema import RunConfig
from spacectl.control.loop import ControlLoop
from spacectl.evaluation.objective import Objective


def objective_settings(run: RunConfig) -> OptimisedConfig | None:
    """The controller's settings, if they ask for anything but the plain return."""
    settings = run.controller
    if isinstance(settings, OptimisedConfig) and not settings.wants_plain_return:
        return settings
    return None


def objective_stream_count(run: RunConfig) -> int:
    settings = objective_settings(run)
    return 2 + len(settings.limits) if settings else 0


def training_loop(run: RunConfig, n: int) -> ControlLoop:
    return (ObjectiveLoop if objective_settings(run) else ControlLoop)(run, n, "train")


class ObjectiveLoop(ControlLoop):
    """After the task's reward streams come one for failure, one for the objective, and one a limit.

    A metric's stream pays the metric's change in each step, so it sums to the episode's figure, and
    fuel is charged in the very step that burns it. In every stream, more is better.
    """

    def start(self, *arguments: Any, **keywords: Any) -> None:
        self.objective: Objective | None = None
        super().start(*arguments, **keywords)
        settings = objective_settings(self.config)
        assert settings
        self.objective = objective = Objective(settings, self)
        self.columns = objective.columns
        limit_signs = (-1.0 if limit.is_upper_limit else 1.0 for limit in objective.limits)
        self.signs = np.array([objective.sign, *limit_signs])
        self.paid = np.zeros((self.n, 1 + len(self.columns)))
        # An episode that lacks a figure, as one that never settles lacks a settling time, is
        # charged the usual one. Then it gains nothing by lacking it.
        self.usual = np.zeros(len(self.columns))
        self.known = np.zeros(len(self.columns))
        self.levels = self._figures(np.arange(self.n))

    @property
    def reward(self) -> np.ndarray:
        return np.hstack([self.task.reward, self.paid])

    def restart(self, rows: np.ndarray, keep_context: bool = False) -> None:
        super().restart(rows, keep_context)
        if self.objective:
            self.levels[rows] = self._figures(rows)

    def advance(self, action: np.ndarray) -> np.ndarray:
        finished = super().advance(action)
        levels = self._figures(np.arange(self.n))
        self.paid[:, 0], self.paid[:, 1:] = 0.0, self.signs * (levels - self.levels)
        self.levels = levels
        if finished.size and self.objective:
            episodes = self.episodes(finished)
            self.paid[finished, 0] = self.objective.passes(episodes) - 1.0
            for i, name in enumerate(self.columns):
                values = episodes[name][np.isfinite(episodes[name])]
                self.known[i] += len(values)
                self.usual[i] += (values - self.usual[i]).sum() / max(self.known[i], 1)
        return finished

    def _figures(self, rows: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):  # a mean over an episode is 0 / 0 at its start
            episodes = self.episodes(rows)
        figures = np.column_stack([episodes[name] for name in self.columns])
        return np.where(np.isfinite(figures), figures, self.usual)
