"""Tuned gains: which may move and how far, and how they pass from one run to another."""

import copy
import math
from collections.abc import Mapping

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.control.architectures.config import TunedConfig
from spacectl.control.policy import Policy
from spacectl.errors import UserError, suggest
from spacectl.tasks.law import Law, gain_values

# Above a tenth of its starting size a gain moves by factors, and below that it moves linearly.
_LINEAR_SHARE = 0.1
# A gain may grow to sinh(20), or 2.4e8, times its linear range.
_FARTHEST = 20.0
# Tuned gains are rounded, so that the printed ones are exactly those that were tested.
_DIGITS = 5


class GainSpace:
    """Coordinates in which the starting gains are the origin and all axes have a like scale.

    A gain is knee * sinh(x), which is logarithmic in size and yet passes through zero.
    """

    def __init__(self, config: RunConfig, settings: TunedConfig, law: Law):
        self.names, self.start = law.gain_names, gain_values(config, law)
        for key, names in (("fixed", settings.fixed), ("bounds", settings.bounds)):
            for name in (name for name in names if name not in self.names):
                raise UserError(
                    f"controller.{key} names {name}, which is not a gain of the law. "
                    + suggest(name, self.names)
                )
        limits = {**law.gain_bounds, **settings.bounds}
        low, high = np.reshape(
            [limits.get(name, (-math.inf, math.inf)) for name in self.names], (-1, 2)
        ).T
        self.free = np.array([name not in settings.fixed for name in self.names], bool)
        for i in (self.free & ((self.start < low) | (self.start > high))).nonzero()[0]:
            raise UserError(
                f"The gain {self.names[i]} starts at {self.start[i]:g}, outside its bounds "
                f"[{low[i]:g}, {high[i]:g}]. Change baseline.gains.{self.names[i]} or "
                f"controller.bounds.{self.names[i]}."
            )
        self.free &= low < high
        if not self.free.any():
            raise UserError(
                f"baseline={config.baseline.name} on task={config.task.name} leaves no gain to "
                "tune. Name its gains in `gain_names`, or use controller=baseline."
            )
        start, self.low, self.high = self.start[self.free], low[self.free], high[self.free]

        # A gain of zero has no size, so it takes that of its bounds, or of the smallest other gain.
        others = np.abs(self.start[self.start != 0])
        fallback = others.min() if others.size else 1 / _LINEAR_SHARE
        width = self.high - self.low
        size = np.where(start != 0, np.abs(start), np.where(np.isfinite(width), width, fallback))
        self.knee = _LINEAR_SHARE * size
        self.origin = np.arcsinh(start / self.knee)
        ends = np.arcsinh(np.array([self.low, self.high]) / self.knee).clip(-_FARTHEST, _FARTHEST)
        self.step = np.minimum(1.0, (ends[1] - ends[0]) / 2)  # shorter between close bounds
        # The lowest and highest value of each coordinate, (free gains, 2).
        self.bounds = ((ends - self.origin) / self.step).T

    def values(self, point: np.ndarray) -> np.ndarray:
        """All of the law's gains at `point`."""
        values = self.start.copy()
        if point.any():
            moved = self.knee * np.sinh(self.origin + self.step * point)
            values[self.free] = np.clip(
                [float(f"{v:.{_DIGITS}g}") for v in moved], self.low, self.high
            )
        return values


def with_gains(config: RunConfig, gains: Mapping[str, float]) -> RunConfig:
    """A copy of `config` whose law has these gains."""
    config = copy.deepcopy(config)
    config.baseline.gains = {**config.baseline.gains, **gains}
    config.baseline.check(config)
    return config


def gains_in(policy: Policy) -> dict[str, float]:
    return dict(policy.config["baseline"]["gains"])
