"""A policy of independent perceptrons, each commanding some of the actions (Djebko et al.).

An ACTIVE subnetwork explores and learns, a FROZEN one only acts, and a DISABLED one outputs zeros.
All keep their weights, so a later run can change their states.
"""

import numpy as np
import torch

from spacectl.control.network import Layer, dense
from spacectl.learning.nn.config import SplitConfig, Subnetwork
from spacectl.learning.nn.mlp import Mlp, output_gain
from spacectl.learning.nn.network import CompiledNetwork, FlatParameters, Network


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

    def forward(self, x: torch.Tensor, *unused: torch.Tensor) -> torch.Tensor:
        return torch.cat([mlp(x) for mlp in self.active], dim=-1)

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
                np.tile(np.isin(self.learned or [], part.actions), (mlp.linears[-1].in_features, 1))
                for part, mlp in self._acting()
            ],
            dtype=np.float32,
        )

    def compiled(self, flat: FlatParameters) -> CompiledNetwork:
        networks = [mlp.compiled(flat) for mlp in self.active]
        return networks[0] if len(networks) == 1 else CompiledSplit(list(networks))

    def _acting(self) -> list[tuple[Subnetwork, Mlp]]:
        return [(part, mlp) for part, mlp in self.parts if part.state != "DISABLED"]


class CompiledSplit(CompiledNetwork):
    def __init__(self, networks: list[CompiledNetwork]):
        self.networks = networks

    def forward(self, x: np.ndarray, memory: np.ndarray, keep: np.ndarray) -> np.ndarray:
        self.outputs = [network.forward(x, memory, keep) for network in self.networks]
        return np.concatenate(self.outputs, axis=1)

    def backward(self, d_outputs: np.ndarray) -> None:
        for network, own in zip(self.networks, self.outputs, strict=True):
            own[:], d_outputs = d_outputs[:, : own.shape[1]], d_outputs[:, own.shape[1] :]
            network.backward(own)
