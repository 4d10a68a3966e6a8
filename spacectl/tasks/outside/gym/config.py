import os
import sys
from dataclasses import dataclass, field
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated, Any

from spacectl.config.registry import choice
from spacectl.config.schema import (
    Count,
    NonNegative,
    Positive,
    RunConfig,
    Section,
    TaskConfig,
    one_of,
)
from spacectl.errors import UserError, suggest

# While task.max_steps has this value, an environment's own time limit holds.
DEFAULT_MAX_STEPS = 1000
REDUCTIONS = ("last", "sum", "mean", "min", "max")
_RESULT_COLUMNS = ("episode", "return", "success", "episode_steps", "context", "diverged")


@dataclass(kw_only=True)
class GymContext(Section):
    """Context parameters with their nominal values, by the way that they reach the environment."""

    kwargs: dict[str, int | float] = field(default_factory=dict)
    options: dict[str, int | float] = field(default_factory=dict)


@choice("task", "gym")
@dataclass(kw_only=True)
class GymConfig(TaskConfig):
    id: str
    kwargs: dict[str, Any]
    max_steps: Count
    dt_s: Positive | None = None
    context: GymContext = field(default_factory=GymContext)
    metrics: dict[str, Annotated[str, one_of(*REDUCTIONS)]] = field(default_factory=dict)
    higher_is_better: list[str] | None = None
    observation_noise: list[NonNegative] | None = None
    # Where the module that `id` names was found, unless it is installed. Not part of the run id.
    module_file: str | None = None

    implementation = "spacectl.tasks.outside.gym.task:GymTask"
    controller_choices = ("rl",)
    env_takes_controls = True

    def check(self, run: RunConfig) -> None:
        super().check(run)
        context = [*self.context.kwargs, *self.context.options]
        names = [*_RESULT_COLUMNS, *context, *self.metrics]
        for name in names:
            if names.count(name) > 1:
                raise UserError(
                    f"{name} would name two columns of the results. Give it in only one of "
                    "task.context.kwargs, task.context.options and task.metrics, and not as one "
                    f"of {', '.join(_RESULT_COLUMNS)}."
                )
        for name in self.context.kwargs.keys() & self.kwargs.keys():
            raise UserError(f"{name} is in task.kwargs and in task.context.kwargs. Remove one.")
        for name in set(self.higher_is_better or ()) - set(self.metrics):
            raise UserError(
                f"task.higher_is_better names {name}, which is not in task.metrics. "
                + suggest(name, self.metrics)
            )
        self.module_file = self._find_module()

    def check_in_workers(self) -> None:
        resolve_name("spacectl.tasks.outside.gym.task:check_registered_in_workers")(self)

    def _find_module(self) -> str | None:
        """In the working folder or beside the calling script, where a worker would not look."""
        module, colon, _ = self.id.partition(":")
        name = module.partition(".")[0]
        if not (colon and name.isidentifier()):
            return None
        known = Path(self.module_file or "")
        if known.stem == name and known.exists():
            return self.module_file
        for folder in (os.getcwd(), sys.path[0]):
            for file in (Path(folder, name, "__init__.py"), Path(folder, f"{name}.py")):
                if file.is_file():
                    return str((file.parent if file.stem == "__init__" else file).resolve())
        return None
