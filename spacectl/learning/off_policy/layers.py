"""Layers, each three ways: in torch, compiled for the CPU, and portable. Tests hold them equal.

A layer owns no weights: it is handed its stretch of its network's one flat vector.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import torch
from numpy import float32 as f32
from torch.nn import functional

from spacectl.control.network import Layer, dense
from spacectl.learning.nn.kernels import add_bias
from spacectl.physics.compiled import vector_kernel

_VARIANCE_FLOOR, _MEAN_FLOOR = 1e-5, 1e-8


class Stage(ABC):
    """The compiled passes may overwrite `x` and `d`; only Dense leaves its `x` alone."""

    size = 0

    @abstractmethod
    def in_torch(self, x: torch.Tensor, weights: torch.Tensor) -> torch.Tensor: ...

    @abstractmethod
    def portable(self, weights: np.ndarray) -> Layer: ...

    @abstractmethod
    def forward(self, x: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, Any]:
        """The outputs, and the trace that the backward pass needs."""

    @abstractmethod
    def backward(self, d: np.ndarray, trace: Any, weights: np.ndarray) -> np.ndarray:
        """From the derivative by the outputs to that by the inputs."""

    def weight_gradient(self, d: np.ndarray, trace: Any, gradient: np.ndarray) -> None:
        """Fill in the derivative by the weights."""


class Dense(Stage):
    """Its weights are a matrix with a row for each input, and then the bias."""

    def __init__(self, inputs: int, outputs: int):
        self.shape = inputs + 1, outputs
        self.size = (inputs + 1) * outputs

    def split(self, weights: Any) -> tuple[Any, Any]:
        rows = weights.reshape(self.shape)
        return rows[:-1], rows[-1]

    def in_torch(self, x: torch.Tensor, weights: torch.Tensor) -> torch.Tensor:
        matrix, bias = self.split(weights)
        return torch.addmm(bias, x, matrix)

    def portable(self, weights: np.ndarray) -> Layer:
        matrix, bias = self.split(weights)
        return dense(matrix.T, bias)

    def forward(self, x: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, Any]:
        matrix, bias = self.split(weights)
        y = x @ matrix
        add_bias(y, bias)
        return y, x

    def backward(self, d: np.ndarray, trace: Any, weights: np.ndarray) -> np.ndarray:
        return np.dot(d, self.split(weights)[0].T)

    def weight_gradient(self, d: np.ndarray, trace: Any, gradient: np.ndarray) -> None:
        d_matrix, d_bias = self.split(gradient)
        np.matmul(trace.T, d, out=d_matrix)
        _sum_rows(d, d_bias)


class Activation(Stage):
    def __init__(self, name: str):
        self.name = name

    def in_torch(self, x: torch.Tensor, weights: torch.Tensor) -> torch.Tensor:
        return getattr(functional, self.name)(x)

    def portable(self, weights: np.ndarray) -> Layer:
        return {"kind": self.name}

    def forward(self, x: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, Any]:
        slopes = np.empty_like(x)
        _ACTIVATIONS[self.name](x.ravel(), slopes.ravel())
        return x, slopes

    def backward(self, d: np.ndarray, trace: Any, weights: np.ndarray) -> np.ndarray:
        d *= trace
        return d


class Relu(Activation):
    """Its outputs tell its slopes, which spares the cache an array."""

    def forward(self, x: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, Any]:
        _relu(x.ravel())
        return x, x

    def backward(self, d: np.ndarray, trace: Any, weights: np.ndarray) -> np.ndarray:
        _relu_backward(d.ravel(), trace.ravel())
        return d


class LayerNorm(Stage):
    """Its weights are the gains and then the shifts."""

    def __init__(self, width: int):
        self.width, self.size = width, 2 * width

    def in_torch(self, x: torch.Tensor, weights: torch.Tensor) -> torch.Tensor:
        gain, shift = weights.chunk(2)
        return functional.layer_norm(x, (self.width,), gain, shift, _VARIANCE_FLOOR)

    def portable(self, weights: np.ndarray) -> Layer:
        gain, shift = weights.reshape(2, -1).copy()
        return {"kind": "layer_norm", "weight": gain, "bias": shift, "epsilon": _VARIANCE_FLOOR}

    def forward(self, x: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, Any]:
        y, scales = np.empty_like(x), np.empty(len(x), f32)
        _layer_norm(x, weights[: self.width], weights[self.width :], y, scales)
        return y, (x, scales)

    def backward(self, d: np.ndarray, trace: Any, weights: np.ndarray) -> np.ndarray:
        _layer_norm_backward(d, weights[: self.width], *trace)
        return d

    def weight_gradient(self, d: np.ndarray, trace: Any, gradient: np.ndarray) -> None:
        _sum_rows(d * trace[0], gradient[: self.width])
        _sum_rows(d, gradient[self.width :])


class L1Norm(Stage):
    """TD7's AvgL1Norm: divides by the mean absolute value."""

    def in_torch(self, x: torch.Tensor, weights: torch.Tensor) -> torch.Tensor:
        return x / x.abs().mean(-1, keepdim=True).clamp(min=_MEAN_FLOOR)

    def portable(self, weights: np.ndarray) -> Layer:
        return {"kind": "l1_norm", "epsilon": _MEAN_FLOOR}

    def forward(self, x: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, Any]:
        scales = np.empty(len(x), f32)
        _l1_norm(x, scales)
        return x, (x, scales)

    def backward(self, d: np.ndarray, trace: Any, weights: np.ndarray) -> np.ndarray:
        _l1_norm_backward(d, *trace)
        return d


