"""A planned sweep as Ray Tune experiments, on whichever Ray this process is connected to."""

import json
import os
import textwrap
import time
from functools import cache
from pathlib import Path
from typing import Any

from ray import tune

from spacectl.errors import UserError
from spacectl.orchestration.redaction import redacted
from spacectl.orchestration.tune.capacity import Capacity, shortfall
from spacectl.orchestration.tune.trial import DISK_FULL, STORAGE_LOST, Trial, trial_config
from spacectl.store.bucket import Outage, StorageError
from spacectl.store.output import CARRIED, DiskFull, Output
from spacectl.store.run_folder import RunFolder, Status
from spacectl.support.files import write_text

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


def run_sweep(output: Output, scratch: Path, can_grow: bool) -> None:
    """One experiment for each stage that starts from runs of the last, and for each search."""
    os.environ.update(_TUNE_SETTINGS)
    output.fetch(CARRIED)
    listed = set(output.plan()["runs"])
    waiting = {run.run_id: run.config() for run in _planned(output) if run.run_id in listed}
    while waiting and not output.stop_request():
        ready = [name for name, config in waiting.items() if config.init_from not in waiting]
        limit = waiting[ready[0]].launcher.max_concurrent
        trials = [trial_config(output, name, waiting.pop(name)) for name in ready]
        trials = _placeable(output, trials, can_grow)
        if trials:
            _fit(output, scratch, {"run": tune.grid_search(trials)}, max_concurrent_trials=limit)
    for saved in output.searches():
        from spacectl.orchestration.tune.search import Searcher  # Optuna, so only if needed

        searcher = Searcher(output, saved)
        if not can_grow and (problem := shortfall(searcher.template.resources(), "PACK")):
            raise UserError(problem)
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


def _placeable(output: Output, trials: list[Any], can_grow: bool) -> list[Any]:
    """A trial that no node can hold yet goes last, or fails if no other node will come."""
    problem = cache(lambda request: shortfall(*json.loads(request)))
    now, later = [], []
    for trial in trials:
        if not (reason := problem(json.dumps([trial["bundles"], trial["strategy"]]))):
            now.append(trial)
        elif can_grow:
            later.append(trial)
        else:
            output.update(RunFolder(output.path / trial["id"]), status=Status.FAILED, error=reason)
    return now + later


def _fit(output: Output, scratch: Path, space: dict[str, Any], **options: Any) -> None:
    capacity = Capacity(output)
    stopper = _Stopper(output, capacity)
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
            callbacks=[_Failures(output), capacity],
            failure_config=tune.FailureConfig(max_failures=_RESTARTS),
            checkpoint_config=tune.CheckpointConfig(checkpoint_at_end=False),
        ),
    ).fit()
    if DISK_FULL in stopper.faults:
        raise DiskFull(output)
    if STORAGE_LOST in stopper.faults:
        raise Outage
    if capacity.given_up:
        raise UserError(capacity.given_up)


class _Stopper(tune.Stopper):
    """After a stop request, spares Tune from starting every waiting run just to end it."""

    def __init__(self, output: Output, capacity: Capacity):
        self.output, self.capacity = output, capacity
        self.faults: set[str] = set()
        self._looked_at = 0.0

    def __call__(self, trial_id: str, result: dict[str, Any]) -> bool:
        self.faults |= {DISK_FULL, STORAGE_LOST} & result.keys()
        return False

    def stop_all(self) -> bool:
        if self.faults or self.capacity.given_up:
            return True
        if time.monotonic() - self._looked_at < self.output.poll_s:
            return False
        self._looked_at = time.monotonic()
        try:
            if not self.output.stop_request():
                return False
            self.output.fetch_records()
        except Outage:
            self.faults.add(STORAGE_LOST)
            return True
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
        error = (
            f"Its process ended {_RESTARTS + 1} times; see its {run.traceback.name}, and continue "
            f"with `{self.output.command('resume')}`. {reason}"
        )
        self.output.update(run, status=Status.FAILED, error=error)
