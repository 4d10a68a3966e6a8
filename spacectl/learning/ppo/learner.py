"""PPO's Learner: normalise, estimate advantages, then several epochs of minibatch steps."""

from typing import Any, cast

import numpy as np

from spacectl.control.policy import Normaliser, Policy
from spacectl.errors import Diverged, UserError
from spacectl.learning.algorithm import ArrayLearner
from spacectl.learning.env_runner import Rollout
from spacectl.learning.moments import RunningMoments, normalise
from spacectl.learning.ppo.batch import Batch, sequences
from spacectl.learning.ppo.compiled_update import CompiledUpdate
from spacectl.learning.ppo.config import PpoConfig
from spacectl.learning.ppo.losses import FIGURES
from spacectl.learning.ppo.module import ActorCritic
from spacectl.learning.ppo.returns import evaluate_rollout, generalised_advantages, running_returns
from spacectl.learning.ppo.schedules import Schedules
from spacectl.learning.ppo.torch_update import TorchUpdate
from spacectl.learning.rllib import to_arrays, to_tensors
from spacectl.physics.random import generator
from spacectl.state import Stateful


class LearnerState(Stateful):
    """What lasts from one update to the next, apart from weights and optimiser."""

    def __init__(self, module: ActorCritic, settings: PpoConfig, seed: int):
        self.rng = generator("minibatches", seed)
        self.observations = RunningMoments(module.observation_space.shape[0])
        self.returns = RunningMoments(1)
        self.schedules = Schedules(settings)
        self.return_so_far = np.zeros((settings.num_envs, len(module.heads.discounts)))
        self.critic_memory = np.zeros((settings.num_envs, module.critic.memory_size), np.float32)


class PpoLearner(ArrayLearner):
    def build(self) -> None:
        super().build()
        self.settings = settings = cast(PpoConfig, self.run.algorithm)
        self.state = LearnerState(self.networks, settings, self.run.seed)
        update = CompiledUpdate if settings.compiled and not settings.num_gpus else TorchUpdate
        self.stepper = update(self.networks, settings.max_gradient_norm)

    def normaliser(self) -> Normaliser:
        if self.settings.normalise_observations:
            return self.state.observations.normaliser(self.settings.observation_std_floor)
        return Normaliser.identity(len(self.state.observations.mean))

    def learn(self, rollout: Rollout, steps: int) -> dict[str, float]:
        batch, explained_variance = self.prepare(rollout)
        # The very first rollout was collected before observations had a scale; it only sets one.
        unscaled = self.settings.normalise_observations and not self.state.observations.count
        if unscaled or not self.networks.actor.partly_frozen:
            self.state.observations.add(rollout.observation)
        if unscaled:
            return {}
        rows = sequences(len(rollout.ended), self.settings.num_envs, self.networks.actor.unroll)
        steps_before = steps - rollout.ended.size * self.settings.hold_steps
        figures = self.optimise(batch, rows, progress=steps_before / self.run.steps)
        if not np.isfinite(list(figures.values())).all():
            raise Diverged(
                "PPO's loss became NaN or infinite. Try a lower algorithm.learning_rate."
            )
        return figures | {"explained_variance": explained_variance}

    def prepare(self, rollout: Rollout) -> tuple[Batch, float]:
        state, heads, normaliser = self.state, self.networks.heads, self.normaliser()
        reward = (rollout.reward.reshape(rollout.ended.size, -1) @ heads.mixing).reshape(
            *rollout.ended.shape, -1
        )
        if self.settings.normalise_returns:
            so_far = state.return_so_far
            state.returns.add(running_returns(reward, rollout.ended, heads.discounts, so_far))
            reward /= np.sqrt(state.returns.variance + 1e-8)
        x = normalise(normaliser, rollout.observation)
        value, next_value, critic_memory = evaluate_rollout(
            self.networks.critic.views(), x, rollout, normaliser, state.critic_memory
        )
        by_head = generalised_advantages(
            reward, value, next_value, rollout.ended, heads.discounts, self.settings.gae_lambda
        )
        advantage, target = by_head.sum(axis=2), by_head + value
        spread = advantage.std()
        keep = np.ones_like(rollout.ended)
        keep[1:] = ~rollout.ended[:-1]
        learned = self.networks.actor.learned
        batch = Batch(
            x=x,
            action=rollout.action if learned is None else rollout.action[..., learned],
            log_prob=rollout.extras["log_prob"],
            advantage=(advantage - advantage.mean()) / (spread + 1e-8),
            value_target=target,
            actor_memory=rollout.extras["memory"],
            critic_memory=critic_memory,
            keep=keep,
            weight=np.ones_like(advantage),
            features=rollout.extras.get("features", x[..., :0]),
        )
        return batch.padded(), float(1 - spread**2 / (target.sum(axis=2).var() + 1e-12))

    def optimise(self, batch: Batch, rows: np.ndarray, progress: float) -> dict[str, float]:
        schedules = self.state.schedules
        rates = schedules.rates(progress)
        minibatches = min(
            max((len(batch.weight) - 1) // self.settings.minibatch_size, 1), len(rows)
        )
        for _ in range(self.settings.epochs):
            shuffled = rows.take(self.state.rng.permutation(len(rows)), 0)
            means = self.stepper.epoch(batch, shuffled, minibatches, rates)
            figures = dict(zip(FIGURES, means.tolist(), strict=True))
            if schedules.went_too_far(figures["kl"]):
                break
        schedules.steer(figures["kl"])
        return figures | {
            "learning_rate": rates.policy_learning_rate,
            "clip_range": rates.clip_range,
        }

    def warm_start(self) -> dict[str, Any]:
        """What another run needs, beyond the portable policy, to go on from here."""
        return {
            "weights": to_arrays(self.networks.state_dict()),
            "observations": self.state.observations.get_state(),
        }

    def start_from(self, policy: Policy) -> None:
        """Take over networks and observation scale. Exploration restarts at `initial_log_std`."""
        saved, own = policy.extras.get("warm_start", {}), self.warm_start()["weights"]
        weights = {**saved.get("weights", {}), "log_std": own["log_std"]}
        if {k: v.shape for k, v in weights.items()} != {k: v.shape for k, v in own.items()}:
            raise UserError(
                "init_from names a run with other networks. It must be a PPO run with the same "
                "observations, actions and network sizes."
            )
        self.networks.load_state_dict(to_tensors(weights))
        self.state.observations.set_state(saved["observations"])

    def snapshot(self) -> dict[str, Any]:
        return {
            "weights": to_arrays(self.networks.state_dict()),
            "optimiser": self.stepper.get_state(),
            "carried": self.state.get_state(),
        }

    def load_snapshot(self, snapshot: dict[str, Any]) -> None:
        self.networks.load_state_dict(to_tensors(snapshot["weights"]))
        self.stepper.set_state(snapshot["optimiser"])
        self.state.set_state(snapshot["carried"])
