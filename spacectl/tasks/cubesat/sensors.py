"""What the flight computer knows, and the 39 observations made of it (Table III)."""

import math
from typing import NamedTuple

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.random import normal_rows, normals, uniform
from spacectl.physics.rotations import conjugate, multiply, normalise, rotate
from spacectl.physics.vectors import add, cross, norm, put3, scale, take3
from spacectl.support.state import Stateful
from spacectl.tasks.cubesat.body import FIELD, RATE, RPM, WHEEL, put4, take4
from spacectl.tasks.cubesat.config import CubesatDynamics
from spacectl.tasks.task import Measurement

# The columns of `Sensors.reading`. Their noise comes on top of the errors modelled here.
MEASUREMENTS = (
    *(Measurement(f"attitude_{i}", math.radians(0.05) / 2, quaternion=True) for i in range(4)),
    *(Measurement(f"gyro_{axis}_radps", math.radians(0.01)) for axis in "xyz"),
    *(Measurement(f"wheel_{axis}_radps", 2 * RPM) for axis in "xyz"),
    *(Measurement(f"field_{axis}_T", 1e-7) for axis in "xyz"),
)


def _now_and_before(name: str, parts: str = "xyz") -> list[str]:
    return [f"{when}{name}_{part}" for when in ("", "previous_") for part in parts]


OBSERVATIONS = (
    *_now_and_before("error_quaternion", "0123"),
    *_now_and_before("rate"),
    *(f"last_torque_{axis}" for axis in "xyz"),
    *_now_and_before("wheel_speed"),
    *_now_and_before("field"),
    *_now_and_before("wheel_error"),
    *(f"wheel_cross_field_{axis}" for axis in "xyz"),
    "field_norm",
)


class Spikes(NamedTuple):
    probability: float
    below_radps: float
    smallest_radps: float
    largest_radps: float


class Scales(NamedTuple):
    torque_nm: float
    wheel_radps: float
    field_t: float
    wheel_target_radps: float


class Sensors(Stateful):
    """`reading` has the columns of the state, then the field in body axes; all in SI units."""

    def __init__(self, n: int, dynamics: CubesatDynamics):
        def in_si(gyro_dps: list[float], magnetometer_ut: list[float]) -> np.ndarray:
            return np.concatenate([np.radians(gyro_dps), 1e-6 * np.array(magnetometer_ut)])

        self.mean_bias = in_si(dynamics.gyro_bias_dps, [0.0] * 3)
        self.bias_std = in_si(dynamics.gyro_bias_std_dps, dynamics.magnetometer_bias_std_ut)
        self.noise_std = in_si(dynamics.gyro_noise_std_dps, dynamics.magnetometer_noise_std_ut)
        self.integrates_gyro = dynamics.attitude_from_gyro
        faults = dynamics.wheel_faults
        speeds_rpm = faults.spike_below_rpm, *faults.spike_rpm
        self.spikes = Spikes(faults.spike_probability, *(speed * RPM for speed in speeds_rpm))
        self.bias = np.zeros((n, 6))
        # The rotation from the true attitude to the estimated one, in inertial axes.
        self.drift = np.zeros((n, 4))
        self.reading = np.zeros((n, len(MEASUREMENTS)))

    def reset(self, rng: np.ndarray, rows: np.ndarray) -> None:
        self.bias[rows] = self.mean_bias + self.bias_std * normal_rows(rng, rows, 6)  # Eq. 5
        self.drift[rows] = 1.0, 0.0, 0.0, 0.0

    def read(
        self,
        rng: np.ndarray,
        rows: np.ndarray,
        state: np.ndarray,
        inertial_field_t: np.ndarray,
        fault_strength: np.ndarray,
        elapsed_s: float,
    ) -> None:
        """Measure, `elapsed_s` after the last time."""
        _read(
            rng, rows, state, inertial_field_t, self.bias, self.noise_std, self.spikes,
            fault_strength, elapsed_s * self.integrates_gyro, self.drift, self.reading,
        )  # fmt: skip


