"""How PPO draws actions while it collects."""

import math
from functools import partial
from typing import Any

import numpy as np

from spacectl.control.loop import ControlLoop
from spacectl.control.network import forward
from spacectl.control.nn import passes
from spacectl.control.nn.compiled import CompiledNetwork
from spacectl.control.policy import Normaliser
from spacectl.learning.env_runner import Explorer
from spacectl.learning.moments import normalise, scaled
from spacectl.learning.nn.network import Network
from spacectl.learning.ppo.losses import GSDE_VARIANCE_FLOOR, softmax
from spacectl.physics.compiled import vector_kernel
from spacectl.tasks.task import Columns


class NetworkExplorer(Explorer):
    """Only the network's learned outputs explore; the others are the action as they stand."""

    learns_from_last_observation = False
    # Whether `draw` needs the inputs of the last layer.
    needs_features = False

    def __init__(self, actor: Network, normaliser: Normaliser):
        layers = actor.layers()
        self.learned, self.normaliser = actor.learned, normaliser
        self.memory_size = actor.memory_size
        self.last = [layers.pop()] if self.needs_features else []
        self.network: Any = partial(forward, layers)
        if actor.compiles:
            self.network = CompiledNetwork(layers, len(normaliser.mean))

    def outputs(self, observation: np.ndarray, memory: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The network's outputs, and the features if they are needed."""
        features = self.network(normalise(self.normaliser, observation), memory)
        return forward(self.last, features, memory), features

    def act(
        self, observation: np.ndarray, memory: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, Columns]:
        memory_before = memory.copy()
        action, features = self.outputs(observation, memory)
        if self.learned is None:
            action, extras = self.draw(action, features, rng)
        else:
            action[:, self.learned], extras = self.draw(action.take(self.learned, 1), features, rng)
        return action, extras | {"memory": memory_before}

    def hold(self, action: np.ndarray, loop: ControlLoop, going_on: np.ndarray) -> np.ndarray:
        """FROZEN subnetworks act anew, and an episode that has just begun flies without noise."""
        held = np.zeros(action.shape[1], bool)
        held[slice(None) if self.learned is None else self.learned] = True
        if going_on.all() and held.all():
            return action
        outputs, _ = self.outputs(loop.observation, np.empty((loop.n, 0), np.float32))
        return np.where(going_on[:, None] & held, action, loop.actions.best(outputs))

    def draw(
        self, outputs: np.ndarray, features: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, Columns]:
        """Actions, with their `log_prob` and whatever else the update needs."""
        raise NotImplementedError


class GaussianExplorer(NetworkExplorer):
    def __init__(self, actor: Network, normaliser: Normaliser, log_std: np.ndarray):
        super().__init__(actor, normaliser)
        self.std, self.noisy = np.exp(log_std), np.array(self.learned or range(len(log_std)), int)
        self.log_peak = -float(log_std.sum()) - 0.5 * len(log_std) * math.log(2 * math.pi)

    def draw(
        self, outputs: np.ndarray, features: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, Columns]:
        noise = rng.standard_normal(outputs.shape, np.float32)
        return outputs + self.std * noise, {"log_prob": self.log_peak - 0.5 * (noise**2).sum(1)}


class CompiledGaussianExplorer(GaussianExplorer):
    """The usual one, which acts in one compiled call."""

    def act(
        self, observation: np.ndarray, memory: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, Columns]:
        network, scale, extras = self.network, self.normaliser, {"memory": memory.copy()}
        noise = rng.standard_normal((len(observation), len(self.std)), np.float32)
        action, extras["log_prob"] = _act_gaussian(
            (observation, scale.mean, scale.std, np.float32(scale.limit)),
            (network.layout, network.weights, network.work, memory),
            (noise, self.noisy, self.std, self.log_peak),
        )
        return action, extras


class GsdeExplorer(NetworkExplorer):
    """Generalised state-dependent exploration (Raffin, Kober and Stulp, 2022).

    The noise is the features times a random matrix, of which each environment keeps its own for
    `redraw_steps` steps, or else for the rollout, which is as long as an explorer lives.
    """

    needs_features = True

    def __init__(
        self, actor: Network, normaliser: Normaliser, log_std: np.ndarray, redraw_steps: int | None
    ):
        super().__init__(actor, normaliser)
        self.std = np.exp(log_std) * actor.feature_mask()
        self.redraw_steps, self.steps = redraw_steps, 0

    def draw(
        self, outputs: np.ndarray, features: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, Columns]:
        if self.steps in (0, self.redraw_steps):
            shape = len(features), *self.std.shape
            self.matrices, self.steps = self.std * rng.standard_normal(shape, np.float32), 0
        self.steps += 1
        noise = (features[:, None] @ self.matrices)[:, 0]
        variance = features**2 @ self.std**2 + GSDE_VARIANCE_FLOOR
        log_prob = -0.5 * (noise**2 / variance + np.log(2 * np.pi * variance)).sum(axis=1)
        return outputs + noise, {"log_prob": log_prob, "features": features}


class ChoiceExplorer(NetworkExplorer):
    def __init__(self, actor: Network, normaliser: Normaliser, edges: np.ndarray):
        super().__init__(actor, normaliser)
        self.edges = edges

    def draw(
        self, outputs: np.ndarray, features: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, Columns]:
        uniforms = rng.random((len(outputs), len(self.edges) - 1))
        action, log_prob = draw_choices(outputs, self.edges, uniforms)
        return action, {"log_prob": log_prob}


@vector_kernel
def _act_gaussian(seen: Any, network: Any, gaussian: Any) -> tuple[np.ndarray, np.ndarray]:
    """From raw observations to actions and their log-probabilities. The action map will clip."""
    x, (layout, weights, work, memory) = scaled(*seen), network
    action = passes.forward(layout, weights, x, np.arange(len(x)), work, memory, work[:0], 1)
    (noise, noisy, std, log_peak), log_prob = gaussian, np.empty(len(x), np.float32)
    for i in range(len(noise)):
        squares = np.float32(0)
        for j in range(len(std)):
            action[i, noisy[j]] += std[j] * noise[i, j]
            squares += noise[i, j] * noise[i, j]
        log_prob[i] = log_peak - 0.5 * squares
    return action, log_prob


@vector_kernel
def draw_choices(
    logits: np.ndarray, edges: np.ndarray, uniforms: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    odds, totals = softmax(logits, edges)
    action, log_prob = np.zeros(uniforms.shape, np.int64), np.zeros(len(logits), np.float32)
    for i in range(len(logits)):
        for axis in range(len(edges) - 1):
            left, j = uniforms[i, axis] * totals[i, axis] - odds[i, edges[axis]], edges[axis]
            while left > 0 and j < edges[axis + 1] - 1:
                j += 1
                left -= odds[i, j]
            action[i, axis] = j - edges[axis]
            log_prob[i] += logits[i, j] - math.log(totals[i, axis])
    return action, log_prob
