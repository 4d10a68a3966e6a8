"""AdamW on flat vectors: the compiled step of every learner, and its use with autograd."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import torch
from numpy import float32 as f32
from torch.optim.adam import adam

from spacectl.physics.compiled import kernel

_EPSILON = 1e-8


def annealed(value: float, final_factor: float, progress: float) -> float:
    """From `value` at the start of a run, linearly to `final_factor` times it at the end."""
    return value * (1.0 + (final_factor - 1.0) * min(progress, 1.0))


@kernel
def adam_step(
    values: np.ndarray,
    gradient: np.ndarray,
    mean: np.ndarray,
    square: np.ndarray,
    count: int,
    learning_rate: float,
    gradient_scale: float,
    epsilon: float,
    weight_decay: float,
) -> None:
    """Take AdamW's `count`-th step (Loshchilov and Hutter, 2019), and clear the gradient."""
    rate, scale = f32(learning_rate / (1.0 - 0.9**count)), f32(gradient_scale)
    unbias, floor = f32(1.0 / math.sqrt(1.0 - 0.999**count)), f32(epsilon)
    shrink = f32(1.0 - learning_rate * weight_decay)
    for i in range(len(values)):
        g = gradient[i] * scale
        m = mean[i] + f32(0.1) * (g - mean[i])
        s = f32(0.999) * square[i] + f32(0.001) * g * g
        # A dead unit's moments would decay into subnormal numbers, which are very slow.
        mean[i], square[i] = f32(0) if abs(m) < f32(1e-30) else m, f32(0) if s < f32(1e-30) else s
        values[i] = shrink * values[i] - rate * m / (np.sqrt(s) * unbias + floor)
        gradient[i] = 0


@kernel
def clipping_scale(squared_norm: float, max_norm: float) -> float:
    return min(max_norm / (math.sqrt(squared_norm) + 1e-6), 1.0)


class Optimiser(torch.nn.Module):
    """Its parameters have gradients inside `with`, and no others do, so nothing needs detaching:

        with optimiser as descend:
            descend(loss)

    It is a Module so that `state_dict` holds its moments.
    """

    def __init__(
        self,
        parameters: Iterable[torch.nn.Parameter],
        learning_rate: float,
        weight_decay: float = 0.0,
        max_gradient_norm: float | None = None,
    ):
        super().__init__()
        self.trained: list[torch.Tensor] = list(parameters)
        self.learning_rate, self.weight_decay = float(learning_rate), float(weight_decay)
        self.rate_factor = 1.0  # set by a learner that anneals its rates
        self.max_gradient_norm = max_gradient_norm
        sizes = [len(vector) for vector in self.trained]
        device = self.trained[0].device
        self.moments = torch.nn.Buffer(torch.zeros(2, sum(sizes), device=device))
        self.counts = torch.nn.Buffer(torch.zeros(len(sizes), device=device))
        self.means, self.squares = (list(moment.split(sizes)) for moment in self.moments)
        self.steps = list(self.counts)
        self.arrays: Any = None  # views for the compiled step; a GPU takes torch's
        if device.type == "cpu":
            parts = zip(self.trained, self.means, self.squares, strict=True)
            self.arrays = self.counts.numpy(), [[v.detach().numpy() for v in p] for p in parts]

    def __enter__(self) -> Callable[[torch.Tensor], torch.Tensor]:
        for vector in self.trained:
            vector.requires_grad_(True)
        return self._descend

    def __exit__(self, *error: object) -> None:
        for vector in self.trained:
            vector.requires_grad_(False)

    def _descend(self, loss: torch.Tensor) -> torch.Tensor:
        """Take one step, and return the loss for the log."""
        self.step([part.numpy(force=True) for part in torch.autograd.grad(loss, self.trained)])
        return loss.detach()

    def step(self, gradients: list[np.ndarray]) -> None:
        """Take one step, given a gradient for each parameter."""
        rate, decay, scale = self.learning_rate * self.rate_factor, self.weight_decay, 1.0
        if self.max_gradient_norm is not None:
            scale = clipping_scale(sum(float(g @ g) for g in gradients), self.max_gradient_norm)
        if self.arrays:
            counts, parts = self.arrays
            counts += 1
            for (values, mean, square), g in zip(parts, gradients, strict=True):
                adam_step(
                    values, g.ravel(), mean, square, int(counts[0]), rate, scale, _EPSILON, decay
                )
        else:
            with torch.no_grad():
                adam(
                    self.trained, [self.counts.new_tensor(scale * g) for g in gradients],
                    self.means, self.squares, [], self.steps,
                    fused=True, decoupled_weight_decay=True, amsgrad=False, maximize=False,
                    lr=rate, weight_decay=decay, beta1=0.9, beta2=0.999, eps=_EPSILON,
                )  # fmt: skip
