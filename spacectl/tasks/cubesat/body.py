"""A rigid body with a balanced reaction wheel on each principal axis."""

import math

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.rotations import Quaternion, attitude_rate, conjugate, normalise, rotate
from spacectl.physics.vectors import Vec3, add, cross, put3, take3

RPM = math.pi / 30  # in rad/s
# Columns of the state, and of the sensors' reading of it, which adds the magnetic field.
ATTITUDE, RATE, WHEEL, FIELD = 0, 4, 7, 10
STATE_NAMES = (
    *("q0", "q1", "q2", "q3"),
    *(f"w_{axis}_rad_s" for axis in "xyz"),
    *(f"wheel_{axis}_rad_s" for axis in "xyz"),
)


@kernel
def take4(table: np.ndarray, row: int) -> Quaternion:
    return table[row, 0], table[row, 1], table[row, 2], table[row, 3]


@kernel
def put4(table: np.ndarray, row: int, q: Quaternion) -> None:
    table[row, 0], table[row, 1], table[row, 2], table[row, 3] = q


@kernel
def _add4(p: Quaternion, q: Quaternion, times: float) -> Quaternion:
    return p[0] + times * q[0], p[1] + times * q[1], p[2] + times * q[2], p[3] + times * q[3]


@kernel
def _times(a: Vec3, b: Vec3) -> Vec3:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@kernel
def _acceleration(rate: Vec3, wheels_nms: Vec3, torque: Vec3, inertia: Vec3, inverse: Vec3) -> Vec3:
    """Euler's equation. `inertia` lacks the wheels' spin; their momentum is absolute."""
    momentum = add(_times(inertia, rate), wheels_nms, 1.0)
    return _times(inverse, add(torque, cross(rate, momentum), -1.0))


@kernel
def advance(
    state: np.ndarray,
    inertia_kgm2: np.ndarray,
    wheel_kgm2: float,
    motor_nm: np.ndarray,
    dipole_am2: np.ndarray,
    inertial_field_t: np.ndarray,
    dt_s: float,
) -> None:
    """One Runge-Kutta step of every row, with the torques held.

    A positive motor torque speeds its wheel up and turns the body the other way. The inertia
    includes the wheels, and their speeds are relative to the body.
    """
    half = 0.5 * dt_s
    for row in range(len(state)):
        q, rate, motor = take4(state, row), take3(state, row, RATE), take3(motor_nm, row, 0)
        inertia = add(take3(inertia_kgm2, row, 0), (1.0, 1.0, 1.0), -wheel_kgm2)
        inverse = 1.0 / inertia[0], 1.0 / inertia[1], 1.0 / inertia[2]
        field = rotate(conjugate(q), take3(inertial_field_t, row, 0))
        torque = add(cross(take3(dipole_am2, row, 0), field), motor, -1.0)  # Eq. 9
        spin = add(take3(state, row, WHEEL), rate, 1.0)
        wheels = _times(spin, (wheel_kgm2, wheel_kgm2, wheel_kgm2))
        wheels_halfway = add(wheels, motor, half)

        a1, q1 = _acceleration(rate, wheels, torque, inertia, inverse), attitude_rate(q, rate)
        w = add(rate, a1, half)
        a2 = _acceleration(w, wheels_halfway, torque, inertia, inverse)
        q2 = attitude_rate(_add4(q, q1, half), w)
        w = add(rate, a2, half)
        a3 = _acceleration(w, wheels_halfway, torque, inertia, inverse)
        q3 = attitude_rate(_add4(q, q2, half), w)
        w = add(rate, a3, dt_s)
        a4 = _acceleration(w, add(wheels, motor, dt_s), torque, inertia, inverse)
        q4 = attitude_rate(_add4(q, q3, dt_s), w)

        rate = add(rate, add(add(a1, a4, 1.0), add(a2, a3, 1.0), 2.0), dt_s / 6)
        q = _add4(q, _add4(_add4(q1, q4, 1.0), _add4(q2, q3, 1.0), 2.0), dt_s / 6)
        put4(state, row, normalise(q))
        put3(state, row, RATE, rate)
        put3(state, row, WHEEL, add(add(spin, motor, dt_s / wheel_kgm2), rate, -1.0))
