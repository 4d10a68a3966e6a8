"""A profiled quaternion PID with a notch and a roll-off. examples/smallsat has the same in C."""

import math
from typing import ClassVar, NamedTuple, cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.physics.compiled import inlined_in_order, kernel
from spacectl.physics.rotations import (
    about_axis,
    conjugate,
    multiply,
    rotation_vector,
    take4,
)
from spacectl.physics.vectors import Vec3, add, cross, dot, norm, put3, scale, take3
from spacectl.tasks.law import Law
from spacectl.tasks.smallsat.body import resonances_radps
from spacectl.tasks.smallsat.config import SmallsatConfig, unit_axes
from spacectl.tasks.smallsat.on_board import RATE, WHEELS, SmallsatOnBoard
from spacectl.tasks.task import Task

# The columns of the law's memory: its clock, the slew's plan, the integral and two filters.
_STEPS, _AXIS, _ANGLE, _ACCELERATION, _SPEED_UP, _BRAKE_AT, _RAMP = 0, 1, 4, 5, 6, 7, 8
_INTEGRAL, _NOTCH, _ROLL_OFF, _COLUMNS = 9, 12, 18, 24
_NOTCH_DEPTH = 0.03
# A filter's frequency stays below this share of the sampling rate.
_HIGHEST_SHARE = 0.45
_TINY = 1e-12


class Satellite(NamedTuple):
    """The nominal one. Its torque and momentum hold in any direction, with a spare wheel lost."""

    inertia_kgm2: tuple[Vec3, Vec3, Vec3]
    torque_nm: float
    momentum_nms: float
    resonance_hz: float
    dt_s: float


class ProfiledPid(Law):
    """Plans a jerk-limited turn about one axis, feeds its torque forward, and tracks it."""

    gain_bounds: ClassVar = {
        "torque_share": (0.05, 1.0),
        "momentum_share": (0.05, 1.0),
        "ramp_s": (0.1, 20.0),
        "kp_per_s2": (0.0, 10.0),
        "ki_per_s3": (0.0, 10.0),
        "kd_per_s": (0.0, 10.0),
        "notch_scale": (0.5, 2.0),
        "notch_width": (0.05, 2.0),
        "roll_off_hz": (0.05, 20.0),
    }
    gain_names = tuple(gain_bounds)
    estimate_names = (
        "steps",
        *(f"slew_axis_{axis}" for axis in "xyz"),
        "slew_rad",
        "slew_radps2",
        "speed_up_s",
        "brake_at_s",
        "ramp_s",
        *(f"integral_{axis}_radps2" for axis in "xyz"),
    )

    def __init__(self, config: RunConfig, task: Task, on_board: SmallsatOnBoard, modes: np.ndarray):
        settings, allocation = cast(SmallsatConfig, config.task), on_board.allocation
        super().__init__(config, task, gains=vars(settings.baseline))
        spare = settings.spare_wheels()
        resonances = resonances_radps(settings.hub_inertia_kgm2(), modes)
        x, y, z = ((a, b, c) for a, b, c in settings.inertia_kgm2)
        self.satellite = Satellite(
            (x, y, z),
            allocation.reach(allocation.limit_nm, spare),
            allocation.reach(on_board.capacity_nms - np.abs(allocation.bias_nms), spare),
            float(resonances.min(initial=math.inf)) / math.tau,
            task.dt_s,
        )
        self.wheel_axes = unit_axes(settings.wheels)
        self.memory, self.next_memory = np.zeros((task.n, _COLUMNS)), np.zeros((task.n, _COLUMNS))

    def command(self, gains: np.ndarray) -> np.ndarray:
        self.next_memory[:] = self.memory
        return _steer(
            self.task.measured(), gains, self.next_memory, self.satellite, self.wheel_axes
        )

    def estimates(self, gains: np.ndarray) -> np.ndarray:
        return self.memory[:, :_NOTCH]

    def advance(self, gains: np.ndarray) -> None:
        self.memory[:] = self.next_memory

    def reset(self, rows: np.ndarray) -> None:
        self.memory[rows] = 0.0


@inlined_in_order
def _times_inertia(satellite: Satellite, v: Vec3) -> Vec3:
    x, y, z = satellite.inertia_kgm2
    return dot(x, v), dot(y, v), dot(z, v)


