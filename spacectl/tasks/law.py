"""A classical law and its named gains."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, suggest
from spacectl.support.state import StatefulWithSettings


class Law(StatefulWithSettings, ABC):
    """A classical law: a task's own, or one that `baseline=NAME` chooses.

    It is handed the gains' values, one row an episode, so that tuning can try many at once and a
    policy can schedule them. They may be zero or negative.

    Args:
        config: The run's config. `self.settings` is its `baseline` section.
        task: The batch of episodes to control, kept as `self.task`.
        gains: For a task's own law, the values that hold unless `baseline.gains` replaces them.
    """

    not_saved: ClassVar[tuple[str, ...]] = ("task",)
    gain_names: tuple[str, ...] = ()
    # Tuning keeps a gain within (low, high). A gain that is not named here is free.
    gain_bounds: ClassVar[Mapping[str, tuple[float, float]]] = {}
    # The gains that multiply a table or a matrix, and so have no unit.
    factor_names: tuple[str, ...] = ()
    # What it reads of the true state or vehicle, in words. A flight computer would lack these.
    true_inputs: tuple[str, ...] = ()
    # Gains that may change sign. A policy schedules these by adding up to so much either way.
    signed_gains: ClassVar[Mapping[str, float]] = {}
    # What `estimates` returns, for a hybrid with `law` among `controller.observes`.
    estimate_names: tuple[str, ...] = ()
    own_gains: tuple[float, ...] = ()

    def __init__(self, config: RunConfig, task: Any, gains: Mapping[str, float] | None = None):
        self.task: Any = task
        self.settings: Any = config.baseline
        self.gain_names = self.gain_names or tuple(gains or config.baseline.gains)
        if gains is not None:
            for name in (name for name in self.gain_names if name not in gains):
                raise UserError(f"task.baseline.{name} needs a value. Add it to the task's YAML.")
            self.own_gains = tuple(float(gains[name]) for name in self.gain_names)

    @abstractmethod
    def command(self, gains: np.ndarray) -> np.ndarray:
        """The controls for the present measurement. It must leave the law's state alone.

        Args:
            gains: Shaped (rows, gains), in the order of `gain_names`.

        Returns:
            Shaped (rows, controls), in the controls' units.
        """

    def estimates(self, gains: np.ndarray) -> np.ndarray:
        """What it has worked out, shaped (rows, `estimate_names`). It changes no state."""
        raise UserError(f"{type(self).__name__} has estimate_names. Add its estimates(gains).")

    def advance(self, gains: np.ndarray) -> None:
        """Move integrators and filters on: once a step, after `command`, before the task steps."""

    def reset(self, rows: np.ndarray) -> None:
        """Forget the past in `rows`. The task has been reset already."""

    def gain_schedule(self) -> dict[str, np.ndarray]:
        """For exports: a table whose columns are scaled by the gains that end their names."""
        return {}


def gain_values(config: RunConfig, law: Law) -> np.ndarray:
    """The value of each named gain under this config."""
    given = config.baseline.gains
    for name in given:
        if name not in law.gain_names:
            raise UserError(
                f"baseline.gains.{name} is not a gain of baseline={config.baseline.name} on "
                f"task={config.task.name}. {suggest(name, law.gain_names)}"
            )
    values = dict(zip(law.gain_names, law.own_gains, strict=False)) | given
    if missing := [name for name in law.gain_names if name not in values]:
        raise UserError(f"baseline.gains.{missing[0]} needs a value. Add it to the law's YAML.")
    return np.array([values[name] for name in law.gain_names], float)
