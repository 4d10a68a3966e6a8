"""A multiplicative Kalman filter for attitude and gyro bias (Lefferts, Markley and Shuster, 1982).

Its error state is a small turn of the body, followed by the error of the bias.
"""

import math
from typing import NamedTuple

import numpy as np

from spacectl.avionics.navigation import Navigation
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, suggest
from spacectl.physics.compiled import inlined_in_order, kernel
from spacectl.physics.rotations import (
    Quaternion,
    conjugate,
    from_rotation_vector,
    multiply,
    normalise,
    rotate,
    rotation_vector,
    take4,
)
from spacectl.physics.vectors import Vec3, add, put3, scale, take3
from spacectl.tasks.task import Measurement, Task

# The columns of `memory`: the estimates, and the last readings.
ATTITUDE, BIAS, _LAST_ATTITUDE, _LAST_RATE, _LAST_CHANGE = 0, 4, 7, 11, 14
_STARTED, _COLUMNS = 17, 18


class Model(NamedTuple):
    """What the filter assumes, as standard deviations, and where it finds its readings."""

    attitude_rad: float
    gyro_radps: float
    walk_radps: float
    bend_share: float
    dt_s: float
    attitude_column: int
    gyro_columns: tuple[int, int, int]


class Mekf(Navigation):
    """The gyro carries the attitude from one sample of the quaternion to the next."""

    def __init__(self, config: RunConfig, task: Task):
        super().__init__(config, task)
        settings, names = self.settings, self.measurement_names
        first = next((i for i, each in enumerate(self.measurements) if each.quaternion), None)
        gyro = settings.gyro or (names[first + 4 : first + 7] if first is not None else ())
        if first is None or len(gyro) != 3:
            raise UserError(
                f"navigation=mekf needs task={config.task.name} to measure a quaternion and three "
                "body rates. Declare them after the quaternion, or list them in navigation.gyro."
            )
        for name in gyro:
            if name not in names or not name.endswith("_radps"):
                rates = [each for each in names if each.endswith("_radps")]
                raise UserError(
                    f"navigation.gyro: {name} is no measured rate in rad/s. {suggest(name, rates)}"
                )
        x, y, z = map(names.index, gyro)
        tracker, gyros = self.measurements[first], [self.measurements[i] for i in (x, y, z)]
        attitude_rad = _given(settings.attitude_noise_deg, 2 * _white(tracker))
        if not attitude_rad:
            raise UserError("The quaternion declares no noise. Give navigation.attitude_noise_deg.")
        self.model = Model(
            attitude_rad,
            _given(settings.gyro_noise_dps, max(map(_white, gyros))),
            _given(settings.gyro_random_walk_dps, max(each.random_walk for each in gyros)),
            settings.bend_share,
            self.dt_s,
            first,
            (x, y, z),
        )
        self.bias_radps = _given(settings.gyro_bias_dps, max(each.bias for each in gyros))
        self.estimate_names = (*names, *(f"gyro_bias_{axis}_radps" for axis in "xyz"))
        self.memory, self.covariance = np.zeros((self.n, _COLUMNS)), np.zeros((self.n, 6, 6))

    def reset(self, rows: np.ndarray, measured: np.ndarray) -> None:
        first = self.model.attitude_column
        self.memory[rows] = 0.0
        self.memory[rows, ATTITUDE:BIAS] = measured[:, first : first + 4]
        self.covariance[rows] = np.diag(
            np.repeat([self.model.attitude_rad, self.bias_radps], 3) ** 2
        )

    def step(self, rows: np.ndarray, measured: np.ndarray, sent: np.ndarray) -> np.ndarray:
        return _step(rows, measured, self.memory, self.covariance, self.model)

    def for_network(self, added: np.ndarray) -> np.ndarray:
        return added / (self.bias_radps or 1.0)


def _given(value_deg: float | None, declared_rad: float) -> float:
    return declared_rad if value_deg is None else math.radians(value_deg)


