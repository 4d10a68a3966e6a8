"""`algorithm=td3`: twin delayed deep deterministic policy gradient (Fujimoto et al., 2018)."""

import torch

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
        self.critics = self.make_critics(self.inputs + self.actions)
        self.target_actor, self.target_critics = Target(self.actor), Target(self.critics)

    def policy_layers(self) -> list[Layer]:
        return [*self.actor.layers(), {"kind": "tanh"}]


class Td3Learner(OffPolicyLearner):
    def target(self, batch: Transitions) -> torch.Tensor:
        action = self.smoothed(self.nets.target_actor(batch.next_observation))
        value = self.nets.target_critics(batch.next_observation, action).amin(0)
        return batch.reward + batch.discount * value

    def update_once(self) -> Figures:
        nets, settings = self.nets, self.settings
        batch = self.transitions(self.draw_slots())
        figures = self.fit_critics(self.target(batch), batch.observation, batch.action)
        if self.every(settings.policy_delay):
            with self.optimisers.actor as descend:
                action = nets.actor(batch.observation).tanh()
                value = nets.critics.first(batch.observation, action)
                figures["actor_loss"] = descend(-value.mean())
            nets.target_actor.follow(settings.target_rate)
            nets.target_critics.follow(settings.target_rate)
        return figures


class Td3(OffPolicyAlgorithm):
    module_class = Td3Module
    learner_class = Td3Learner
