"""From the true values of a task's measurements to the readings: delay, sampling and errors."""

import math
from collections.abc import Sequence

import numpy as np

from spacectl.avionics.delay_line import DelayLine, make_room
from spacectl.avionics.measurement import ERRORS, Measurement
from spacectl.errors import UserError
from spacectl.physics.compiled import inlined_in_order, kernel
from spacectl.physics.random import normal, normals, uniform
from spacectl.physics.rotations import Quaternion, take4
from spacectl.support.state import Stateful

# The rows of the table of errors, as in ERRORS.
_NOISE, _BIAS, _WALK, _RESOLUTION, _DROPOUT = range(len(ERRORS))
# So many rows' draws stay in the processor's fastest cache.
_CACHED_ROWS = 128


class SensorStage(Stateful):
    """A delay between steps interpolates linearly. Before the start, the start's values hold."""

    def __init__(self, n: int, dt_s: float, measurements: Sequence[Measurement]):
        self.dt_s = dt_s
        parts = np.flatnonzero([each.quaternion for each in measurements])
        if len(parts) % 4 or (parts[3::4] - parts[::4] != 3).any():
            raise UserError("Measurements with quaternion=True must stand four in a row.")
        # The other three parts of a quaternion are sampled with its first.
        follows = np.isin(np.arange(len(measurements)), np.setdiff1d(parts, parts[::4]))
        errors = np.array([[getattr(each, key) for each in measurements] for key in ERRORS], float)
        samples_per_step = np.array([dt_s / max(m.sample_period_s, dt_s) for m in measurements])
        periods = np.array([each.period or 0.0 for each in measurements], float)
        only_noise = not errors[_BIAS:].any() and bool((samples_per_step == 1).all())
        # In a tuple, because checkpoints need not hold them.
        self.constants = only_noise, errors, samples_per_step, follows, periods, parts[::4].copy()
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
    only_noise: bool,
    errors: np.ndarray,
    samples_per_step: np.ndarray,
    follows: np.ndarray,
    periods: np.ndarray,
    quaternions: np.ndarray,
    read_at: np.ndarray,
    offset: np.ndarray,
    reading: np.ndarray,
) -> None:
    rows = _remember(rows, steps, true_values, past, whole, read_at)
    samples = reading if only_noise else np.empty_like(reading)
    _look_back(rows, past, whole, shares, periods, quaternions, samples)
    if only_noise:
        taken = np.empty((0, 0), np.bool_)
        _add_noise(rows, noise_scale, rng, errors[_NOISE], samples)
    else:
        taken = _add_errors(
            rows, steps, noise_scale, rng, dt_s, errors, samples_per_step, follows, offset, samples
        )
    for first in quaternions:
        for row in rows:
            if shares[row] or noise_scale[row]:
                q = take4(samples, row, first)
                length = math.sqrt(_dot4(q, q))
                for i in range(4):
                    samples[row, first + i] = q[i] / length
    for k in range(len(taken)):
        for i in range(taken.shape[1]):
            if taken[k, i]:
                reading[rows[k], i] = samples[rows[k], i]


@kernel
def _remember(
    rows: np.ndarray,
    steps: np.ndarray,
    true_values: np.ndarray,
    past: np.ndarray,
    whole: np.ndarray,
    read_at: np.ndarray,
) -> np.ndarray:
    """Put the true values into the delay line, and return the rows in which they are news."""
    width, fresh, count = true_values.shape[1], np.empty(len(rows), np.intp), 0
    for row in rows:
        if steps[row] == read_at[row]:
            # A task may sense all rows when it resets a few. The others keep their readings.
            same = True
            for i in range(width):
                same &= past[row, 0, i] == true_values[row, i]
            if same:
                continue
        elif steps[row]:
            make_room(past, row, whole[row])
        read_at[row], fresh[count] = steps[row], row
        count += 1
        for i in range(width):
            past[row, 0, i] = true_values[row, i]
        if not steps[row]:
            for age in range(1, whole[row] + 2):
                for i in range(width):
                    past[row, age, i] = true_values[row, i]
    return fresh[:count]


