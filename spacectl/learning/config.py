from dataclasses import dataclass
from typing import Annotated, ClassVar

from pydantic import Field

from spacectl.config.capabilities import Capability, require
from spacectl.config.own_task import OWN
from spacectl.config.registry import choice
from spacectl.config.schema import (
    AlgorithmConfig,
    Count,
    Fraction,
    NonNegative,
    Positive,
    RunConfig,
    Whole,
)
from spacectl.errors import UserError, suggest
from spacectl.tasks.outside.own.config import Settings

MAX_ENVS, MAX_ROLLOUT = 1_000_000, 100_000_000


@dataclass(kw_only=True)
class SamplingConfig(AlgorithmConfig):
    """What every algorithm that samples a batch of environments has."""

    num_envs: Annotated[int, Field(ge=1, le=MAX_ENVS)]
    num_env_runners: Whole

    # Whether episodes that start together are put out of phase.
    staggers_episodes: ClassVar[bool] = True

    @property
    def hold_steps(self) -> int:
        """Environment steps to a stored transition."""
        return 1

    def check_actions(self, count: int, discrete: bool) -> None:
        if discrete:
            what = "actions=discrete, or a task whose controls are discrete,"
            require(self, Capability.DISCRETE_ACTIONS, what)

    def check(self, run: RunConfig) -> None:
        if run.init_from:
            require(self, Capability.INIT_FROM, "init_from")
        if self.num_envs * getattr(self, "rollout_steps", 1) > MAX_ROLLOUT:
            raise UserError(
                f"algorithm.num_envs times algorithm.rollout_steps is over the limit of "
                f"{MAX_ROLLOUT:,} steps in memory at once. Lower one of them."
            )
        if self.num_envs % max(self.num_env_runners, 1):
            raise UserError(
                f"algorithm.num_envs={self.num_envs} cannot be shared evenly by "
                f"algorithm.num_env_runners={self.num_env_runners}. Make it a multiple."
            )


@choice("algorithm", "rllib_ppo")
@dataclass(kw_only=True)
class OnPolicyConfig(SamplingConfig):
    """The settings that spacectl's PPO and RLlib's share."""

    rollout_steps: Count
    minibatch_size: Count
    epochs: Count
    discount: Fraction
    gae_lambda: Fraction
    learning_rate: Positive
    clip_range: Positive
    entropy_weight: NonNegative
    max_gradient_norm: Positive

    implementation = "spacectl.learning.stock_ppo:StockPpo"
    can: ClassVar[tuple[str, ...]] = (Capability.DISCRETE_ACTIONS,)

    def check(self, run: RunConfig) -> None:
        super().check(run)
        batch_size = self.num_envs * self.rollout_steps
        if self.minibatch_size > batch_size:
            raise UserError(
                f"algorithm.minibatch_size={self.minibatch_size} exceeds the batch, num_envs x "
                f"rollout_steps. Use at most {batch_size}."
            )


@choice("algorithm", "rllib_impala")
@dataclass(kw_only=True)
class ImpalaConfig(SamplingConfig):
    rollout_steps: Count
    action_repeat: Annotated[int, Field(ge=1, le=100)]
    discount: Fraction
    learning_rate: Positive
    entropy_weight: NonNegative
    value_weight: Positive
    max_gradient_norm: Positive
    max_importance_weight: Positive

    implementation = "spacectl.learning.stock_impala:StockImpala"
    can = (Capability.DISCRETE_ACTIONS,)

    @property
    def hold_steps(self) -> int:
        return self.action_repeat

    def unused(self) -> tuple[str, ...]:
        return ("network.value_hidden",)


@choice("algorithm", "rllib_appo")
@dataclass(kw_only=True)
class AppoConfig(ImpalaConfig):
    clip_range: Positive
    updates_per_batch: Count
    target_interval: Count

    implementation = "spacectl.learning.stock_impala:StockAppo"


@choice("algorithm", OWN)
@dataclass(kw_only=True)
class OwnAlgorithmConfig(SamplingConfig):
    file: str
    code_hash: str
    constants: Settings
    capabilities: list[str]

    implementation = "spacectl.learning.own:OwnTrainer"

    def capable_of(self) -> tuple[str, ...]:
        return tuple(self.capabilities)

    def check(self, run: RunConfig) -> None:
        for name in set(self.capabilities) - set(Capability):
            raise UserError(
                f"algorithm.capabilities holds {name}, which is unknown. "
                + suggest(name, Capability)
            )
        super().check(run)
