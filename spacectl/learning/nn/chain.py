"""Networks whose weights are one flat vector, and which autograd sees as one operation.

At these sizes torch spends more time between operations than in them. So on a CPU a whole network
runs as one compiled step, while the losses around it stay plain torch.
"""

import copy
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from spacectl.control.network import Layer
from spacectl.learning.off_policy.config import OffPolicyConfig
from spacectl.learning.off_policy.layers import Activation, Dense, L1Norm, LayerNorm, Relu, Stage

# A number is a dense layer of that width; a word is "layer_norm", "l1_norm" or an activation.
Plan = list[int | str]

# A normal distribution cut off at two standard deviations keeps this share of its spread.
_TRUNCATED_STD = 0.8796


def hidden(widths: Sequence[int], *after_each: str) -> Plan:
    plan: Plan = []
    for width in widths:
        plan += [width, *after_each]
    return plan


class Chain(torch.nn.Module):
    """Layers one after the other, of which the first is dense. Several inputs are joined."""

    def __init__(self, settings: OffPolicyConfig, inputs: int, plan: Plan, last_gain: float = 1.0):
        super().__init__()
        self.compiled = settings.compiled and not settings.num_gpus
        stages: list[Stage] = []
        initial = []
        for place, part in enumerate(plan, 1):
            if isinstance(part, int):
                matrix = _initial_matrix(inputs, part, settings.initialisation)
                stages.append(Dense(inputs, part))
                initial += [matrix * (last_gain if place == len(plan) else 1), torch.zeros(part)]
                inputs = part
            elif part == "layer_norm":
                stages.append(LayerNorm(inputs))
                initial += [torch.ones(inputs), torch.zeros(inputs)]
            elif part == "l1_norm":
                stages.append(L1Norm())
            else:
                stages.append(Relu(part) if part == "relu" else Activation(part))
        edges = itertools.pairwise([0, *itertools.accumulate(stage.size for stage in stages)])
        self.stages = [(stage, slice(*edge)) for stage, edge in zip(stages, edges, strict=True)]
        # Only an Optimiser asks for gradients, and only while it is in use.
        self.weights = torch.nn.Parameter(torch.cat(initial), requires_grad=False)

    def forward(self, *inputs: torch.Tensor) -> torch.Tensor:
        x, weights = inputs[0] if len(inputs) == 1 else torch.cat(inputs, dim=1), self.weights
        if not self.compiled:
            for stage, own in self.stages:
                x = stage.in_torch(x, weights[own])
            return x
        if x.requires_grad or weights.requires_grad:
            return _Compiled.apply(x, weights, self.stages)
        return torch.from_numpy(_run(self.stages, x.numpy(), weights.numpy())[0])

    def layers(self) -> list[Layer]:
        """A copy in the portable form."""
        weights = self.weights.numpy(force=True)
        return [stage.portable(weights[own]) for stage, own in self.stages]


class TwinCritics(torch.nn.Module):
    """Two critics on the same inputs. Their values are shaped (2, batch)."""

    def __init__(self, first: torch.nn.Module, second: torch.nn.Module):
        super().__init__()
        self.first, self.second = first, second

    def forward(self, *inputs: torch.Tensor) -> torch.Tensor:
        return torch.cat([self.first(*inputs), self.second(*inputs)]).view(2, -1)


class Target(torch.nn.Module):
    """A copy of a network that lags behind it."""

    def __init__(self, source: torch.nn.Module):
        super().__init__()
        self.network: Any = copy.deepcopy(source)
        self.pairs = list(zip(self.network.parameters(), source.parameters(), strict=True))

    def forward(self, *inputs: torch.Tensor) -> torch.Tensor:
        return self.network(*inputs)

    def follow(self, rate: float = 1.0) -> None:
        """Move this share of the way to the source."""
        for own, source in self.pairs:
            own.lerp_(source, rate)


def _initial_matrix(inputs: int, outputs: int, initialisation: str) -> torch.Tensor:
    matrix = torch.empty(inputs * outputs)
    if initialisation == "xavier_uniform":
        limit = math.sqrt(2) * math.sqrt(6 / (inputs + outputs))  # with the gain for ReLU
        return matrix.uniform_(-limit, limit)
    return torch.nn.init.trunc_normal_(matrix) / (_TRUNCATED_STD * math.sqrt(inputs))


def _run(
    stages: list[tuple[Stage, slice]], x: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, list[Any]]:
    traces = []
    for stage, own in stages:
        x, trace = stage.forward(x, weights[own])
        traces.append(trace)
    return x, traces


class _Compiled(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: torch.Tensor, weights: torch.Tensor, stages: Any) -> torch.Tensor:
        ctx.stages, ctx.weights = stages, weights.numpy()
        y, ctx.traces = _run(stages, x.numpy(), ctx.weights)
        return torch.from_numpy(y)

    @staticmethod
    def backward(ctx: Any, *d_outputs: torch.Tensor) -> Any:
        for_inputs, for_weights, _ = ctx.needs_input_grad
        d, gradient = d_outputs[0].numpy().copy(), np.empty_like(ctx.weights)
        for place in reversed(range(len(ctx.stages))):
            (stage, own), trace = ctx.stages[place], ctx.traces[place]
            if for_weights:
                stage.weight_gradient(d, trace, gradient[own])
            if place or for_inputs:
                d = stage.backward(d, trace, ctx.weights[own])
        return (
            torch.from_numpy(d) if for_inputs else None,
            torch.from_numpy(gradient) if for_weights else None,
            None,
        )
