"""Hamilton quaternions, scalar first, as tuples. An attitude q takes body to inertial axes."""

import math

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import Vec3, add, cross, dot, scale

Quaternion = tuple[float, float, float, float]


@kernel
def multiply(p: Quaternion, q: Quaternion) -> Quaternion:
    u, v = (p[1], p[2], p[3]), (q[1], q[2], q[3])
    x, y, z = add(add(cross(u, v), v, p[0]), u, q[0])
    return p[0] * q[0] - dot(u, v), x, y, z


@kernel
def conjugate(q: Quaternion) -> Quaternion:
    return q[0], -q[1], -q[2], -q[3]


@kernel
def normalise(q: Quaternion) -> Quaternion:
    factor = 1.0 / math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    return q[0] * factor, q[1] * factor, q[2] * factor, q[3] * factor


@kernel
def about_axis(unit_axis: Vec3, angle_rad: float) -> Quaternion:
    x, y, z = scale(unit_axis, math.sin(0.5 * angle_rad))
    return math.cos(0.5 * angle_rad), x, y, z


@kernel
def rotate(q: Quaternion, v: Vec3) -> Vec3:
    """q v q*."""
    u = q[1], q[2], q[3]
    twice = scale(cross(u, v), 2.0)
    return add(add(v, twice, q[0]), cross(u, twice), 1.0)


@kernel
def attitude_rate(q: Quaternion, body_rate_radps: Vec3) -> Quaternion:
    x, y, z = scale(body_rate_radps, 0.5)
    return multiply(q, (0.0, x, y, z))


@kernel
def rotation_vector(q: Quaternion) -> Vec3:
    """The axis times the angle, the short way round."""
    u = q[1], q[2], q[3]
    sine = math.sqrt(dot(u, u))
    per_sine = 2.0 * math.atan2(sine, abs(q[0])) / sine if sine else 2.0
    return scale(u, math.copysign(per_sine, q[0]))


@kernel
def take4(table: np.ndarray, row: int, column: int) -> Quaternion:
    return (
        table[row, column],
        table[row, column + 1],
        table[row, column + 2],
        table[row, column + 3],
    )


@kernel
def from_rotation_vector(turn: Vec3) -> Quaternion:
    angle_rad = math.sqrt(dot(turn, turn))
    return (
        about_axis(scale(turn, 1.0 / angle_rad), angle_rad) if angle_rad else (1.0, 0.0, 0.0, 0.0)
    )
