"""A near time-optimal slew about the eigenaxis, plus cross-product momentum dumping."""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.physics.compiled import kernel
from spacectl.physics.rotations import about_axis, multiply
from spacectl.physics.vectors import Vec3, add, cross, dot, norm, put3, scale, take3
from spacectl.tasks.cubesat.baseline import dumping_dipole
from spacectl.tasks.cubesat.body import FIELD, RATE, RPM, WHEEL, put4, take4
from spacectl.tasks.cubesat.task import Cubesat
from spacectl.tasks.prediction import PredictingLaw

_TINY = 1e-12


class Satellite(NamedTuple):
    """The nominal one."""

    inertia_kgm2: Vec3
    wheel_kgm2: float
    max_torque_nm: float
    max_dipole_am2: float
    wheel_target_radps: float


class BrakingCurve(PredictingLaw):
    """Turn as fast as still allows stopping at the target, with a rate loop underneath."""

    gain_bounds: ClassVar = {
        "braking_share": (0.1, 1.2),
        "final_gain_per_s": (0.05, 2.0),
        "rate_limit_dps": (1.0, 15.0),
        "rate_gain_per_s": (0.05, 2.0),
        "z_rate_gain_per_s": (0.05, 2.0),
        "feedforward_share": (-1.0, 1.0),
        "dumping_per_s": (0.0, 0.1),
        "prediction_s": (0.0, 4.0),
    }
    gain_names = tuple(gain_bounds)

    def __init__(self, config: RunConfig, task: Cubesat):
        super().__init__(config, task)
        x, y, z = task.dynamics.inertia_kgm2
        self.satellite = Satellite(
            (x, y, z),
            task.dynamics.wheel_inertia_kgm2,
            task.settings.torque_command_nm,
            task.settings.dipole_command_am2,
            task.settings.wheel_target_rpm * RPM,
        )

    def measure(self, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        return self.task.measured().copy()

    def propagate(
        self, state: np.ndarray, memory: np.ndarray, command: np.ndarray, duration_s: np.ndarray
    ) -> None:
        _propagate(state, command, duration_s, self.satellite)

    def steer(self, state: np.ndarray, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        return _steer(state, gains, self.satellite)


@kernel
def disturbance_nm(state: np.ndarray, row: int, dipole_am2: Vec3, satellite: Satellite) -> Vec3:
    """The torque on the body with the wheels' motors off: magnetic and gyroscopic."""
    rate, (x, y, z) = take3(state, row, RATE), satellite.inertia_kgm2
    body_nms = x * rate[0], y * rate[1], z * rate[2]
    momentum_nms = add(body_nms, take3(state, row, WHEEL), satellite.wheel_kgm2)
    return add(cross(dipole_am2, take3(state, row, FIELD)), cross(rate, momentum_nms), -1.0)


@kernel
def _propagate(
    state: np.ndarray, command: np.ndarray, duration_s: np.ndarray, satellite: Satellite
) -> None:
    for row in range(len(state)):
        before, h = take3(state, row, RATE), duration_s[row]
        if h == 0.0:
            continue
        disturbance = disturbance_nm(state, row, take3(command, row, 3), satellite)
        for axis in range(3):
            motor_nm = command[row, axis]
            state[row, RATE + axis] += (
                h * (disturbance[axis] - motor_nm) / satellite.inertia_kgm2[axis]
            )
            state[row, WHEEL + axis] += h * motor_nm / satellite.wheel_kgm2
        turn = scale(add(before, take3(state, row, RATE), 1.0), 0.5 * h)
        angle = max(norm(turn), _TINY)
        put4(state, row, multiply(take4(state, row), about_axis(scale(turn, 1.0 / angle), angle)))


@kernel
def _steer(state: np.ndarray, gains: np.ndarray, satellite: Satellite) -> np.ndarray:
    controls, inertia = np.empty((len(state), 6)), satellite.inertia_kgm2
    for row in range(len(state)):
        braking_share, final_per_s, limit_dps = take3(gains, row, 0)
        rate_per_s, z_rate_per_s, feedforward_share = take3(gains, row, 3)
        error, rate = take3(state, row, 1), take3(state, row, RATE)
        angle = 2.0 * math.atan2(norm(error), abs(state[row, 0]))
        ahead = scale(error, -math.copysign(1.0, state[row, 0]) / max(norm(error), _TINY))

        # The wheel that saturates first sets the braking about this axis.
        load_kgm2, largest = _TINY, _TINY
        for axis in range(3):
            load_kgm2 = max(load_kgm2, inertia[axis] * abs(ahead[axis]))
            largest = max(largest, abs(ahead[axis]))
        braking = braking_share * satellite.max_torque_nm / load_kgm2
        # The parabola of constant braking, shifted to end in a line of slope `final_per_s`.
        shift = braking / final_per_s
        speed = math.sqrt(2.0 * braking * angle + shift * shift) - shift
        slowing = feedforward_share * braking * dot(rate, ahead) / (speed + shift)
        if speed * largest > math.radians(limit_dps):
            speed, slowing = math.radians(limit_dps) / largest, 0.0

        dipole = dumping_dipole(
            state, row, gains[row, 6], satellite.wheel_kgm2,
            satellite.wheel_target_radps, satellite.max_dipole_am2,
        )  # fmt: skip
        put3(controls, row, 3, dipole)
        disturbance = disturbance_nm(state, row, dipole, satellite)
        for axis in range(3):
            gain_per_s = z_rate_per_s if axis == 2 else rate_per_s
            wanted = gain_per_s * (speed * ahead[axis] - rate[axis]) - slowing * ahead[axis]
            controls[row, axis] = disturbance[axis] - inertia[axis] * wanted
    return controls
