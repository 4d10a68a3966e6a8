"""A rigid body with a balanced reaction wheel on each principal axis."""

import math

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.lanes import LANES, get3, get4, set3, set4
from spacectl.physics.rotations import Quaternion, attitude_rate, conjugate, normalise, rotate
from spacectl.physics.vectors import Vec3, add, cross

RPM = math.pi / 30  # in rad/s
# Columns of the state, and of the sensors' reading of it, which adds the magnetic field.
ATTITUDE, RATE, WHEEL, FIELD = 0, 4, 7, 10
# A block (physics/lanes.py) has those, with the field in inertial axes, and then these vectors.
INERTIA, _INVERSE, MOTOR, DIPOLE, BLOCK_COLUMNS = range(13, 26, 3)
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
def take_out_wheels(block: np.ndarray, wheel_kgm2: float) -> None:
    """Once a block is loaded, whose INERTIA still includes the wheels' spin."""
    for lane in range(LANES):
        inertia = add(get3(block, INERTIA, lane), (1.0, 1.0, 1.0), -wheel_kgm2)
        set3(block, INERTIA, lane, inertia)
        set3(block, _INVERSE, lane, (1.0 / inertia[0], 1.0 / inertia[1], 1.0 / inertia[2]))


@kernel
def advance(block: np.ndarray, wheel_kgm2: float, dt_s: float) -> None:
    """One Runge-Kutta step of every lane, with the torques held.

    A positive motor torque speeds its wheel up and turns the body the other way. The wheels'
    speeds are relative to the body.
    """
    half = 0.5 * dt_s
    for lane in range(LANES):
        q, rate = get4(block, ATTITUDE, lane), get3(block, RATE, lane)
        inertia, inverse = get3(block, INERTIA, lane), get3(block, _INVERSE, lane)
        motor, field = get3(block, MOTOR, lane), rotate(conjugate(q), get3(block, FIELD, lane))
        torque = add(cross(get3(block, DIPOLE, lane), field), motor, -1.0)  # Eq. 9
        spin = add(get3(block, WHEEL, lane), rate, 1.0)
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
        set4(block, ATTITUDE, lane, normalise(q))
        set3(block, RATE, lane, rate)
        set3(block, WHEEL, lane, add(add(spin, motor, dt_s / wheel_kgm2), rate, -1.0))
