import re
from dataclasses import dataclass
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field

from spacectl.config.registry import choice
from spacectl.config.schema import Choice, Count, LauncherConfig, RunConfig, Whole, one_of
from spacectl.errors import UserError

MAX_TAG_LENGTH = 64
_MAX_WANDB_NAME_LENGTH = 128


def _matching(pattern: str, wanted: str) -> AfterValidator:
    def check(value: str | int) -> str:
        if not re.fullmatch(pattern, str(value)):
            raise ValueError(f"must be {wanted}.")
        return str(value)

    return AfterValidator(check)


# These are written into a batch script's header, where a line break would start a command.
SlurmName = Annotated[str | int, _matching(r"[\w.,@+-]+", "a name without spaces")]
SlurmOption = Annotated[str, _matching(r'--[a-z-]+(=[^\n\r"\\]+)?', "like --qos=long")]


@choice("launcher", "local")
@dataclass(kw_only=True)
class LocalConfig(LauncherConfig):
    implementation = "spacectl.orchestration.jobs.launchers.local:LocalLauncher"


@choice("launcher", "ray")
@dataclass(kw_only=True)
class RayConfig(LauncherConfig):
    address: str
    python: str

    implementation = "spacectl.orchestration.jobs.launchers.ray_jobs:RayLauncher"

    def check(self, run: RunConfig) -> None:
        if {"@", "?"} & set(self.address):
            raise UserError(
                "launcher.address is stored with the runs, so it must hold no password or token. "
                "Put the token in RAY_AUTH_TOKEN."
            )
        try:
            url = urlsplit(self.address)
            valid = url.scheme in ("http", "https") and url.hostname and url.port != 0
        except ValueError:
            valid = False
        if not valid or re.search(r"\s", self.address):
            raise UserError(
                f"launcher.address={self.address} is not the address of a Ray dashboard. "
                "Write it as http://HOST:8265."
            )


@choice("launcher", "slurm")
@dataclass(kw_only=True)
class SlurmConfig(LauncherConfig):
    nodes: Count
    cpus_per_node: Count
    gpus_per_node: Whole
    memory_per_cpu_mb: Count | None
    time_limit_min: Count
    warning_s: Annotated[int, Field(ge=1, le=65535)]
    max_requeues: Whole
    partition: SlurmName | None
    account: SlurmName | None
    options: list[SlurmOption]
    setup: list[str]
    python: str | None

    implementation = "spacectl.orchestration.jobs.launchers.slurm:SlurmLauncher"

    def check(self, run: RunConfig) -> None:
        # Slurm may send its warning a minute early.
        if self.warning_s + 120 > self.time_limit_min * 60:
            raise UserError(
                f"launcher.time_limit_min={self.time_limit_min} leaves no time to train before "
                f"launcher.warning_s={self.warning_s}. Raise the one or lower the other."
            )
        own, *runners = run.resources()
        spare_cpus = self.nodes * self.cpus_per_node - own["CPU"]
        if own["CPU"] > self.cpus_per_node or len(runners) > spare_cpus:
            raise UserError(
                f"A run needs {own['CPU']} CPU(s) and one for each of {len(runners)} env runners, "
                "which the allocation lacks. Raise launcher.cpus_per_node."
            )
        if own["GPU"] > self.gpus_per_node:
            raise UserError(
                f"A run needs {own['GPU']:g} GPU(s), which the allocation lacks. "
                "Raise launcher.gpus_per_node."
            )


@choice("tracker", "none")
@dataclass(kw_only=True)
class NoTracker(Choice):
    implementation = "spacectl.orchestration.tracking.mirror:Tracker"


@choice("tracker", "wandb")
@dataclass(kw_only=True)
class WandbConfig(Choice):
    mode: Annotated[str, one_of("offline", "online")]
    project: str
    entity: str | None
    group: str | None
    tags: list[str]

    implementation = "spacectl.orchestration.tracking.mirror:WandbTracker"


def check_tracker(run: RunConfig) -> None:
    """What W&B would refuse. This is no part of the schema, since stored runs must still open."""
    if not isinstance(tracker := run.tracker, WandbConfig):
        return
    for tag in tracker.tags:
        if not 1 <= len(tag) <= MAX_TAG_LENGTH:
            raise UserError(
                f"tracker.tags has '{tag}', of {len(tag)} characters. W&B takes 1 to "
                f"{MAX_TAG_LENGTH}."
            )
    if not re.fullmatch(r"[^/\\#?%:]+", tracker.project):
        raise UserError(
            f"tracker.project={tracker.project} must be a name without / \\ # ? % or a colon. "
            "A team goes in tracker.entity."
        )
    for key in ("project", "group"):
        if len(getattr(tracker, key) or "") > _MAX_WANDB_NAME_LENGTH:
            raise UserError(f"tracker.{key} must have at most {_MAX_WANDB_NAME_LENGTH} characters.")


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
