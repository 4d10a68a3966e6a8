"""The multilayer perceptron of PPO."""

import itertools
import math
from collections.abc import Sequence

import torch

from spacectl.control.network import Layer
from spacectl.learning.nn.config import MlpConfig
from spacectl.learning.nn.network import Network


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


class Mlp(Network):
    def __init__(self, widths: Sequence[int], activation: str | None, last_gain: float):
        super().__init__()
        self.activation = activation or "tanh"
        gains = [math.sqrt(2)] * (len(widths) - 2) + [last_gain]
        shapes = zip(itertools.pairwise(widths), gains, strict=True)
        self.linears = [orthogonal(*shape, gain) for shape, gain in shapes]
        self.stack = torch.nn.ModuleList(self.linears)

    @classmethod
    def from_config(
        cls, config: MlpConfig, inputs: int, outputs: int, actions: int | None
    ) -> "Mlp":
        widths = [inputs, *config.widths(inputs, actions), outputs]
        return cls(widths, config.activation, output_gain(actions))

    def forward(self, x: torch.Tensor, *unused: torch.Tensor) -> torch.Tensor:
        for linear in self.linears[:-1]:
            x = getattr(torch.nn.functional, self.activation)(linear(x))
        outputs: torch.Tensor = self.linears[-1](x)
        return outputs

    def zero_outputs(self) -> None:
        self.linears[-1].weight.data.zero_()

    def views(self) -> list[Layer]:
        layers: list[Layer] = []
        for linear in self.linears:
            layers += [{"kind": "dense", **arrays_of(linear)}, {"kind": self.activation}]
        return layers[:-1]
