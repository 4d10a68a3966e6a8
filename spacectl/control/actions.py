"""From a network's action to values in physical units."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from spacectl.config.schema import ActionsConfig
from spacectl.tasks.task import Control


class ActionMap:
    """A continuous action lies in [-1, 1] on each axis; a discrete one indexes the axis's levels.

    Levels lie in [-1, 1] too, where -1 stands for the axis's `low` and 1 for its `high`.
    """

    def __init__(
        self,
        names: Sequence[str],
        low: Sequence[float],
        high: Sequence[float],
        levels: Sequence[Sequence[float]] | None = None,
    ):
        self.names, self.low, self.high = list(names), list(low), list(high)
        self.levels = None if levels is None else [list(axis) for axis in levels]
        self.centre = (np.array(high, float) + low) / 2
        self.half_range = (np.array(high, float) - low) / 2
        self.choices = [len(axis) for axis in levels or ()]
        # Axis i's logits are those from edges[i] up to edges[i + 1].
        self.edges = np.cumsum([0, *self.choices])
        self._flat_levels = np.array([level for axis in levels or () for level in axis])

    @classmethod
    def of(cls, config: ActionsConfig, outputs: Sequence[Control]) -> "ActionMap":
        levels = None
        if outputs and (config.choices or any(output.choices for output in outputs)):
            levels = [
                _even(output.choices)
                if output.choices
                else config.levels or _even(config.choices or 3)
                for output in outputs
            ]
        names = [output.name for output in outputs]
        return cls(names, [o.low for o in outputs], [o.high for o in outputs], levels)

    @property
    def discrete(self) -> bool:
        return self.levels is not None

    @property
    def space(self) -> spaces.Space[Any]:
        if self.discrete:
            return spaces.MultiDiscrete(self.choices)
        return spaces.Box(-1.0, 1.0, (len(self.names),), np.float32)

    def best(self, outputs: np.ndarray) -> np.ndarray:
        """The action without exploration: the clipped mean, or each axis's likeliest choice."""
        if not self.discrete:
            return np.minimum(np.maximum(outputs, -1.0), 1.0)
        per_axis = np.split(outputs, self.edges[1:-1], axis=-1)
        return np.stack([logits.argmax(-1) for logits in per_axis], axis=-1)

    def values(self, action: np.ndarray) -> np.ndarray:
        if self.discrete:
            unit = self._flat_levels[action + self.edges[:-1]]
        else:
            unit = np.minimum(np.maximum(action, -1.0), 1.0)
        return self.centre + self.half_range * unit

    def nearest(self, values: np.ndarray) -> np.ndarray:
        """The action that comes closest to these physical values."""
        unit = (values - self.centre) / self.half_range
        if self.levels is None:
            return np.asarray(unit.clip(-1.0, 1.0))
        axes = zip(unit.T, self.levels, strict=True)
        return np.column_stack([np.abs(x[:, None] - levels).argmin(axis=1) for x, levels in axes])

    def for_batch(self, n: int) -> "ActionMap":
        """A copy whose `values` is faster for `n` rows: NumPy is slow to repeat a short row."""
        batch = copy.copy(self)
        batch.centre, batch.half_range = np.tile([[self.centre], [self.half_range]], (n, 1))
        return batch

    def to_plain(self) -> dict[str, Any]:
        return {"names": self.names, "low": self.low, "high": self.high, "levels": self.levels}


def _even(choices: int) -> list[float]:
    """Evenly spaced levels, from integers so that the middle one is exactly zero."""
    return [(2 * i - choices + 1) / max(choices - 1, 1) for i in range(choices)]
