"""The same gradient steps as torch_update.py, with a whole epoch in one compiled call."""

from typing import Any

import numpy as np

from spacectl.control.nn import passes
from spacectl.control.nn.compiled import CompiledNetwork
from spacectl.control.nn.products import BLOCK
from spacectl.learning.nn.network import FlatParameters, Network
from spacectl.learning.nn.optimiser import adam_step, clipping_scale
from spacectl.learning.ppo import losses
from spacectl.learning.ppo.batch import Batch
from spacectl.learning.ppo.module import ActorCritic
from spacectl.learning.ppo.torch_update import ADAM_EPSILON
from spacectl.physics.compiled import vector_kernel
from spacectl.support.state import Stateful

_POLICY = 0


class Adam(Stateful):
    """One network's parameters, with their moments."""

    def __init__(self, network: Network, parameters: Any, inputs: int):
        self.flat = FlatParameters(parameters)
        self.layout = CompiledNetwork(network.views(), inputs, self.flat.values).layout
        self.moments = np.zeros((2, len(self.flat.values)), np.float32)
        self.count = 0

    def arguments(self, memory: np.ndarray, rate: float) -> tuple[Any, ...]:
        flat = self.flat
        return self.layout, flat.values, flat.gradient, memory, self.moments, self.count, rate


class CompiledUpdate(Stateful):
    def __init__(self, module: ActorCritic, max_gradient_norm: float):
        self.module, self.max_gradient_norm = module, max_gradient_norm
        self.policy_adam = Adam(module.actor, module.policy_parameters(), module.inputs)
        self.value_adam = Adam(module.critic, module.critic.parameters(), module.critic_inputs)

    def epoch(
        self, batch: Batch, sequences: np.ndarray, minibatches: int, rates: losses.Rates
    ) -> np.ndarray:
        module, flat = self.module, self.policy_adam.flat
        log_std = tuple(
            flat.view(vector, module.log_std) for vector in (flat.values, flat.gradient)
        )
        networks = (
            self.policy_adam.arguments(batch.actor_memory, rates.policy_learning_rate),
            self.value_adam.arguments(batch.critic_memory, rates.value_learning_rate),
        )
        self.policy_adam.count += minibatches
        self.value_adam.count += minibatches
        return _epoch(
            networks,
            batch,
            sequences,
            minibatches,
            rates,
            self.max_gradient_norm,
            None if module.discrete or module.gsde else log_std,
            (*log_std, module.feature_mask) if module.gsde else None,
            module.edges if module.discrete else None,
        )


@vector_kernel
def _epoch(
    networks: Any,
    batch: Batch,
    sequences: np.ndarray,
    minibatches: int,
    rates: losses.Rates,
    max_norm: float,
    gaussian: Any,
    gsde: Any,
    edges: Any,
) -> np.ndarray:
    """Only one of the last three is not None, and numba compiles only that distribution's loss."""
    count, unroll = sequences.shape
    figures = np.zeros(len(losses.FIGURES))
    # A tile's values are still in the cache when its backward pass needs them.
    tile = max(passes.CHUNK // unroll, 1) * unroll * BLOCK
    work = passes.workspace(tile * max(networks[0][0].rows, networks[1][0].rows))
    no_inputs, first = np.empty((0, 0), np.float32), 0
    for minibatch in range(minibatches):
        last = first + count // minibatches + (minibatch < count % minibatches)
        in_blocks, share = _in_blocks(sequences[first:last], len(batch.weight) - 1)
        first = last
        taken = batch.action, batch.log_prob, batch.advantage, batch.weight
        constants = share, rates.clip_range, rates.entropy_weight, figures
        for start in range(0, len(in_blocks), tile):
            rows = in_blocks[start : start + tile]
            for which, (layout, weights, gradient, memory, _, _, _) in enumerate(networks):
                d = passes.forward(layout, weights, batch.x, rows, work, memory, batch.keep, unroll)
                if which != _POLICY:
                    losses.value_loss(d, rows, batch.value_target, batch.weight, share, figures)
                elif gaussian is not None:
                    losses.gaussian_loss(d, rows, taken, gaussian, constants)
                if gsde is not None and which == _POLICY:
                    losses.gsde_loss(d, rows, taken, batch.features, gsde, constants)
                if edges is not None and which == _POLICY:
                    losses.choice_loss(d, rows, taken, edges, constants)
                passes.backward(
                    layout, weights, d, rows, work, batch.keep, unroll, gradient, no_inputs
                )
        for _, weights, gradient, _, moments, steps, rate in networks:
            scale, step = (
                clipping_scale((gradient * gradient).sum(), max_norm),
                steps + minibatch + 1,
            )
            adam_step(
                weights, gradient, moments[0], moments[1], step, rate, scale, ADAM_EPSILON, 0.0
            )
    return figures / minibatches


@vector_kernel
def _in_blocks(sequences: np.ndarray, padding: int) -> tuple[np.ndarray, float]:
    """Their rows in the order that passes.forward wants, and one over how many are not padding."""
    count, unroll = sequences.shape
    rows, real = np.full((count + -count % BLOCK) * unroll, padding), 0
    for step in range(unroll):
        for i in range(count):
            rows[(i // BLOCK * unroll + step) * BLOCK + i % BLOCK] = sequences[i, step]
            real += sequences[i, step] != padding
    return rows, 1.0 / real
