"""The subnetworks of a split policy learn in turns, a rollout each (Djebko et al., II-E5)."""

from typing import cast

from spacectl.learning.nn.config import SplitConfig
from spacectl.learning.nn.split import Split
from spacectl.learning.ppo.losses import Rates
from spacectl.learning.ppo.module import ActorCritic


class Turn:
    """Whose turn it is at one rollout. All act and explore, and the critic always learns."""

    def __init__(self, module: ActorCritic, rollout: int):
        run, actor = module.model_config["run"], cast(Split, module.actor)
        name = sorted(run.algorithm.alternate)[rollout % len(run.algorithm.alternate)]
        own = cast(SplitConfig, run.network).subnetworks[name].actions
        self.rate_factor = run.algorithm.alternate[name] / run.algorithm.learning_rate
        others = [mlp for part, mlp in actor.parts if part.actions != own]
        self.waiting = [weights.data for mlp in others for weights in mlp.parameters()]
        for column, action in enumerate(actor.learned or []):
            self.waiting += [module.log_std.data[..., column]] * (action not in own)
        self.kept = [weights.clone() for weights in self.waiting]

    def rates(self, rates: Rates) -> Rates:
        return rates._replace(policy_learning_rate=self.rate_factor * rates.policy_learning_rate)

    def undo_the_others(self) -> None:
        """After every gradient step, which moves all subnetworks, since they share an optimiser."""
        for weights, kept in zip(self.waiting, self.kept, strict=True):
            weights.copy_(kept)
