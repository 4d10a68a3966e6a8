"""A perceptron whose second hidden layer is a gated recurrent unit (Cho et al., 2014)."""

import numpy as np
import torch

from spacectl.control.network import Layer, dense
from spacectl.learning.nn import kernels
from spacectl.learning.nn.config import GruConfig
from spacectl.learning.nn.mlp import Mlp, orthogonal, output_gain
from spacectl.learning.nn.network import CompiledNetwork, FlatParameters, Network
from spacectl.learning.rllib import to_arrays


class Gru(Network):
    """`before` ends in the gates' input sums, so that only `recurrent` has to run step by step."""

    def __init__(self, widths: list[int], activation: str, last_gain: float, unroll: int):
        super().__init__()
        self.memory_size = size = widths[2]
        self.unroll = unroll
        self.before = Mlp([*widths[:2], 3 * size], activation, 1.0)
        self.recurrent = orthogonal(size, 3 * size, 1.0)
        self.after = Mlp(widths[2:], activation, last_gain)

    @classmethod
    def from_config(
        cls, config: GruConfig, inputs: int, outputs: int, actions: int | None
    ) -> "Gru":
        widths = [inputs, *config.widths(inputs, actions), outputs]
        return cls(widths, config.activation, output_gain(actions), config.unroll)

    def forward(self, x: torch.Tensor, memory: torch.Tensor, keep: torch.Tensor) -> torch.Tensor:
        size, states = self.memory_size, []
        for from_input, kept in zip(self.before(x), keep, strict=True):
            memory = memory * kept[:, None]
            from_memory = self.recurrent(memory)
            gates = torch.sigmoid(from_input[:, : 2 * size] + from_memory[:, : 2 * size])
            reset, update = gates.chunk(2, dim=1)
            candidate = torch.tanh(from_input[:, 2 * size :] + reset * from_memory[:, 2 * size :])
            memory = candidate + update * (memory - candidate)
            states.append(memory)
        outputs: torch.Tensor = self.after(torch.stack(states))
        return outputs

    def layers(self) -> list[Layer]:
        *before, gates = self.before.layers()
        recurrent = dense(to_arrays(self.recurrent.weight), to_arrays(self.recurrent.bias))
        unit = {
            "kind": "gru",
            "input_weight": gates["weight"],
            "input_bias": gates["bias"],
            "memory_weight": recurrent["weight"],
            "memory_bias": recurrent["bias"],
        }
        return [*before, unit, *self.after.layers()]

    def compiled(self, flat: FlatParameters) -> "CompiledGru":
        return CompiledGru(self, flat)


class CompiledGru(CompiledNetwork):
    def __init__(self, gru: Gru, flat: FlatParameters):
        self.before, self.after = gru.before.compiled(flat), gru.after.compiled(flat)
        weight, bias = gru.recurrent.weight, gru.recurrent.bias
        self.weight, self.bias = flat.view(flat.values, weight), flat.view(flat.values, bias)
        self.transposed = flat.view(flat.transposed, weight).reshape(weight.shape[::-1])
        self.d_weight, self.d_bias = (
            flat.view(flat.gradient, weight),
            flat.view(flat.gradient, bias),
        )
        self.after_weight = flat.view(flat.values, gru.after.linears[0].weight)

    def forward(self, x: np.ndarray, memory: np.ndarray, keep: np.ndarray) -> np.ndarray:
        self.keep = keep
        self.trace = kernels.gru_forward(
            self.before.forward(x), memory, keep, self.transposed, self.bias
        )
        return self.after.forward(self.trace[kernels.STATE])

    def backward(self, d_outputs: np.ndarray) -> None:
        self.after.backward(d_outputs)
        d_states = self.after.first @ self.after_weight
        self.before.backward(
            kernels.gru_backward(
                d_states, self.trace, self.keep, self.weight, self.d_weight, self.d_bias
            )
        )
