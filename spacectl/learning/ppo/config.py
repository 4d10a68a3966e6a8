from dataclasses import dataclass

from spacectl.config.registry import choice
from spacectl.config.schema import Fraction, NonNegative, Positive
from spacectl.learning.config import OnPolicyConfig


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

    implementation = "spacectl.learning.ppo.algorithm:Ppo.from_run"

    def reward_streams_named(self) -> list[str]:
        return [*self.stream_discounts, *self.stream_weights]
