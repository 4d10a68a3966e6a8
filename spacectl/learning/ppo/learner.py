"""PPO's Learner: normalise, estimate advantages, then several epochs of minibatch steps."""

from functools import partial
from typing import Any, cast

import numpy as np

from spacectl.config.schema import Kind, RunConfig
from spacectl.control.policy import Normaliser, Policy
from spacectl.errors import Diverged, UserError
from spacectl.learning.algorithm import ArrayLearner
from spacectl.learning.env_runner import PRIVILEGED, Rollout
from spacectl.learning.moments import PrivilegedMoments, RunningMoments, normalise
from spacectl.learning.nn.mlp import upgraded
from spacectl.learning.ppo.batch import Batch, sequences
from spacectl.learning.ppo.compiled_update import CompiledUpdate
from spacectl.learning.ppo.config import PpoConfig
from spacectl.learning.ppo.fine_tuning import FineTuning
from spacectl.learning.ppo.lagrangian import Lagrangian
from spacectl.learning.ppo.losses import FIGURES, Rates
from spacectl.learning.ppo.module import ActorCritic
from spacectl.learning.ppo.returns import evaluate_rollout, generalised_advantages, running_returns
from spacectl.learning.ppo.schedules import Schedules
from spacectl.learning.ppo.torch_update import TorchUpdate
from spacectl.learning.ppo.turns import Turn
from spacectl.learning.rllib import to_arrays, to_tensors
from spacectl.physics.random import generator
from spacectl.support.state import Stateful


class LearnerState(Stateful):
    """What lasts from one update to the next, apart from weights and optimiser."""

    def __init__(self, module: ActorCritic, settings: PpoConfig, run: RunConfig):
        self.rng = generator("minibatches", run.seed)
        self.observations = RunningMoments(module.observation_space.shape[0])
        hidden = module.critic_inputs - module.inputs
        self.privileged = PrivilegedMoments(hidden) if hidden else None
        self.returns = RunningMoments(1)
        self.schedules = Schedules(settings)
        self.return_so_far = np.zeros((settings.num_envs, len(module.heads.discounts)))
        self.critic_memory = np.zeros((settings.num_envs, module.critic.memory_size), np.float32)
        from_law = getattr(run.controller, "starts_from_law", False)
        self.fine_tuning = FineTuning(run, settings) if from_law else None
        # The algorithm sets it, since an objective is read against a running task.
        self.lagrangian: Lagrangian | None = None


