"""RLlib's own algorithms, unchanged, behind the same Trainer as spacectl's."""

from abc import abstractmethod
from typing import Any, cast

import numpy as np
import torch
from ray.rllib.algorithms.algorithm_config import AlgorithmConfig
from ray.rllib.core import DEFAULT_MODULE_ID
from ray.rllib.core.columns import Columns
from ray.rllib.core.distribution.torch.torch_distribution import TorchSquashedGaussian
from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig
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
from spacectl.errors import UserError
from spacectl.learning.config import SamplingConfig
from spacectl.learning.nn.config import MlpConfig
from spacectl.learning.nn.convert import agrees, checked, known_layers, onnx_layer
from spacectl.learning.off_policy.exploration import squashed_mean
from spacectl.learning.rllib import build_algorithm, to_arrays, to_tensors
from spacectl.learning.rllib_compat import without_learner_thread, without_starting_ray
from spacectl.learning.trainer import Trainer


class StockTrainer(Trainer):
    """A subclass writes `rllib_config`.

    A resumed run keeps its weights and optimisers, but starts new episodes.
    """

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
        if config._env_to_module_connector or config._module_to_env_connector:
            raise UserError(
                "A stored policy cannot hold RLlib's connectors, so it would act otherwise than "
                "in training. Leave them out, or do their work inside the RLModule."
            )
        # An iteration that lasts a set time would keep a seed from repeating.
        config.reporting(min_time_s_per_iteration=0)
        if hasattr(config, "num_gpu_loader_threads"):
            config.num_gpu_loader_threads = 1  # it then makes the updates, one at a time
        with without_learner_thread():
            self.algorithm = build_algorithm(config.algo_class, config, run)
        self.learner = self.algorithm.learner_group._learner
        self.module = self.learner.module[DEFAULT_MODULE_ID]
        self._resumed_at, self._hold_steps = 0, settings.hold_steps
        if self.module.is_stateful():
            raise UserError(
                "RLlib's recurrent modules cannot be stored as a policy. Use algorithm=ppo with "
                "network=gru, or with a network of your own."
            )

    @abstractmethod
    def rllib_config(self) -> AlgorithmConfig: ...

    def mlp(self) -> DefaultModelConfig:
        """RLlib's separate policy and value networks, as `network=mlp` describes them."""
        network, actions = cast(MlpConfig, self.run.network), self.loop.actions
        return DefaultModelConfig(
            fcnet_hiddens=network.widths(self.loop.observation.shape[1], len(actions.names)),
            fcnet_activation=network.activation or "tanh",
            vf_share_layers=False,
            free_log_std=not actions.discrete,
        )

    def actor_layers(self) -> list[Layer]:
        """Plain layers for RLlib's own perceptrons, and ONNX for any other module."""
        policy, inputs = (
            RllibPolicy(self.module, self.loop.actions.discrete),
            self.loop.observation.shape[1],
        )
        layers = self._plain_layers() if type(self.module).__module__.startswith("ray.") else None
        if layers and agrees(layers, policy, inputs):
            return layers
        return checked([onnx_layer(policy, inputs)], policy, inputs)

    def _plain_layers(self) -> list[Layer] | None:
        module, actions = self.module, self.loop.actions
        if hasattr(module, "pi_encoder"):
            layers = stock_layers(module.pi_encoder, module.pi)
            return layers and squashed_mean(layers)
        if not hasattr(module, "pi"):
            return None
        layers = stock_layers(getattr(module.encoder, "actor_encoder", module.encoder), module.pi)
        if layers and not actions.discrete:  # the last layer may also give the noise's size
            layers[-1] = dense(
                *(layers[-1][key][: len(actions.names)] for key in ("weight", "bias"))
            )
        return layers

    @without_starting_ray()
    def advance(self, until_steps: int) -> dict[str, float]:
        sampled: dict[str, Any] = {}
        while self.steps < until_steps:
            sampled = self.algorithm.train().get(ENV_RUNNER_RESULTS, {})
            transitions = int(sampled.get(NUM_ENV_STEPS_SAMPLED_LIFETIME, 0))
            self.steps = max(self.steps, self._resumed_at + transitions * self._hold_steps)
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
    """A step holds its action for the algorithm's `hold_steps`, and sums their rewards."""

    def __init__(self, context: dict[str, Any]):
        super().__init__(context["run"], context["num_envs"], "train")
        self.hold_steps = context["run"].algorithm.hold_steps
        self._resetting = np.zeros(self.num_envs, bool)

    def reset(self, **arguments: Any) -> Any:
        self._resetting[:] = False
        return super().reset(**arguments)

    def step(self, actions: np.ndarray) -> Any:
        if self.hold_steps == 1:
            return super().step(actions)
        seen, reward = self._shown.copy(), np.zeros(self.num_envs)
        terminated, truncated = np.zeros((2, self.num_envs), bool)
        for _ in range(self.hold_steps):
            live = ~(self._resetting | terminated | truncated)
            later, more, terminates, truncates, _ = super().step(actions)
            seen[live] = later[live]
            reward += more * live
            terminated |= terminates & live
            truncated |= truncates & live
        # The batch moves as one, so rows that only owed a reset have flown on. They start again.
        if (rows := self._resetting.nonzero()[0]).size:
            self.loop.restart(rows, keep_context=True)
            seen[rows], self._waiting = (
                self.loop.observation[rows],
                np.setdiff1d(self._waiting, rows),
            )
        self._resetting = terminated | truncated
        return seen, reward, terminated, truncated, {}


class RllibPolicy(torch.nn.Module):
    """An RLModule without exploration: observations give actions, or the logits of choices."""

    def __init__(self, module: Any, discrete: bool):
        super().__init__()
        self.module, self.discrete = module, discrete

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        outputs = self.module.forward_inference({Columns.OBS: x})
        if Columns.ACTION_DIST_INPUTS not in outputs and not self.discrete:
            return cast(torch.Tensor, outputs[Columns.ACTIONS])
        logits: torch.Tensor = outputs[Columns.ACTION_DIST_INPUTS]
        if self.discrete:
            return logits
        distribution = self.module.get_inference_action_dist_cls().from_logits(logits)
        if isinstance(distribution, TorchSquashedGaussian):
            return distribution.loc.tanh()
        return cast(torch.Tensor, distribution.to_deterministic().sample())


def stock_layers(*parts: torch.nn.Module) -> list[Layer] | None:
    """Of RLlib's MLP encoders and heads, one after the other. None if a layer is unknown."""
    return known_layers(m for part in parts for m in part.modules() if not list(m.children()))
