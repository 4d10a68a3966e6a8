"""`algorithm=td7`: TD3 with state-action embeddings, priorities and policy checkpoints.

Fujimoto et al., "For SALE: State-Action Representation Learning for Deep Reinforcement Learning".
"""

import math

import numpy as np
import torch
from torch.nn import functional

from spacectl.control.network import Layer
from spacectl.control.policy import Normaliser
from spacectl.learning.env_runner import Rollout
from spacectl.learning.nn.chain import Chain, Target, TwinCritics, hidden
from spacectl.learning.off_policy.base import (
    Figures,
    OffPolicyAlgorithm,
    OffPolicyLearner,
    OffPolicyModule,
)
from spacectl.learning.off_policy.config import Td7Config
from spacectl.learning.off_policy.replay import Transitions
from spacectl.support.state import Stateful


class Encoder(torch.nn.Module):
    """`state` embeds an observation; `state_action` predicts the next one's embedding."""

    def __init__(self, settings: Td7Config, inputs: int, actions: int):
        super().__init__()
        body = [*hidden(settings.encoder_hidden, "elu"), settings.latent_size]
        self.state = Chain(settings, inputs, [*body, "l1_norm"])
        self.state_action = Chain(settings, settings.latent_size + actions, body)


class Head(torch.nn.Module):
    """An actor or a critic. Its raw inputs are brought to the latents' scale, then join them."""

    def __init__(self, settings: Td7Config, raw_inputs: int, body: Chain):
        super().__init__()
        self.embedding = Chain(settings, raw_inputs, [settings.embedding_size, "l1_norm"])
        self.body = body

    def forward(self, raw: torch.Tensor, *latents: torch.Tensor) -> torch.Tensor:
        return self.body(self.embedding(raw), *latents)


class Td7Module(OffPolicyModule):
    def make_networks(self) -> None:
        settings, inputs, actions = self.settings, self.inputs, self.actions
        joined = settings.embedding_size + settings.latent_size
        self.actor = Head(settings, inputs, self.make_actor(joined, actions))
        bodies = (self.make_critic(joined + settings.latent_size) for _ in range(2))
        raw = self.critic_inputs + actions
        self.critics = TwinCritics(*(Head(settings, raw, body) for body in bodies))
        self.target_actor, self.target_critics = Target(self.actor), Target(self.critics)
        # The live encoder learns; actor and critics read the fixed one, their targets an older one.
        self.encoder = Encoder(settings, inputs, actions)
        self.fixed_encoder = Target(self.encoder)
        self.target_encoder = Target(self.fixed_encoder.network)
        self.checkpoint_actor = Target(self.actor)
        self.checkpoint_encoder = Target(self.fixed_encoder.network)

    def policy_layers(self) -> list[Layer]:
        return _portable(self.actor, self.fixed_encoder.network)

    def checkpoint_layers(self) -> list[Layer]:
        return _portable(self.checkpoint_actor.network, self.checkpoint_encoder.network)


def _portable(actor: Head, encoder: Encoder) -> list[Layer]:
    joined = {"kind": "parallel", "branches": [actor.embedding.layers(), encoder.state.layers()]}
    return [joined, *actor.body.layers(), {"kind": "tanh"}]


class Assessment(Stateful):
    """Judges a frozen policy by its worst training episode, against the best such so far."""

    def __init__(self, settings: Td7Config):
        self.settings = settings
        self.record, self.episodes_needed, self.lengthened = -math.inf, 1, False
        self.worst, self.episodes = math.inf, 0
        # NaN in an episode that another policy began.
        self.returns = np.full(settings.num_envs, np.nan)

    def watch(self, rollout: Rollout) -> None:
        for reward, ended in zip(rollout.reward.sum(axis=-1), rollout.ended, strict=True):
            self.returns += reward
            for episode_return in self.returns[ended & ~np.isnan(self.returns)].tolist():
                self.worst, self.episodes = min(self.worst, episode_return), self.episodes + 1
            self.returns[ended] = 0.0

    @property
    def failed(self) -> bool:
        return self.worst < self.record

    @property
    def passed(self) -> bool:
        return self.episodes >= self.episodes_needed and not self.failed

    def restart(self, just_ended: np.ndarray, updates: int) -> None:
        if self.passed:
            self.record = self.worst
        if updates >= self.settings.long_assessments_after_updates and not self.lengthened:
            # The worst of many episodes is lower than that of one, so the record is marked down.
            self.record *= self.settings.record_reset_factor
            self.episodes_needed, self.lengthened = self.settings.assessment_episodes, True
        self.worst, self.episodes = math.inf, 0
        self.returns[~just_ended] = np.nan


