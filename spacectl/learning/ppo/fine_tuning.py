"""The phases of a run that starts from the classical law, which keep PPO from forgetting it.

The policy first imitates the law, unless it is a hybrid, which starts as the law anyway. Then it
stands still while the critic learns its value, since an untrained critic's advice is noise. Then
its learning rate rises from nearly nothing, for as long as an update changes the policy only a
little. A close copy of a law explores narrowly, and the usual rate would throw it far off.
"""

from spacectl.config.schema import Kind, RunConfig
from spacectl.learning.ppo.config import PpoConfig
from spacectl.learning.ppo.losses import Rates
from spacectl.support.state import Stateful

_FIRST_RATE_FACTOR = 0.003
_RISE, _FALL = 1.2, 1.5


class FineTuning(Stateful):
    def __init__(self, run: RunConfig, settings: PpoConfig):
        self.settings, plan = settings, settings.imitation
        # Kept in steps, so that a run which is later extended does not go through them again.
        self.imitation_steps = round(plan.share * run.steps) if run.kind == Kind.LEARNED else 0
        self.still_until_steps = self.imitation_steps + round(plan.critic_share * run.steps)
        self.rate_factor = _FIRST_RATE_FACTOR

    def limited(self, rates: Rates, steps: int) -> Rates:
        factor = self.rate_factor if steps >= self.still_until_steps else 0.0
        return rates._replace(policy_learning_rate=factor * rates.policy_learning_rate)

    def steer(self, kl: float, scheduled: Rates, steps: int) -> None:
        """The change allowed anneals as the `scheduled` learning rate does."""
        annealed = scheduled.policy_learning_rate / self.settings.learning_rate
        allowed = self.settings.imitation.max_kl * annealed
        if kl > allowed:
            self.rate_factor /= _FALL
        elif kl < allowed / 2 and steps >= self.still_until_steps:
            self.rate_factor = min(self.rate_factor * _RISE, 1.0)
