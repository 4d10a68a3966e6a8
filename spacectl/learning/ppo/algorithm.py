"""`algorithm=ppo` and `algorithm=skip_ppo`."""

from typing import Any, cast

import pandas as pd

from spacectl.control.loop import concatenate
from spacectl.control.policy import Policy
from spacectl.learning.algorithm import ArrayAlgorithm
from spacectl.learning.objective_loop import ObjectiveLoop
from spacectl.learning.ppo.config import PpoConfig
from spacectl.learning.ppo.imitation import Imitation
from spacectl.learning.ppo.lagrangian import Lagrangian
from spacectl.learning.ppo.learner import PpoLearner
from spacectl.learning.ppo.module import ActorCritic

# Imitation measures the observations' scale in this share of its steps, and then keeps it.
_SCALING_SHARE = 0.4


class Ppo(ArrayAlgorithm):
    module_class = ActorCritic
    learner_class = PpoLearner
    learner: PpoLearner

    def setup(self, config: Any) -> None:
        super().setup(config)
        self.settings = cast(PpoConfig, self.run.algorithm)
        self.imitation: Imitation | None = None  # it exists only while it lasts
        if isinstance(self.loop, ObjectiveLoop) and self.loop.objective:
            self.learner.state.lagrangian = Lagrangian(self.loop.objective, self.settings.num_envs)

    @property
    def start_steps(self) -> int | None:
        fine_tuning = self.learner.state.fine_tuning
        return fine_tuning.imitation_steps if fine_tuning else None

    def iterate(self) -> None:
        if self.steps < (self.start_steps or 0):
            self._imitate(self.start_steps or 0)
            return
        explorer = self.learner.networks.explorer(self.learner.normaliser())
        earlier = len(self._episodes)
        rollout = self.collect(explorer, self.settings.rollout_steps)
        if lagrangian := self.learner.state.lagrangian:
            self.log(lagrangian.update(concatenate(self._episodes[earlier:])), "multiplier/")
        self.learn(rollout)

    def _imitate(self, until_steps: int) -> None:
        learner, progress = self.learner, self.steps / until_steps
        self.imitation = imitation = self.imitation or self._new_imitation()
        rollout, episodes = imitation.collect(learner.normaliser(), progress)
        self.steps += rollout.ended.size * self.settings.hold_steps
        self._episodes.append(episodes)
        self._seen.add(rollout.observation)
        if progress < _SCALING_SHARE:
            learner.state.observations.add(rollout.observation)
        self.log(
            {"imitation_loss": imitation.learn(rollout, learner.normaliser(), progress)}, "learner/"
        )
        if self.steps >= until_steps:
            if not learner.networks.discrete:
                learner.networks.set_noise(self.settings.imitation.noise)
            self._end_imitation()

    def _new_imitation(self) -> Imitation:
        return Imitation(self.run, self.settings, self.learner.networks)

    def _end_imitation(self) -> None:
        if self.imitation:
            self.imitation.sampler.loop.task.close()
        self.imitation = None

    def policy(self) -> Policy:
        learner = self.learner
        layers = learner.networks.actor.layers()
        return self.portable(layers, learner.normaliser(), warm_start=learner.warm_start())

    def score(self, episodes: pd.DataFrame) -> list[float] | None:
        lagrangian = self.learner.state.lagrangian
        return lagrangian.objective.score(episodes) if lagrangian else None

    def shortfall(self, score: list[float]) -> str:
        lagrangian = self.learner.state.lagrangian
        return lagrangian.objective.shortfall(score) if lagrangian else ""

    def start_from(self, policy: Policy) -> None:
        self.learner.start_from(policy)

    def snapshot(self) -> dict[str, Any]:
        under_way = {"imitation": self.imitation.get_state()} if self.imitation else {}
        return super().snapshot() | under_way

    def load_snapshot(self, snapshot: dict[str, Any]) -> None:
        super().load_snapshot(snapshot)
        self._end_imitation()
        if "imitation" in snapshot:
            self.imitation = self._new_imitation()
            self.imitation.set_state(snapshot["imitation"])

    def close(self) -> None:
        self._end_imitation()
        super().close()
