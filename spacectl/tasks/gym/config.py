from dataclasses import dataclass
from typing import Any

from spacectl.config.registry import choice
from spacectl.config.schema import Count, TaskConfig


@choice("task", "gym")
@dataclass(kw_only=True)
class GymConfig(TaskConfig):
    id: str
    kwargs: dict[str, Any]
    max_steps: Count

    implementation = "spacectl.tasks.gym.task:GymTask"
    controller_choices = ("rl",)
