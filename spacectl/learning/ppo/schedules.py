"""Learning rates, clip range and entropy weight over a run."""

from spacectl.learning.ppo.config import PpoConfig
from spacectl.learning.ppo.losses import Rates
from spacectl.state import Stateful

_STEP = 1.5


class Schedules(Stateful):
    """Each setting moves linearly to its `final_..._factor` times its starting value.

    With a `kl_target` the clip range is also steered so that an update changes the policy by about
    that much; where the clip range runs out of room the policy's learning rate helps (Gaudet and
    Linares).
    """

    def __init__(self, settings: PpoConfig):
        self.settings = settings
        self.clip_range = settings.clip_range
        self.rate_factor = 1.0

    def rates(self, progress: float) -> Rates:
        def annealed(value: float, final_factor: float) -> float:
            return value * (1.0 + (final_factor - 1.0) * min(progress, 1.0))

        settings = self.settings
        value_rate = settings.value_learning_rate or settings.learning_rate
        return Rates(
            annealed(
                settings.learning_rate * self.rate_factor, settings.final_learning_rate_factor
            ),
            annealed(value_rate, settings.final_learning_rate_factor),
            annealed(self.clip_range, settings.final_clip_range_factor),
            annealed(settings.entropy_weight, settings.final_entropy_weight_factor),
        )

    def went_too_far(self, kl: float) -> bool:
        return self.settings.kl_target is not None and kl > 4 * self.settings.kl_target

    def steer(self, kl: float) -> None:
        target = self.settings.kl_target
        if target is not None and kl < target / 2:
            self.clip_range = min(0.5, self.clip_range * _STEP)
            if self.clip_range > 0.25 and self.rate_factor < 10:
                self.rate_factor *= _STEP
        elif target is not None and kl > 2 * target:
            self.clip_range = max(0.01, self.clip_range / _STEP)
            if self.clip_range <= 0.02 and self.rate_factor > 0.1:
                self.rate_factor /= _STEP