def _white(measurement: Measurement) -> float:
    """Rounding adds to the noise."""
    return math.sqrt(measurement.noise**2 + measurement.resolution**2 / 12)


@inlined_in_order
def _propagate(p: np.ndarray, row: int, back: Quaternion, bend: Vec3, model: Model) -> None:
    dt_s = model.dt_s
    # F P F', as the same operation on rows twice, with a transposition between.
    for _ in range(2):
        for k in range(6):
            turned = rotate(back, (p[row, 0, k], p[row, 1, k], p[row, 2, k]))
            for i in range(3):
                p[row, i, k] = turned[i] - dt_s * p[row, 3 + i, k]
        for i in range(6):
            for k in range(i):
                p[row, i, k], p[row, k, i] = p[row, k, i], p[row, i, k]
    for i in range(3):
        unsampled_radps = model.bend_share * bend[i]
        p[row, i, i] += (model.gyro_radps**2 + unsampled_radps**2) * dt_s**2
        p[row, 3 + i, 3 + i] += model.walk_radps**2 * dt_s


@inlined_in_order
def _correct(
    p: np.ndarray, row: int, surprise: Vec3, noise_rad: float, error: np.ndarray, spread: np.ndarray
) -> None:
    """Fill `error` with the estimated error state, taking one axis at a time."""
    error[:] = 0.0
    for axis in range(3):
        per_variance = 1.0 / (p[row, axis, axis] + noise_rad**2)
        left = surprise[axis] - error[axis]
        for i in range(6):
            spread[i] = p[row, axis, i]
        for i in range(6):
            error[i] += spread[i] * per_variance * left
            for k in range(6):
                p[row, i, k] -= spread[i] * spread[k] * per_variance


@kernel
def _step(
    rows: np.ndarray, measured: np.ndarray, memory: np.ndarray, covariance: np.ndarray, model: Model
) -> np.ndarray:
    width, (x, y, z) = measured.shape[1], model.gyro_columns
    estimates, error, spread = np.empty((len(rows), width + 3)), np.empty(6), np.empty(6)
    for at, row in enumerate(rows):
        seen = take4(measured, at, model.attitude_column)
        rate = measured[at, x], measured[at, y], measured[at, z]
        attitude, bias = take4(memory, row, ATTITUDE), take3(memory, row, BIAS)
        if memory[row, _STARTED]:
            change = add(rate, take3(memory, row, _LAST_RATE), -1.0)
            mean_rate = add(add(rate, change, -0.5), bias, -1.0)
            turn = from_rotation_vector(scale(mean_rate, model.dt_s))
            attitude = multiply(attitude, turn)
            # The mean of two samples is exact only while the rate changes evenly.
            bend = add(change, take3(memory, row, _LAST_CHANGE), -1.0)
            put3(memory, row, _LAST_CHANGE, change)
            _propagate(covariance, row, conjugate(turn), bend, model)
            if seen != take4(memory, row, _LAST_ATTITUDE):  # a held sample is no news
                surprise = rotation_vector(multiply(conjugate(attitude), seen))
                _correct(covariance, row, surprise, model.attitude_rad, error, spread)
                attitude = multiply(attitude, from_rotation_vector((error[0], error[1], error[2])))
                bias = add(bias, (error[3], error[4], error[5]), 1.0)
            attitude = normalise(attitude)
        memory[row, _STARTED] = 1.0
        put3(memory, row, BIAS, bias)
        put3(memory, row, _LAST_RATE, rate)
        for i in range(width):
            estimates[at, i] = measured[at, i]
        for i in range(4):
            memory[row, ATTITUDE + i], memory[row, _LAST_ATTITUDE + i] = attitude[i], seen[i]
            estimates[at, model.attitude_column + i] = attitude[i]
        estimates[at, x], estimates[at, y], estimates[at, z] = add(rate, bias, -1.0)
        put3(estimates, at, width, bias)
    return estimates
