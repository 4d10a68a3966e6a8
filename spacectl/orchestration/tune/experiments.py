"""A planned sweep as Ray Tune experiments, on whichever Ray this process is connected to."""

import os
import textwrap
import time
from pathlib import Path
from typing import Any

import ray
from ray import tune

from spacectl.config.resolve import from_plain
from spacectl.config.schema import RunConfig
from spacectl.files import write_text
from spacectl.orchestration.redaction import redacted
from spacectl.orchestration.tune.trial import Trial, trial_config
from spacectl.store.bucket import StorageError
from spacectl.store.output import CARRIED, DiskFull, Output
from spacectl.store.run_folder import RunFolder, Status, relocated

_TUNE_SETTINGS = {
    # The run folders are the record; Tune's own logs and snapshots would only cost time.
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    "TUNE_GLOBAL_CHECKPOINT_S": "86400",
    "TUNE_DISABLE_SIGINT_HANDLER": "1",
    "TUNE_DISABLE_STRICT_METRIC_CHECKING": "1",
}
# After the death of its process or node. An error in the run itself is not retried.
_RESTARTS = 10
_REASON_WIDTH = 200


def configs_to_run(output: Output) -> list[RunConfig]:
    """Those of the planned runs, and each search's template."""
    output.fetch(CARRIED)
    templates = (relocated(s["template"], s["carried"], output.path) for s in output.searches())
    return [*(run.config() for run in _planned(output)), *map(from_plain, templates)]


def run_sweep(output: Output, scratch: Path, can_grow: bool) -> None:
    """One experiment for each stage that starts from runs of the last, and for each search."""
    os.environ.update(_TUNE_SETTINGS)
    output.fetch(CARRIED)
    listed = set(output.plan()["runs"])
    waiting = {run.run_id: run.config() for run in _planned(output) if run.run_id in listed}
    for name, config in list(waiting.items()):
        if not can_grow and (problem := _lacking_gpus(config)):
            output.update(RunFolder(output.path / name), status=Status.FAILED, error=problem)
            del waiting[name]
    while waiting and not output.stop_request():
        ready = [name for name, config in waiting.items() if config.init_from not in waiting]
        limit = waiting[ready[0]].launcher.max_concurrent
        trials = [trial_config(output, name, waiting.pop(name)) for name in ready]
        _fit(output, scratch, {"run": tune.grid_search(trials)}, max_concurrent_trials=limit)
    for saved in output.searches():
        from spacectl.orchestration.tune.search import Searcher  # Optuna, so only if needed

        searcher = Searcher(output, saved)
        if not can_grow and (problem := _lacking_gpus(searcher.template)):
            raise RuntimeError(problem)
        if not output.stop_request():
            _fit(
                output,
                scratch,
                {},
                search_alg=searcher,
                scheduler=searcher.scheduler(),
                num_samples=-1,  # the searcher says when it is done
                max_concurrent_trials=searcher.template.launcher.max_concurrent,
            )


def _planned(output: Output) -> list[RunFolder]:
    return [run for run in output.runs() if run.record()["status"] == Status.PLANNED]


def _lacking_gpus(config: RunConfig) -> str | None:
    asked, present = config.resources()[0]["GPU"], ray.cluster_resources().get("GPU", 0)
    if asked <= present:
        return None
    return f"It needs {asked:g} GPU(s), and Ray found {present:g}. Lower algorithm.num_gpus."


def _fit(output: Output, scratch: Path, space: dict[str, Any], **options: Any) -> None:
    stopper = _Stopper(output)
    tune.Tuner(
        tune.with_resources(
            Trial, lambda c: tune.PlacementGroupFactory(c["run"]["bundles"], c["run"]["strategy"])
        ),
        param_space=space,
        tune_config=tune.TuneConfig(
            reuse_actors=True,
            trial_name_creator=lambda trial: trial.config["run"]["id"],
            trial_dirname_creator=lambda trial: trial.trial_id,
            **options,
        ),
        run_config=tune.RunConfig(
            storage_path=str(scratch),
            verbose=0,
            stop=stopper,
            callbacks=[_Failures(output)],
            failure_config=tune.FailureConfig(max_failures=_RESTARTS),
            checkpoint_config=tune.CheckpointConfig(checkpoint_at_end=False),
        ),
    ).fit()
    if stopper.disk_full:
        raise DiskFull(output)


class _Stopper(tune.Stopper):
    """After a stop request, spares Tune from starting every waiting run just to end it."""

    def __init__(self, output: Output):
        self.output = output
        self.disk_full = False
        self._looked_at = 0.0

    def __call__(self, trial_id: str, result: dict[str, Any]) -> bool:
        self.disk_full |= "disk_full" in result
        return False

    def stop_all(self) -> bool:
        if self.disk_full or time.monotonic() - self._looked_at < self.output.poll_s:
            return self.disk_full
        self._looked_at = time.monotonic()
        try:
            if not self.output.stop_request():
                return False
            self.output.fetch_records()
        except StorageError:
            return False
        return all(run.record()["status"] != Status.RUNNING for run in self.output.runs())


class _Failures(tune.Callback):
    """Records a run whose process kept dying, and so could not say so itself."""

    def __init__(self, output: Output):
        self.output = output

    def on_trial_error(self, iteration: int, trials: Any, trial: Any, **info: Any) -> None:
        run = RunFolder(self.output.path / trial.config["run"]["id"])
        details = redacted(Path(trial.error_file).read_text(errors="replace"))
        write_text(run.traceback, details)
        self.output.publish(f"{run.run_id}/{run.traceback.name}")
        reason = textwrap.shorten(details.strip().splitlines()[-1], _REASON_WIDTH)
        error = f"Its process ended {_RESTARTS + 1} times; see its {run.traceback.name}. {reason}"
        self.output.update(run, status=Status.FAILED, error=error)
