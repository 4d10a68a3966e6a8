"""A perceptron whose second hidden layer is a gated recurrent unit (Cho et al., 2014)."""

import torch

from spacectl.control.network import Layer
from spacectl.learning.nn.config import GruConfig
from spacectl.learning.nn.mlp import Mlp, arrays_of, orthogonal, output_gain
from spacectl.learning.nn.network import Network


class Gru(Network):
    """`before` ends in the gates' input sums, so that only `recurrent` has to run step by step."""

    def __init__(self, widths: list[int], activation: str | None, last_gain: float, unroll: int):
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

    def forward(self, *inputs: torch.Tensor) -> torch.Tensor:
        x, memory, keep = inputs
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

    def zero_outputs(self) -> None:
        self.after.zero_outputs()

    def views(self) -> list[Layer]:
        *before, gates = self.before.views()
        unit = {"kind": "gru", "input_weight": gates["weight"], "input_bias": gates["bias"]}
        unit |= {f"memory_{name}": array for name, array in arrays_of(self.recurrent).items()}
        return [*before, unit, *self.after.views()]
