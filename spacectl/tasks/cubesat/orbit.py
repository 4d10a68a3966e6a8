"""A Keplerian orbit through a tilted dipole field that turns with the Earth."""

import math

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.random import uniform_rows
from spacectl.physics.vectors import Vec3, add, dot, put3, scale
from spacectl.support.state import Stateful
from spacectl.tasks.cubesat.config import CubesatDynamics

EARTH_MU_KM3PS2 = 398600.4418
EARTH_RADIUS_KM = 6378.137
EARTH_RATE_RADPS = 7.292115e-5
IGRF_RADIUS_KM = 6371.2
ALTITUDE, ECCENTRICITY, INCLINATION, NODE, PERIGEE, ANOMALY, EARTH_ANGLE = range(7)


class Orbit(Stateful):
    def __init__(self, n: int, dynamics: CubesatDynamics):
        orbit = dynamics.orbit
        self.ranges = np.array(
            [orbit.mean_altitude_km, orbit.eccentricity, np.radians(orbit.inclination_deg)]
            + [[0.0, 2 * math.pi]] * 4
        ).T
        g10, g11, h11 = dynamics.earth_dipole_nt
        self.dipole_t = 1e-9 * g11, 1e-9 * h11, 1e-9 * g10
        self.elements = np.zeros((n, 7))
        self.plane = np.zeros((n, 4))
        self.field_t = np.zeros((n, 3))

    def reset(self, rng: np.ndarray, rows: np.ndarray) -> None:
        self.elements[rows] = uniform_rows(rng, rows, 7, *self.ranges)
        self.start(rows)

    def start(self, rows: np.ndarray) -> None:
        """Begin from `elements`."""
        angles = self.elements[rows, INCLINATION : NODE + 1]
        self.plane[rows] = np.hstack([np.cos(angles), np.sin(angles)])
        self.advance(rows, 0.0)

    def advance(self, rows: np.ndarray, dt_s: float) -> None:
        """Move on, and put the field there into `field_t`, in inertial axes."""
        _advance(self.elements, self.plane, rows, self.dipole_t, dt_s, self.field_t)


@kernel
def dipole_field(dipole: Vec3, direction: Vec3, radius_km: float) -> Vec3:
    """The first degree of the IGRF, for `dipole` = (g11, h11, g10) and a unit `direction`."""
    shape = add(scale(direction, 3.0 * dot(dipole, direction)), dipole, -1.0)
    return scale(shape, (IGRF_RADIUS_KM / radius_km) ** 3)


@kernel
def _advance(
    elements: np.ndarray,
    plane: np.ndarray,
    rows: np.ndarray,
    dipole_t: Vec3,
    dt_s: float,
    field_t: np.ndarray,
) -> None:
    for row in rows:
        e = elements[row, ECCENTRICITY]
        semi_latus_km = (EARTH_RADIUS_KM + elements[row, ALTITUDE]) * (1.0 - e * e)
        radius_km = semi_latus_km / (1.0 + e * math.cos(elements[row, ANOMALY]))
        # The radius is held over the step, in which it changes by metres.
        elements[row, ANOMALY] += dt_s * math.sqrt(EARTH_MU_KM3PS2 * semi_latus_km) / radius_km**2
        elements[row, EARTH_ANGLE] += dt_s * EARTH_RATE_RADPS

        cos_i, cos_node, sin_i, sin_node = (
            plane[row, 0],
            plane[row, 1],
            plane[row, 2],
            plane[row, 3],
        )
        from_node = elements[row, PERIGEE] + elements[row, ANOMALY]
        direction = add(
            scale((cos_node, sin_node, 0.0), math.cos(from_node)),
            (-sin_node * cos_i, cos_node * cos_i, sin_i),
            math.sin(from_node),
        )
        cos, sin = math.cos(elements[row, EARTH_ANGLE]), math.sin(elements[row, EARTH_ANGLE])
        x, y, z = dipole_t
        turned = cos * x - sin * y, sin * x + cos * y, z
        put3(field_t, row, 0, dipole_field(turned, direction, radius_km))
