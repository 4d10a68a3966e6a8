"""Nonlinear two-body motion relative to a chief in an elliptic orbit, in the chief's Hill frame."""

import math
from typing import NamedTuple

from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import Vec3, add

_LONGEST_SUBSTEP_S = 5.0


class Orbit(NamedTuple):
    mu_m3ps2: float
    semi_latus_rectum_m: float
    eccentricity: float


@kernel
def orbit_of(mu_m3ps2: float, mean_motion_radps: float, eccentricity: float) -> Orbit:
    semi_major_axis_m = (mu_m3ps2 / mean_motion_radps**2) ** (1 / 3)
    return Orbit(mu_m3ps2, semi_major_axis_m * (1.0 - eccentricity**2), eccentricity)


@kernel
def _rates(p: Vec3, v: Vec3, anomaly_rad: float, push: Vec3, orbit: Orbit) -> tuple[Vec3, float]:
    """The relative acceleration, and the rate at which the frame turns."""
    mu, latus_m, eccentricity = orbit
    radius_m = latus_m / (1.0 + eccentricity * math.cos(anomaly_rad))
    turn = math.sqrt(mu * latus_m) / radius_m**2
    turn_change = -2.0 * mu * eccentricity * math.sin(anomaly_rad) / radius_m**3
    x, y, z = p
    distance_squared = (radius_m + x) ** 2 + y * y + z * z
    pull = mu / (distance_squared * math.sqrt(distance_squared))
    gravity = mu / radius_m**2 - pull * (radius_m + x), -pull * y, -pull * z
    of_frame = (
        2 * turn * v[1] + turn_change * y + turn * turn * x,
        -2 * turn * v[0] - turn_change * x + turn * turn * y,
        0.0,
    )
    return add(add(gravity, of_frame, 1.0), push, 1.0), turn


@kernel
def propagate_two_body(
    p: Vec3, v: Vec3, anomaly_rad: float, push: Vec3, orbit: Orbit, dt_s: float
) -> tuple[Vec3, Vec3, float]:
    """Position, velocity and the chief's true anomaly after `dt_s`, by classical Runge-Kutta.

    `push` is an acceleration that is constant in the turning frame.
    """
    substeps = math.ceil(dt_s / _LONGEST_SUBSTEP_S)
    h = dt_s / substeps
    for _ in range(substeps):
        a1, turn1 = _rates(p, v, anomaly_rad, push, orbit)
        v2 = add(v, a1, h / 2)
        a2, turn2 = _rates(add(p, v, h / 2), v2, anomaly_rad + turn1 * h / 2, push, orbit)
        v3 = add(v, a2, h / 2)
        a3, turn3 = _rates(add(p, v2, h / 2), v3, anomaly_rad + turn2 * h / 2, push, orbit)
        v4 = add(v, a3, h)
        a4, turn4 = _rates(add(p, v3, h), v4, anomaly_rad + turn3 * h, push, orbit)
        p = add(p, add(add(v, v4, 1.0), add(v2, v3, 1.0), 2.0), h / 6)
        v = add(v, add(add(a1, a4, 1.0), add(a2, a3, 1.0), 2.0), h / 6)
        anomaly_rad += (turn1 + 2 * (turn2 + turn3) + turn4) * h / 6
    return p, v, anomaly_rad
