"""A policy of independent perceptrons, each commanding some of the actions (Djebko et al.).

An ACTIVE subnetwork explores and learns, a FROZEN one only acts, and a DISABLED one outputs zeros.
All keep their weights, so a later run can change their states.
"""

import numpy as np
import torch

from spacectl.control.network import Layer, dense
from spacectl.learning.nn.config import SplitConfig, Subnetwork
from spacectl.learning.nn.mlp import Mlp, output_gain
from spacectl.learning.nn.network import Network


def build(config: SplitConfig, inputs: int, outputs: int, actions: int | None) -> Network:
    """The value function is one plain perceptron."""
    if actions is None:
        return Mlp.from_config(config, inputs, outputs, actions)
    parts = list(config.subnetworks.values()) or [Subnetwork(actions=[i]) for i in range(actions)]
    return Split(config, inputs, sorted(parts, key=lambda part: part.actions))


class Split(Network):
    def __init__(self, config: SplitConfig, inputs: int, parts: list[Subnetwork]):
        super().__init__()
        self.parts = []
        for part in parts:
            size = len(part.actions)
            hidden = config.widths(inputs, size) if part.hidden is None else part.hidden
            gain = part.output_gain or output_gain(size)
            mlp = Mlp([inputs, *hidden, size], config.activation, gain)
            self.parts.append((part, mlp.requires_grad_(part.state == "ACTIVE")))
        # Named by their actions, so that only a run with the same split can take the weights over.
        self.subnetworks = torch.nn.ModuleDict(
            {"_".join(map(str, part.actions)): mlp for part, mlp in self.parts}
        )
        self.active = [mlp for part, mlp in self.parts if part.state == "ACTIVE"]
        self.learned = [i for part in parts if part.state == "ACTIVE" for i in part.actions]
        self.partly_frozen = any(part.state == "FROZEN" for part in parts)

    def forward(self, *inputs: torch.Tensor) -> torch.Tensor:
        return torch.cat([mlp(*inputs) for mlp in self.active], dim=-1)

    def layers(self) -> list[Layer]:
        """The hidden layers side by side, then one block matrix that holds every last layer."""
        branches, weights = [], []
        bias = np.zeros(sum(len(part.actions) for part, _ in self.parts))
        for part, mlp in self._acting():
            *hidden, last = mlp.layers()
            branches.append(hidden)
            weights.append(np.zeros((len(bias), last["weight"].shape[1])))
            weights[-1][part.actions], bias[part.actions] = last["weight"], last["bias"]
        return [{"kind": "parallel", "branches": branches}, dense(np.hstack(weights), bias)]

    def feature_mask(self) -> np.ndarray:
        return np.vstack(
            [
                np.tile(np.isin(self.learned or [], part.actions), (mlp.features, 1))
                for part, mlp in self._acting()
            ],
            dtype=np.float32,
        )

    def zero_outputs(self) -> None:
        for mlp in self.active:
            mlp.zero_outputs()

    def views(self) -> list[Layer]:
        return [{"kind": "parallel", "branches": [mlp.views() for mlp in self.active]}]

    def _acting(self) -> list[tuple[Subnetwork, Mlp]]:
        return [(part, mlp) for part, mlp in self.parts if part.state != "DISABLED"]
