"""The process that hands a planned sweep to Ray Tune: `python -m ...driver OUTPUT`.

Launchers start it, in the environment of `local.ray_environment`.
"""

import os
import signal
import sys
import threading
from pathlib import Path

import ray

from spacectl.orchestration.output import Output

_OBJECT_STORE_BYTES = 500_000_000


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os.killpg(0, signal.SIGKILL)


def main() -> None:
    output = Output(sys.argv[1])
    threading.Thread(target=_end_with_parent, daemon=True).start()
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    # A run that asks for more cores than there are shares them, where it would wait for ever.
    configs = [run.config() for run in output.unfinished()]
    asked = (sum(bundle["CPU"] for bundle in config.resources()) for config in configs)
    # Idle workers import these at once, while this process is still importing Tune.
    learners = {
        c.algorithm.implementation.partition(":")[0] for c in configs if c.controller.learns
    }
    preloaded = ["spacectl.orchestration.trial", *sorted(learners)]
    ray.init(
        address="local",
        num_cpus=int(max(cores, *asked)),
        include_dashboard=False,
        object_store_memory=_OBJECT_STORE_BYTES,
        _temp_dir=str(Path.home() / "ray"),
        _system_config={"preload_python_modules": preloaded},
    )
    try:
        from spacectl.orchestration.tuning import run_sweep

        run_sweep(output)
    finally:
        ray.shutdown()


if __name__ == "__main__":
    main()
