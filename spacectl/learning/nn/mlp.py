"""The multilayer perceptron of PPO."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from spacectl.control.network import Layer
from spacectl.learning.nn.chain import Chain, hidden
from spacectl.learning.nn.config import MlpConfig


def output_gain(actions: int | None) -> float:
    """A policy starts near zero, which in a hybrid is the baseline."""
    return 1.0 if actions is None else 0.01


def orthogonal(inputs: int, outputs: int, gain: float) -> torch.nn.Linear:
    linear = torch.nn.Linear(inputs, outputs)
    torch.nn.init.orthogonal_(linear.weight, gain)
    torch.nn.init.zeros_(linear.bias)
    return linear


def arrays_of(linear: torch.nn.Linear) -> Layer:
    return {"weight": linear.weight.numpy(force=True), "bias": linear.bias.numpy(force=True)}


class Mlp(Chain):
    """A chain with orthogonal weights, which ignores a sequence's memory."""

    by_output = True

    def __init__(self, widths: Sequence[int], activation: str | None, last_gain: float):
        plan = [*hidden(widths[1:-1], activation or "tanh"), widths[-1]]
        super().__init__(None, widths[0], plan, last_gain)
        self.features = widths[-2]
        self.weights.requires_grad_(True)
        # So that weights are never loaded into another shape that has as many.
        self.widths = torch.nn.Buffer(torch.tensor(list(widths)))

    @classmethod
    def from_config(
        cls, config: MlpConfig, inputs: int, outputs: int, actions: int | None
    ) -> "Mlp":
        widths = [inputs, *config.widths(inputs, actions), outputs]
        return cls(widths, config.activation, output_gain(actions))

    def _initial(
        self, settings: Any, inputs: int, outputs: int, gain: float | None
    ) -> torch.Tensor:
        linear = orthogonal(inputs, outputs, math.sqrt(2) if gain is None else gain)
        return linear.weight.detach().ravel()

    def forward(self, *inputs: torch.Tensor) -> torch.Tensor:
        return super().forward(inputs[0])


def upgraded(weights: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A stored state dict in today's form. Releases 0.1 and 0.2 had an entry for each array."""
    found: dict[str, np.ndarray] = {}
    for key, array in weights.items():
        owner, is_layer, _ = key.rpartition("stack.")
        if not is_layer:
            found[key] = array
            continue
        flat = found.get(f"{owner}weights", np.empty(0, np.float32))
        found[f"{owner}weights"] = np.concatenate([flat, array.ravel()])
        if array.ndim == 2:
            widths = found.get(f"{owner}widths", array.shape[1:])
            found[f"{owner}widths"] = np.array([*widths, len(array)])
    return found
