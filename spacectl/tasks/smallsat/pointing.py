"""The pointing indices of ECSS-E-ST-60-10C.

APE is the error at an instant, MPE its mean over a window, and RPE the error less that mean.
"""

import numpy as np

from spacectl.errors import UserError, suggest
from spacectl.physics.compiled import kernel
from spacectl.support.state import Stateful

INTERPRETATIONS = ("ensemble", "temporal", "mixed")
_SUM, _LOW, _HIGH = range(3)


class PointingIndices(Stateful):
    """Each row's worst APE, MPE and RPE, over all axes and every position of a sliding window.

    They are in the unit of the errors. MPE and RPE are NaN until one window is full.
    """

    def __init__(self, n: int, window_steps: int, axes: int = 3):
        self.recent = np.zeros((n, axes, window_steps))
        self.window = np.zeros((n, axes, 3))
        self.count = np.zeros(n, np.int64)
        self.worst = np.full((n, 3), np.nan)

    def reset(self, rows: np.ndarray) -> None:
        self.recent[rows] = self.window[rows] = self.count[rows] = 0
        self.worst[rows] = np.nan

    def add(self, rows: np.ndarray, errors: np.ndarray) -> None:
        """Count one more instant in `rows`. `errors` is shaped (n, axes)."""
        _add(rows, errors, self.recent, self.window, self.count, self.worst)

    def metrics(self, unit: str) -> dict[str, np.ndarray]:
        names = (f"{index}_{unit}" for index in ("ape", "mpe", "rpe"))
        return dict(zip(names, self.worst.T, strict=True))


def at_level(errors: np.ndarray, level: float, interpretation: str) -> float:
    """The size that an index stays within with the probability `level`.

    Args:
        errors: The index, shaped (runs, instants).
        level: Such as 0.95.
        interpretation: "ensemble" is the quantile over runs of each run's worst value, "temporal"
            the quantile over time in the worst run, and "mixed" pools everything.
    """
    sizes = np.abs(errors)
    match interpretation:
        case "ensemble":
            return float(np.quantile(sizes.max(axis=1), level))
        case "temporal":
            return float(np.quantile(sizes, level, axis=1).max())
        case "mixed":
            return float(np.quantile(sizes, level))
    raise UserError(
        f"{interpretation} is no interpretation. {suggest(interpretation, INTERPRETATIONS)}"
    )


@kernel
def _add(
    rows: np.ndarray,
    errors: np.ndarray,
    recent: np.ndarray,
    window: np.ndarray,
    count: np.ndarray,
    worst: np.ndarray,
) -> None:
    length = recent.shape[2]
    for row in rows:
        slot = count[row] % length
        count[row] += 1
        for axis in range(recent.shape[1]):
            new, old = errors[row, axis], recent[row, axis, slot]
            recent[row, axis, slot] = new
            window[row, axis, _SUM] += new - old
            worst[row, 0] = np.fmax(worst[row, 0], abs(new))
            if count[row] < length:
                continue
            low, high = window[row, axis, _LOW], window[row, axis, _HIGH]
            if count[row] == length or old in (low, high):  # an extreme has left the window
                low = high = new
                for i in range(length):
                    low, high = min(low, recent[row, axis, i]), max(high, recent[row, axis, i])
            low, high = min(low, new), max(high, new)
            window[row, axis, _LOW], window[row, axis, _HIGH] = low, high
            mean = window[row, axis, _SUM] / length
            worst[row, 1] = np.fmax(worst[row, 1], abs(mean))
            worst[row, 2] = np.fmax(worst[row, 2], max(high - mean, mean - low))
