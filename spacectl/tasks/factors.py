"""Releases 0.1 and 0.2 handed a task's own law factors on its gains. These adapters keep that."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from spacectl.support.state import StatefulWithSettings
from spacectl.tasks.law import Law


class Baseline(StatefulWithSettings, ABC):
    """A task's own law that takes factors on its gains. New code subclasses `Law`."""

    not_saved: ClassVar[tuple[str, ...]] = ("task",)
    gain_names: tuple[str, ...] = ()

    @abstractmethod
    def command(self, gain_scales: np.ndarray) -> np.ndarray:
        """The controls for the task's present state, with each gain times its scale, (n, gains).

        It may be called several times a step, so it must leave integrators and filters alone.
        """

    def advance(self, gain_scales: np.ndarray) -> None:
        """Move integrators and filters on: once a step, after `command`, before the task steps."""

    def reset(self, rows: np.ndarray) -> None:
        """Forget the past in `rows`. The task has been reset already."""

    def gain_schedule(self) -> dict[str, np.ndarray]:
        """For exports: a table whose columns are scaled by the gains that end their names."""
        return {}


class _Adapter:
    """Checkpoints hold the inner law's state, as they did before there was an adapter."""

    inner: Any

    def reset(self, rows: np.ndarray) -> None:
        self.inner.reset(rows)

    def gain_schedule(self) -> dict[str, np.ndarray]:
        return dict(self.inner.gain_schedule())

    def get_state(self) -> dict[str, Any]:
        return dict(self.inner.get_state())

    def set_state(self, state: dict[str, Any]) -> None:
        self.inner.set_state(state)


class BaselineAsLaw(_Adapter, Law):
    """A gain's value is its entry in `settings`, or else in the Baseline's array `gains`.

    Where there is neither, as in a schedule, the factor is the gain.
    """

    def __init__(self, baseline: Baseline, settings: Mapping[str, Any]):
        self.inner, self.gain_names = baseline, tuple(baseline.gain_names)
        self.gain_bounds = getattr(baseline, "gain_bounds", {})  # type: ignore[misc]
        held = getattr(baseline, "gains", None)
        values = {}
        if isinstance(held, np.ndarray) and held.shape == (len(self.gain_names),):
            values = dict(zip(self.gain_names, held.tolist(), strict=True))
        values |= {k: v for k, v in settings.items() if isinstance(v, int | float)}
        self.own_gains = tuple(float(values.get(name, 1.0)) for name in self.gain_names)
        self.factor_names = tuple(name for name in self.gain_names if name not in values)

    def command(self, gains: np.ndarray) -> np.ndarray:
        return np.asarray(self.inner.command(self._factors(gains)))

    def advance(self, gains: np.ndarray) -> None:
        self.inner.advance(self._factors(gains))

    def _factors(self, gains: np.ndarray) -> np.ndarray:
        units = np.array(self.own_gains)
        return np.divide(gains, units, out=np.ones_like(gains), where=units != 0)


class LawAsBaseline(_Adapter, Baseline):
    """For users' laws that build on `task.baseline()`."""

    def __init__(self, law: Law):
        self.inner, self.gain_names = law, law.gain_names
        self.gains = np.array(law.own_gains)

    def command(self, gain_scales: np.ndarray) -> np.ndarray:
        return np.asarray(self.inner.command(self.gains * gain_scales))

    def advance(self, gain_scales: np.ndarray) -> None:
        self.inner.advance(self.gains * gain_scales)
