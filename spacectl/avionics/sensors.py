"""From the true values of a task's measurements to the readings: delay, then white noise."""

import math
from collections.abc import Sequence

import numpy as np

from spacectl.avionics.delay_line import DelayLine, make_room
from spacectl.avionics.measurement import Measurement
from spacectl.errors import UserError
from spacectl.physics.compiled import kernel
from spacectl.physics.random import normal
from spacectl.support.state import Stateful


class SensorStage(Stateful):
    """A delay between steps interpolates linearly. Before the start, the start's values hold."""

    def __init__(self, n: int, dt_s: float, measurements: Sequence[Measurement]):
        self.dt_s = dt_s
        parts = np.flatnonzero([each.quaternion for each in measurements])
        if len(parts) % 4 or (parts[3::4] - parts[::4] != 3).any():
            raise UserError("Measurements with quaternion=True must stand four in a row.")
        # In a tuple, because checkpoints need not hold them.
        self.constants = (
            np.array([each.noise for each in measurements], float),
            np.array([each.period or 0.0 for each in measurements], float),
            parts[::4].copy(),
        )
        self.line = DelayLine(n, len(measurements))
        self.noise_scale, self.rng = np.zeros(n), np.zeros(n, np.uint64)
        self.reading = np.zeros((n, len(measurements)))
        self.read_at = np.zeros(n, np.int64)

    def reset(self, rows: np.ndarray, delay_s: np.ndarray, noise_scale: np.ndarray) -> None:
        self.line.set_delay(rows, delay_s / self.dt_s)
        self.noise_scale[rows] = noise_scale
        self.read_at[rows] = -1

    def read(self, rows: np.ndarray, steps: np.ndarray, true_values: np.ndarray) -> None:
        """Update `reading` in `rows`, which have taken `steps[rows]` steps."""
        if np.shape(true_values) != self.reading.shape:
            raise UserError(
                f"true_measurements() has shape {np.shape(true_values)}, not {self.reading.shape}. "
                "Return one row an episode and one column a declared measurement."
            )
        line = self.line
        _read(
            rows, steps, np.ascontiguousarray(true_values, float), line.past, line.whole,
            line.share, self.noise_scale, self.rng, *self.constants, self.read_at, self.reading,
        )  # fmt: skip


@kernel
def _read(
    rows: np.ndarray,
    steps: np.ndarray,
    true_values: np.ndarray,
    past: np.ndarray,
    whole: np.ndarray,
    shares: np.ndarray,
    noise_scale: np.ndarray,
    rng: np.ndarray,
    noise: np.ndarray,
    periods: np.ndarray,
    quaternions: np.ndarray,
    read_at: np.ndarray,
    reading: np.ndarray,
) -> None:
    width = true_values.shape[1]
    older = np.empty(width)
    for row in rows:
        age, share, scale = whole[row], shares[row], noise_scale[row]
        if steps[row] == read_at[row]:
            # A task may sense all rows when it resets a few. The others keep their readings.
            if _same(past[row, 0], true_values[row]):
                continue
        elif steps[row]:
            make_room(past, row, age)
        read_at[row] = steps[row]
        for filled in range(1 if steps[row] else age + 2):
            for i in range(width):
                past[row, filled, i] = true_values[row, i]

        for i in range(width):
            reading[row, i], older[i] = past[row, age, i], past[row, age + 1, i]
        if share:
            _interpolate(reading[row], older, share, periods, quaternions)
        if scale:
            for i in range(width):
                if noise[i]:
                    reading[row, i] += scale * noise[i] * normal(rng, row)
        if share or scale:
            for first in quaternions:
                parts = reading[row, first : first + 4]
                parts /= math.sqrt(_dot4(parts, parts, 0))


@kernel
def _same(a: np.ndarray, b: np.ndarray) -> bool:
    same = True
    for i in range(len(a)):
        same &= a[i] == b[i]
    return same


@kernel
def _dot4(a: np.ndarray, b: np.ndarray, first: int) -> float:
    total = 0.0
    for i in range(first, first + 4):
        total += a[i] * b[i]
    return total


@kernel
def _interpolate(
    newer: np.ndarray, older: np.ndarray, share: float, periods: np.ndarray, quaternions: np.ndarray
) -> None:
    """Move `newer` by `share` of the way to `older`; angles and rotations go the short way."""
    for first in quaternions:
        if _dot4(newer, older, first) < 0.0:
            for i in range(first, first + 4):
                older[i] = -older[i]
    for i in range(len(newer)):
        change = older[i] - newer[i]
        if periods[i]:
            change -= periods[i] * np.rint(change / periods[i])
        newer[i] += share * change
