"""RLlib's own algorithms, unchanged, behind the same Trainer as spacectl's."""

from abc import abstractmethod
from typing import Any, cast

import torch
from ray.rllib.algorithms.algorithm_config import AlgorithmConfig
from ray.rllib.core import DEFAULT_MODULE_ID
from ray.rllib.utils.metrics import (
    ENV_RUNNER_RESULTS,
    EPISODE_RETURN_MEAN,
    NUM_ENV_STEPS_SAMPLED_LIFETIME,
)

from spacectl.config.resolve import to_plain
from spacectl.config.schema import RunConfig
from spacectl.control.envs import TaskVectorEnv
from spacectl.control.loop import ControlLoop
from spacectl.control.network import Layer, dense
from spacectl.control.policy import Normaliser, Policy
from spacectl.learning.config import SamplingConfig
from spacectl.learning.rllib import build_algorithm, to_arrays, to_tensors
from spacectl.learning.rllib_compat import without_starting_ray
from spacectl.learning.trainer import Trainer


class StockTrainer(Trainer):
    """A resumed run keeps its weights and optimisers, but starts new episodes."""

    def __init__(self, run: RunConfig):
        self.run = run
        self.loop = ControlLoop(run, 1, "train")
        settings = cast(SamplingConfig, run.algorithm)
        config = self.rllib_config().environment(
            StockEnv, env_config={"run": run}, disable_env_checking=True
        )
        config.env_runners(
            num_env_runners=settings.num_env_runners,
            num_envs_per_env_runner=settings.num_envs // max(settings.num_env_runners, 1),
            gym_env_vectorize_mode="vector_entry_point",
        )
        self.algorithm = build_algorithm(config.algo_class, config, run)
        self.learner = self.algorithm.learner_group._learner
        self.module = self.learner.module[DEFAULT_MODULE_ID]
        self._resumed_at = 0

    @abstractmethod
    def rllib_config(self) -> AlgorithmConfig: ...

    @abstractmethod
    def actor_layers(self) -> list[Layer]: ...

    @without_starting_ray()
    def advance(self, until_steps: int) -> dict[str, float]:
        sampled: dict[str, Any] = {}
        while self.steps < until_steps:
            sampled = self.algorithm.train()[ENV_RUNNER_RESULTS]
            self.steps = self._resumed_at + int(sampled[NUM_ENV_STEPS_SAMPLED_LIFETIME])
        known = EPISODE_RETURN_MEAN in sampled
        return {"train/return": float(sampled[EPISODE_RETURN_MEAN])} if known else {}

    def policy(self) -> Policy:
        names = list(self.loop.controller.observation_names)
        normaliser = Normaliser.identity(len(names))
        return Policy(self.actor_layers(), normaliser, self.loop.actions, names, to_plain(self.run))

    def snapshot(self) -> dict[str, Any]:
        optimisers = self.learner.get_optimizers_for_module(DEFAULT_MODULE_ID)
        return {
            "steps": self.steps,
            "weights": to_arrays(self.module.state_dict()),
            "optimisers": {name: to_arrays(one.state_dict()) for name, one in optimisers},
        }

    @without_starting_ray()
    def load_snapshot(self, snapshot: dict[str, Any]) -> None:
        self.steps = self._resumed_at = snapshot["steps"]
        self.module.load_state_dict(to_tensors(snapshot["weights"]))
        for name, optimiser in self.learner.get_optimizers_for_module(DEFAULT_MODULE_ID):
            optimiser.load_state_dict(to_tensors(snapshot["optimisers"][name]))
        self.algorithm.env_runner_group.sync_weights(
            from_worker_or_learner_group=self.algorithm.learner_group, inference_only=True
        )

    def close(self) -> None:
        self.algorithm.stop()


class StockEnv(TaskVectorEnv):
    def __init__(self, context: dict[str, Any]):
        super().__init__(context["run"], context["num_envs"], "train")


def stock_layers(*parts: torch.nn.Module) -> list[Layer]:
    """The portable form of RLlib's MLP encoders and heads, one after the other."""
    layers: list[Layer] = []
    for module in (module for part in parts for module in part.modules()):
        if isinstance(module, torch.nn.Linear):
            layers.append(dense(to_arrays(module.weight), to_arrays(module.bias)))
        elif isinstance(module, torch.nn.Tanh | torch.nn.ReLU | torch.nn.SiLU):
            layers.append({"kind": type(module).__name__.lower()})
    return layers
