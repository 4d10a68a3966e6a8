"""Task selection as a bandit whose payoffs drift (Fabisch et al., 2026, Section 2.4)."""

import math

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, suggest
from spacectl.scheduling.scheduler import Scheduler

HEURISTICS = ("best_reward", "monotonic_progress", "one_step_progress", "diversity")


class DiscountedUCB(Scheduler):
    """Picks the task with the highest discounted mean utility plus a bonus for being neglected.

    `heuristic` turns returns into utilities. `r_max` bounds them; None takes the largest return so
    far. `gamma` discounts the latest `window` of them, and `xi` sizes the bonus. Picks that await
    their `update` count as visits, and no task gets more than `max_share` of them.
    """

    def __init__(
        self,
        n_tasks: int,
        heuristic: str = "monotonic_progress",
        r_max: float | None = None,
        gamma: float = 0.95,
        xi: float = 1e-4,
        window: int = 250,
        max_share: float = 0.5,
    ):
        if heuristic not in HEURISTICS:
            raise UserError(f"heuristic={heuristic} is unknown. {suggest(heuristic, HEURISTICS)}")
        if not (min(n_tasks, window) >= 1 and 0 < gamma <= 1 and xi >= 0 and 0 < max_share <= 1):
            raise UserError(
                "DiscountedUCB needs n_tasks and window of 1 or more, gamma and max_share in "
                "(0, 1], and xi of 0 or more."
            )
        self.n_tasks, self.heuristic, self.r_max = n_tasks, heuristic, r_max
        self.gamma, self.xi, self.max_share = gamma, xi, max(max_share, 1 / n_tasks)
        self.picks = 0
        self.pending = np.zeros(n_tasks, int)
        self.largest_return = 0.0
        self.last_return = np.full(n_tasks, np.nan)
        self.best_return = np.full(n_tasks, np.nan)
        self.last_utility = np.zeros(n_tasks)
        # The records, newest first. Places not yet filled have no weight.
        self.tasks = np.zeros(window, int)
        self.utilities = np.zeros(window)
        self.weights = np.zeros(window)

    @classmethod
    def from_config(
        cls, config: RunConfig, n_tasks: int, rng: np.random.Generator
    ) -> "DiscountedUCB":
        settings = {key: value for key, value in vars(config.scheduler).items() if key != "name"}
        return cls(n_tasks, **settings)

    def select(self) -> int:
        """The task, from 0, to fly next."""
        n = self.n_tasks
        # A task's first return only starts its history, so two records of each take three rounds.
        if self.picks < 3 * n:
            task = self.picks // 2 if self.picks < 2 * n else self.picks - 2 * n
        else:
            has_room = self.pending < self.max_share * (self.pending.sum() + 1)
            task = int(np.where(has_room, self._scores(), -np.inf).argmax())
        self.picks += 1
        self.pending[task] += 1
        return task

    def _scores(self) -> np.ndarray:
        visits = np.bincount(self.tasks, self.weights, self.n_tasks)
        totals = np.bincount(self.tasks, self.weights * self.utilities, self.n_tasks)
        means = np.divide(totals, visits, out=self.last_utility.copy(), where=visits > 0)
        # Pending picks count as the newest records, each with its task's mean: they age the real
        # records, and share evenly the weight that so many new records would have.
        if waiting := int(self.pending.sum()):
            aged = self.gamma**waiting
            each = (1 - aged) / (1 - self.gamma) / waiting if self.gamma < 1 else 1.0
            visits = aged * visits + each * self.pending
        r_max = (self.largest_return or 1.0) if self.r_max is None else self.r_max
        spread = 2 * r_max * math.sqrt(self.xi * math.log(max(visits.sum(), 1.0)))
        unvisited = np.full(self.n_tasks, np.inf)
        return means + np.divide(spread, np.sqrt(visits), out=unvisited, where=visits > 0)

    def update(
        self,
        task: int,
        episode_return: float,
        steps: int = 1,
        success: float = math.nan,
        picked_here: bool = True,
    ) -> None:
        """Take note of the undiscounted return of an episode of `task`."""
        if not (0 <= task < self.n_tasks and math.isfinite(episode_return)):
            raise UserError(
                f"update({task}, {episode_return}) needs a task from 0 to {self.n_tasks - 1} and "
                "a finite return."
            )
        if picked_here and self.pending[task]:
            self.pending[task] -= 1
        if not np.isnan(self.last_return[task]):
            self._record(task, self._utility(task, episode_return))
        self.last_return[task] = episode_return
        self.best_return[task] = np.fmax(self.best_return[task], episode_return)
        self.largest_return = max(self.largest_return, abs(episode_return))

    def _utility(self, task: int, episode_return: float) -> float:
        return {
            "best_reward": episode_return,
            "monotonic_progress": max(0.0, episode_return - self.best_return[task]),
            "one_step_progress": episode_return - self.last_return[task],
            "diversity": -episode_return,
        }[self.heuristic]

    def _record(self, task: int, utility: float) -> None:
        self.last_utility[task] = utility
        self.weights *= self.gamma
        for records, newest in ((self.tasks, task), (self.utilities, utility), (self.weights, 1)):
            records[1:] = records[:-1]
            records[0] = newest
