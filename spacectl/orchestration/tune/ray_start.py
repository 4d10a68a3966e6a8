"""How a driver process gets its Ray.

`source` is `embedded` on this machine, over a `slurm` allocation, or the `cluster` that this is a
job of. `home` is a temporary folder for Ray's own files.
"""

import contextlib
import os
import shutil
import signal
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from spacectl.config.schema import Kind, RunConfig
from spacectl.orchestration import ray_compat
from spacectl.orchestration.tune import node

_START_ATTEMPTS = 3


def _end_with_parent(home: Path) -> None:
    node.wait_for_end_of_input()
    node.kill_descendants(os.getpid())
    shutil.rmtree(home, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


def become_driver(source: str, home: Path) -> None:
    """Call first: from here on this process, and its Ray, end with the one that started it."""
    if source == "slurm":
        node.outlive_sigterm()
    threading.Thread(target=_end_with_parent, args=[home], daemon=True).start()
    node.restore_home()


def _prepare_workers(runs: Sequence[RunConfig], cpus: int) -> int:
    """Tell workers what to import, and return how many are worth starting ahead."""
    # A worker that has imported torch could no longer be confined to its run's GPU.
    if not runs or any(run.resources()[0]["GPU"] for run in runs):
        return 0
    modules = {"spacectl.orchestration.tune.trial", "spacectl.orchestration.execution.run"}
    learners = (run for run in runs if run.controller.kind != Kind.CLASSICAL)
    modules |= {run.algorithm.implementation.partition(":")[0] for run in learners}
    launcher = runs[0].launcher
    os.environ[node.PRELOAD] = " ".join([str(launcher.cpus_per_run), *sorted(modules)])
    return min(len(runs), cpus // launcher.cpus_per_run, launcher.max_concurrent or cpus)


def _start_local(**options: Any) -> Any:
    """On a busy machine a node now and then fails to come up, and the next attempt works."""
    import ray

    for _ in range(_START_ATTEMPTS - 1):
        try:
            return ray.init(**options)
        except Exception as error:
            if "timed out during startup" not in str(error):
                raise
            print("Ray did not start. Trying again.", flush=True)
            node.kill_descendants(os.getpid())
    return ray.init(**options)


@contextlib.contextmanager
def running_ray(
    source: str, home: Path, least_cpus: int, runs: Sequence[RunConfig] = ()
) -> Iterator[int]:
    """Yields how many nodes of a Slurm allocation have failed to join.

    Workers are started ahead for the first of `runs`.
    """
    import ray

    if source == "cluster":
        ray.init(address=os.environ.get("RAY_ADDRESS", "auto"))
        yield 0
        return
    cpus = node.usable_cpus()
    several_nodes = source == "slurm" and node.slurm_nodes() > 1
    if not several_nodes:
        # Overstate the cores if a run asks for more than there are, or it would wait for ever.
        cpus = max(cpus, least_cpus)
    os.environ["HOME"] = str(home)
    workers = _prepare_workers(runs, cpus)
    system_config = {
        "enable_worker_prestart": workers > 0,
        "prestart_worker_first_driver": False,
        "preload_python_modules": ["spacectl.orchestration.tune.preload"],
        "enable_metrics_collection": False,  # nobody reads them
    }
    with (
        ray_compat.without_dashboard_or_autoscaler(),
        ray_compat.raylet_flags(num_prestart_python_workers=workers),  # or else one a core
        contextlib.nullcontext() if several_nodes else ray_compat.without_waiting_for_agents(),
    ):
        context = _start_local(
            address="local",  # on ports that are free now
            num_cpus=cpus,
            num_gpus=node.usable_gpus(),
            include_dashboard=False,
            object_store_memory=node.OBJECT_STORE_BYTES,
            _temp_dir=str(home / "ray"),
            _system_config=system_config,
        )
    node.restore_home()
    address = context.address_info["gcs_address"]
    print(f"Ray has started with {cpus} CPU(s) at {address}.", flush=True)
    others = node.other_nodes(address, lambda: sum(one["Alive"] for one in ray.nodes()))
    try:
        with others if several_nodes else contextlib.nullcontext(0) as missing:
            yield missing
    finally:
        # Ray holds nothing worth saving, and its own shutdown waits long on a blocked SIGTERM.
        node.kill_descendants(os.getpid())
