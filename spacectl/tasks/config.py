from dataclasses import dataclass

from spacectl.config.registry import choice
from spacectl.config.schema import DEFAULT_LAW, BaselineConfig, Choice


@choice("dynamics", "none")
@dataclass(kw_only=True)
class BuiltInDynamics(Choice):
    """For a task that has one model of its own."""


@choice("baseline", DEFAULT_LAW)
@dataclass(kw_only=True)
class DefaultLaw(BaselineConfig):
    """The law that the task itself builds. `gains` replace those in `task.baseline`."""

    name: str = DEFAULT_LAW  # a default, so that it stays out of run ids
    # Under controller=baseline it commands any value, even with actions=discrete.
    ignores_actions: bool = True