def _sum_rows(rows: np.ndarray, total: np.ndarray) -> None:
    np.dot(np.ones(len(rows), f32), rows, out=total)  # several times faster than rows.sum(0)


@vector_kernel
def _expm1(x: f32) -> f32:
    """exp(x) - 1 for x <= 0, by a series at x / 32 and five doublings. It vectorises."""
    r = (f32(-16) if x < f32(-16) else x) * f32(1 / 32)
    e = r + r * r * (f32(1 / 2) + r * (f32(1 / 6) + r * (f32(1 / 24) + r * f32(1 / 120))))
    for _ in range(5):
        e *= e + f32(2)
    return e


@vector_kernel
def _relu(x: np.ndarray) -> None:
    for i in range(len(x)):
        x[i] *= f32(1) if x[i] > 0 else f32(0)


@vector_kernel
def _relu_backward(d: np.ndarray, y: np.ndarray) -> None:
    for i in range(len(d)):
        d[i] *= f32(1) if y[i] > 0 else f32(0)


@vector_kernel
def _elu(x: np.ndarray, slopes: np.ndarray) -> None:
    for i in range(len(x)):
        below = _expm1(f32(0) if x[i] > 0 else x[i])
        x[i], slopes[i] = x[i] if x[i] > 0 else below, below + f32(1)


@vector_kernel
def _silu(x: np.ndarray, slopes: np.ndarray) -> None:
    for i in range(len(x)):
        upper = f32(1) / (f32(2) + _expm1(-abs(x[i])))
        gate = upper if x[i] > 0 else f32(1) - upper
        y = x[i] * gate
        x[i], slopes[i] = y, gate + y * (f32(1) - gate)


_ACTIVATIONS = {"elu": _elu, "silu": _silu}


@vector_kernel
def _layer_norm(
    x: np.ndarray, gain: np.ndarray, shift: np.ndarray, y: np.ndarray, scales: np.ndarray
) -> None:
    """Leaves `x` standardised."""
    n, width = x.shape
    for i in range(n):
        mean = variance = f32(0)
        for j in range(width):
            mean += x[i, j]
        mean /= f32(width)
        for j in range(width):
            variance += (x[i, j] - mean) * (x[i, j] - mean)
        scale = scales[i] = f32(1) / np.sqrt(variance / f32(width) + f32(_VARIANCE_FLOOR))
        for j in range(width):
            x[i, j] = (x[i, j] - mean) * scale
        for j in range(width):
            y[i, j] = x[i, j] * gain[j] + shift[j]


@vector_kernel
def _layer_norm_backward(
    d: np.ndarray, gain: np.ndarray, standardised: np.ndarray, scales: np.ndarray
) -> None:
    n, width = d.shape
    for i in range(n):
        mean = along = f32(0)
        for j in range(width):
            mean += d[i, j] * gain[j]
            along += d[i, j] * gain[j] * standardised[i, j]
        mean, along, scale = mean / f32(width), along / f32(width), scales[i]
        for j in range(width):
            d[i, j] = (d[i, j] * gain[j] - mean - along * standardised[i, j]) * scale


@vector_kernel
def _l1_norm(x: np.ndarray, scales: np.ndarray) -> None:
    n, width = x.shape
    for i in range(n):
        total = f32(0)
        for j in range(width):
            total += abs(x[i, j])
        scale = scales[i] = f32(1) / max(total / f32(width), f32(_MEAN_FLOOR))
        for j in range(width):
            x[i, j] *= scale


@vector_kernel
def _l1_norm_backward(d: np.ndarray, y: np.ndarray, scales: np.ndarray) -> None:
    n, width = d.shape
    for i in range(n):
        along = f32(0)
        for j in range(width):
            along += d[i, j] * y[i, j]
        along, scale = along / f32(width), scales[i]
        for j in range(width):
            d[i, j] = (d[i, j] - (along if y[i, j] > 0 else -along)) * scale
