"""Every patch to Ray and Tune. tests/test_compat.py has a test for each.

Ray is imported by the functions, so that importing this module costs nothing.
"""

import inspect
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any
from unittest import mock

_held: list[socket.socket] = []


@contextmanager
def without_dashboard_or_autoscaler() -> Iterator[None]:
    """`ray.init` has no switch for these two processes, and the first run would wait for them."""
    unneeded = dict.fromkeys(("start_api_server", "start_monitor"), mock.DEFAULT)
    with mock.patch.multiple("ray._private.node.Node", **unneeded):
        yield


@contextmanager
def raylet_flags(**flags: object) -> Iterator[None]:
    """Settings of Ray's node process that `ray.init` has no argument for. The last flag counts."""
    from ray._private import services

    start, added = services.start_ray_process, [f"--{k}={v}" for k, v in flags.items()]

    def start_with_flags(command: list[str], kind: str, *arguments: Any, **keywords: Any) -> Any:
        return start(command + added * (kind == "raylet"), kind, *arguments, **keywords)

    with mock.patch.object(services, "start_ray_process", start_with_flags):
        yield


@contextmanager
def without_waiting_for_agents() -> Iterator[None]:
    """Ray's node starts no worker until two Python processes have started and named their ports.

    One serves the dashboard, so `cat` idles in its place, and -1 is Ray's port for no service. The
    other is handed a port, which Linux lets this process hold for it meanwhile.
    """
    from ray._private import services

    core, start = import_module("ray._raylet"), services.start_raylet

    def start_with_ports(*arguments: Any, **keywords: Any) -> Any:
        given = inspect.signature(start).bind(*arguments, **keywords).arguments
        for service in ("METRICS_AGENT", "METRICS_EXPORT", "DASHBOARD_AGENT_LISTEN"):
            name = getattr(core, f"{service}_PORT_NAME")
            core.persist_port(given["session_dir"], given["node_id"], name, -1)
        if sys.platform == "linux":
            _held.append(holder := socket.socket())
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            holder.bind((given["node_ip_address"], 0))
            given["runtime_env_agent_port"] = holder.getsockname()[1]
        return start(**given)

    # sh ignores the options that Ray adds. It also unblocks SIGTERM, which Slurm sends to every
    # process of a pre-empted job, and the node would die with its agent before runs checkpoint.
    idle = "sh -c \"trap '' TERM; exec cat\""
    with (
        mock.patch.object(services, "start_raylet", start_with_ports),
        raylet_flags(dashboard_agent_command=idle),
    ):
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
