"""The values at which a parameter is tried, in one direction from its nominal value."""

import math
from dataclasses import dataclass

import numpy as np

from spacectl.config.avionics import GAINS
from spacectl.config.schema import RunConfig
from spacectl.scheduling.contexts import span
from spacectl.tasks.task import Task

Limits = tuple[float, float]
UNLIMITED = -math.inf, math.inf
_LONGEST_DELAY_STEPS = 128
_LARGEST_GAIN = 16.0
_LARGEST_NOISE_SCALE = 128.0
# A task's own parameter moves by up to this factor, or this many times its widest dispersion.
_LARGEST_FACTOR = 4.0
_WIDEST_DISPERSIONS = 8.0
# With a nominal value of zero and no dispersion, nothing hints at a parameter's size.
_UNKNOWN_SIZE, _UNKNOWN_OCTAVES = 2.0**20, 40


@dataclass(frozen=True)
class Direction:
    """From `nominal` to `end`. The distance from nominal doubles `octaves` times on the way."""

    parameter: str
    nominal: float
    end: float
    octaves: int
    # Distances are ratios to nominal, as for a gain, and not differences.
    by_ratio: bool = False

    def levels(self, per_octave: int) -> list[float]:
        """Outwards, without nominal itself."""
        shares = 2.0 ** (np.arange(-self.octaves * per_octave, 1) / per_octave)
        if self.by_ratio:
            values = self.nominal * (self.end / self.nominal) ** shares
        else:
            values = self.nominal + (self.end - self.nominal) * shares
        return [*(rounded(value, self.nominal) for value in values[:-1].tolist()), self.end]


def rounded(value: float, nominal: float) -> float:
    """With about three digits of its distance from nominal, so that it can be typed again."""
    size = min(abs(value - nominal), abs(value))
    return round(value, 2 - math.floor(math.log10(size))) if size else value


def directions(
    config: RunConfig, task: Task, name: str, nominal: float, limits: Limits | None = None
) -> list[Direction]:
    """The ways in which `name` can move from `nominal`. Finite `limits` replace the usual ends."""
    if name in task.nominal_context:
        below, above = _own_directions(config, name, nominal)
    elif name in GAINS:
        below, above = (Direction(name, nominal, _LARGEST_GAIN**sign, 6, True) for sign in (-1, 1))
    else:
        longest_s = min(_LONGEST_DELAY_STEPS, task.max_steps) * task.dt_s
        end = _LARGEST_NOISE_SCALE if name == "sensor_noise_scale" else rounded(longest_s, 0.0)
        below, above = Direction(name, nominal, 0.0, 4), Direction(name, nominal, end, 9)
    low, high = limits or task.context_limits.get(name, UNLIMITED)
    ends = (below, min(low, nominal)), (above, max(high, nominal))
    found = (
        Direction(name, nominal, end, 8) if math.isfinite(end) else direction
        for direction, end in ends
    )
    return [direction for direction in found if direction.end != nominal]


def _own_directions(config: RunConfig, name: str, nominal: float) -> tuple[Direction, Direction]:
    tables = *config.task.ranges.values(), config.distributions("test")
    seen = [value for table in tables if name in table for value in span(name, table[name])]
    if nominal and all(value / nominal > 0 for value in seen):
        ratios = [max(value / nominal, nominal / value) for value in seen]
        factor = max([_LARGEST_FACTOR, *ratios])
        low, high = sorted(rounded(nominal * factor**sign, nominal) for sign in (-1, 1))
        return Direction(name, nominal, low, 5, True), Direction(name, nominal, high, 5, True)
    reach = _WIDEST_DISPERSIONS * max((abs(value - nominal) for value in seen), default=0.0)
    reach, octaves = (reach, 5) if reach else (_UNKNOWN_SIZE, _UNKNOWN_OCTAVES)
    low, high = (rounded(nominal + sign * reach, nominal) for sign in (-1, 1))
    return Direction(name, nominal, low, octaves), Direction(name, nominal, high, octaves)
