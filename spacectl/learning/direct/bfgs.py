"""Dense BFGS with a weak Wolfe line search, which copes with kinks (Lewis and Overton, 2013).

SciPy's insists on the strong condition, which quantiles defeat, spends O(n^3) on an update, and
cannot be checkpointed.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import dsymv, dsyr2

from spacectl.support.state import Stateful

Function = Callable[[np.ndarray], tuple[float, np.ndarray]]
_DECREASE, _CURVATURE, _MAX_TRIALS = 1e-4, 0.9, 30


class Bfgs(Stateful):
    """The curvature that it has learned carries over from one function to the next."""

    def __init__(self, point: np.ndarray, first_step: float):
        self.point, self.first_step = point, first_step
        # Only the upper triangle is kept up to date.
        self.inverse_hessian = np.asfortranarray(first_step * np.eye(len(point)))

    def minimise(self, function: Function, evaluations: int) -> float:
        """Move `point` downhill with at most so many calls of `function`; return its value."""
        value, gradient = function(self.point)
        left = evaluations - 1
        while left > 0:
            direction = dsymv(-1.0, self.inverse_hessian, gradient)
            slope = gradient @ direction
            low, high, length = 0.0, math.inf, 1.0
            for _ in range(min(left, _MAX_TRIALS)):
                left -= 1
                new_value, new_gradient = function(self.point + length * direction)
                if not new_value <= value + _DECREASE * length * slope:  # NaN too
                    high = length
                elif new_gradient @ direction < _CURVATURE * slope:
                    low = length
                else:
                    self._learn(length * direction, new_gradient - gradient)
                    self.point = self.point + length * direction
                    value, gradient = new_value, new_gradient
                    break
                length = 2 * low if high == math.inf else (low + high) / 2 if low else high / 4
            else:
                if left > 0:  # the search failed, so the curvature misleads
                    self.inverse_hessian[:] = self.first_step * np.eye(len(self.point))
        return value

    def _learn(self, step: np.ndarray, change: np.ndarray) -> None:
        curvature = step @ change
        if curvature > 0:
            bent = dsymv(1.0, self.inverse_hessian, change)
            other = (1 + change @ bent / curvature) / 2 * step - bent
            dsyr2(1 / curvature, step, other, a=self.inverse_hessian, overwrite_a=True)
