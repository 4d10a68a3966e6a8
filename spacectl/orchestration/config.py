from dataclasses import dataclass
from typing import Annotated

from spacectl.config.registry import choice
from spacectl.config.schema import Choice, LauncherConfig, one_of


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
