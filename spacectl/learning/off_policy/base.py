"""What the off-policy algorithms share: the loop of collecting, storing and updating."""

import math
from abc import abstractmethod
from typing import Any, cast

import numpy as np
import torch
from torch.nn import functional

from spacectl.control.network import Layer
from spacectl.control.policy import Normaliser, Policy
from spacectl.errors import Diverged
from spacectl.learning.acting import ActingModule
from spacectl.learning.algorithm import ArrayAlgorithm, ArrayLearner
from spacectl.learning.env_runner import PRIVILEGED, Explorer, Rollout
from spacectl.learning.moments import PrivilegedMoments, RunningMoments, normalise
from spacectl.learning.nn.chain import Chain, TwinCritics, hidden
from spacectl.learning.nn.optimiser import Optimiser, annealed
from spacectl.learning.off_policy.config import DeterministicConfig, EncoderConfig, OffPolicyConfig
from spacectl.learning.off_policy.exploration import NoisyExplorer, RandomExplorer
from spacectl.learning.off_policy.replay import ReplayBuffer, Transitions
from spacectl.learning.rllib import to_arrays, to_tensors
from spacectl.physics.random import generator
from spacectl.support.state import Stateful

Figures = dict[str, Any]  # arrays or tensors, whose means are logged


class OffPolicyModule(ActingModule):
    """A subclass makes `actor`, `critics` and whatever else it needs in `make_networks`."""

    def setup(self) -> None:
        run = self.model_config["run"]
        self.settings = run.algorithm
        self.inputs, self.actions = self.observation_space.shape[0], self.action_space.shape[0]
        # The critics' inputs are the policy's, followed by any privileged ones.
        self.privileged = self.model_config.get("privileged", 0)
        self.critic_inputs = self.inputs + self.privileged
        self.actor_widths = run.network.widths(self.inputs, self.actions)
        self.critic_widths = run.network.widths(self.inputs, None)
        self.make_networks()

    @abstractmethod
    def make_networks(self) -> None: ...

    @abstractmethod
    def policy_layers(self) -> list[Layer]:
        """From the normalised observation to the action without noise, in the portable form."""

    def make_actor(self, inputs: int, outputs: int, *norm: str) -> Chain:
        plan = [*hidden(self.actor_widths, *norm, self.settings.actor_activation), outputs]
        return Chain(self.settings, inputs, plan, self.settings.actor_output_gain)

    def make_critic(self, inputs: int, *norm: str) -> Chain:
        plan = [*hidden(self.critic_widths, *norm, self.settings.critic_activation), 1]
        return Chain(self.settings, inputs, plan)

    def make_critics(self, inputs: int, *norm: str) -> TwinCritics:
        return TwinCritics(self.make_critic(inputs, *norm), self.make_critic(inputs, *norm))


class LearnerState(Stateful):
    """What lasts from one update to the next, apart from weights, optimisers and the buffer."""

    def __init__(self, inputs: int, seed: int, privileged: int = 0):
        self.rng = generator("replay", seed)
        self.updates = 0
        self.updates_owed = 0.0
        self.observations = RunningMoments(inputs)
        self.privileged = PrivilegedMoments(privileged) if privileged else None
        # The scale that the networks last trained with.
        self.mean, self.std = np.zeros(inputs, np.float32), np.ones(inputs, np.float32)


