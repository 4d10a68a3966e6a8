"""InnoCube's PD law, plus cross-product momentum dumping."""

from typing import ClassVar

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import Vec3, cross, dot, put3, scale, take3
from spacectl.tasks.cubesat.body import FIELD, RATE, RPM, WHEEL
from spacectl.tasks.cubesat.config import CubesatConfig
from spacectl.tasks.cubesat.sensors import wheel_error
from spacectl.tasks.law import Law
from spacectl.tasks.task import Task


class PdLaw(Law):
    gain_names = ("kp_nm", "kd_nms", "z_axis_scale", "dumping_per_s")
    # The slews' reward ignores wheel speeds, so tuning might otherwise pump momentum in.
    gain_bounds: ClassVar = {"dumping_per_s": (0.0, np.inf)}

    def __init__(self, task: Task, settings: CubesatConfig, wheel_inertia_kgm2: float):
        self.task = task
        self.own_gains = tuple(getattr(settings.baseline, name) for name in self.gain_names)
        target_radps = settings.wheel_target_rpm * RPM
        self.constants = wheel_inertia_kgm2, target_radps, settings.dipole_command_am2

    def command(self, gains: np.ndarray) -> np.ndarray:
        return _command(self.task.measured(), gains, *self.constants)


@kernel
def _command(
    reading: np.ndarray,
    gains: np.ndarray,
    wheel_kgm2: float,
    target_radps: float,
    max_dipole_am2: float,
) -> np.ndarray:
    controls = np.empty((len(reading), 6))
    for row in range(len(reading)):
        kp, kd, z_scale = take3(gains, row, 0)
        error = take3(reading, row, 1)  # the scalar part is positive already
        damping = kd * (1.0 + dot(error, error))
        for axis in range(3):  # Eq. 2 to 4; the motor's torque is minus the body's
            torque = kp * error[axis] + damping * reading[row, RATE + axis]
            controls[row, axis] = torque * (z_scale if axis == 2 else 1.0)
        dipole = dumping_dipole(
            reading, row, gains[row, 3], wheel_kgm2, target_radps, max_dipole_am2
        )
        put3(controls, row, 3, dipole)
    return controls


@kernel
def dumping_dipole(
    reading: np.ndarray,
    row: int,
    gain_per_s: float,
    wheel_kgm2: float,
    target_radps: float,
    max_dipole_am2: float,
) -> Vec3:
    x, y, z = take3(reading, row, WHEEL)
    excess = (
        wheel_error(x, target_radps),
        wheel_error(y, target_radps),
        wheel_error(z, target_radps),
    )
    field = take3(reading, row, FIELD)
    gain = gain_per_s * wheel_kgm2 / max(dot(field, field), 1e-30)
    dipole = scale(cross(excess, field), gain)
    # Scaling all axes together keeps the torque's direction.
    largest = max(abs(dipole[0]), abs(dipole[1]), abs(dipole[2]), max_dipole_am2)
    return scale(dipole, max_dipole_am2 / largest)
