from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from spacectl.config.capabilities import Capability, require
from spacectl.config.optimised import OptimisedConfig, PolicyConfig
from spacectl.config.registry import choice
from spacectl.config.schema import (
    ControllerConfig,
    Count,
    Fraction,
    Kind,
    Positive,
    Range,
    RunConfig,
    Section,
    one_of,
)
from spacectl.errors import UserError

_MODULE = "spacectl.control.architectures.controllers"
_MAX_TUNING_BATCH = 100_000


@dataclass(kw_only=True)
class SupervisorConfig(Section):
    enabled: bool = False
    # Observations beyond this quantile of the training observations' distances are unfamiliar.
    quantile: Fraction = 0.999
    # So many unfamiliar steps in a row hand control to the baseline.
    trip_steps: Count = 3
    # So many familiar ones hand it back; null: not in this episode.
    resume_steps: Count | None = 20


@dataclass(kw_only=True)
class SupervisableConfig(PolicyConfig):
    supervisor: SupervisorConfig = field(default_factory=SupervisorConfig)
    # The policy also observes so many of the latest commands.
    command_history: Annotated[int, Field(ge=0, le=100)] = 0
    # What the policy sees: the task's observation with a hybrid's law's command, the measurements
    # themselves, and the law's own estimates.
    observes: Annotated[
        list[Annotated[str, one_of("task", "measurements", "law")]], Field(min_length=1)
    ] = field(default_factory=lambda: ["task"])

    @property
    def uses_law(self) -> bool:
        return super().uses_law or self.supervisor.enabled

    def check(self, run: RunConfig) -> None:
        super().check(run)
        if "law" in self.observes and self.kind != Kind.HYBRID:
            raise UserError(
                f"controller={self.name} has no law whose estimates it could observe. Use "
                "controller=residual or gain_scheduling, or take law out of controller.observes."
            )
        if not self.supervisor.enabled:
            return
        if not run.has_law:
            raise UserError(
                f"task={run.task.name} has no classical baseline for a supervisor to fall back on. "
                "Leave controller.supervisor.enabled out."
            )
        require(run.algorithm, Capability.SUPERVISOR, "controller.supervisor.enabled")


@choice("controller", "baseline")
@dataclass(kw_only=True)
class ClassicalConfig(ControllerConfig):
    implementation = f"{_MODULE}:Classical"
    learns = False
    kind = Kind.CLASSICAL


@choice("controller", "tuned")
@dataclass(kw_only=True)
class TunedConfig(OptimisedConfig):
    population: Annotated[int, Field(ge=4, le=1000)]
    cases: Count
    spread: Annotated[float, Field(gt=0, le=5)]
    fixed: list[str]
    bounds: dict[str, Range]

    implementation = f"{_MODULE}:Classical"
    trainer = "spacectl.learning.tuner.trainer:Tuner"
    kind = Kind.CLASSICAL

    def check(self, run: RunConfig) -> None:
        if self.population * self.cases > _MAX_TUNING_BATCH:
            raise UserError(
                f"controller.population times controller.cases is over {_MAX_TUNING_BATCH:,} "
                "episodes at once. Lower one of them."
            )


@choice("controller", "rl")
@dataclass(kw_only=True)
class LearnedConfig(SupervisableConfig):
    implementation = f"{_MODULE}:Controller"


@choice("controller", "residual")
@dataclass(kw_only=True)
class ResidualConfig(SupervisableConfig):
    authority: Fraction

    implementation = f"{_MODULE}:Residual"
    kind = Kind.HYBRID


@choice("controller", "gain_scheduling")
@dataclass(kw_only=True)
class GainSchedulingConfig(SupervisableConfig):
    range_db: Positive

    implementation = f"{_MODULE}:GainScheduling"
    kind = Kind.HYBRID
