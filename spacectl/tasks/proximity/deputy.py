"""The deputy spacecraft: how it starts and how it moves."""

import math

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.cwh import propagate_cwh
from spacectl.physics.random import uniform
from spacectl.tasks.proximity.config import CwhConfig
from spacectl.tasks.task import Control

STATE_NAMES = ("x_m", "y_m", "z_m", "vx_mps", "vy_mps", "vz_mps")
MASS, THRUST_SCALE, MEAN_MOTION = range(3)


def nominal_context(dynamics: CwhConfig) -> dict[str, float]:
    return {
        "mass_kg": dynamics.mass_kg,
        "thrust_scale": 1.0,
        "mean_motion_radps": dynamics.mean_motion_radps,
    }


def thrusters(limit_n: float) -> list[Control]:
    return [Control(f"f{axis}_N", -limit_n, limit_n) for axis in "xyz"]


@kernel
def length(vector: np.ndarray) -> float:
    return math.sqrt(vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2)


@kernel
def draw_vector(vector: np.ndarray, rng: np.ndarray, row: int, low: float, high: float) -> None:
    """Eq. 4: length, azimuth and elevation are each uniform, so the poles are favoured."""
    size = uniform(rng, row, low, high)
    azimuth = uniform(rng, row, 0.0, 2 * math.pi)
    elevation = uniform(rng, row, -math.pi / 2, math.pi / 2)
    vector[0] = size * math.cos(azimuth) * math.cos(elevation)
    vector[1] = size * math.sin(azimuth) * math.cos(elevation)
    vector[2] = size * math.sin(elevation)


@kernel
def fly(state: np.ndarray, thrust_n: np.ndarray, context: np.ndarray, dt_s: float) -> float:
    """Advance one deputy (Eq. 1 and 2) and return the delta-v it spent (Eq. 3)."""
    per_kg = context[THRUST_SCALE] / context[MASS]
    ax, ay, az = thrust_n[0] * per_kg, thrust_n[1] * per_kg, thrust_n[2] * per_kg
    propagate_cwh(state, ax, ay, az, context[MEAN_MOTION], dt_s)
    return (abs(ax) + abs(ay) + abs(az)) * dt_s
