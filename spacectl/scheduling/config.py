from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from pydantic import Field

from spacectl.config import case_file  # noqa: F401  (registers randomization=csv)
from spacectl.config.own_task import OWN
from spacectl.config.registry import choice
from spacectl.config.schema import (
    LATER_GROUPS,
    Choice,
    Count,
    Episodes,
    Fraction,
    NonNegative,
    Positive,
    RandomizationConfig,
    RunConfig,
    one_of,
)
from spacectl.errors import UserError, suggest
from spacectl.scheduling.ducb import HEURISTICS
from spacectl.tasks.outside.own.config import Settings

Share = Annotated[float, Field(gt=0, le=1)]


@choice("randomization", "none", "envelope", "ood")
@dataclass(kw_only=True)
class ContextRandomization(RandomizationConfig):
    # Training contexts lie this share farther from nominal than they were drawn.
    train_margin: NonNegative = 0.0
    # As `parameters`, but for training and validation only, so that the test keeps its ranges.
    train_parameters: dict[str, Any] = field(default_factory=dict)

    def check(self, run: RunConfig) -> None:
        known = ("none", *run.task.ranges)
        for key, name in (
            ("randomization", self.name),
            ("evaluation.randomization", run.evaluation.randomization or "none"),
        ):
            if name not in known:
                raise UserError(
                    f"{key}={name} has no ranges in task={run.task.name}. {suggest(name, known)}"
                )


@choice("scheduler", "uniform")
@dataclass(kw_only=True)
class UniformConfig(Choice):
    implementation = "spacectl.scheduling.scheduler:Uniform.from_config"


@choice("scheduler", "round_robin")
@dataclass(kw_only=True)
class RoundRobinConfig(Choice):
    implementation = "spacectl.scheduling.scheduler:RoundRobin.from_config"


@choice("scheduler", OWN)
@dataclass(kw_only=True)
class OwnSchedulerConfig(Choice):
    file: str
    code_hash: str
    constants: Settings

    implementation = "spacectl.scheduling.own:OwnScheduler"


@choice("scheduler", "ducb")
@dataclass(kw_only=True)
class DucbConfig(Choice):
    heuristic: Annotated[str, one_of(*HEURISTICS)]
    r_max: Positive | None
    gamma: Share
    xi: NonNegative
    window: Episodes
    max_share: Share

    implementation = "spacectl.scheduling.ducb:DiscountedUCB.from_config"


@choice("scheduler", "smt")
@dataclass(kw_only=True)
class SmtConfig(Choice):
    pool_size: Count
    stage_one_share: Fraction
    kappa: Share
    solved_return: float | None
    unsolvable_return: float | None
    average_over: Annotated[int, Field(ge=1, le=1000)]

    implementation = "spacectl.scheduling.smt:Smt.from_config"

    def for_task(self, run: RunConfig) -> "SmtConfig":
        """On its own reward, a task may offer a `solved_return` to stand in for a missing one."""
        if self.solved_return is not None or run.reward.name != LATER_GROUPS["reward"]:
            return self
        return replace(self, solved_return=getattr(run.task, "solved_return", None))

    def check(self, run: RunConfig) -> None:
        high, low = self.for_task(run).solved_return, self.unsolvable_return
        if high is not None and low is not None and low >= high:
            raise UserError(
                f"scheduler.unsolvable_return={low:g} must lie below solved_return, {high:g}."
            )