class Td7Learner(OffPolicyLearner):
    def build(self) -> None:
        super().build()
        self.add_optimiser("encoder", self.nets.encoder, self.settings.encoder_learning_rate)
        state = self.state
        # The range of all targets so far, and that range as it was at the last copy.
        state.seen, state.allowed = np.array([math.inf, -math.inf]), np.zeros(2)
        state.assessment = Assessment(self.settings)
        state.checkpoint_scale = np.array([state.mean, state.std])

    def target(self, batch: Transitions) -> torch.Tensor:
        nets, observation = self.nets, batch.next_observation
        encoder = nets.target_encoder.network
        latent = encoder.state(seen := self.observed(observation))
        action = self.smoothed_tensor(nets.target_actor(seen, latent))
        value = nets.target_critics(*_critic_inputs(encoder, observation, latent, action)).amin(0)
        # Wide inputs invite extrapolation, so values stay within what has been seen.
        return batch.reward + batch.discount * value.clamp(*self.state.allowed.tolist())

    def update_once(self) -> Figures:
        nets, settings, state = self.nets, self.settings, self.state
        slots = self.draw_slots()
        batch = self.tensors(self.transitions(slots))
        figures = {"encoder_loss": self.fit_encoder(slots, batch)}

        target = self.target(batch)
        low, high = state.seen
        state.seen[:] = min(low, target.min().item()), max(high, target.max().item())
        fixed, observation = nets.fixed_encoder.network, batch.observation
        latent = fixed.state(seen := self.observed(observation))
        inputs = _critic_inputs(fixed, observation, latent, batch.action)
        figures |= self.fit_prioritised_critics(slots, target, *inputs)

        if self.every(settings.policy_delay):
            with self.optimisers.actor as descend:
                action = nets.actor(seen, latent).tanh()
                values = nets.critics(*_critic_inputs(fixed, observation, latent, action))
                figures["actor_loss"] = descend(-values.mean())

        if self.every(settings.target_interval):
            nets.target_actor.follow()
            nets.target_critics.follow()
            nets.target_encoder.follow()
            nets.fixed_encoder.follow()
            state.allowed[:] = state.seen
            self.buffer.refresh_max_priority()
        return figures

    def fit_encoder(self, slots: np.ndarray, batch: Transitions) -> torch.Tensor:
        if self.settings.return_steps > 1:  # the encoder looks one step ahead all the same
            batch = self.tensors(self.normalised(self.buffer.transitions(slots, 1, self.discount)))
        encoder = self.nets.encoder
        next_latent = encoder.state(self.observed(batch.next_observation))
        with self.optimisers.encoder as descend:
            latent = encoder.state(self.observed(batch.observation))
            predicted = encoder.state_action(latent, batch.action)
            return descend(functional.mse_loss(predicted, next_latent))

    def learn(self, rollout: Rollout, steps: int) -> dict[str, float]:
        """With policy checkpoints, updates wait until the present policy has been judged."""
        if not self.settings.policy_checkpoints:
            return super().learn(rollout, steps)
        self.store(rollout, steps)
        if steps <= self.settings.random_steps:
            return {}
        state, assessment = self.state, self.state.assessment
        assessment.watch(rollout)
        if assessment.passed:
            self.nets.checkpoint_actor.follow()
            self.nets.checkpoint_encoder.follow()
            state.checkpoint_scale[:] = state.mean, state.std
        elif not assessment.failed:
            return {}
        figures = self.catch_up()
        assessment.restart(rollout.ended[-1], state.updates)
        return figures | {"checkpoint_return": assessment.record}

    def policy(self) -> tuple[list[Layer], Normaliser]:
        if not self.settings.policy_checkpoints:
            return super().policy()
        mean, std = self.state.checkpoint_scale.copy()
        return self.nets.checkpoint_layers(), Normaliser(mean, std, self.normaliser().limit)


def _critic_inputs(
    encoder: Encoder, observation: torch.Tensor, latent: torch.Tensor, action: torch.Tensor
) -> tuple[torch.Tensor, ...]:
    return torch.cat([observation, action], dim=1), encoder.state_action(latent, action), latent


class Td7(OffPolicyAlgorithm):
    module_class = Td7Module
    learner_class = Td7Learner
