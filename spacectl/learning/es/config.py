from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from spacectl.config.capabilities import Capability
from spacectl.config.registry import choice
from spacectl.config.schema import AlgorithmConfig, Fraction, Kind, Positive, RunConfig, Whole
from spacectl.errors import UserError


@choice("algorithm", "es")
@dataclass(kw_only=True)
class EsConfig(AlgorithmConfig):
    pairs: Annotated[int, Field(ge=4, le=50_000)] | None
    spread: Positive
    learning_rate: Positive
    final_spread_factor: Annotated[float, Field(gt=0, le=1)]
    final_learning_rate_factor: Fraction
    num_env_runners: Whole

    implementation = "spacectl.learning.es.trainer:EvolutionStrategy"
    can = (Capability.DISCRETE_ACTIONS, Capability.INIT_FROM, Capability.OBJECTIVES)

    def check(self, run: RunConfig) -> None:
        if self.num_gpus:
            raise UserError("algorithm=es has no use for a GPU. Leave algorithm.num_gpus at 0.")
        if run.controller.kind == Kind.LEARNED and getattr(
            run.controller, "starts_from_law", False
        ):
            raise UserError(
                "algorithm=es cannot imitate a law. Use controller=residual or gain_scheduling, "
                "which start as the law. Or copy the law with algorithm=ppo init_from=baseline, "
                "and give that run as init_from."
            )

    def unused(self) -> tuple[str, ...]:
        # A case does not depend on its batch, so neither does a run on its workers.
        return ("scheduler", "network.value_hidden", "algorithm.num_env_runners")
