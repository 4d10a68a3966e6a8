"""Every patch to RLlib. tests/test_compat.py has a test for each."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest import mock


@contextmanager
def without_torch_compiler() -> Iterator[None]:
    """RLlib's seeding would import it, for over a second, just to set one of its options."""
    import torch

    with mock.patch("torch.use_deterministic_algorithms", torch._C._set_deterministic_algorithms):
        yield


@contextmanager
def without_starting_ray() -> Iterator[None]:
    """Outside Ray, RLlib would look up the route to a public address and start an unconfigured Ray,
    just to store objects for remote workers that do not exist."""
    import ray

    with ExitStack() as patches:
        if not ray.is_initialized():
            patches.enter_context(mock.patch("ray.put", lambda value: value))
            patches.enter_context(mock.patch("ray.get", lambda value: value))
            patches.enter_context(
                mock.patch("ray.util.get_node_ip_address", return_value="127.0.0.1")
            )
            # Asking Ray for this worker's GPUs starts it too. With none, RLlib takes the first.
            patches.enter_context(
                mock.patch("ray.air._internal.torch_utils.get_devices", return_value=[])
            )
        yield


@contextmanager
def without_learner_thread() -> Iterator[None]:
    """IMPALA's and APPO's learners update when they are handed a batch, and not in a thread.

    That thread would change the weights during a validation or a checkpoint, and an exception in
    it would leave the run waiting for ever. Remote env runners still sample meanwhile.
    """

    def take_turns(thread: Any) -> None:
        queue, put = thread._in_queue, thread._in_queue.put

        def put_and_update(*args: Any, **kwargs: Any) -> None:
            put(*args, **kwargs)
            while queue.qsize() and thread.step():
                pass

        queue.put = put_and_update
        thread.request_stop = lambda: None

    with mock.patch("ray.rllib.algorithms.impala.impala_learner._LearnerThread.start", take_turns):
        yield


@contextmanager
def without_results_folder() -> Iterator[None]:
    """Each RLlib algorithm would leave an empty folder in ~/ray_results."""

    def use_temp_folder(algorithm: Any) -> None:
        algorithm._logdir = tempfile.gettempdir()

    with mock.patch("ray.rllib.algorithms.algorithm.Algorithm._setup_logdir", use_temp_folder):
        yield
