"""Three-vectors as tuples, which kernels keep in registers: no allocation, no reference counts."""

import math

import numpy as np

from spacectl.physics.compiled import kernel

Vec3 = tuple[float, float, float]


@kernel
def take3(table: np.ndarray, row: int, column: int) -> Vec3:
    return table[row, column], table[row, column + 1], table[row, column + 2]


@kernel
def put3(table: np.ndarray, row: int, column: int, a: Vec3) -> None:
    table[row, column], table[row, column + 1], table[row, column + 2] = a


@kernel
def add(a: Vec3, b: Vec3, times: float) -> Vec3:
    """a + times * b."""
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


@kernel
def scale(a: Vec3, factor: float) -> Vec3:
    return a[0] * factor, a[1] * factor, a[2] * factor


@kernel
def dot(a: Vec3, b: Vec3) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def norm(a: Vec3) -> float:
    return math.sqrt(dot(a, a))


@kernel
def cross(a: Vec3, b: Vec3) -> Vec3:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]