@kernel
def _look_back(
    rows: np.ndarray,
    past: np.ndarray,
    whole: np.ndarray,
    shares: np.ndarray,
    periods: np.ndarray,
    quaternions: np.ndarray,
    samples: np.ndarray,
) -> None:
    """The values as they were one delay ago. Angles and rotations go the short way."""
    for row in rows:
        age, share = whole[row], shares[row]
        for i in range(samples.shape[1]):
            newer, older = past[row, age, i], past[row, age + 1, i]
            samples[row, i] = newer + share * (older - newer) if share else newer
    for i, period in enumerate(periods):
        for row in rows[: len(rows) if period else 0]:
            if shares[row]:
                newer = past[row, whole[row], i]
                change = past[row, whole[row] + 1, i] - newer
                change -= period * np.rint(change / period)
                samples[row, i] = newer + shares[row] * change
    for first in quaternions:
        for row in rows:
            if shares[row]:
                p, q = _four(past, row, whole[row], first), _four(past, row, whole[row] + 1, first)
                if _dot4(p, q) < 0.0:
                    for i in range(4):
                        samples[row, first + i] = p[i] + shares[row] * (-q[i] - p[i])


@kernel
def _add_noise(
    rows: np.ndarray,
    noise_scale: np.ndarray,
    rng: np.ndarray,
    noise: np.ndarray,
    samples: np.ndarray,
) -> None:
    """What `_add_errors` does if there are no others. Every row then needs the same draws."""
    noisy, count = np.empty(len(rows), np.intp), 0
    for row in rows:
        noisy[count] = row
        count += noise_scale[row] != 0.0
    columns = noise.nonzero()[0]
    for first in range(0, count, _CACHED_ROWS):
        part = noisy[first : min(first + _CACHED_ROWS, count)]
        draws = normals(rng, part, len(columns))
        for j, i in enumerate(columns):
            for k in range(len(part)):
                at = np.uintp(part[k])
                samples[at, np.uintp(i)] += noise_scale[at] * noise[i] * draws[j, k]


@kernel
def _add_errors(
    rows: np.ndarray,
    steps: np.ndarray,
    noise_scale: np.ndarray,
    rng: np.ndarray,
    dt_s: float,
    errors: np.ndarray,
    samples_per_step: np.ndarray,
    follows: np.ndarray,
    offset: np.ndarray,
    samples: np.ndarray,
) -> np.ndarray:
    """Returns which of the samples are taken, in the order of `rows`."""
    taken = np.empty((len(rows), samples.shape[1]), np.bool_)
    for k, row in enumerate(rows):
        scale, step, is_taken = noise_scale[row], steps[row], True
        for i in range(samples.shape[1]):
            if not follows[i]:
                is_taken = _is_due(step, samples_per_step[i])
                if scale and is_taken and step and errors[_DROPOUT, i]:
                    is_taken = uniform(rng, row, 0.0, 1.0) >= scale * errors[_DROPOUT, i]
            taken[k, i] = is_taken
            if not scale:
                continue
            if not step:
                bias = scale * errors[_BIAS, i]
                offset[row, i] = bias * normal(rng, row) if bias else 0.0
            elif errors[_WALK, i]:
                offset[row, i] += scale * errors[_WALK, i] * math.sqrt(dt_s) * normal(rng, row)
            sample = samples[row, i] + offset[row, i]
            if is_taken and errors[_NOISE, i]:
                sample += scale * errors[_NOISE, i] * normal(rng, row)
            resolution = scale * errors[_RESOLUTION, i]
            samples[row, i] = resolution * np.rint(sample / resolution) if resolution else sample
    return taken


@kernel
def _is_due(step: int, samples_per_step: float) -> bool:
    # The margin makes a sample of every fifth step due then, and not a rounding error later.
    now = step * samples_per_step + 1e-9
    return math.floor(now) > math.floor(now - samples_per_step)


@inlined_in_order
def _four(past: np.ndarray, row: int, age: int, i: int) -> Quaternion:
    return past[row, age, i], past[row, age, i + 1], past[row, age, i + 2], past[row, age, i + 3]


@kernel
def _dot4(p: Quaternion, q: Quaternion) -> float:
    return p[0] * q[0] + p[1] * q[1] + p[2] * q[2] + p[3] * q[3]