@kernel
def _read(
    rng: np.ndarray,
    rows: np.ndarray,
    state: np.ndarray,
    inertial_field_t: np.ndarray,
    bias: np.ndarray,
    noise_std: np.ndarray,
    spikes: Spikes,
    fault_strength: np.ndarray,
    integrated_s: float,
    drift: np.ndarray,
    reading: np.ndarray,
) -> None:
    for axis in range(3):  # Eq. 6 and 7
        draws = normals(rng, rows, 2)
        for i, row in enumerate(rows):
            gyro_error = bias[row, axis] + noise_std[axis] * draws[0, i]
            reading[row, RATE + axis] = state[row, RATE + axis] + gyro_error
            reading[row, FIELD + axis] = bias[row, 3 + axis] + noise_std[3 + axis] * draws[1, i]
            speed, chance = state[row, WHEEL + axis], fault_strength[row] * spikes.probability
            if abs(speed) < spikes.below_radps and uniform(rng, row, 0.0, 1.0) < chance:
                size = uniform(rng, row, spikes.smallest_radps, spikes.largest_radps)
                speed += math.copysign(size, uniform(rng, row, -1.0, 1.0))
            reading[row, WHEEL + axis] = speed
    for row in rows:
        q = take4(state, row)
        field = rotate(conjugate(q), take3(inertial_field_t, row, 0))
        put3(reading, row, FIELD, add(field, take3(reading, row, FIELD), 1.0))
        if integrated_s > 0.0:
            # Integrating only the gyro's error leaves a perfect gyro's estimate exact.
            error = add(take3(reading, row, RATE), take3(state, row, RATE), -1.0)
            x, y, z = scale(rotate(q, error), 0.5 * integrated_s)
            put4(drift, row, normalise(multiply(take4(drift, row), (1.0, x, y, z))))
        q = multiply(take4(drift, row), q)
        sign = math.copysign(1.0, q[0])  # the short way round
        put4(reading, row, (sign * q[0], sign * q[1], sign * q[2], sign * q[3]))


@kernel
def wheel_error(speed: float, target: float) -> float:
    """How far a wheel's speed is from the nearer of plus and minus `target`."""
    return speed - math.copysign(target, speed)


@kernel
def observe(
    rows: np.ndarray,
    reading: np.ndarray,
    previous: np.ndarray,
    torque_nm: np.ndarray,
    scales: Scales,
    out: np.ndarray,
) -> None:
    """Fill `out` with the OBSERVATIONS, each within [-1, 1]."""
    per_wheel, per_field = 1.0 / scales.wheel_radps, 1.0 / scales.field_t
    for row in rows:
        for i in range(4):
            out[row, i], out[row, 4 + i] = reading[row, i], previous[row, i]
        for i in range(3):
            now, before = reading[row, WHEEL + i], previous[row, WHEEL + i]
            out[row, 8 + i], out[row, 11 + i] = reading[row, RATE + i], previous[row, RATE + i]
            out[row, 14 + i] = torque_nm[row, i] / scales.torque_nm
            out[row, 17 + i], out[row, 20 + i] = now * per_wheel, before * per_wheel
            out[row, 23 + i] = reading[row, FIELD + i] * per_field
            out[row, 26 + i] = previous[row, FIELD + i] * per_field
            out[row, 29 + i] = wheel_error(now, scales.wheel_target_radps) * per_wheel
            out[row, 32 + i] = wheel_error(before, scales.wheel_target_radps) * per_wheel
        field = scale(take3(reading, row, FIELD), per_field)
        put3(out, row, 35, scale(cross(take3(reading, row, WHEEL), field), 0.5 * per_wheel))
        out[row, 38] = norm(field)
        for i in range(out.shape[1]):
            out[row, i] = min(max(out[row, i], -1.0), 1.0)
