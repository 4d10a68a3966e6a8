"""The process that hands a planned sweep to Ray Tune: `python -m ...driver OUTPUT`.

Launchers start it, in the environment of `local.ray_environment`.
"""

import os
import signal
import sys
import threading
from pathlib import Path
from typing import Any

import ray
from ray import tune

from spacectl.orchestration.output import Output
from spacectl.orchestration.trial import Trial
from spacectl.store.run_folder import RunFolder

_TUNE_SETTINGS = {
    # The run folders are the record; Tune's own logs and snapshots would only cost time.
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "TUNE_GLOBAL_CHECKPOINT_S": "86400",
    "TUNE_DISABLE_SIGINT_HANDLER": "1",
    "TUNE_DISABLE_STRICT_METRIC_CHECKING": "1",
}
_RESTARTS = 3
_OBJECT_STORE_BYTES = 500_000_000


def run_sweep(output: Output) -> None:
    """One Tune experiment; a further one for each stage that starts from runs of the last."""
    os.environ.update(_TUNE_SETTINGS)
    waiting = {run.run_id: run.config() for run in output.unfinished()}
    while waiting and not output.stop_request.exists():
        ready = [name for name, config in waiting.items() if config.init_from not in waiting]
        launcher = waiting[ready[0]].launcher
        trials = [
            {"folder": str(output.path / name), "bundles": _bundles(waiting.pop(name))}
            for name in ready
        ]
        tune.Tuner(
            tune.with_resources(Trial, lambda c: tune.PlacementGroupFactory(c["run"]["bundles"])),
            param_space={"run": tune.grid_search(trials)},
            tune_config=tune.TuneConfig(
                reuse_actors=True,
                max_concurrent_trials=launcher.max_concurrent,
                trial_name_creator=lambda trial: RunFolder(trial.config["run"]["folder"]).run_id,
                trial_dirname_creator=lambda trial: trial.trial_id,
            ),
            run_config=tune.RunConfig(
                storage_path=str(Path.home() / "tune"),
                verbose=0,
                failure_config=tune.FailureConfig(max_failures=_RESTARTS),
                checkpoint_config=tune.CheckpointConfig(checkpoint_at_end=False),
            ),
        ).fit()


def _bundles(config: Any) -> list[dict[str, float]]:
    learns = config.controller.learns
    own = {"CPU": config.launcher.cpus_per_run, "GPU": config.algorithm.num_gpus * learns}
    return [own, *[{"CPU": 1}] * (getattr(config.algorithm, "num_env_runners", 0) * learns)]


def _end_with_parent() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os.killpg(0, signal.SIGKILL)


def main() -> None:
    output = Output(sys.argv[1])
    threading.Thread(target=_end_with_parent, daemon=True).start()
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    # A run that asks for more cores than there are shares them, where it would wait for ever.
    asked = (sum(b["CPU"] for b in _bundles(run.config())) for run in output.unfinished())
    ray.init(
        address="local",
        num_cpus=int(max(cores, *asked)),
        include_dashboard=False,
        object_store_memory=_OBJECT_STORE_BYTES,
        _temp_dir=str(Path.home() / "ray"),
    )
    try:
        run_sweep(output)
    finally:
        ray.shutdown()


if __name__ == "__main__":
    main()
