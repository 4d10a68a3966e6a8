"""A planned sweep as Ray Tune experiments, on whichever Ray this process is connected to."""

import os
from pathlib import Path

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


def run_sweep(output: Output) -> None:
    """One Tune experiment; a further one for each stage that starts from runs of the last."""
    os.environ.update(_TUNE_SETTINGS)
    waiting = {run.run_id: run.config() for run in output.unfinished()}
    while waiting and not output.stop_request.exists():
        ready = [name for name, config in waiting.items() if config.init_from not in waiting]
        launcher = waiting[ready[0]].launcher
        trials = [
            {"folder": str(output.path / name), "bundles": waiting.pop(name).resources()}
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
