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
from spacectl.orchestration.tuning import run_sweep

_OBJECT_STORE_BYTES = 500_000_000
_SYSTEM_CONFIG = {
    # Tune's trials never use the workers that Ray starts ahead, and nobody reads Ray's metrics.
    "enable_worker_prestart": False,
    "prestart_worker_first_driver": False,
    "enable_metrics_collection": False,
}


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
    ray.init(
        address="local",
        num_cpus=int(max(cores, *asked)),
        include_dashboard=False,
        object_store_memory=_OBJECT_STORE_BYTES,
        _temp_dir=str(Path.home() / "ray"),
        _system_config=_SYSTEM_CONFIG,
    )
    try:
        run_sweep(output)
    finally:
        ray.shutdown()


if __name__ == "__main__":
    main()