class PpoLearner(ArrayLearner):
    def build(self) -> None:
        super().build()
        self.settings = settings = cast(PpoConfig, self.run.algorithm)
        self.state = LearnerState(self.networks, settings, self.run)
        if self.state.fine_tuning and self.run.kind == Kind.HYBRID:
            self.networks.actor.zero_outputs()  # so that it starts as the law itself
        compiled = settings.compiled and self.networks.actor.compiles and not settings.num_gpus
        update = CompiledUpdate if compiled else TorchUpdate
        self.stepper = update(self.networks, settings.max_gradient_norm)

    def normaliser(self) -> Normaliser:
        if self.settings.normalise_observations:
            return self.state.observations.normaliser(self.settings.observation_std_floor)
        return Normaliser.identity(len(self.state.observations.mean))

    def learn(self, rollout: Rollout, steps: int) -> dict[str, float]:
        batch, explained_variance = self.prepare(rollout)
        # The very first rollout was collected before observations had a scale; it only sets one.
        unscaled = self.settings.normalise_observations and not self.state.observations.count
        # A new scale would change what a frozen or copied network does.
        copied = self.state.fine_tuning and self.state.fine_tuning.imitation_steps
        if unscaled or not (self.networks.actor.partly_frozen or copied):
            self.state.observations.add(rollout.observation)
        if unscaled:
            return {}
        rows = sequences(len(rollout.ended), self.settings.num_envs, self.networks.actor.unroll)
        steps_before = steps - rollout.ended.size * self.settings.hold_steps
        figures = self.optimise(batch, rows, steps_before / self.run.steps)
        if not np.isfinite(list(figures.values())).all():
            raise Diverged(
                "PPO's loss became NaN or infinite. Try a lower algorithm.learning_rate."
            )
        return figures | {"explained_variance": explained_variance}

    def prepare(self, rollout: Rollout) -> tuple[Batch, float]:
        state, heads, normaliser = self.state, self.networks.heads, self.normaliser()
        streams, own = heads.mixing.shape
        by_step = rollout.reward[..., :streams].reshape(rollout.ended.size, -1)
        reward = (by_step @ heads.mixing).reshape(*rollout.ended.shape, -1)
        if self.settings.normalise_returns:
            so_far = state.return_so_far
            state.returns.add(running_returns(reward, rollout.ended, heads.discounts, so_far))
            reward /= np.sqrt(state.returns.variance + 1e-8)
        scale, seen = partial(normalise, normaliser), rollout.for_critic()
        if state.privileged:
            state.privileged.add(rollout.extras[PRIVILEGED])
            scale = partial(state.privileged.joined, normaliser)
        x = scale(seen.observation)  # the policy reads only its first columns
        value, next_value, critic_memory = evaluate_rollout(
            self.networks.critic.on_arrays(x.shape[-1]), x, seen, scale, state.critic_memory
        )
        gae_lambda, ended = self.settings.gae_lambda, rollout.ended
        now, then = (np.ascontiguousarray(each[..., :own]) for each in (value, next_value))
        by_head = generalised_advantages(reward, now, then, ended, heads.discounts, gae_lambda)
        advantage, target = by_head.sum(axis=2), by_head + now
        explained = float(1 - advantage.var() / (target.sum(axis=2).var() + 1e-12))
        if state.lagrangian:
            added = rollout.reward[..., streams:], value[..., own:], next_value[..., own:]
            by_stream = state.lagrangian.advantages(*added, ended, gae_lambda)
            advantage = state.lagrangian.combined(advantage, by_stream)
            target = np.concatenate([target, by_stream + value[..., own:]], axis=2)
        learned = self.networks.actor.learned
        batch = Batch(
            x=x,
            action=rollout.action if learned is None else rollout.action[..., learned],
            log_prob=rollout.extras["log_prob"],
            advantage=(advantage - advantage.mean()) / (advantage.std() + 1e-8),
            value_target=target,
            actor_memory=rollout.extras["memory"],
            critic_memory=critic_memory,
            keep=rollout.continued,
            weight=np.ones_like(advantage),
            features=rollout.extras.get("features", x[..., :0]),
        )
        return batch.padded(), explained

    def optimise(self, batch: Batch, rows: np.ndarray, progress: float) -> dict[str, float]:
        schedules, fine_tuning = self.state.schedules, self.state.fine_tuning
        scheduled, steps = schedules.rates(progress), round(progress * self.run.steps)
        rates = fine_tuning.limited(scheduled, steps) if fine_tuning else scheduled
        minibatches = min(
            max((len(batch.weight) - 1) // self.settings.minibatch_size, 1), len(rows)
        )
        turn = None
        if self.settings.alternate:
            rollout_size = (len(batch.weight) - 1) * self.settings.hold_steps
            turn = Turn(self.networks, steps // rollout_size)
            rates = turn.rates(rates)
        for _ in range(self.settings.epochs):
            shuffled = rows.take(self.state.rng.permutation(len(rows)), 0)
            if turn or self.settings.kl_stop:
                means, stopped = self._watched_epoch(batch, shuffled, minibatches, rates, turn)
            else:
                means, stopped = self.stepper.epoch(batch, shuffled, minibatches, rates), False
            figures = dict(zip(FIGURES, means.tolist(), strict=True))
            if stopped or schedules.went_too_far(figures["kl"]):
                break
        if rates.policy_learning_rate:
            schedules.steer(figures["kl"])
        if fine_tuning:
            fine_tuning.steer(figures["kl"], scheduled, steps)
        return figures | {
            "learning_rate": rates.policy_learning_rate,
            "clip_range": rates.clip_range,
        }

    def _watched_epoch(
        self, batch: Batch, rows: np.ndarray, minibatches: int, rates: Rates, turn: Turn | None
    ) -> tuple[np.ndarray, bool]:
        """An epoch one minibatch at a time: its mean figures, and whether `kl_stop` ended it."""
        figures = []
        for minibatch in np.array_split(rows, minibatches):
            figures.append(self.stepper.epoch(batch, minibatch, 1, rates))
            if turn:
                turn.undo_the_others()
            if figures[-1][FIGURES.index("kl")] > (self.settings.kl_stop or np.inf):
                return np.mean(figures, axis=0), True
        return np.mean(figures, axis=0), False

    def warm_start(self) -> dict[str, Any]:
        """What another run needs, beyond the portable policy, to go on from here."""
        saved: dict[str, Any] = {
            "weights": to_arrays(self.networks.state_dict()),
            "observations": self.state.observations.get_state(),
        }
        if self.state.privileged:
            saved[PRIVILEGED] = self.state.privileged.get_state()
        return saved | ({"objective": self._objective()} if self.state.lagrangian else {})

    def _objective(self) -> str:
        """The metrics that the critic has further heads for."""
        lagrangian = self.state.lagrangian
        return " ".join(lagrangian.objective.columns) if lagrangian else ""

    def start_from(self, policy: Policy) -> None:
        """Take over networks and observation scale. Exploration restarts at `initial_log_std`."""
        saved, own = policy.extras.get("warm_start", {}), self.warm_start()["weights"]
        weights = {**upgraded(saved.get("weights", {})), "log_std": own["log_std"]}
        hidden = self.networks.critic_inputs - self.networks.inputs
        saw_other = len(saved.get(PRIVILEGED, {}).get("mean", ())) != hidden
        if saw_other or saved.get("objective", "") != self._objective():  # its critic is no use
            weights |= {k: v for k, v in own.items() if k.startswith("critic.")}
        elif self.state.privileged:
            self.state.privileged.set_state(saved[PRIVILEGED])
        if _shapes(weights) != _shapes(own):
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
        self.networks.load_state_dict(to_tensors(upgraded(snapshot["weights"])))
        self.stepper.set_state(snapshot["optimiser"])
        self.state.set_state(snapshot["carried"])


def _shapes(weights: dict[str, np.ndarray]) -> dict[str, Any]:
    return {k: v.tolist() if k.endswith("widths") else v.shape for k, v in weights.items()}
