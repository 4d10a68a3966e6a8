"""The few things that every use of RLlib here has in common."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar
from unittest import mock

import numpy as np
import ray
import torch
from ray.rllib.algorithms.algorithm import Algorithm
from ray.rllib.algorithms.algorithm_config import AlgorithmConfig

from spacectl.config.schema import RunConfig

Built = TypeVar("Built", bound=Algorithm)


@contextmanager
def without_starting_ray() -> Iterator[None]:
    """Outside Ray, RLlib would look up the route to a public address and start an unconfigured Ray,
    just to store objects for remote workers that do not exist."""
    with ExitStack() as patches:
        if not ray.is_initialized():
            patches.enter_context(mock.patch("ray.put", side_effect=lambda value: value))
            patches.enter_context(
                mock.patch("ray.util.get_node_ip_address", return_value="127.0.0.1")
            )
        yield


def build_algorithm(
    algorithm: Callable[..., Built], config: AlgorithmConfig, run: RunConfig
) -> Built:
    torch.set_num_threads(run.launcher.cpus_per_run)
    config.debugging(seed=run.seed, log_sys_usage=False)
    config.learners(num_learners=0, num_gpus_per_learner=run.algorithm.num_gpus)
    if config.num_env_runners and not ray.is_initialized():
        raise RuntimeError("Remote env runners need a running Ray; start the run with train().")

    def use_temp_folder(self: Algorithm) -> None:
        self._logdir = tempfile.gettempdir()  # or each run would leave a folder in ~/ray_results

    with without_starting_ray(), mock.patch.object(Algorithm, "_setup_logdir", use_temp_folder):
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
