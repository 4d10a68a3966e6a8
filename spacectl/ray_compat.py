"""Every patch to Ray and RLlib. tests/test_compat.py has a test for each.

Ray is imported by the functions, so that importing this module costs nothing.
"""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest import mock


@contextmanager
def without_dashboard_or_autoscaler() -> Iterator[None]:
    """`ray.init` has no switch for these two processes, and the first run would wait for them."""
    unneeded = dict.fromkeys(("start_api_server", "start_monitor"), mock.DEFAULT)
    with mock.patch.multiple("ray._private.node.Node", **unneeded):
        yield


@contextmanager
def prestarting(workers: int) -> Iterator[None]:
    """Ray would start a worker ahead for every core, however few the runs."""
    from ray._private import services

    start, flag = services.start_ray_process, "--num_prestart_python_workers="

    def start_fewer(command: list[str], *arguments: Any, **keywords: Any) -> Any:
        changed = [f"{flag}{workers}" if word.startswith(flag) else word for word in command]
        return start(changed, *arguments, **keywords)

    with mock.patch.object(services, "start_ray_process", start_fewer):
        yield


@contextmanager
def without_starting_ray() -> Iterator[None]:
    """Outside Ray, RLlib would look up the route to a public address and start an unconfigured Ray,
    just to store objects for remote workers that do not exist."""
    import ray

    with ExitStack() as patches:
        if not ray.is_initialized():
            patches.enter_context(mock.patch("ray.put", side_effect=lambda value: value))
            patches.enter_context(
                mock.patch("ray.util.get_node_ip_address", return_value="127.0.0.1")
            )
        yield


@contextmanager
def without_results_folder() -> Iterator[None]:
    """Each RLlib algorithm would leave an empty folder in ~/ray_results."""

    def use_temp_folder(algorithm: Any) -> None:
        algorithm._logdir = tempfile.gettempdir()

    with mock.patch("ray.rllib.algorithms.algorithm.Algorithm._setup_logdir", use_temp_folder):
        yield


@contextmanager
def without_offline_storage() -> Iterator[None]:
    """RLlib imports smart_open, and with it three clouds' clients, for data that we never read."""
    sys.modules.setdefault("smart_open", None)  # type: ignore[arg-type]
    try:
        yield
    finally:
        if sys.modules["smart_open"] is None:
            del sys.modules["smart_open"]


@contextmanager
def trials_on_plain_workers() -> Iterator[None]:
    """Tune gives trials an environment of their own, which rules out workers that exist already.

    It is not needed where the workers inherit the driver's variables.
    """
    with mock.patch.multiple(
        "ray.tune.execution.class_cache", DEFAULT_ENV_VARS={}, ENV_VARS_TO_PROPAGATE=set()
    ):
        yield
