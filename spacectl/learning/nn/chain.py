"""Networks whose weights are one flat vector, and which autograd sees as one operation.

At these sizes torch spends more time between operations than in them. So on a CPU a whole network
runs as one compiled step. TD7 and MR.Q leave the losses around it to autograd. Those of SAC and TD3
are simple enough to differentiate by hand around `traced`, which spares torch altogether.
"""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from torch.nn import functional

from spacectl.control.network import Layer
from spacectl.control.nn import passes
from spacectl.control.nn.compiled import CompiledNetwork
from spacectl.control.nn.layers import MEAN_FLOOR, VARIANCE_FLOOR
from spacectl.control.nn.passes import NO_MATRIX, NO_VECTOR
from spacectl.learning.nn.network import Network

# A number is a dense layer of that width; a word is "layer_norm", "l1_norm" or an activation.
Plan = list[int | str]
# From the derivative by the outputs to those by the inputs and by the weights. Only those asked
# for, with `inputs=True` or `weights=True`, are sure to be computed.
Backward = Callable[..., list[np.ndarray]]

# A normal distribution cut off at two standard deviations keeps this share of its spread.
_TRUNCATED_STD = 0.8796


def hidden(widths: Sequence[int], *after_each: str) -> Plan:
    plan: Plan = []
    for width in widths:
        plan += [width, *after_each]
    return plan


class Chain(Network):
    """Layers one after the other, of which the first is dense. Several inputs are joined.

    A dense layer's stretch of `weights` has its matrix, and then the bias. `settings` are those of
    an off-policy algorithm.
    """

    # Whether a matrix is stored with a row for each output, or else for each input.
    by_output: ClassVar[bool] = False

    def __init__(self, settings: Any, inputs: int, plan: Plan, last_gain: float = 1.0):
        super().__init__()
        self.compiled = bool(settings and settings.compiled and not settings.num_gpus)
        self.inputs, self.plan = inputs, plan
        initial = []
        for place, part in enumerate(plan, 1):
            if isinstance(part, int):
                gain = last_gain if place == len(plan) else None
                initial += [self._initial(settings, inputs, part, gain), torch.zeros(part)]
                inputs = part
            elif part == "layer_norm":
                initial += [torch.ones(inputs), torch.zeros(inputs)]
        # Only an Optimiser asks for gradients, and only while it is in use.
        self.weights = torch.nn.Parameter(torch.cat(initial), requires_grad=False)
        flat = self.weights.numpy()
        self.network = CompiledNetwork(self._views(flat), self.inputs, flat)

    def _initial(
        self, settings: Any, inputs: int, outputs: int, gain: float | None
    ) -> torch.Tensor:
        """A matrix as it is stored. Only the last layer has a `gain`."""
        return _initial_matrix(inputs, outputs, settings.initialisation) * (
            1 if gain is None else gain
        )

    def forward(self, *inputs: torch.Tensor) -> torch.Tensor:
        x, weights = inputs[0] if len(inputs) == 1 else torch.cat(inputs, dim=1), self.weights
        if not self.compiled:
            return self._in_torch(x, weights)
        if x.requires_grad or weights.requires_grad:
            return _Compiled.apply(x, weights, self)
        return torch.from_numpy(self.run(x.numpy()))

    def run(self, x: np.ndarray) -> np.ndarray:
        """`forward` for NumPy arrays."""
        if not self.compiled:
            return self.forward(self.weights.new_tensor(x)).numpy(force=True)
        return self.network(x, weights=self.weights.numpy())

    def traced(self, x: np.ndarray) -> tuple[np.ndarray, Backward]:
        """As `run`, with the backward pass."""
        if not self.compiled:
            as_tensor = self.weights.new_tensor
            y, pull_back, *_ = torch.func.vjp(self._in_torch, as_tensor(x), self.weights.detach())
            return y.numpy(force=True), lambda d, **_: [
                part.numpy(force=True) for part in pull_back(as_tensor(d))
            ]
        layout, flat, work = (
            self.network.layout,
            self.weights.numpy(force=True),
            self.network.workspace(len(x)),
        )
        x, rows = np.ascontiguousarray(x, np.float32), np.arange(len(x))

        def backward(
            d: np.ndarray, inputs: bool = False, weights: bool = False
        ) -> list[np.ndarray]:
            d_inputs = np.empty_like(x) if inputs else NO_MATRIX
            gradient = np.zeros(len(flat), np.float32) if weights else NO_VECTOR
            d = np.ascontiguousarray(d, np.float32)
            passes.backward(layout, flat, d, rows, work, NO_VECTOR, 1, gradient, d_inputs)
            return [d_inputs, gradient]

        return passes.forward(layout, flat, x, rows, work, NO_MATRIX, NO_VECTOR, 1), backward

    def _in_torch(self, x: torch.Tensor, weights: torch.Tensor) -> torch.Tensor:
        for layer in self._views(weights):
            x = _torch_layer(x, layer)
        return x

    def views(self) -> list[Layer]:
        return self._views(self.weights.numpy(force=True))

    def zero_outputs(self) -> None:
        self._views(self.weights.data)[-1]["weight"].zero_()

    def _views(self, rest: Any) -> list[Layer]:
        layers: list[Layer] = []
        width = self.inputs
        for part in self.plan:
            if isinstance(part, int):
                size = width * part
                matrix, bias, rest = rest[:size], rest[size : size + part], rest[size + part :]
                weight = matrix.reshape(part, -1) if self.by_output else matrix.reshape(-1, part).T
                layers.append({"kind": "dense", "weight": weight, "bias": bias})
                width = part
            elif part == "layer_norm":
                (gain, shift), rest = rest[: 2 * width].reshape(2, -1), rest[2 * width :]
                layers.append(
                    {"kind": part, "weight": gain, "bias": shift, "epsilon": VARIANCE_FLOOR}
                )
            else:
                layers.append(
                    {"kind": part} | ({"epsilon": MEAN_FLOOR} if part == "l1_norm" else {})
                )
        return layers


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


def _torch_layer(x: torch.Tensor, layer: Layer) -> torch.Tensor:
    if layer["kind"] == "dense":
        return functional.linear(x, layer["weight"], layer["bias"])
    if layer["kind"] == "layer_norm":
        return functional.layer_norm(x, x.shape[1:], layer["weight"], layer["bias"], VARIANCE_FLOOR)
    if layer["kind"] == "l1_norm":
        return x / x.abs().mean(-1, keepdim=True).clamp(min=MEAN_FLOOR)
    return getattr(functional, layer["kind"])(x)


class _Compiled(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: torch.Tensor, weights: torch.Tensor, chain: Chain) -> torch.Tensor:
        y, ctx.pull_back = chain.traced(x.numpy())
        return torch.from_numpy(y)

    @staticmethod
    def backward(ctx: Any, *d_outputs: torch.Tensor) -> Any:
        inputs, weights, _ = ctx.needs_input_grad
        found = ctx.pull_back(d_outputs[0].numpy(), inputs=inputs, weights=weights)
        return *(torch.from_numpy(part) if part.size else None for part in found), None
