"""Clohessy-Wiltshire-Hill relative motion: x radial, y along track, z along the orbit normal."""

import math

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import Vec3

Vec6 = tuple[float, float, float, float, float, float]


@kernel
def propagate_cwh(
    state: np.ndarray, ax: float, ay: float, az: float, n: float, dt_s: float
) -> None:
    """Advance (position, velocity) in place under a constant acceleration, at mean motion `n`.

    This is the matrix exponential of the linear system in closed form, so it is exact for any step.
    """
    start = state[0], state[1], state[2], state[3], state[4], state[5]
    end = cwh_step(start, (ax, ay, az), n, dt_s, turn_terms(n * dt_s))
    state[0], state[1], state[2], state[3], state[4], state[5] = end


@kernel
def turn_terms(angle_rad: float) -> Vec3:
    """The sine, the cosine, and 1 - cosine without the cancellation."""
    return math.sin(angle_rad), math.cos(angle_rad), 2.0 * math.sin(0.5 * angle_rad) ** 2


@kernel
def cwh_step(state: Vec6, push: Vec3, n: float, t: float, terms: Vec3) -> Vec6:
    """As `propagate_cwh`, for a caller that keeps the `turn_terms` of n t from step to step."""
    x, y, z, vx, vy, vz = state
    ax, ay, az = push
    s, c, versine = terms
    angle = n * t
    lag = angle - s
    return (
        x
        + 3 * versine * x
        + (s * vx + 2 * versine * vy) / n
        + (versine * ax + 2 * lag * ay) / n**2,
        y
        - 6 * lag * x
        + ((4 * s - 3 * angle) * vy - 2 * versine * vx) / n
        + (4 * versine * ay - 2 * lag * ax) / n**2
        - 1.5 * t * t * ay,
        c * z + s * vz / n + versine * az / n**2,
        3 * n * s * x + c * vx + 2 * s * vy + (s * ax + 2 * versine * ay) / n,
        vy
        - 6 * n * versine * x
        - 2 * s * vx
        - 4 * versine * vy
        + (4 * s * ay - 2 * versine * ax) / n
        - 3 * t * ay,
        c * vz - n * s * z + s * az / n,
    )


@kernel
def drift_acceleration(state: np.ndarray, n: float) -> tuple[float, float, float]:
    """The acceleration of a coasting deputy."""
    return 3 * n * n * state[0] + 2 * n * state[4], -2 * n * state[3], -n * n * state[2]
