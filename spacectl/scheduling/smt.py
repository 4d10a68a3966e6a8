"""Scheduled multi-task training (Cho et al., 2024), without network resets: hard tasks first."""

import math
from typing import cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.physics.random import generator
from spacectl.scheduling.config import SmtConfig
from spacectl.scheduling.scheduler import Scheduler

POOLS = ("main", "training", "solved", "unsolvable")
MAIN, TRAINING, SOLVED, UNSOLVABLE = range(4)


class Smt(Scheduler):
    """Stage 1 trains a few of the worst tasks at a time; stage 2 returns to the unsolvable ones."""

    def __init__(
        self, n_tasks: int, settings: SmtConfig, total_steps: int, rng: np.random.Generator
    ):
        self.settings = settings
        # A tuple is not checkpointed, so a run that is continued takes on its new length.
        self.stage_ends = (settings.stage_one_share * total_steps, total_steps)
        self.pool = np.full(n_tasks, MAIN)
        self.pool[rng.permutation(n_tasks)[: settings.pool_size]] = TRAINING
        self.budget = np.full(n_tasks, settings.kappa * total_steps)
        self.steps = np.zeros(n_tasks, int)
        # Each task's latest episodes, newest first.
        self.returns = np.full((n_tasks, settings.average_over), np.nan)
        self.successes = np.full((n_tasks, settings.average_over), np.nan)
        # The tasks that the present sweep has yet to pick.
        self.due = np.zeros(n_tasks, bool)
        self.stage = 1

    @classmethod
    def from_config(cls, config: RunConfig, n_tasks: int, rng: np.random.Generator) -> "Smt":
        # Not `rng`, which is the env runner's own: all runners must start from the same pool.
        settings = cast(SmtConfig, config.scheduler).for_task(config)
        return cls(n_tasks, settings, config.steps, generator("smt", config.seed))

    def select(self) -> int:
        if self.stage == 1:
            self.due &= self.pool == TRAINING
            if not self.due.any():
                self._refill()
            if not self.due.any() or self.steps.sum() >= self.stage_ends[0]:
                self.stage = 2
                self.due[:] = False
        if not self.due.any():
            # With neither pool left the published method stops. A run has its steps to take.
            pools = (self.pool == UNSOLVABLE, self.pool == MAIN, np.ones_like(self.due))
            self.due[:] = next(members for members in pools if members.any())
        task = int(self.due.argmax())
        self.due[task] = False
        return task

    def _refill(self) -> None:
        waiting = (self.pool == MAIN).nonzero()[0]
        room = self.settings.pool_size - int((self.pool == TRAINING).sum())
        if room:
            performance = [_mean(self.returns[task]) for task in waiting]
            worst = waiting[np.argsort(performance, kind="stable")[:room]]
            self.pool[worst] = TRAINING
            self.budget[worst] = self.settings.kappa * (self.stage_ends[1] - self.steps.sum())
        self.due[:] = self.pool == TRAINING

    def update(
        self,
        task: int,
        episode_return: float,
        steps: int = 1,
        success: float = math.nan,
        picked_here: bool = True,
    ) -> None:
        self.steps[task] += steps
        self.returns[task] = episode_return, *self.returns[task, :-1]
        self.successes[task] = success, *self.successes[task, :-1]
        if self.stage != 1 or self.pool[task] != TRAINING:
            return
        performance, success_rate = _mean(self.returns[task]), _mean(self.successes[task])
        high, low = self.settings.solved_return, self.settings.unsolvable_return
        if success_rate >= 1 if high is None else performance >= high:
            self.pool[task] = SOLVED
        elif self.steps[task] >= self.budget[task]:
            unsolvable = success_rate <= 0 if low is None else performance <= low
            self.pool[task] = UNSOLVABLE if unsolvable else MAIN

    def figures(self) -> dict[str, float]:
        sizes = np.bincount(self.pool, minlength=len(POOLS)).tolist()
        return {"stage": self.stage, **dict(zip(POOLS, sizes, strict=True))}


def _mean(latest: np.ndarray) -> float:
    known = latest[~np.isnan(latest)]
    return float(known.mean()) if known.size else -math.inf
