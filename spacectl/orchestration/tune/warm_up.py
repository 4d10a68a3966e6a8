"""Workers import what their runs need while the driver is still importing Tune."""

import gc
from collections.abc import Sequence
from importlib import import_module

import ray

from spacectl import ray_compat
from spacectl.config.schema import RunConfig
from spacectl.orchestration.tune.node import restore_home


def warm_up(configs: Sequence[RunConfig], runs: int) -> None:
    """Start the workers that the first trials will take over. It does not wait for them."""
    # A worker that has imported torch without a GPU could not be given one later.
    if not configs or any(config.resources()[0]["GPU"] for config in configs):
        return
    launcher, cpus = configs[0].launcher, int(ray.cluster_resources()["CPU"])
    workers = min(runs, cpus // launcher.cpus_per_run, launcher.max_concurrent or runs)
    modules = {"spacectl.orchestration.tune.trial", "spacectl.orchestration.execution.run"}
    for config in configs:
        if config.controller.learns:
            modules.add(config.algorithm.implementation.partition(":")[0])
    task = ray.remote(num_cpus=launcher.cpus_per_run, max_retries=0)(_import_all)
    for _ in range(workers):
        task.remote(sorted(modules))


def _import_all(modules: list[str]) -> None:
    restore_home()
    gc.disable()  # these imports make a million objects, none of them garbage
    try:
        with ray_compat.without_offline_storage():
            for module in modules:
                import_module(module)
    finally:
        gc.freeze()
        gc.enable()
