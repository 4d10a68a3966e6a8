"""The settling rule and the error angles, for simulated runs and for telemetry alike.

Steady state starts with the first run of samples that has every axis inside the band and spans the
hold time. It then lasts to the end, even if the error leaves the band again.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from spacectl.physics.compiled import kernel
from spacectl.support.state import Stateful
from spacectl.tasks.task import Columns

STATISTICS = ("min", "max", "mean", "std")
_MIN, _MAX, _SUM, _SQUARES = range(4)
_SINCE, _SETTLED, _SAMPLES, _LARGEST_SUM = range(4)
# Stamps such as 0.1 * k miss the hold time by rounding alone.
_STAMP_TOLERANCE_S = 1e-6


@kernel
def error_angles_deg(quaternions: np.ndarray) -> np.ndarray:
    """Intrinsic Z-Y-X Euler angles of the first four columns, ordered X, Y, Z.

    The quaternions are scalar first and need not have unit length.
    """
    angles = np.empty((len(quaternions), 3))
    for i in range(len(quaternions)):
        w, x, y, z = quaternions[i, 0], quaternions[i, 1], quaternions[i, 2], quaternions[i, 3]
        sine = 2 * (w * y - x * z) / (w * w + x * x + y * y + z * z)
        angles[i, 0] = math.degrees(math.atan2(2 * (w * x + y * z), w * w - x * x - y * y + z * z))
        angles[i, 1] = math.degrees(math.asin(min(max(sine, -1.0), 1.0)))
        angles[i, 2] = math.degrees(math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z))
    return angles


class Settling(Stateful):
    """Follows `n` manoeuvres sample by sample. Stamps may be uneven; samples weigh the same."""

    def __init__(self, n: int, band_deg: float, hold_s: float):
        self.band_deg, self.hold_s = float(band_deg), float(hold_s)
        self.run = np.zeros((n, 4))
        self.sums = np.zeros((n, 3, 4))

    def reset(self, rows: np.ndarray) -> None:
        self.run[rows] = 0.0

    def add(self, rows: np.ndarray, times_s: np.ndarray, angles_deg: np.ndarray) -> None:
        """Sample i belongs to manoeuvre `rows[i]`; each manoeuvre's samples come in order."""
        _add(self.run, self.sums, rows, times_s, angles_deg, self.band_deg, self.hold_s)

    @property
    def settled(self) -> np.ndarray:
        return self.run[:, _SETTLED] > 0

    @property
    def steady_start_s(self) -> np.ndarray:
        return np.where(self.settled, self.run[:, _SINCE], np.nan)

    @property
    def steady_error_deg(self) -> np.ndarray:
        """The mean, over the steady state, of the largest of the three angles."""
        return self.run[:, _LARGEST_SUM] / self._samples()

    def statistics(self) -> Columns:
        """`x_min_deg` to `z_std_deg` over the steady state; NaN where there is none."""
        sums = np.where(self.settled[:, None, None], self.sums, np.nan)
        mean, square = (sums[..., k] / self._samples()[:, None] for k in (_SUM, _SQUARES))
        values = sums[..., _MIN], sums[..., _MAX], mean, np.sqrt(np.maximum(square - mean**2, 0))
        return {
            f"{axis}_{name}_deg": value[:, i]
            for i, axis in enumerate("xyz")
            for name, value in zip(STATISTICS, values, strict=True)
        }

    def _samples(self) -> np.ndarray:
        return np.where(self.settled, self.run[:, _SAMPLES], np.nan)


def score_manoeuvre(
    times_s: ArrayLike, quaternions: ArrayLike, band_deg: float, hold_s: float
) -> dict[str, float]:
    """One recorded manoeuvre, from its start: `steady_start_s`, `settling_s` and the statistics.

    An infinite band without a hold time takes all of the record as steady.
    """
    times_s = np.array(times_s, float)
    angles_deg = error_angles_deg(np.array(quaternions, float, order="C").reshape(len(times_s), 4))
    settling = Settling(1, band_deg, hold_s)
    settling.add(np.zeros(len(times_s), np.int64), times_s, angles_deg)
    steady_start_s = settling.steady_start_s.item()
    return {
        "steady_start_s": steady_start_s,
        "settling_s": steady_start_s - float(times_s[0]) if len(times_s) else math.nan,
        **{name: column.item() for name, column in settling.statistics().items()},
    }


@kernel
def _add(
    run: np.ndarray,
    sums: np.ndarray,
    rows: np.ndarray,
    times_s: np.ndarray,
    angles_deg: np.ndarray,
    band_deg: float,
    hold_s: float,
) -> None:
    for i, row in enumerate(rows):
        x, y, z = abs(angles_deg[i, 0]), abs(angles_deg[i, 1]), abs(angles_deg[i, 2])
        if not (run[row, _SETTLED] or (x < band_deg and y < band_deg and z < band_deg)):
            run[row, _SAMPLES] = 0.0
            continue
        if run[row, _SAMPLES] == 0.0:
            run[row, _SINCE], run[row, _LARGEST_SUM] = times_s[i], 0.0
            for axis in range(3):
                sums[row, axis, _MIN] = sums[row, axis, _MAX] = angles_deg[i, axis]
                sums[row, axis, _SUM] = sums[row, axis, _SQUARES] = 0.0
        run[row, _SAMPLES] += 1.0
        run[row, _LARGEST_SUM] += max(x, y, z)
        for axis in range(3):
            angle = angles_deg[i, axis]
            sums[row, axis, _MIN] = min(sums[row, axis, _MIN], angle)
            sums[row, axis, _MAX] = max(sums[row, axis, _MAX], angle)
            sums[row, axis, _SUM] += angle
            sums[row, axis, _SQUARES] += angle * angle
        if times_s[i] - run[row, _SINCE] >= hold_s - _STAMP_TOLERANCE_S:
            run[row, _SETTLED] = 1.0
