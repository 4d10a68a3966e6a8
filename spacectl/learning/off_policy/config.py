from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from spacectl.config.capabilities import Capability
from spacectl.config.registry import choice
from spacectl.config.schema import Count, Fraction, NonNegative, Positive, RunConfig, Whole, one_of
from spacectl.errors import UserError
from spacectl.learning.config import SamplingConfig
from spacectl.learning.nn.config import Activation, Widths

MAX_TRANSITIONS = 50_000_000

Width = Annotated[int, Field(ge=1, le=8192)]
Horizon = Annotated[int, Field(ge=1, le=100)]


@dataclass(kw_only=True)
class ReplayConfig(SamplingConfig):
    """The settings that spacectl's off-policy algorithms and RLlib's SAC share."""

    rollout_steps: Count
    random_steps: Whole
    updates_per_transition: Positive
    buffer_size: Annotated[int, Field(ge=1, le=MAX_TRANSITIONS)]
    batch_size: Annotated[int, Field(ge=1, le=65536)]
    discount: Fraction
    return_steps: Horizon
    actor_learning_rate: Positive
    critic_learning_rate: Positive


@choice("algorithm", "rllib_sac")
@dataclass(kw_only=True)
class StockSacConfig(ReplayConfig):
    target_rate: Fraction
    initial_temperature: Positive
    temperature_learning_rate: Positive

    implementation = "spacectl.learning.stock_sac:StockSac"

    def unused(self) -> tuple[str, ...]:
        return ("network.activation", "network.value_hidden")


@dataclass(kw_only=True)
class OffPolicyConfig(ReplayConfig):
    action_repeat: Horizon
    buffer_per_context: bool
    min_context_buffer_size: Count
    normalise_observations: bool
    observation_std_floor: Positive
    actor_activation: Activation
    critic_activation: Activation
    initialisation: Annotated[str, one_of("lecun_normal", "xavier_uniform")]
    actor_output_gain: Positive
    weight_decay: NonNegative
    max_critic_gradient_norm: Positive | None
    policy_delay: Count
    compiled: bool
    final_learning_rate_factor: NonNegative = 1.0
    # False in runs stored by version 0.1, whose network.activation had a value but no effect.
    use_network_activation: bool = False

    can = (Capability.SUPERVISOR, Capability.PRIVILEGED_CRITIC)
    staggers_episodes = False  # replay mixes their phases without cutting any short

    @property
    def hold_steps(self) -> int:
        return self.action_repeat

    def unused(self) -> tuple[str, ...]:
        """`check` has copied the network's activation into this algorithm's own keys."""
        return ("network.activation", "algorithm.use_network_activation")

    def buffers(self, run: RunConfig) -> tuple[int, int]:
        """How many replay buffers there are, and how many transitions each holds."""
        contexts = run.randomization.train_contexts
        if self.buffer_per_context and contexts and run.distributions("train"):
            return contexts, max(self.min_context_buffer_size, self.buffer_size // contexts)
        return 1, self.buffer_size

    def check(self, run: RunConfig) -> None:
        super().check(run)
        if self.use_network_activation and (chosen := getattr(run.network, "activation", None)):
            self.actor_activation = self.critic_activation = chosen
        count, capacity = self.buffers(run)
        if count * capacity > MAX_TRANSITIONS:
            raise UserError(
                f"{count:,} replay buffers of {capacity:,} exceed {MAX_TRANSITIONS:,} transitions. "
                "Lower algorithm.min_context_buffer_size or set algorithm.buffer_per_context=false."
            )
        # An environment's newest transition must still be there when its next one arrives.
        needed = 2 * self.num_envs * self.rollout_steps
        if capacity < needed:
            raise UserError(
                f"A replay buffer of {capacity} cannot hold two rollouts. Raise "
                f"algorithm.buffer_size to {needed * count} or more."
            )


@choice("algorithm", "sac")
@dataclass(kw_only=True)
class SacConfig(OffPolicyConfig):
    target_rate: Fraction
    initial_temperature: Positive
    temperature_learning_rate: Positive
    target_entropy_per_action: float

    implementation = "spacectl.learning.off_policy.sac:Sac.from_run"


@dataclass(kw_only=True)
class DeterministicConfig(OffPolicyConfig):
    """TD3 and its descendants. Noise is in units of half the action range."""

    exploration_noise: NonNegative
    target_noise: NonNegative
    target_noise_limit: NonNegative


@choice("algorithm", "td3")
@dataclass(kw_only=True)
class Td3Config(DeterministicConfig):
    target_rate: Fraction

    implementation = "spacectl.learning.off_policy.td3:Td3.from_run"


@dataclass(kw_only=True)
class EncoderConfig(DeterministicConfig):
    """TD7 and MR.Q: learned encoders, targets copied whole, and loss-adjusted priorities."""

    target_interval: Count
    priority_exponent: Fraction
    min_priority: Positive
    encoder_hidden: Widths
    latent_size: Width
    embedding_size: Width
    encoder_learning_rate: Positive


@choice("algorithm", "td7")
@dataclass(kw_only=True)
class Td7Config(EncoderConfig):
    policy_checkpoints: bool
    assessment_episodes: Count
    long_assessments_after_updates: Whole
    record_reset_factor: Positive

    implementation = "spacectl.learning.off_policy.td7:Td7.from_run"


@choice("algorithm", "mrq")
@dataclass(kw_only=True)
class MrqConfig(EncoderConfig):
    encoder_updates: Count
    encoder_horizon: Horizon
    dynamics_weight: NonNegative
    reward_weight: NonNegative
    terminal_weight: NonNegative
    preactivation_weight: NonNegative
    reward_bins: Annotated[int, Field(ge=2, le=1001)]
    reward_log_range: Annotated[float, Field(gt=0, le=50)]

    implementation = "spacectl.learning.off_policy.mrq:Mrq.from_run"
