"""The multilayer perceptron, in torch and compiled."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import torch

from spacectl.control.network import Layer, dense
from spacectl.learning.nn import kernels
from spacectl.learning.nn.config import MlpConfig
from spacectl.learning.nn.network import CompiledNetwork, FlatParameters, Network
from spacectl.learning.rllib import to_arrays

_ACTIVATIONS = {"tanh": torch.tanh, "relu": torch.relu, "silu": torch.nn.functional.silu}


def output_gain(actions: int | None) -> float:
    """A policy starts near zero, which in a hybrid is the baseline."""
    return 1.0 if actions is None else 0.01


def orthogonal(inputs: int, outputs: int, gain: float) -> torch.nn.Linear:
    linear = torch.nn.Linear(inputs, outputs)
    torch.nn.init.orthogonal_(linear.weight, gain)
    torch.nn.init.zeros_(linear.bias)
    return linear


class Mlp(Network):
    def __init__(self, widths: Sequence[int], activation: str, last_gain: float):
        super().__init__()
        self.activation = activation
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
        outputs: torch.Tensor = self.linears[-1](self.features(x))
        return outputs

    def features(self, x: torch.Tensor) -> torch.Tensor:
        """The last hidden layer."""
        for linear in self.linears[:-1]:
            x = _ACTIVATIONS[self.activation](linear(x))
        return x

    def layers(self) -> list[Layer]:
        layers: list[Layer] = []
        for linear in self.linears:
            layers += [dense(to_arrays(linear.weight), to_arrays(linear.bias))]
            layers += [{"kind": self.activation}]
        return layers[:-1]

    def compiled(self, flat: FlatParameters) -> "CompiledMlp":
        return CompiledMlp(self, flat)


class CompiledMlp(CompiledNetwork):
    def __init__(self, mlp: Mlp, flat: FlatParameters):
        self.flat = flat
        self.activation = kernels.ACTIVATIONS.index(mlp.activation)
        rows, before = [], 0
        for linear in mlp.linears:
            offsets = flat.offset(linear.weight), flat.offset(linear.bias)
            rows.append((linear.in_features, linear.out_features, *offsets, before))
            before += linear.out_features
        self.table = np.array(rows, np.int64)
        self.total_width = before
        self.scratch = np.empty(max(linear.weight.numel() for linear in mlp.linears), np.float32)
        self._allocate(0)

    def _allocate(self, n: int) -> None:
        self.work = np.empty((2, n * self.total_width), np.float32)
        # The views are kept, since an array returned from a kernel costs a microsecond.
        self.first, self.last = (
            self.work[0, n * before : n * (before + width)].reshape(n, width)
            for _, width, _, _, before in self.table[[0, -1]]
        )

    def forward(self, x: np.ndarray, *unused: np.ndarray) -> np.ndarray:
        if len(x) != len(self.last):
            self._allocate(len(x))
        self.x, flat = x, self.flat
        kernels.mlp_forward(flat.values, flat.transposed, self.table, self.activation, x, self.work)
        return self.last

    def backward(self, d_outputs: np.ndarray) -> None:
        """Afterwards `first` holds the derivative by the first layer's sums."""
        flat = self.flat
        kernels.mlp_backward(
            flat.values, flat.gradient, self.table, self.x, d_outputs, self.work, self.scratch
        )