class OffPolicyLearner(ArrayLearner):
    """A subclass writes `update_once`, and may add to `optimisers` and `state` in `build`."""

    def build(self) -> None:
        super().build()
        self.settings: Any = self.run.algorithm
        self.nets = nets = self.networks
        settings = cast(OffPolicyConfig, self.settings)
        self.discount = float(settings.discount**settings.action_repeat)
        self.state: Any = LearnerState(nets.inputs, self.run.seed, nets.privileged)
        contexts, capacity = settings.buffers(self.run)
        prioritised = isinstance(settings, EncoderConfig)
        self.buffer = ReplayBuffer(
            nets.critic_inputs, nets.actions, settings.num_envs, capacity, contexts, prioritised
        )
        self.optimisers: Any = torch.nn.ModuleDict()
        self.add_optimiser("actor", nets.actor, settings.actor_learning_rate)
        self.add_optimiser(
            "critics",
            nets.critics,
            settings.critic_learning_rate,
            settings.max_critic_gradient_norm,
        )

    def add_optimiser(
        self, name: str, network: torch.nn.Module, rate: float, max_norm: float | None = None
    ) -> None:
        decay = self.settings.weight_decay
        self.optimisers[name] = Optimiser(network.parameters(), rate, decay, max_norm)

    @abstractmethod
    def update_once(self) -> Figures:
        """Update number `state.updates`, counted from 1. Returns figures to log."""

    def explorer(self) -> Explorer:
        std = cast(DeterministicConfig, self.settings).exploration_noise
        return NoisyExplorer(self.nets.policy_layers(), self.normaliser(), std)

    def policy(self) -> tuple[list[Layer], Normaliser]:
        return self.nets.policy_layers(), self.normaliser()

    def learn(self, rollout: Rollout, steps: int) -> dict[str, float]:
        self.store(rollout, steps)
        return self.catch_up()

    def store(self, rollout: Rollout, steps: int) -> None:
        self.buffer.add(rollout.for_critic())
        if self.state.privileged:
            self.state.privileged.add(rollout.extras[PRIVILEGED])
        factor = annealed(1.0, self.settings.final_learning_rate_factor, steps / self.run.steps)
        for optimiser in self.optimisers.values():
            optimiser.rate_factor = factor
        self.state.observations.add(rollout.observation)
        if steps > self.settings.random_steps:
            self.state.updates_owed += rollout.ended.size * self.settings.updates_per_transition

    def catch_up(self) -> dict[str, float]:
        """Make the updates that are owed."""
        state, settings = self.state, self.settings
        if state.updates_owed >= 1 and settings.normalise_observations:
            scale = state.observations.normaliser(settings.observation_std_floor)
            state.mean, state.std = scale.mean, scale.std
        latest: Figures = {}
        while state.updates_owed >= 1:
            state.updates_owed -= 1
            state.updates += 1
            latest |= self.update_once()
        figures = {name: value.mean().item() for name, value in latest.items()}
        if not all(map(math.isfinite, figures.values())):
            raise Diverged(
                "A loss became NaN or infinite. Try a lower algorithm.critic_learning_rate."
            )
        return figures

    def normaliser(self) -> Normaliser:
        if self.settings.normalise_observations:
            return Normaliser(self.state.mean.copy(), self.state.std.copy())
        return Normaliser.identity(self.nets.inputs)

    def draw_slots(self) -> np.ndarray:
        return self.buffer.sample(self.settings.batch_size, self.state.rng)

    def transitions(self, slots: np.ndarray) -> Transitions:
        """As NumPy arrays."""
        steps = self.settings.return_steps
        return self.normalised(self.buffer.transitions(slots, steps, self.discount))

    def normalised(self, batch: Any) -> Any:
        """Transitions or Windows, with the observations as the critics take them."""
        if privileged := self.state.privileged:
            return batch._replace(
                observation=privileged.joined(self.normaliser(), batch.observation),
                next_observation=privileged.joined(self.normaliser(), batch.next_observation),
            )
        if not self.settings.normalise_observations:
            return batch
        scale = Normaliser(self.state.mean, self.state.std)
        return batch._replace(
            observation=normalise(scale, batch.observation),
            next_observation=normalise(scale, batch.next_observation),
        )

    def observed(self, x: Any) -> Any:
        """The part of a stored observation that actors and encoders may read."""
        if not self.nets.privileged:
            return x
        own = x[..., : self.nets.inputs]
        return own.contiguous() if isinstance(own, torch.Tensor) else own.copy()

    def tensors(self, batch: Any) -> Any:
        return batch._make(map(self.tensor, batch))

    def tensor(self, array: np.ndarray) -> torch.Tensor:
        tensor = torch.from_numpy(array)
        return tensor.to(self.device) if self.settings.num_gpus else tensor

    def noise(self, rows: int) -> np.ndarray:
        """Standard normal, one number for each action of each row."""
        return self.state.rng.standard_normal((rows, self.nets.actions), np.float32)

    def every(self, updates: int) -> bool:
        return bool(self.state.updates % updates == 0)

    def smoothed(self, preactivation: np.ndarray) -> np.ndarray:
        """TD3's target action: the target actor's, plus bounded noise."""
        std, limit = self.settings.target_noise, self.settings.target_noise_limit
        noise = (std * self.noise(len(preactivation))).clip(-limit, limit)
        return (np.tanh(preactivation) + noise).clip(-1, 1)

    def smoothed_tensor(self, preactivation: torch.Tensor) -> torch.Tensor:
        return self.tensor(self.smoothed(preactivation.numpy(force=True)))

    def target_value(self, observation: np.ndarray, action: np.ndarray) -> np.ndarray:
        """The lower of the two target critics' values."""
        critics, x = self.nets.target_critics.network, np.hstack([observation, action])
        return np.minimum(critics.first.run(x), critics.second.run(x))[:, 0]

    def fit_critics(self, target: np.ndarray, batch: Transitions) -> Figures:
        """A step on the sum of both critics' mean squared errors."""
        x, loss, gradients = np.hstack([batch.observation, batch.action]), 0.0, []
        for critic in self.nets.critics.children():
            value, backward = critic.traced(x)
            error = value - target[:, None]
            loss += np.vdot(error, error) / len(x)
            gradients.append(backward(2 / len(x) * error, weights=True)[1])
        self.optimisers.critics.step(gradients)
        return {"critic_loss": loss, "target_value": target}

    def fit_prioritised_critics(
        self, slots: np.ndarray, target: torch.Tensor, *inputs: torch.Tensor
    ) -> Figures:
        """Loss-adjusted replay (Fujimoto et al., 2020): a Huber loss, no importance weights."""
        floor = self.settings.min_priority
        with self.optimisers.critics as descend:
            values = self.nets.critics(*inputs)
            loss = functional.huber_loss(values, target.expand(2, -1), reduction="sum", delta=floor)
            loss = descend(loss / len(target))
        errors = (values.detach() - target).numpy(force=True)
        priorities = np.abs(errors).max(axis=0).clip(min=floor) ** self.settings.priority_exponent
        self.buffer.set_priorities(slots, priorities)
        return {"critic_loss": loss, "target_value": target}

    def snapshot(self) -> dict[str, Any]:
        return {
            "weights": to_arrays(self.nets.state_dict()),
            "optimisers": to_arrays(self.optimisers.state_dict()),
            "carried": self.state.get_state(),
            "buffer": self.buffer.get_state(),
        }

    def load_snapshot(self, snapshot: dict[str, Any]) -> None:
        self.nets.load_state_dict(to_tensors(snapshot["weights"]))
        self.optimisers.load_state_dict(to_tensors(snapshot["optimisers"]))
        self.state.set_state(snapshot["carried"])
        self.buffer.set_state(snapshot["buffer"])


class OffPolicyAlgorithm(ArrayAlgorithm):
    learner: OffPolicyLearner

    def iterate(self) -> None:
        settings = cast(OffPolicyConfig, self.run.algorithm)
        explorer: Explorer = RandomExplorer(self.learner.nets.actions)
        if self.steps >= settings.random_steps:
            explorer = self.learner.explorer()
        self.learn(self.collect(explorer, settings.rollout_steps))

    def advance(self, until_steps: int) -> dict[str, float]:
        return super().advance(until_steps) | {"learner/updates": self.learner.state.updates}

    def policy(self) -> Policy:
        return self.portable(*self.learner.policy())
