"""How PPO draws actions while it collects."""

import math

import numpy as np

from spacectl.control.network import Layer, forward, memory_size
from spacectl.control.policy import Normaliser
from spacectl.learning.env_runner import Explorer
from spacectl.learning.ppo.losses import draw_choices, draw_gaussian
from spacectl.tasks.task import Columns


class NetworkExplorer(Explorer):
    def __init__(self, layers: list[Layer], normaliser: Normaliser):
        self.layers, self.normaliser = layers, normaliser
        self.memory_size = memory_size(layers)

    def act(
        self, observation: np.ndarray, memory: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, Columns]:
        memory_before = memory.copy()
        action, log_prob = self.draw(
            forward(self.layers, self.normaliser(observation), memory), rng
        )
        return action, {"log_prob": log_prob, "memory": memory_before}

    def draw(self, outputs: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        raise NotImplementedError


class GaussianExplorer(NetworkExplorer):
    def __init__(self, layers: list[Layer], normaliser: Normaliser, log_std: np.ndarray):
        super().__init__(layers, normaliser)
        self.std = np.exp(log_std)
        self.log_peak = -float(log_std.sum()) - 0.5 * len(log_std) * math.log(2 * math.pi)

    def draw(self, outputs: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        noise = rng.standard_normal(outputs.shape, np.float32)
        return draw_gaussian(outputs, noise, self.std, self.log_peak)


class ChoiceExplorer(NetworkExplorer):
    def __init__(self, layers: list[Layer], normaliser: Normaliser, edges: np.ndarray):
        super().__init__(layers, normaliser)
        self.edges = edges

    def draw(self, outputs: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        return draw_choices(outputs, self.edges, rng.random((len(outputs), len(self.edges) - 1)))
