"""The few things that every use of RLlib here has in common."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import ray
import torch
from ray.rllib.algorithms.algorithm import Algorithm
from ray.rllib.algorithms.algorithm_config import AlgorithmConfig

from spacectl.config.schema import RunConfig
from spacectl.learning.rllib_compat import (
    without_results_folder,
    without_starting_ray,
    without_torch_compiler,
)

Built = TypeVar("Built", bound=Algorithm)


def build_algorithm(
    algorithm: Callable[..., Built], config: AlgorithmConfig, run: RunConfig
) -> Built:
    torch.set_num_threads(run.launcher.cpus_per_run)
    config.debugging(seed=run.seed, log_sys_usage=False)
    config.learners(num_learners=0, num_gpus_per_learner=run.algorithm.num_gpus)
    if config.num_env_runners and not ray.is_initialized():
        raise RuntimeError("Remote env runners need a running Ray; start the run with train().")

    with without_starting_ray(), without_results_folder(), without_torch_compiler():
        return algorithm(config=config)


def to_arrays(state: Any) -> Any:
    """A torch state dict as something that `save_tree` stores."""
    if isinstance(state, torch.Tensor):
        return state.detach().cpu().numpy().copy()
    if isinstance(state, dict):
        return {str(key): to_arrays(value) for key, value in state.items()}
    if isinstance(state, list | tuple):
        return [to_arrays(value) for value in state]
    return state


def to_tensors(state: Any) -> Any:
    """The inverse of `to_arrays`; optimisers key their state by integers."""
    if isinstance(state, np.ndarray):
        return torch.from_numpy(state.copy())
    if isinstance(state, dict):
        return {int(key) if key.isdigit() else key: to_tensors(v) for key, v in state.items()}
    if isinstance(state, list):
        return [to_tensors(value) for value in state]
    return state
