"""Gated guidance from the four radar beams alone, through an extended Kalman filter."""

from typing import ClassVar

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.tasks.landing import gated, radar_filter
from spacectl.tasks.landing.lander import MASS, STATE_NAMES
from spacectl.tasks.landing.radar import MarsRadar

# The gains from estimator_drift to range_drift, which are the filter's.
_TUNING = slice(7, 11)


class RadarGuidance(gated.GatedGuidance):
    """The beams point at the target, so their Doppler speeds also tell where it lies."""

    gain_bounds: ClassVar = {
        **{k: v for k, v in gated.GatedGuidance.gain_bounds.items() if k != "prediction_s"},
        "doppler_noise_mps": (0.01, 3.0),
        "terrain_share": (0.01, 3.0),
        "range_drift": (0.0, 0.5),
        "prediction_s": (0.0, 0.8),
    }
    gain_names = tuple(gain_bounds)
    memory_columns = radar_filter.COLUMNS
    estimate_names = (*gated.GatedGuidance.estimate_names, *STATE_NAMES[:MASS])

    def __init__(self, config: RunConfig, task: MarsRadar):
        super().__init__(config, task)
        self.site = radar_filter.site_of(config, task)

    def estimates(self, gains: np.ndarray) -> np.ndarray:
        return self.memory[:, gated.EXCESS : radar_filter.MOTION.stop]

    def measure(self, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        commanded_mps2, tuning = self.acted(gains) / self.mass_kg, gains[:, _TUNING].copy()
        radar_filter.navigate(self.task.measured(), commanded_mps2, tuning, self.site, memory)
        return memory[:, radar_filter.MOTION].copy()
