"""`algorithm=skip_ppo`: PPO that holds its actions, for slow actuators (Djebko et al., II-E3)."""

from typing import Any, cast

import numpy as np

from spacectl.learning.env_runner import ArrayEnvRunner, Explorer, Sampler
from spacectl.learning.ppo.algorithm import Ppo
from spacectl.learning.ppo.explorers import NetworkExplorer
from spacectl.tasks.task import Columns


class SkipSampler(Sampler):
    """One transition holds the learned actions for `hold_steps` steps and sums their rewards.

    FROZEN subnetworks act anew at every step.
    """

    def hold_for(self, steps: int) -> None:
        self.hold_steps = steps
        self.cut_at += -self.cut_at % steps  # so that episodes start where transitions do

    def step(
        self, explorer: Explorer, action: np.ndarray, episodes: list[Columns]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        policy = cast(NetworkExplorer, explorer)
        held = np.zeros(action.shape[1], bool)
        held[slice(None) if policy.learned is None else policy.learned] = True
        reward, after, terminated, ended = super().step(explorer, action, episodes)
        after = after.copy()
        for _ in range(self.hold_steps - 1):
            going_on, now = ~ended, action
            # An episode that began during the hold flies without exploration until it is over.
            if ended.any() or not held.all():
                fresh = self.loop.actions.best(
                    policy.outputs(self.loop.observation, self.memory)[0]
                )
                now = np.where(going_on[:, None] & held, action, fresh)
            outcome = super().step(explorer, now, episodes)
            reward += outcome[0] * going_on[:, None]
            for kept, latest in zip((after, terminated, ended), outcome[1:], strict=True):
                kept[going_on] = latest[going_on]
        return reward, after, terminated, ended


class SkipEnvRunner(ArrayEnvRunner):
    sampler_class = SkipSampler

    def __init__(self, *, config: Any, **kwargs: Any):
        super().__init__(config=config, **kwargs)
        cast(SkipSampler, self.sampler).hold_for(config.env_config["run"].algorithm.hold_steps)


class SkipPpo(Ppo):
    env_runner_class = SkipEnvRunner
