from dataclasses import dataclass

from spacectl.config.own_task import OWN_TASK
from spacectl.config.registry import choice
from spacectl.config.schema import TaskConfig


@choice("task", OWN_TASK)
@dataclass(kw_only=True)
class OwnTaskConfig(TaskConfig):
    file: str
    # Stands for the file in the run id, so that changed code is a new run and a moved file is not.
    code_hash: str
    constants: dict[str, int | float | bool | list[float]]
    baseline: dict[str, int | float | bool | list[float]]

    implementation = "spacectl.tasks.own.loader:build"
