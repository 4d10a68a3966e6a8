"""The 26 observations (Appendix B), each within [-1, 1]."""

import math
from typing import NamedTuple

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import Vec3
from spacectl.tasks.reentry import columns as c
from spacectl.tasks.reentry.config import ObservationScales
from spacectl.tasks.reentry.motion import Model, clip

ANGLES = ("alpha", "beta", "mu")
_BY_ANGLE = ("{}_cmd", "{}", "{}_before", "{}_error", "{}_error_integral", "{}_error_rate")
OBSERVATIONS = (
    *("altitude", "mach", "qbar", "delta_e_cmd", "delta_a_cmd", "p", "q", "r"),
    *(name.format(angle) for name in _BY_ANGLE for angle in ANGLES),
)


class Scales(NamedTuple):
    altitude_m: float
    mach: float
    qbar_pa: float
    error_rad: Vec3
    rate_radps: float
    integral_rad_s: float

    @classmethod
    def of(cls, scales: ObservationScales) -> "Scales":
        alpha, beta, mu = map(math.radians, scales.error_deg)
        rate, integral = math.radians(scales.rate_degps), math.radians(scales.integral_deg_s)
        return cls(
            scales.altitude_m, scales.mach, scales.qbar_pa, (alpha, beta, mu), rate, integral
        )


@kernel
def _squash(value: float, scale: float) -> float:
    """Into (-1, 1), keeping the resolution near zero, where a good controller lives."""
    return value / (abs(value) + scale)


@kernel
def observe(
    flights: np.ndarray,
    rows: np.ndarray,
    before: np.ndarray,
    scales: Scales,
    model: Model,
    observation: np.ndarray,
) -> None:
    """Fill the error columns, which the PID reads, and the OBSERVATIONS."""
    per_right_angle = 2.0 / math.pi
    for row in rows:
        observation[row, 0] = clip(2 * flights[row, c.ALTITUDE] / scales.altitude_m - 1, 1.0)
        observation[row, 1] = clip(2 * flights[row, c.MACH] / scales.mach - 1, 1.0)
        observation[row, 2] = clip(2 * flights[row, c.QBAR] / scales.qbar_pa - 1, 1.0)
        observation[row, 3] = flights[row, c.COMMAND] / model.flap_limit_rad
        observation[row, 4] = flights[row, c.COMMAND + 1] / model.delta_a_limit_rad
        for i in range(3):
            target, measured = flights[row, c.TARGET + i], flights[row, c.MEASURED + i]
            error_rate = flights[row, c.TARGET_RATE + i] - flights[row, c.MEASURED_RATE + i]
            flights[row, c.ERROR + i] = target - measured
            flights[row, c.ERROR_RATE + i] = error_rate
            observation[row, 5 + i] = _squash(flights[row, c.BODY_RATE + i], scales.rate_radps)
            observation[row, 8 + i] = clip(target * per_right_angle, 1.0)
            observation[row, 11 + i] = clip(measured * per_right_angle, 1.0)
            observation[row, 14 + i] = clip(before[row, i] * per_right_angle, 1.0)
            observation[row, 17 + i] = _squash(target - measured, scales.error_rad[i])
            integral = flights[row, c.ERROR_INTEGRAL + i]
            observation[row, 20 + i] = integral / scales.integral_rad_s
            observation[row, 23 + i] = _squash(error_rate, scales.rate_radps)
