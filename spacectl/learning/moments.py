"""Running mean and variance, for normalising observations and returns."""

import numpy as np

from spacectl.control.policy import Normaliser
from spacectl.physics.compiled import kernel, vector_kernel
from spacectl.support.state import Stateful


class RunningMoments(Stateful):
    def __init__(self, size: int):
        self.count = 0
        self.mean = np.zeros(size)
        self.variance = np.ones(size)

    def add(self, samples: np.ndarray) -> None:
        """Merge in a batch whose last axis is the quantity (Chan, Golub and LeVeque, 1979)."""
        samples = samples.reshape(-1, len(self.mean))
        mean, variance = _moments(samples)
        self.count += len(samples)
        share = len(samples) / self.count
        shift = mean - self.mean
        self.mean += share * shift
        self.variance += share * (variance - self.variance + (1 - share) * shift**2)

    def normaliser(self, std_floor: float | np.ndarray = 1e-4) -> Normaliser:
        std = np.sqrt(self.variance + std_floor**2)
        return Normaliser(self.mean.astype(np.float32), std.astype(np.float32))


class PrivilegedMoments(RunningMoments):
    """Privileged inputs come in SI units of any size, so they are always normalised."""

    def joined(self, observations: Normaliser, x: np.ndarray) -> np.ndarray:
        """The critic's inputs, from raw observations with the privileged inputs after them."""
        count = len(observations.mean)
        own = self.normaliser(std_floor=1e-4 * np.abs(self.mean) + 1e-12)
        parts = normalise(observations, x[..., :count]), normalise(own, x[..., count:])
        return np.concatenate(parts, axis=-1)


def normalise(normaliser: Normaliser, x: np.ndarray) -> np.ndarray:
    """`normaliser(x)`, compiled: NumPy is slow where the last axis is short."""
    return scaled(x, normaliser.mean, normaliser.std, np.float32(normaliser.limit))


@kernel
def scaled(x: np.ndarray, mean: np.ndarray, std: np.ndarray, limit: np.float32) -> np.ndarray:
    rows = np.ascontiguousarray(x).reshape(-1, len(mean))
    result = np.empty(rows.shape, np.float32)
    for i in range(len(rows)):
        for j in range(len(mean)):
            y = (rows[i, j] - mean[j]) / std[j]
            result[i, j] = limit if y > limit else -limit if y < -limit else y
    return result.reshape(x.shape)


@vector_kernel
def _moments(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    n, size = samples.shape
    total, squares = np.zeros(size), np.zeros(size)
    origin = samples[0].astype(np.float64)  # near the mean, so that the squares do not cancel
    for i in range(n):
        for j in range(size):
            offset = samples[i, j] - origin[j]
            total[j] += offset
            squares[j] += offset * offset
    return origin + total / n, np.maximum(squares / n - (total / n) ** 2, 0.0)
