"""The drift guidance with four more gains, for the strongest trends of its scheduling network."""

import math
from typing import ClassVar

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.tasks.landing.drift_guidance import DriftGuidance

_FIRST = len(DriftGuidance.gain_names)
_SPEED, _LEAD, _FAR_BAND = (
    DriftGuidance.gain_names.index(name)
    for name in ("cruise_speed_mps", "drift_lead_s", "far_band_mps")
)
_LOG_RANGE, _CROSSING_SPEED, _RANGE_DRIFT, _CROSSING_DRIFT = (
    DriftGuidance.estimate_names.index(name)
    for name in ("log_range", "crossing_speed_mps", "range_drift_mps2", "crossing_drift_mps2")
)
_LARGEST_EXPONENT = 2.0


class ShapedDrift(DriftGuidance):
    """It hurries through a strong drift, leads it more from afar, and varies the dead band."""

    gain_bounds: ClassVar = {
        **DriftGuidance.gain_bounds,
        "speed_by_drift_s2pm": (-5000.0, 5000.0),
        "lead_by_range_s": (-500.0, 500.0),
        "band_by_crossing_spm": (-20.0, 20.0),
        "band_by_drift_s2pm": (-10_000.0, 10_000.0),
    }
    gain_names = tuple(gain_bounds)

    def command(self, gains: np.ndarray) -> np.ndarray:
        return super().command(_shaped(gains, self.estimates(gains)))


@kernel
def _shaped(gains: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    shaped = gains.copy()
    for row in range(len(gains)):
        speed = gains[row, _FIRST] * estimates[row, _CROSSING_DRIFT]
        band = gains[row, _FIRST + 2] * estimates[row, _CROSSING_SPEED]
        band += gains[row, _FIRST + 3] * estimates[row, _RANGE_DRIFT]
        shaped[row, _SPEED] *= math.exp(min(speed, _LARGEST_EXPONENT))
        shaped[row, _LEAD] += gains[row, _FIRST + 1] * estimates[row, _LOG_RANGE]
        shaped[row, _FAR_BAND] *= math.exp(min(band, _LARGEST_EXPONENT))
    return shaped
