"""What a learner needs from a network."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import torch

from spacectl.control.network import Layer
from spacectl.control.nn.compiled import CompiledNetwork


class FlatParameters:
    """Makes torch parameters views of one array, which compiled code then updates in place."""

    def __init__(self, parameters: Iterable[torch.nn.Parameter]):
        self.parameters = list(parameters)
        self.values = np.concatenate([p.detach().numpy().ravel() for p in self.parameters])
        self.gradient = np.zeros_like(self.values)
        self._offsets: dict[int, int] = {}
        offset = 0
        for parameter in self.parameters:
            self._offsets[id(parameter)] = offset
            parameter.data = torch.from_numpy(self.view(self.values, parameter))
            offset += parameter.numel()

    def view(self, flat: np.ndarray, parameter: torch.Tensor) -> np.ndarray:
        start = self._offsets[id(parameter)]
        return flat[start : start + parameter.numel()].reshape(parameter.shape)


def copied(layers: list[Layer]) -> list[Layer]:
    """With arrays of their own, laid out as control.network.dense does."""
    return [
        {k: np.array(v, order="F") if isinstance(v, np.ndarray) else v for k, v in layer.items()}
        for layer in layers
    ]


class Network(torch.nn.Module, ABC):
    """Built by `from_config(config, inputs, outputs, actions)`; a critic's actions is None."""

    memory_size = 0
    # Training sees sequences of this many steps.
    unroll = 1
    # The outputs that training may change, which are all that `forward` returns. None: every one.
    learned: list[int] | None = None
    # Whether some part must go on doing what it did, and so needs its inputs scaled as before.
    partly_frozen = False
    # Whether the compiled passes can run its `views`.
    compiles = True

    @abstractmethod
    def forward(self, *inputs: Any) -> torch.Tensor:
        """PPO passes `x`, (step, sequence, input), each sequence's first `memory`, and `keep`.

        The memory is multiplied by `keep`, (step, sequence), before each step: 0 starts an episode.
        """

    @abstractmethod
    def views(self) -> list[Layer]:
        """What `forward` computes, in the portable form. On a CPU the arrays are the parameters."""

    @abstractmethod
    def zero_outputs(self) -> None:
        """Make the learned outputs exactly zero, whatever the input."""

    def layers(self) -> list[Layer]:
        """A copy in the portable form. The last layer is dense; its inputs are the features."""
        return copied(self.views())

    def on_arrays(self, inputs: int) -> Callable[..., np.ndarray]:
        """One step without gradients: `(x, memory)` gives outputs, and advances the memory."""
        return CompiledNetwork(self.views(), inputs)

    def feature_mask(self) -> np.ndarray:
        """1 where a feature feeds a learned output, shaped (feature, output)."""
        return np.ones(self.layers()[-1]["weight"].shape[::-1], np.float32)
