"""The braking curve with integral action, for gains that are low enough to have margins."""

import math
from typing import ClassVar

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import norm, take3
from spacectl.tasks.cubesat.body import RATE
from spacectl.tasks.cubesat.braking_curve import BrakingCurve

CURVE_BOUNDS = {k: bounds for k, bounds in BrakingCurve.gain_bounds.items() if k != "prediction_s"}
TRIM = len(CURVE_BOUNDS)


class TrimmedBraking(BrakingCurve):
    """The integral of the error trims the measured rate, against gyro bias and steady torques."""

    gain_bounds: ClassVar = {
        **CURVE_BOUNDS,
        "trim_per_s2": (0.0, 0.1),
        "trim_within_deg": (1.0, 45.0),
        "prediction_s": BrakingCurve.gain_bounds["prediction_s"],
    }
    gain_names = tuple(gain_bounds)
    memory_columns = 3

    def measure(self, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        state = super().measure(memory, gains)
        _trim(state, memory, gains, self.task.dt_s)
        return state


@kernel
def _trim(state: np.ndarray, trim_radps: np.ndarray, gains: np.ndarray, dt_s: float) -> None:
    for row in range(len(state)):
        half_error = take3(state, row, 1)
        # Further out the error is the slew's, and would wind the integral up.
        near = 2.0 * norm(half_error) < math.radians(gains[row, TRIM + 1])
        per_s = math.copysign(2.0 * dt_s * gains[row, TRIM], state[row, 0]) if near else 0.0
        for axis in range(3):
            trim_radps[row, axis] += per_s * half_error[axis]
            state[row, RATE + axis] += trim_radps[row, axis]
