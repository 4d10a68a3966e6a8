"""`algorithm=sac`: soft actor-critic with a learned temperature (Haarnoja et al., 2018)."""

import math

import torch
from torch.nn import functional

from spacectl.control.network import Layer
from spacectl.learning.env_runner import Explorer
from spacectl.learning.nn.chain import Target
from spacectl.learning.nn.optimiser import Optimiser
from spacectl.learning.off_policy.base import (
    Figures,
    OffPolicyAlgorithm,
    OffPolicyLearner,
    OffPolicyModule,
)
from spacectl.learning.off_policy.exploration import LOG_STD_RANGE, SquashedExplorer, squashed_mean
from spacectl.learning.off_policy.replay import Transitions


class SacModule(OffPolicyModule):
    def make_networks(self) -> None:
        self.actor = self.make_actor(self.inputs, 2 * self.actions)
        self.critics = self.make_critics(self.inputs + self.actions)
        self.target_critics = Target(self.critics)
        initial = torch.tensor([math.log(self.settings.initial_temperature)])
        self.log_temperature = torch.nn.Parameter(initial, requires_grad=False)

    def policy_layers(self) -> list[Layer]:
        return squashed_mean(self.actor.layers())


def squashed_sample(outputs: torch.Tensor, noise: torch.Tensor) -> tuple[torch.Tensor, ...]:
    """Actions from the actor's outputs, and their log densities."""
    mean, log_std = outputs.chunk(2, dim=1)
    log_std = log_std.clamp(*LOG_STD_RANGE)
    drawn = torch.addcmul(mean, log_std.exp(), noise)
    # tanh's slope is 4 / (exp(u) (1 + exp(-2u)))^2, whose logarithm stays finite in this form.
    stretch = drawn + functional.softplus(-2 * drawn)
    constant = math.log(4) + 0.5 * math.log(2 * math.pi)
    log_density = (-0.5 * noise.square() - constant - log_std).add(stretch, alpha=2)
    return drawn.tanh(), log_density.sum(1)


class SacLearner(OffPolicyLearner):
    def build(self) -> None:
        super().build()
        self.optimisers["temperature"] = Optimiser(
            [self.nets.log_temperature], self.settings.temperature_learning_rate
        )

    def explorer(self) -> Explorer:
        return SquashedExplorer(self.nets.actor.layers(), self.normaliser())

    def act(self, observation: torch.Tensor) -> tuple[torch.Tensor, ...]:
        return squashed_sample(self.nets.actor(observation), self.noise(len(observation)))

    def target(self, batch: Transitions) -> torch.Tensor:
        action, log_density = self.act(batch.next_observation)
        value = self.nets.target_critics(batch.next_observation, action).amin(0)
        soft_value = value - self.nets.log_temperature.exp() * log_density
        return batch.reward + batch.discount * soft_value

    def update_once(self) -> Figures:
        nets, settings = self.nets, self.settings
        batch = self.transitions(self.draw_slots())
        figures = self.fit_critics(self.target(batch), batch.observation, batch.action)
        nets.target_critics.follow(settings.target_rate)
        if self.every(settings.policy_delay):
            temperature = nets.log_temperature.exp()
            with self.optimisers.actor as descend:
                action, log_density = self.act(batch.observation)
                value = nets.critics(batch.observation, action).min(0).values
                figures["actor_loss"] = descend((temperature * log_density - value).mean())
            entropy = -log_density.detach().mean()
            with self.optimisers.temperature as descend:
                surplus = entropy - settings.target_entropy_per_action * nets.actions
                descend(nets.log_temperature * surplus)
            figures |= {"entropy": entropy, "temperature": temperature}
        return figures


class Sac(OffPolicyAlgorithm):
    module_class = SacModule
    learner_class = SacLearner
