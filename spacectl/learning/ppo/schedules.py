"""Learning rates, clip range and entropy weight over a run."""

from spacectl.learning.nn.optimiser import annealed
from spacectl.learning.ppo.config import PpoConfig
from spacectl.learning.ppo.losses import Rates
from spacectl.support.state import Stateful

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
        settings, final_rate = self.settings, self.settings.final_learning_rate_factor
        return Rates(
            annealed(settings.learning_rate * self.rate_factor, final_rate, progress),
            annealed(settings.value_learning_rate or settings.learning_rate, final_rate, progress),
            annealed(self.clip_range, settings.final_clip_range_factor, progress),
            annealed(settings.entropy_weight, settings.final_entropy_weight_factor, progress),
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
