"""`algorithm=ppo` and `algorithm=skip_ppo`."""

from typing import cast

from spacectl.control.policy import Policy
from spacectl.learning.algorithm import ArrayAlgorithm
from spacectl.learning.ppo.config import PpoConfig
from spacectl.learning.ppo.learner import PpoLearner
from spacectl.learning.ppo.module import ActorCritic


class Ppo(ArrayAlgorithm):
    module_class = ActorCritic
    learner_class = PpoLearner
    learner: PpoLearner

    def iterate(self) -> None:
        explorer = self.learner.networks.explorer(self.learner.normaliser())
        settings = cast(PpoConfig, self.run.algorithm)
        self.learn(self.collect(explorer, settings.rollout_steps))

    def policy(self) -> Policy:
        learner = self.learner
        layers = learner.networks.actor.layers()
        return self.portable(layers, learner.normaliser(), warm_start=learner.warm_start())

    def start_from(self, policy: Policy) -> None:
        self.learner.start_from(policy)
