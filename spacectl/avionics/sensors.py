"""From the true values of a task's measurements to the readings: delay, sampling and errors."""

import math
from collections.abc import Sequence

import numpy as np

from spacectl.avionics.delay_line import DelayLine, make_room
from spacectl.avionics.measurement import ERRORS, Measurement
from spacectl.errors import UserError
from spacectl.physics.compiled import kernel
from spacectl.physics.random import normal, uniform
from spacectl.support.state import Stateful

# The rows of the table of errors, as in ERRORS.
_NOISE, _BIAS, _WALK, _RESOLUTION, _DROPOUT = range(len(ERRORS))


class SensorStage(Stateful):
    """A delay between steps interpolates linearly. Before the start, the start's values hold."""

    def __init__(self, n: int, dt_s: float, measurements: Sequence[Measurement]):
        self.dt_s = dt_s
        parts = np.flatnonzero([each.quaternion for each in measurements])
        if len(parts) % 4 or (parts[3::4] - parts[::4] != 3).any():
            raise UserError("Measurements with quaternion=True must stand four in a row.")
        # The other three parts of a quaternion are sampled with its first.
        follows = np.isin(np.arange(len(measurements)), np.setdiff1d(parts, parts[::4]))
        # In a tuple, because checkpoints need not hold them.
        self.constants = (
            np.array([[getattr(each, key) for each in measurements] for key in ERRORS], float),
            np.array([dt_s / max(each.sample_period_s, dt_s) for each in measurements], float),
            follows,
            np.array([each.period or 0.0 for each in measurements], float),
            parts[::4].copy(),
        )
        self.line = DelayLine(n, len(measurements))
        self.noise_scale, self.rng = np.zeros(n), np.zeros(n, np.uint64)
        self.reading = np.zeros((n, len(measurements)))
        self.offset = np.zeros((n, len(measurements)))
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
            line.share, self.noise_scale, self.rng, self.dt_s, *self.constants,
            self.read_at, self.offset, self.reading,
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
    dt_s: float,
    errors: np.ndarray,
    samples_per_step: np.ndarray,
    follows: np.ndarray,
    periods: np.ndarray,
    quaternions: np.ndarray,
    read_at: np.ndarray,
    offset: np.ndarray,
    reading: np.ndarray,
) -> None:
    width = true_values.shape[1]
    sample, older, taken = np.empty(width), np.empty(width), np.empty(width, np.bool_)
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
            sample[i], older[i] = past[row, age, i], past[row, age + 1, i]
        if share:
            _interpolate(sample, older, share, periods, quaternions)
        for i in range(width):
            taken[i] = taken[i - 1] if follows[i] else _is_due(steps[row], samples_per_step[i])
            if not scale:
                continue
            if taken[i] and steps[row] and errors[_DROPOUT, i] and not follows[i]:
                taken[i] = uniform(rng, row, 0.0, 1.0) >= scale * errors[_DROPOUT, i]
            if not steps[row]:
                bias = scale * errors[_BIAS, i]
                offset[row, i] = bias * normal(rng, row) if bias else 0.0
            elif errors[_WALK, i]:
                offset[row, i] += scale * errors[_WALK, i] * math.sqrt(dt_s) * normal(rng, row)
            sample[i] += offset[row, i]
            if taken[i] and errors[_NOISE, i]:
                sample[i] += scale * errors[_NOISE, i] * normal(rng, row)
            resolution = scale * errors[_RESOLUTION, i]
            if resolution:
                sample[i] = resolution * np.rint(sample[i] / resolution)
        if share or scale:
            for first in quaternions:
                length = math.sqrt(_dot4(sample, sample, first))
                for i in range(first, first + 4):
                    sample[i] /= length
        for i in range(width):
            if taken[i]:
                reading[row, i] = sample[i]


@kernel
def _is_due(step: int, samples_per_step: float) -> bool:
    # The margin makes a sample of every fifth step due then, and not a rounding error later.
    now = step * samples_per_step + 1e-9
    return math.floor(now) > math.floor(now - samples_per_step)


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