@inlined_in_order
def _plan(memory: np.ndarray, row: int, error: Vec3, gains: Vec3, satellite: Satellite) -> None:
    """Speed up, coast and brake, within shares of the wheels' torque and momentum."""
    torque_share, momentum_share, ramp_s = gains
    angle = max(norm(error), _TINY)
    axis = scale(error, 1.0 / angle)
    inertia = max(norm(_times_inertia(satellite, axis)), _TINY)
    acceleration = torque_share * satellite.torque_nm / inertia
    speed = min(momentum_share * satellite.momentum_nms / inertia, math.sqrt(angle * acceleration))
    put3(memory, row, _AXIS, axis)
    memory[row, _ANGLE], memory[row, _ACCELERATION] = angle, acceleration
    memory[row, _SPEED_UP], memory[row, _BRAKE_AT] = speed / acceleration, angle / speed
    memory[row, _RAMP] = ramp_s


@inlined_in_order
def _profile(memory: np.ndarray, row: int, t_s: float) -> Vec3:
    """The angle that is left, and its two derivatives. Each change of torque is a ramp."""
    speed_up_s, brake_at_s, ramp_s = take3(memory, row, _SPEED_UP)
    if t_s >= brake_at_s + speed_up_s + ramp_s:
        return 0.0, 0.0, 0.0
    profile, jerk = (memory[row, _ANGLE], 0.0, 0.0), memory[row, _ACCELERATION] / ramp_s
    for start_s, sign in (
        (0.0, -1.0), (speed_up_s, 1.0), (brake_at_s, 1.0), (brake_at_s + speed_up_s, -1.0)
    ):  # fmt: skip
        a, b = max(t_s - start_s, 0.0), max(t_s - start_s - ramp_s, 0.0)
        change = (a * a * a - b * b * b) / 6.0, (a * a - b * b) / 2.0, a - b
        profile = add(profile, change, sign * jerk)
    return profile


@inlined_in_order
def _warped(frequency_hz: float, dt_s: float) -> float:
    return math.tan(math.pi * min(frequency_hz * dt_s, _HIGHEST_SHARE))


@inlined_in_order
def _filtered(
    memory: np.ndarray, row: int, at: int, x: float, top: Vec3, k: float, damping: float
) -> float:
    """One step of a second-order section, by Tustin's method. `top` is its numerator."""
    y = (top[0] * x + memory[row, at]) / (1.0 + 2.0 * damping * k + k * k)
    memory[row, at] = top[1] * x - 2.0 * (k * k - 1.0) * y + memory[row, at + 1]
    memory[row, at + 1] = top[2] * x - (1.0 - 2.0 * damping * k + k * k) * y
    return y


@kernel
def _steer(
    measured: np.ndarray,
    gains: np.ndarray,
    memory: np.ndarray,
    satellite: Satellite,
    wheel_axes: np.ndarray,
) -> np.ndarray:
    torque_nm, dt_s = np.empty((len(measured), 3)), satellite.dt_s
    for row in range(len(measured)):
        kp, ki, kd = take3(gains, row, 3)
        notch_scale, width, roll_off_hz = take3(gains, row, 6)
        attitude, rate = take4(measured, row, 0), take3(measured, row, RATE)
        if memory[row, _STEPS] == 0:
            _plan(memory, row, rotation_vector(attitude), take3(gains, row, 0), satellite)
        angle, speed, acceleration = _profile(memory, row, memory[row, _STEPS] * dt_s)
        memory[row, _STEPS] += 1
        axis = take3(memory, row, _AXIS)
        error = rotation_vector(multiply(conjugate(about_axis(axis, angle)), attitude))

        n, r = _warped(notch_scale * satellite.resonance_hz, dt_s), _warped(roll_off_hz, dt_s)
        depth = 2.0 * _NOTCH_DEPTH * width * n
        notch = 1.0 + depth + n * n, 2.0 * (n * n - 1.0), 1.0 - depth + n * n
        for i in range(3):
            pid = kp * error[i] + memory[row, _INTEGRAL + i] + kd * (rate[i] - speed * axis[i])
            pid = _filtered(memory, row, _NOTCH + 2 * i, pid, notch, n, width)
            pid = _filtered(memory, row, _ROLL_OFF + 2 * i, pid, (r * r, 2 * r * r, r * r), r, 0.7)
            torque_nm[row, i] = acceleration * axis[i] - pid

        momentum = _times_inertia(satellite, rate)
        for i in range(len(wheel_axes)):
            momentum = add(momentum, take3(wheel_axes, i, 0), measured[row, WHEELS + i])
        torque = add(
            _times_inertia(satellite, take3(torque_nm, row, 0)), cross(rate, momentum), 1.0
        )
        put3(torque_nm, row, 0, torque)
        if norm(torque) < satellite.torque_nm:  # beyond that, the integral would wind up
            put3(memory, row, _INTEGRAL, add(take3(memory, row, _INTEGRAL), error, ki * dt_s))
    return torque_nm
