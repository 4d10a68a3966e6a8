from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from spacectl.config.registry import choice
from spacectl.config.schema import Choice, Count, LauncherConfig, Whole, one_of


@choice("launcher", "local")
@dataclass(kw_only=True)
class LocalConfig(LauncherConfig):
    implementation = "spacectl.orchestration.local:launch"


@choice("tracker", "none")
@dataclass(kw_only=True)
class NoTracker(Choice):
    implementation = "spacectl.orchestration.tracking:Tracker"


@choice("tracker", "wandb")
@dataclass(kw_only=True)
class WandbConfig(Choice):
    mode: Annotated[str, one_of("offline", "online")]
    project: str
    entity: str | None
    group: str | None
    tags: list[str]

    implementation = "spacectl.orchestration.tracking:WandbTracker"


@choice("search", "none")
@dataclass(kw_only=True)
class NoSearch(Choice):
    pass


@choice("search", "optuna")
@dataclass(kw_only=True)
class SearchConfig(Choice):
    trials: Annotated[int, Field(ge=1, le=20_000)]
    random_trials: Whole
    metric: str
    goal: Annotated[str, one_of("max", "min")]
    seed: Annotated[int, Field(ge=0, lt=2**31)]
    early_stopping: bool
    grace_steps: Count | None
    reduction_factor: Annotated[float, Field(gt=1)]
