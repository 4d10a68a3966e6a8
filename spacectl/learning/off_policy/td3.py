"""`algorithm=td3`: twin delayed deep deterministic policy gradient (Fujimoto et al., 2018)."""

import numpy as np

from spacectl.control.network import Layer
from spacectl.learning.nn.chain import Target
from spacectl.learning.off_policy.base import (
    Figures,
    OffPolicyAlgorithm,
    OffPolicyLearner,
    OffPolicyModule,
)
from spacectl.learning.off_policy.replay import Transitions


class Td3Module(OffPolicyModule):
    def make_networks(self) -> None:
        self.actor = self.make_actor(self.inputs, self.actions)
        self.critics = self.make_critics(self.critic_inputs + self.actions)
        self.target_actor, self.target_critics = Target(self.actor), Target(self.critics)

    def policy_layers(self) -> list[Layer]:
        return [*self.actor.layers(), {"kind": "tanh"}]


class Td3Learner(OffPolicyLearner):
    def target(self, batch: Transitions) -> np.ndarray:
        seen = self.observed(batch.next_observation)
        action = self.smoothed(self.nets.target_actor.network.run(seen))
        return batch.reward + batch.discount * self.target_value(batch.next_observation, action)

    def fit_actor(self, observation: np.ndarray) -> Figures:
        """A step up the first critic's mean value."""
        preactivation, through_actor = self.nets.actor.traced(self.observed(observation))
        action = np.tanh(preactivation)
        value, through_critic = self.nets.critics.first.traced(np.hstack([observation, action]))
        d_inputs, _ = through_critic(np.full_like(value, -1 / len(value)), inputs=True)
        d = d_inputs[:, self.nets.critic_inputs :] * (1 - action**2)
        self.optimisers.actor.step(through_actor(d, weights=True)[1:])
        return {"actor_loss": -value}

    def update_once(self) -> Figures:
        nets, settings = self.nets, self.settings
        batch = self.transitions(self.draw_slots())
        figures = self.fit_critics(self.target(batch), batch)
        if self.every(settings.policy_delay):
            figures |= self.fit_actor(batch.observation)
            nets.target_actor.follow(settings.target_rate)
            nets.target_critics.follow(settings.target_rate)
        return figures


class Td3(OffPolicyAlgorithm):
    module_class = Td3Module
    learner_class = Td3Learner
