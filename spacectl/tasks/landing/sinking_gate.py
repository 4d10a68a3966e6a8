"""The gated guidance with four more gains, for the strongest trends of a scheduling network."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.tasks.landing.gated import EXCESS, GatedGuidance
from spacectl.tasks.landing.lander import POSITION
from spacectl.tasks.landing.radar_law import RadarGuidance

_WEIGHT, _GATE = 0, 1
_TRENDS = {
    "gate_share": (0.0, 0.5),
    "gate_rise_m": (0.0, 300.0),
    "weight_by_height": (-2.0, 2.0),
    "weight_by_thrust": (-4.0, 4.0),
}
_HIGH_M = 1000.0  # where `weight_by_height` counts by half


def _with_trends(bounds: Mapping[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
    """The prediction stays the last gain."""
    return {k: v for k, v in bounds.items() if k != "prediction_s"} | _TRENDS | dict(bounds)


class SinkingGate(GatedGuidance):
    """It aims at a gate that sinks as the lander nears, and hurries if the engines are strong."""

    gain_bounds: ClassVar = _with_trends(GatedGuidance.gain_bounds)
    gain_names = tuple(gain_bounds)
    signed_gains: ClassVar = {"weight_by_height": 1.0, "weight_by_thrust": 2.0}

    def steer(self, state: np.ndarray, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        return super().steer(state, memory, _trended(state, memory, gains))


class RadarSinkingGate(SinkingGate, RadarGuidance):
    gain_bounds: ClassVar = _with_trends(RadarGuidance.gain_bounds)
    gain_names = tuple(gain_bounds)


@kernel
def _trended(state: np.ndarray, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
    trended, first = gains.copy(), gains.shape[1] - 5
    for row in range(len(state)):
        height_m = max(state[row, POSITION + 2], 0.0)
        trended[row, _GATE] += min(gains[row, first] * height_m, gains[row, first + 1])
        trend = gains[row, first + 2] * height_m / (height_m + _HIGH_M)
        trend += gains[row, first + 3] * memory[row, EXCESS + 2]
        trended[row, _WEIGHT] *= math.exp(trend)
    return trended
