"""How the off-policy algorithms collect."""

import numpy as np

from spacectl.control.network import Layer, dense, forward
from spacectl.control.policy import Normaliser
from spacectl.learning.env_runner import Explorer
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
