"""How the off-policy algorithms collect."""

from typing import Any

import numpy as np

from spacectl.control.loop import ControlLoop
from spacectl.control.network import Layer, dense, forward
from spacectl.control.policy import Normaliser
from spacectl.learning.env_runner import ArrayEnvRunner, Explorer, Sampler
from spacectl.tasks.task import Columns

LOG_STD_RANGE = (-20.0, 2.0)


class RandomExplorer(Explorer):
    def __init__(self, actions: int):
        self.actions = actions

    def act(
        self, observation: np.ndarray, memory: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, Columns]:
        return rng.uniform(-1, 1, (len(observation), self.actions)), {}


class NoisyExplorer(Explorer):
    """A deterministic policy plus Gaussian noise."""

    def __init__(self, layers: list[Layer], normaliser: Normaliser, std: float):
        self.layers, self.normaliser, self.std = layers, normaliser, std

    def act(
        self, observation: np.ndarray, memory: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, Columns]:
        action = forward(self.layers, self.normaliser(observation), memory)
        return rng.normal(action, self.std).clip(-1, 1), {}


class SquashedExplorer(Explorer):
    """The tanh of a Gaussian, whose means and then log standard deviations the network gives."""

    def __init__(self, layers: list[Layer], normaliser: Normaliser):
        self.layers, self.normaliser = layers, normaliser

    def act(
        self, observation: np.ndarray, memory: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, Columns]:
        mean, log_std = np.hsplit(forward(self.layers, self.normaliser(observation), memory), 2)
        return np.tanh(rng.normal(mean, np.exp(log_std.clip(*LOG_STD_RANGE)))), {}


def squashed_mean(layers: list[Layer]) -> list[Layer]:
    """What a SquashedExplorer's network does without noise."""
    *body, last = layers
    means = slice(len(last["bias"]) // 2)
    return [*body, dense(last["weight"][means], last["bias"][means]), {"kind": "tanh"}]


class HoldingSampler(Sampler):
    """Holds each action for `repeat` steps, which become one transition."""

    repeat = 1

    def __init__(self, loop: ControlLoop, seed: int, runner: int):
        super().__init__(loop, seed, runner)
        self.cut_at[:] = 0  # replay mixes the phases of an episode without cutting any short

    def step(
        self, explorer: Explorer, action: np.ndarray, episodes: list[Columns]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        reward, observation, terminated, ended = super().step(explorer, action, episodes)
        for _ in range(self.repeat - 1):
            # Where an episode has ended, the rest of the hold is flown but not learned from.
            going = ~ended
            more, later, terminates, ends = super().step(explorer, action, episodes)
            reward = reward + more * going[:, None]
            observation = np.where(going[:, None], later, observation)
            terminated, ended = terminated | (going & terminates), ended | ends
        return reward, observation, terminated, ended


class HoldingRunner(ArrayEnvRunner):
    sampler_class = HoldingSampler
    sampler: HoldingSampler

    def __init__(self, *, config: Any, **kwargs: Any):
        super().__init__(config=config, **kwargs)
        self.sampler.repeat = config.env_config["run"].algorithm.action_repeat
