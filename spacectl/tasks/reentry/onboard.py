"""What the flight computer knows: a table with the columns of `flights`, NaN where it is ignorant.

It holds the MEASUREMENTS, the feedforward at the measured Mach number, TARGET and TARGET_RATE from
guidance, the three ERROR groups, and in COMMAND the commands as they were sent.
"""

import math

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.tasks.reentry import columns as c
from spacectl.tasks.reentry.air_data import bracket
from spacectl.tasks.reentry.motion import clip
from spacectl.tasks.reentry.observation import ANGLES
from spacectl.tasks.reentry.rewards import Rules
from spacectl.tasks.task import Measurement

_ANGLE_NOISE_RAD, _RATE_NOISE_RADPS = math.radians(0.02), math.radians(0.02)
_BY_COLUMN = {
    **{c.MEASURED + i: Measurement(f"{a}_rad", _ANGLE_NOISE_RAD) for i, a in enumerate(ANGLES)},
    **{
        c.MEASURED_RATE + i: Measurement(f"{angle}_rate_radps", _RATE_NOISE_RADPS)
        for i, angle in enumerate(ANGLES)
    },
    **{c.BODY_RATE + i: Measurement(f"{a}_radps", _RATE_NOISE_RADPS) for i, a in enumerate("pqr")},
    c.ALTITUDE: Measurement("altitude_m", 10.0),
    c.MACH: Measurement("mach", 0.002),
    c.QBAR: Measurement("qbar_Pa", 1.0),
}
MEASUREMENTS, MEASURED_COLUMNS = tuple(_BY_COLUMN.values()), np.array(list(_BY_COLUMN))
# The computer divides by these two, so it does not believe noise that takes them to zero.
_LEAST_MACH, _LEAST_QBAR_PA = 0.01, 1.0


@kernel
def update_onboard(
    onboard: np.ndarray,
    flights: np.ndarray,
    measured: np.ndarray,
    rows: np.ndarray,
    starting: bool,
    aero: np.ndarray,
    rules: Rules,
) -> None:
    """Take new readings and targets into `onboard`. It also fills the errors in `flights`."""
    for row in rows:
        for i, column in enumerate(MEASURED_COLUMNS):
            onboard[row, column] = measured[row, i]
        for column, least in ((c.MACH, _LEAST_MACH), (c.QBAR, _LEAST_QBAR_PA)):
            onboard[row, column] = max(onboard[row, column], min(least, flights[row, column]))
        low, high, share = bracket(aero, onboard[row, c.MACH])
        for column in (c.FEEDFORWARD_AT_45, c.FEEDFORWARD_SLOPE):
            i = column - c.AERO + 1
            onboard[row, column] = aero[low, i] + share * (aero[high, i] - aero[low, i])

        for i in range(3):
            target, target_rate = flights[row, c.TARGET + i], flights[row, c.TARGET_RATE + i]
            onboard[row, c.TARGET + i], onboard[row, c.TARGET_RATE + i] = target, target_rate
            flights[row, c.ERROR + i] = target - flights[row, c.MEASURED + i]
            flights[row, c.ERROR_RATE + i] = target_rate - flights[row, c.MEASURED_RATE + i]
            if starting:
                onboard[row, c.COMMAND + i] = flights[row, c.COMMAND + i]
                onboard[row, c.ERROR_INTEGRAL + i] = flights[row, c.ERROR_INTEGRAL + i]
            else:
                error = target - onboard[row, c.MEASURED + i]
                integral = onboard[row, c.ERROR_INTEGRAL + i] + error * rules.dt_s
                onboard[row, c.ERROR_INTEGRAL + i] = clip(integral, rules.integral_limit_rad_s)
