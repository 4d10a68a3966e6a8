"""A network in a user's file, as a learner needs it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, cast

import numpy as np
import torch

from spacectl.config.capabilities import Capability, require
from spacectl.config.schema import RunConfig
from spacectl.control.network import Layer
from spacectl.errors import UserError
from spacectl.learning.global_random import GlobalRandom
from spacectl.learning.nn.config import OwnNetworkConfig
from spacectl.learning.nn.convert import portable_layers
from spacectl.learning.nn.network import Network
from spacectl.tasks.outside.own.loader import blaming, own_class


class OwnNetwork(torch.nn.Module):
    """Built as `cls(config, inputs, outputs, is_policy)`, for the policy and for the critic.

    `forward(x)` maps (rows, inputs) to (rows, outputs). With a `memory_size`, it maps
    `(x, memory)` to `(outputs, memory)`, and the memory is zero when an episode starts.
    """

    memory_size = 0


def build(run: RunConfig, inputs: int, outputs: int, actions: int | None) -> Network:
    # Random features are often drawn with NumPy, and a resumed run must draw the same again.
    random = GlobalRandom(run.seed, 1 if actions is None else 2)
    with own_class(run, "network", OwnNetwork) as found, random.in_use():
        module = found(run, inputs, outputs, actions is not None)
    if module.memory_size:
        what = f"network={run.network.name}, which has a memory,"
        require(run.algorithm, Capability.RECURRENT_NETWORK, what)
    return _Adapter(module, cast(OwnNetworkConfig, run.network), inputs, outputs)


class _Adapter(Network):
    compiles = False

    def __init__(self, module: OwnNetwork, settings: OwnNetworkConfig, inputs: int, outputs: int):
        super().__init__()
        self.module, self.file = module.eval(), Path(settings.file)
        self.inputs, self.outputs, self.memory_size = inputs, outputs, module.memory_size
        self.unroll = settings.unroll if self.memory_size else 1
        if not list(module.parameters()):
            raise UserError(f"The network in {self.file} has no parameters to train.")
        if not np.allclose(self._try_out(), self._try_out(), 1e-6, 0, equal_nan=True):
            raise UserError(
                f"{self.file}: forward gives other outputs each time for the same inputs, which "
                "no stored policy can. It must draw no random numbers and change no attribute. "
                "To remember something, set `memory_size`."
            )

    def train(self, mode: bool = True) -> Self:
        """Dropout and batch statistics stay off, or it would learn as another than it acts."""
        return super().train(False)

    def forward(self, *inputs: torch.Tensor) -> torch.Tensor:
        x = inputs[0]
        if not self.memory_size:
            return self._step(x.reshape(-1, self.inputs), x)[0].reshape(*x.shape[:-1], -1)
        memory, outputs = inputs[1], []
        for rows, kept in zip(x, inputs[2], strict=True):
            output, memory = self._step(rows, memory * kept[:, None])
            outputs.append(output)
        return torch.stack(outputs)

    def on_arrays(self, inputs: int) -> Callable[..., np.ndarray]:
        device = next(self.parameters()).device

        @torch.no_grad()
        def step(x: np.ndarray, memory: Any = None) -> np.ndarray:
            if not len(x):
                return np.empty((0, self.outputs), np.float32)
            state = torch.tensor(memory if self.memory_size else (), device=device)
            outputs, state = self._step(torch.tensor(x, device=device), state)
            if self.memory_size:
                memory[:] = state.numpy(force=True)
            return outputs.numpy(force=True)

        return step

    def views(self) -> list[Layer]:
        with blaming(self.file):
            return portable_layers(self.module, self.inputs, self.memory_size)

    def zero_outputs(self) -> None:
        linear = [each for each in self.modules() if isinstance(each, torch.nn.Linear)]
        for parameter in linear[-1].parameters() if linear else ():
            parameter.data.zero_()
        if self._try_out().any():
            raise UserError(
                f"To start as the law itself, the network in {self.file} must end in its last "
                "torch.nn.Linear. Change it, or leave init_from out."
            )

    def feature_mask(self) -> np.ndarray:
        return np.ones((1, self.outputs), np.float32)

    def _step(self, x: torch.Tensor, memory: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        with blaming(self.file):
            output, memory = (
                self.module(x, memory) if self.memory_size else (self.module(x), memory)
            )
            if output.shape != (len(x), self.outputs):
                raise UserError(
                    f"{self.file}: forward gives the shape {tuple(output.shape)}, and must give "
                    f"(rows, outputs), here {(len(x), self.outputs)}."
                )
        return output, memory

    def _try_out(self) -> np.ndarray:
        x = np.random.default_rng(0).standard_normal((3, self.inputs), np.float32)
        return self.on_arrays(self.inputs)(x, np.zeros((3, self.memory_size), np.float32))
