"""`algorithm=mrq`: TD3 on features that a model of dynamics, reward and termination has shaped.

Fujimoto et al., "Towards General-Purpose Model-Free Reinforcement Learning", in the form that
Fabisch et al. use for re-entry (their Appendix E).
"""

import torch
from torch.nn import functional

from spacectl.control.network import Layer
from spacectl.learning.env_runner import Rollout
from spacectl.learning.nn.chain import Chain, Target, hidden
from spacectl.learning.off_policy.base import (
    Figures,
    OffPolicyAlgorithm,
    OffPolicyLearner,
    OffPolicyModule,
)
from spacectl.learning.off_policy.config import MrqConfig
from spacectl.learning.off_policy.replay import Transitions, Windows


def reward_bins(count: int, log_range: float) -> torch.Tensor:
    """Close together near zero, and ever wider apart up to exp(log_range) - 1."""
    even = torch.linspace(-log_range, log_range, count)
    return even.sign() * even.abs().expm1()


def two_hot(reward: torch.Tensor, bins: torch.Tensor) -> torch.Tensor:
    """Weights on the two bins around each reward, such that their mean is the reward."""
    upper = torch.searchsorted(bins, reward).clamp(1, len(bins) - 1)[:, None]
    low, high = bins[upper - 1], bins[upper]
    share = ((reward[:, None] - low) / (high - low)).clamp(0, 1)
    code = reward.new_zeros(len(reward), len(bins))
    return code.scatter_(1, upper - 1, 1 - share).scatter_(1, upper, share)


class Encoder(torch.nn.Module):
    def __init__(self, settings: MrqConfig, inputs: int, actions: int):
        super().__init__()
        latent, embedding = settings.latent_size, settings.embedding_size
        body = [*hidden(settings.encoder_hidden, "layer_norm", "elu"), latent]
        # No last ELU: it would bound below what the linear model has to predict.
        self.state = Chain(settings, inputs, [*body, "layer_norm"])
        self.action = Chain(settings, actions, [embedding, "elu"])
        self.joint = Chain(settings, latent + embedding, body)
        # The model is linear in the features, which is what makes them fit a value function.
        self.next_latent = Chain(settings, latent, [latent])
        self.outcome = Chain(settings, latent, [1 + settings.reward_bins])

    def features(self, latent: torch.Tensor, action: torch.Tensor) -> torch.Tensor:
        return self.joint(latent, self.action(action))


class MrqModule(OffPolicyModule):
    def make_networks(self) -> None:
        settings = self.settings
        self.encoder = Encoder(settings, self.inputs, self.actions)
        self.actor = self.make_actor(settings.latent_size, self.actions, "layer_norm")
        self.critics = self.make_critics(settings.latent_size + self.privileged, "layer_norm")
        self.target_encoder = Target(self.encoder)
        self.target_actor, self.target_critics = Target(self.actor), Target(self.critics)
        self.bins = torch.nn.Buffer(reward_bins(settings.reward_bins, settings.reward_log_range))

    def policy_layers(self) -> list[Layer]:
        return [*self.encoder.state.layers(), *self.actor.layers(), {"kind": "tanh"}]


class MrqLearner(OffPolicyLearner):
    def build(self) -> None:
        super().build()
        self.add_optimiser("encoder", self.nets.encoder, self.settings.encoder_learning_rate)
        # Critics count in mean absolute rewards. Their untrained targets count for nothing.
        self.state.reward_scale, self.state.target_reward_scale = 1.0, 0.0
        self.state.seen_termination = False

    def store(self, rollout: Rollout, steps: int) -> None:
        super().store(rollout, steps)
        self.state.seen_termination |= bool(rollout.terminated.any())

    def privileged(self, observation: torch.Tensor) -> tuple[torch.Tensor, ...]:
        """Any privileged inputs. They bypass the encoder, which is part of the policy."""
        return (observation[:, self.nets.inputs :].contiguous(),) if self.nets.privileged else ()

    def target(self, batch: Transitions) -> torch.Tensor:
        nets, state = self.nets, self.state
        encoder = nets.target_encoder.network
        latent = encoder.state(self.observed(batch.next_observation))
        action = self.smoothed_tensor(nets.target_actor(latent))
        truth = self.privileged(batch.next_observation)
        value = nets.target_critics(encoder.features(latent, action), *truth).amin(0)
        later = batch.discount * value * state.target_reward_scale
        return (batch.reward + later) / state.reward_scale

    def update_once(self) -> Figures:
        nets, settings = self.nets, self.settings
        figures = self.begin_period() if self.every(settings.target_interval) else {}

        slots = self.draw_slots()
        batch = self.tensors(self.transitions(slots))
        latent = nets.encoder.state(self.observed(batch.observation))
        features = nets.encoder.features(latent, batch.action)
        truth = self.privileged(batch.observation)
        figures |= self.fit_prioritised_critics(slots, self.target(batch), features, *truth)

        if self.every(settings.policy_delay):
            with self.optimisers.actor as descend:
                preactivation = nets.actor(latent)
                values = nets.critics(nets.encoder.features(latent, preactivation.tanh()), *truth)
                penalty = settings.preactivation_weight * preactivation.square().mean()
                figures["actor_loss"] = descend(penalty - values.min(0).values.mean())
        return figures

    def begin_period(self) -> Figures:
        """Copy the targets, rescale, and train the encoder, which then rests until the next."""
        nets, settings, state = self.nets, self.settings, self.state
        nets.target_encoder.follow()
        nets.target_actor.follow()
        nets.target_critics.follow()
        state.target_reward_scale = state.reward_scale
        state.reward_scale = self.buffer.mean_absolute_reward() or 1.0
        self.buffer.refresh_max_priority()
        terminal_weight = settings.terminal_weight * state.seen_termination
        for _ in range(settings.encoder_updates):
            windows = self.buffer.windows(self.draw_slots(), settings.encoder_horizon)
            with self.optimisers.encoder as descend:
                dynamics, reward, terminal = self.model_losses(
                    self.tensors(self.normalised(windows))
                )
                descend(
                    settings.dynamics_weight * dynamics
                    + settings.reward_weight * reward
                    + terminal_weight * terminal
                )
        return {
            "dynamics_loss": dynamics.detach(),
            "reward_loss": reward.detach(),
            "terminal_loss": terminal.detach(),
            "reward_scale": torch.tensor(state.reward_scale),
        }

    def model_losses(self, windows: Windows) -> tuple[torch.Tensor, ...]:
        """Unroll the model on its own predictions. Each loss is summed over the valid steps."""
        encoder = self.nets.encoder
        features, latents = [], [encoder.state(self.observed(windows.observation))]
        for action in windows.action:
            features.append(encoder.features(latents[-1], action))
            latents.append(encoder.next_latent(features[-1]))
        outcome = encoder.outcome(torch.cat(features))

        later = self.observed(windows.next_observation.flatten(0, 1))
        wanted = self.nets.target_encoder.network.state(later)
        code = two_hot(windows.reward.flatten(), self.nets.bins)
        losses = (
            functional.mse_loss(torch.cat(latents[1:]), wanted, reduction="none").mean(1),
            functional.cross_entropy(outcome[:, 1:], code, reduction="none"),
            (outcome[:, 0] - windows.terminated.flatten()).square(),
        )
        weights = windows.valid.flatten() / len(windows.observation)
        return tuple(loss @ weights for loss in losses)


class Mrq(OffPolicyAlgorithm):
    module_class = MrqModule
    learner_class = MrqLearner
