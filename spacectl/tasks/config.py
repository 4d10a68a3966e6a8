from dataclasses import dataclass

from spacectl.config.registry import choice
from spacectl.config.schema import Choice


@choice("dynamics", "none")
@dataclass(kw_only=True)
class BuiltInDynamics(Choice):
    """For a task that has one model of its own."""
