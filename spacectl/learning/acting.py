"""The base of spacectl's RLModules, through which RLlib's users act with a trained policy."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from ray.rllib.core.columns import Columns
from ray.rllib.core.distribution.torch.torch_distribution import (
    TorchDiagGaussian,
    TorchMultiCategorical,
)
from ray.rllib.core.rl_module.torch import TorchRLModule

from spacectl.control.network import forward, memory_size
from spacectl.control.policy import Policy
from spacectl.support.state import Stateful

# The attributes of a learner's state that say how observations are scaled for the weights.
_SCALES = ("observations", "mean", "std", "checkpoint_scale")
_LOG_STD_OF_NO_NOISE = -20.0


class ActingModule(TorchRLModule):
    """Inference takes raw observations, and gives what the portable Policy does.

    A module's state includes that Policy, so one that is restored alone acts the same.
    """

    _policy: Policy | None = None
    _source: Callable[[], Policy] | None = None
    _learner_state: Stateful | None = None

    def follow(self, source: Callable[[], Policy], learner_state: Stateful) -> None:
        """Called by the algorithm whenever its policy may have changed."""
        self._policy, self._source, self._learner_state = None, source, learner_state

    def acting_policy(self) -> Policy | None:
        if self._policy is None and self._source:
            self._policy = replace(self._source(), extras={})
        return self._policy

    def get_state(self, *args: Any, **kwargs: Any) -> dict[str, Any]:
        state = dict(super().get_state(*args, **kwargs))
        if policy := self.acting_policy():
            state["policy"] = policy.to_tree()
        if self._learner_state:
            state["scales"] = {
                name: value
                for name, value in self._learner_state.get_state().items()
                if name in _SCALES
            }
        return state

    def set_state(self, state: dict[str, Any]) -> None:
        weights = dict(state)
        policy, scales = weights.pop("policy", None), weights.pop("scales", {})
        super().set_state(weights)
        if self._learner_state:
            self._learner_state.set_state(scales)
        self._policy = Policy.from_tree(policy) if policy and not self._source else None

    def get_initial_state(self) -> dict[str, np.ndarray]:
        policy = self.acting_policy()
        size = memory_size(policy.layers) if policy else 0
        return {"memory": np.zeros(size, np.float32)} if size else {}

    def is_stateful(self) -> bool:
        return bool(self.get_initial_state())  # RLlib's own would keep its answer from before setup

    def get_inference_action_dist_cls(self) -> Any:
        if hasattr(self.action_space, "nvec"):
            return TorchMultiCategorical.get_partial_dist_cls(
                input_lens=self.action_space.nvec.tolist()
            )
        return TorchDiagGaussian

    def _forward_inference(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
        """Observations are (row, name), or (row, step, name) as RLlib has them for a GRU."""
        if not (policy := self.acting_policy()):
            raise RuntimeError("This module has no policy yet. Restore one from a checkpoint.")
        observed = _array(batch[Columns.OBS])
        sequences = observed.reshape(len(observed), -1, observed.shape[-1])
        memory = np.zeros((len(observed), memory_size(policy.layers)), np.float32)
        if memory.size and Columns.STATE_IN in batch:
            memory[:] = _array(batch[Columns.STATE_IN]["memory"])
        steps = [
            forward(policy.layers, policy.normaliser(x), memory).copy()
            for x in sequences.swapaxes(0, 1)
        ]
        outputs = np.stack(steps, axis=1).reshape(*observed.shape[:-1], -1)
        action = policy.actions.best(outputs)
        if not policy.actions.discrete:
            outputs = np.concatenate([action, np.full_like(action, _LOG_STD_OF_NO_NOISE)], -1)
        result: dict[str, Any] = {
            Columns.ACTIONS: torch.from_numpy(action),
            Columns.ACTION_DIST_INPUTS: torch.from_numpy(outputs),
        }
        if memory.size:
            result[Columns.STATE_OUT] = {"memory": torch.from_numpy(memory)}
        return result

    def _forward_exploration(self, batch: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
        raise NotImplementedError("Only the env runner explores. Use forward_inference.")


def _array(values: Any) -> np.ndarray:
    return np.asarray(torch.as_tensor(values).numpy(force=True), np.float32)
