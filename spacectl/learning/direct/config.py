from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from spacectl.config.registry import choice
from spacectl.config.schema import (
    AlgorithmConfig,
    Count,
    Kind,
    NonNegative,
    Positive,
    PositiveRange,
    RunConfig,
    one_of,
)
from spacectl.errors import UserError
from spacectl.tasks.robust_trajectory.config import ENSEMBLE_TASKS

Margin = Annotated[float, Field(ge=0, lt=1)]
EnsembleSize = Annotated[int, Field(ge=256, le=32_768)]


@choice("algorithm", "direct")
@dataclass(kw_only=True)
class DirectConfig(AlgorithmConfig):
    objective: Annotated[str, one_of("total", "node_sum")]
    rounds: Count
    samples: Annotated[list[EnsembleSize], Field(min_length=1)]
    check_samples: Annotated[int, Field(ge=1000, le=500_000)]
    penalty: PositiveRange
    cap_weight: Positive
    noise_scale: NonNegative
    margin_sigmas: NonNegative
    cap_margin: Margin
    covariance_margin: Margin

    implementation = "spacectl.learning.direct.trainer:Direct"
    kind = Kind.CLASSICAL

    def check(self, run: RunConfig) -> None:
        self.require(run, "task", ENSEMBLE_TASKS, "it needs an ensemble to differentiate")
        self.require(run, "controller", ("affine",), "other controllers need algorithm=ppo")
        self.require(run, "actions", ("continuous",))
        if run.init_from:
            raise UserError("algorithm=direct starts from the LQR gains. Leave init_from out.")

    def unused(self) -> tuple[str, ...]:
        return ("network", "scheduler", "task.training.noise")
