from dataclasses import dataclass, field
from typing import Annotated, ClassVar

from pydantic import Field

from spacectl.config.capabilities import Capability
from spacectl.config.registry import choice
from spacectl.config.schema import Count, Fraction, NonNegative, Positive, RunConfig, Section, Whole
from spacectl.errors import UserError, warn
from spacectl.learning.config import OnPolicyConfig


@dataclass(kw_only=True)
class ImitationConfig(Section):
    """For runs that start from the classical law; see fine_tuning.py."""

    share: Annotated[float, Field(gt=0, le=1)] = 0.3
    epochs: Count = 2
    learning_rate: Positive = 3.0e-3
    noise: Positive = 0.05
    critic_share: Fraction = 0.05
    max_kl: Positive = 0.02


@choice("algorithm", "ppo")
@dataclass(kw_only=True)
class PpoConfig(OnPolicyConfig):
    value_learning_rate: Positive | None
    initial_log_std: float
    final_learning_rate_factor: NonNegative
    final_clip_range_factor: Positive
    final_entropy_weight_factor: NonNegative
    kl_target: Positive | None
    stream_discounts: dict[str, Fraction]
    stream_weights: dict[str, NonNegative]
    normalise_observations: bool
    observation_std_floor: Positive
    normalise_returns: bool
    compiled: bool
    gsde: bool = False
    gsde_steps: Count | None = None
    kl_stop: Positive | None = None
    alternate: dict[str, Positive] = field(default_factory=dict)
    imitation: ImitationConfig = field(default_factory=ImitationConfig)

    implementation = "spacectl.learning.ppo.algorithm:Ppo.from_run"
    can: ClassVar[tuple[str, ...]] = tuple(Capability)

    def check(self, run: RunConfig) -> None:
        super().check(run)
        if self.gsde:
            self.require(run, "actions", ("continuous",), "gSDE adds Gaussian noise")
            if hasattr(run.network, "file"):
                raise UserError("gSDE needs a built-in network. Leave algorithm.gsde out.")
        parts = getattr(run.network, "subnetworks", {})
        active = sorted(name for name, part in parts.items() if part.state == "ACTIVE")
        if self.alternate and sorted(self.alternate) != active:
            raise UserError(
                f"algorithm.alternate names {', '.join(self.alternate)}, but the ACTIVE ones of "
                f"network.subnetworks are: {', '.join(active) or 'none'}. Use network=split, and "
                "give each of those its learning rate."
            )
        if (unroll := getattr(run.network, "unroll", 1)) > self.rollout_steps:
            warn(
                f"network.unroll={unroll} is cut to algorithm.rollout_steps={self.rollout_steps}. "
                "Raise that to train on longer sequences."
            )

    def check_actions(self, count: int, discrete: bool) -> None:
        if self.gsde and discrete:
            raise UserError("gSDE needs continuous actions. Leave algorithm.gsde out.")

    def reward_streams_named(self) -> list[str]:
        return [*self.stream_discounts, *self.stream_weights]


@choice("algorithm", "skip_ppo")
@dataclass(kw_only=True)
class SkipPpoConfig(PpoConfig):
    """PPO that holds its actions, for slow actuators (Djebko et al., II-E3)."""

    num_skip: Whole

    # A memory would run at another rate in training than in use.
    can = tuple(each for each in Capability if each != Capability.RECURRENT_NETWORK)

    @property
    def hold_steps(self) -> int:
        return self.num_skip + 1
