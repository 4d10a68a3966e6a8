"""The classical law that `baseline=NAME` chooses, and its named gains."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from spacectl.config.schema import DEFAULT_LAW, RunConfig
from spacectl.errors import UserError, suggest
from spacectl.tasks.task import Baseline, Task


class Law(Baseline):
    """A classical law that stands apart from its task, with its gains in `baseline.gains`.

    It is handed the gains' values, one row an episode, so that tuning can try many at once and a
    policy can schedule them. They may be zero or negative.

    Args:
        config: The run's config. `self.settings` is its `baseline` section.
        task: The batch of episodes to control, kept as `self.task`.
    """

    # Tuning keeps a gain within (low, high). A gain that is not named here is free.
    gain_bounds: ClassVar[Mapping[str, tuple[float, float]]] = {}

    def __init__(self, config: RunConfig, task: Task):
        self.task: Any = task
        self.settings: Any = config.baseline
        self.gain_names = self.gain_names or tuple(config.baseline.gains)

    @abstractmethod
    def command(self, gains: np.ndarray) -> np.ndarray:
        """The controls for the present measurement. It must leave the law's state alone.

        Args:
            gains: Shaped (rows, gains), in the order of `gain_names`.

        Returns:
            Shaped (rows, controls), in the controls' units.
        """

    def advance(self, gains: np.ndarray) -> None:
        """Move integrators and filters on: once a step, after `command`, before the task steps."""


def build_law(config: RunConfig, task: Task) -> Baseline:
    if config.baseline.name == DEFAULT_LAW:
        return task.baseline()
    law: Baseline = config.baseline.build(config, task)
    return law


def gain_values(config: RunConfig, law: Baseline) -> np.ndarray:
    """The value of each named gain under this config."""
    given = config.baseline.gains
    for name in given:
        if name not in law.gain_names:
            raise UserError(
                f"baseline.gains.{name} is not a gain of baseline={config.baseline.name} on "
                f"task={config.task.name}. {suggest(name, law.gain_names)}"
            )
    if isinstance(law, Law) and (missing := [n for n in law.gain_names if n not in given]):
        raise UserError(f"baseline.gains.{missing[0]} needs a value. Add it to the law's YAML.")
    units = zip(law.gain_names, gain_units(config, law), strict=True)
    return np.array([given.get(name, unit) for name, unit in units], float)


def gain_units(config: RunConfig, law: Baseline) -> np.ndarray:
    """What `law.command` multiplies its argument by.

    A Law takes the values themselves. A task's own law takes factors on the values that it was
    built with; where it has no single value, as in a schedule, the factor is the gain.
    """
    units = np.ones(len(law.gain_names))
    if isinstance(law, Law):
        return units
    held = getattr(law, "gains", None)
    if isinstance(held, np.ndarray) and held.shape == units.shape:
        units[:] = held
    settings = config.task.baseline_settings()
    for i, name in enumerate(law.gain_names):
        if isinstance(settings.get(name), int | float):
            units[i] = settings[name]
    return units


def command_argument(config: RunConfig, law: Baseline, values: np.ndarray) -> np.ndarray:
    """What to hand to `law.command` so that its gains have `values`."""
    units = gain_units(config, law)
    return np.divide(values, units, out=np.ones_like(values), where=units != 0)
