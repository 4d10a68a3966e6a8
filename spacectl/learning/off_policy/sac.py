"""`algorithm=sac`: soft actor-critic with a learned temperature (Haarnoja et al., 2018)."""

import math

import numpy as np
import torch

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
        self.critics = self.make_critics(self.critic_inputs + self.actions)
        self.target_critics = Target(self.critics)
        initial = torch.tensor([math.log(self.settings.initial_temperature)])
        self.log_temperature = torch.nn.Parameter(initial, requires_grad=False)

    def policy_layers(self) -> list[Layer]:
        return squashed_mean(self.actor.layers())


def squashed_sample(outputs: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, ...]:
    """Actions from the actor's outputs, their log densities, and the noise before squashing."""
    log_std = outputs[:, noise.shape[1] :].clip(*LOG_STD_RANGE)
    offset = np.exp(log_std) * noise
    drawn = outputs[:, : noise.shape[1]] + offset
    # tanh's slope is 4 / (exp(|u|) (1 + exp(-2|u|)))^2, whose logarithm stays finite in this form.
    stretch = np.abs(drawn) + np.log1p(np.exp(-2 * np.abs(drawn)))
    constant = math.log(4) + 0.5 * math.log(2 * math.pi)
    return np.tanh(drawn), (2 * stretch - 0.5 * noise**2 - constant - log_std).sum(1), offset


class SacLearner(OffPolicyLearner):
    def build(self) -> None:
        super().build()
        self.optimisers["temperature"] = Optimiser(
            [self.nets.log_temperature], self.settings.temperature_learning_rate
        )

    def explorer(self) -> Explorer:
        return SquashedExplorer(self.nets.actor.layers(), self.normaliser())

    def target(self, batch: Transitions) -> np.ndarray:
        outputs = self.nets.actor.run(self.observed(batch.next_observation))
        action, log_density, _ = squashed_sample(outputs, self.noise(len(outputs)))
        value = self.target_value(batch.next_observation, action)
        temperature = math.exp(self.nets.log_temperature.item())
        return batch.reward + batch.discount * (value - temperature * log_density)

    def fit_actor(self, observation: np.ndarray) -> Figures:
        """A step down the mean of temperature x log density - the lower critic's value."""
        nets, n = self.nets, len(observation)
        temperature = np.float32(math.exp(nets.log_temperature.item()))
        outputs, through_actor = nets.actor.traced(self.observed(observation))
        action, log_density, offset = squashed_sample(outputs, self.noise(n))
        x = np.hstack([observation, action])
        (first, through_first), (second, through_second) = (
            c.traced(x) for c in nets.critics.children()
        )
        d_value = through_first(first <= second, inputs=True)[0]
        d_value += through_second(first > second, inputs=True)[0]
        # By the action before squashing, the log density's derivative is twice the action.
        d_mean = 2 * temperature * action - d_value[:, nets.critic_inputs :] * (1 - action**2)
        log_std = outputs[:, nets.actions :]
        d_log_std = (d_mean * offset - temperature) * (log_std == log_std.clip(*LOG_STD_RANGE))
        self.optimisers.actor.step(
            through_actor(np.hstack([d_mean, d_log_std]) / n, weights=True)[1:]
        )

        entropy = -log_density.mean(keepdims=True)
        surplus = entropy - self.settings.target_entropy_per_action * nets.actions
        self.optimisers.temperature.step([surplus])
        loss = temperature * log_density - np.minimum(first, second)[:, 0]
        return {"actor_loss": loss, "entropy": entropy, "temperature": temperature}

    def update_once(self) -> Figures:
        batch = self.transitions(self.draw_slots())
        figures = self.fit_critics(self.target(batch), batch)
        self.nets.target_critics.follow(self.settings.target_rate)
        if self.every(self.settings.policy_delay):
            figures |= self.fit_actor(batch.observation)
        return figures


class Sac(OffPolicyAlgorithm):
    module_class = SacModule
    learner_class = SacLearner
