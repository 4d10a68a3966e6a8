"""An ensemble's statistics, compiled because every training step needs them."""

import math

import numpy as np

from spacectl.physics.compiled import vector_kernel


def quantile(values: np.ndarray, level: float) -> np.ndarray:
    """Eq. 14 for each row of non-negative values: the ceil(level x count)-th smallest."""
    result = np.empty(len(values))
    row_quantiles(np.ascontiguousarray(values, float), 0, level, result)
    return result


@vector_kernel
def row_quantiles(values: np.ndarray, skip: int, level: float, result: np.ndarray) -> None:
    """`quantile` without each row's first `skip` values.

    Bisection needs only counts, which vectorise, and is several times faster than partitioning.
    It runs on the bit patterns, which for non-negative numbers are in the numbers' order.
    """
    found = result.view(np.int64)
    rank = max(math.ceil(level * (values.shape[1] - skip) - 1e-9), 1)
    for row in range(len(values)):
        bits = values[row].view(np.int64)[skip:]
        low = high = bits[0]
        for i in range(len(bits)):
            low, high = min(low, bits[i]), max(high, bits[i])
        while low < high:
            middle, count = (low >> 1) + (high >> 1) + (low & high & 1), 0
            for i in range(len(bits)):
                count += bits[i] <= middle
            if count < rank:
                low = middle + 1
            else:
                high = middle
            if count == rank:
                break
        for i in range(len(bits)):
            low = max(low, bits[i] if bits[i] <= high else low)
        found[row] = low


@vector_kernel
def moments(states: np.ndarray, e: int, mean: np.ndarray, covariance: np.ndarray) -> None:
    """Eq. 4 for ensemble `e`, over every flight but the reference."""
    samples = states.shape[2] - 1
    for a in range(len(states)):
        total = 0.0
        for i in range(samples):
            total += states[a, e, 1 + i]
        mean[e, a] = total / samples
    for a in range(len(states) - 1):
        for b in range(a + 1):
            total, mean_a, mean_b = 0.0, mean[e, a], mean[e, b]
            for i in range(samples):
                total += (states[a, e, 1 + i] - mean_a) * (states[b, e, 1 + i] - mean_b)
            covariance[e, a, b] = covariance[e, b, a] = total / (samples - 1)
