"""One run from start to end: train, validate, checkpoint, test, record."""

import gc
import math
import platform
import resource
import sys
import time
import traceback
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from spacectl.config.resolve import settings
from spacectl.config.schema import DEFAULT_LAW, FROM_BASELINE, Kind, RunConfig
from spacectl.control.architectures.as_law import as_law, is_law
from spacectl.control.architectures.gains import gains_in, with_gains
from spacectl.control.policy import Policy
from spacectl.errors import Diverged, UserError, collecting_warnings, warn
from spacectl.evaluation.linear.figures import with_required_figures
from spacectl.evaluation.recorder import TRAJECTORIES
from spacectl.evaluation.requirements import parse_requirement, passes_all
from spacectl.evaluation.rollouts import Evaluation, evaluate_cases
from spacectl.evaluation.worst_trajectories import WORST_TABLE, worst_trajectories
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.learning.trainer import Trainer
from spacectl.learning.tuner.trainer import Tuner
from spacectl.orchestration.config import SearchConfig
from spacectl.orchestration.execution.scores import scores
from spacectl.orchestration.planning.unchanged import check_unchanged
from spacectl.orchestration.redaction import redacted
from spacectl.orchestration.tracking.mirror import Tracker
from spacectl.store.bucket import StorageError
from spacectl.store.checkpoints import load_checkpoint, save_checkpoint
from spacectl.store.output import CARRIED, Output, is_disk_full
from spacectl.store.run_folder import RECORD, RunFolder, Status
from spacectl.support import compiling, cpu_time
from spacectl.support.files import read_json, write_text
from spacectl.tasks.outside.hosting.pool import close_simulators
from spacectl.version import VERSION

_LOGS_PER_VALIDATION = 4
_MAX_WARNINGS = 20  # a task may raise a new one at every step
_LIBRARIES = ("ray", "torch", "numba", "numpy", "hydra-core")
_ANY_MACHINE = {"name": "local", "max_concurrent": None, "cpus_per_run": 1}


class Run:
    """Call `advance` until it returns False. Everything that matters is counted in steps."""

    # Infrastructure faults. They are raised, not recorded, so that Tune restarts the run.
    transient: tuple[type[Exception], ...] = (StorageError,)

    def __init__(self, folder: RunFolder, output: Output | None = None):
        self.output = output or Output(folder.path.parent)
        self.output.fetch(folder.run_id, CARRIED)
        self.folder, self.config = folder, folder.config()
        self.started = False
        self.trainer: Trainer | None = None
        self.tracker: Tracker = self.config.tracker.build(self.config, folder, self.output)
        self.validation: dict[str, float] = {}
        self.search_score: dict[str, float] = {}  # the best validation score so far
        self.best: Policy | None = None
        self.best_score: list[float] = [-math.inf]
        self.best_steps = 0
        self.law_success: float | None = None  # under evaluation.law_as_floor
        self._cpu_origin = cpu_time.seconds()
        self._warnings: set[str] = set()

    def advance(self) -> bool:
        """Work up to the next validation. The run's own failure is recorded, not raised."""
        going_on = False
        try:
            with (
                collecting_warnings(self._note_warning),
                compiling.announcing(self._note_compiling),
            ):
                going_on = self._advance_or_fail()
        finally:
            if not going_on:
                self.close()
        return going_on

    def close(self) -> None:
        trainer, started = self.trainer, self.started
        self.trainer, self.started = None, False
        if trainer:
            trainer.close()
        close_simulators()  # Ray ends its workers without collecting their garbage
        if started:
            self.tracker.finish()
            self.output.publish(self.folder.run_id)

    def _note_compiling(self) -> None:
        """Shown in place of the run's progress, until that is next recorded."""
        if not self.folder.record().get("compiling"):
            self.folder.update(compiling=True)

    def _note_warning(self, message: str) -> None:
        """The terminal shows what the record holds."""
        if message not in self._warnings and len(self._warnings) < _MAX_WARNINGS:
            self._warnings.add(message)
            self.folder.add_warning(redacted(message))

    def _advance_or_fail(self) -> bool:
        try:
            return self._advance()
        except Exception as error:
            if isinstance(error, self.transient) or is_disk_full(error):
                raise
            expected = isinstance(error, Diverged | UserError)
            cause = getattr(error, "cause", error)  # Ray wraps what a remote env runner raises
            reason = f"Diverged: {cause}" if isinstance(error, Diverged) else str(cause)
            write_text(self.folder.traceback, redacted(traceback.format_exc()))
            self._record(status=Status.FAILED, error=redacted(reason if expected else repr(cause)))
            return False

    def _advance(self) -> bool:
        if not self.started:
            if self.output.stop_request():
                self.output.update(self.folder, status=Status.STOPPED)
                return False
            self._start()
        if self.trainer and self.trainer.steps < self.config.steps:
            return self._train(self.trainer)
        if isinstance(self.config.search, SearchConfig) and not self.trainer:
            self._validate_law(self.config.search)
        self._test()
        return False

    def _start(self) -> None:
        config, folder = self.config, self.folder
        versions = {"spacectl": VERSION, "python": platform.python_version()}
        folder.update(
            status=Status.RUNNING, versions=versions | {n: version(n) for n in _LIBRARIES}
        )
        for leftover in (folder.traceback, *folder.path.rglob(".*.part")):
            leftover.unlink(missing_ok=True)
        self.output.publish(folder.run_id)
        check_unchanged(folder)
        checkpoint, warnings = load_checkpoint(folder.checkpoints)
        if config.controller.learns:
            start = None
            stored = config.init_from not in (None, "", FROM_BASELINE)
            if stored and (config.controller.uses_law or not checkpoint):
                start = self._starting_policy(str(config.init_from))
            if start and config.controller.uses_law and not start.actions.names:  # a tuned run
                self.config = config = with_gains(config, gains_in(start))
                start = None
            gc.disable()  # importing torch and RLlib makes a million objects, none of them garbage
            try:
                self.trainer = trainer = config.build_trainer()
            finally:
                gc.enable()
            if checkpoint:
                self._resume(trainer, checkpoint)
            elif start:
                trainer.start_from(start)
            folder.rewind_metrics(trainer.steps if checkpoint else -1)
        threadpool_limits(config.launcher.cpus_per_run)  # now that every BLAS is loaded
        self.started = True
        self._record(warnings=warnings + folder.record().get("warnings", []))

    def _starting_policy(self, source: str) -> Policy:
        """`source` is a policy's absolute path, or the id of another run of this sweep."""
        earlier = RunFolder(self.output.path / source)
        if not Path(source).is_absolute():
            self.output.fetch(f"{source}/{RECORD}", f"{source}/policy")
            if earlier.record()["status"] != "finished":
                raise UserError(f"It starts from {source}, which has not finished. Mend that one.")
        return Policy.load(earlier.path)

    def _train(self, trainer: Trainer) -> bool:
        if trainer.steps == trainer.start_steps == 0:
            self._log({"steps": 0, **self._validate(trainer), "cpu_seconds": self._cpu_seconds()})
        interval = self.config.evaluation.interval_steps
        validate_at = min(_next_multiple(trainer.steps, interval), self.config.steps)
        if trainer.start_steps and trainer.start_steps > trainer.steps:
            validate_at = min(validate_at, trainer.start_steps)
        while trainer.steps < validate_at:
            started, steps_before = time.monotonic(), trainer.steps
            log_at = _next_multiple(trainer.steps, max(interval // _LOGS_PER_VALIDATION, 1))
            row = trainer.advance(min(log_at, validate_at))
            if trainer.steps >= validate_at:
                row |= self._validate(trainer)
            self._log({"steps": trainer.steps, "cpu_seconds": self._cpu_seconds(), **row})
            stopping = bool(self.output.stop_request())
            if stopping or trainer.steps >= validate_at:
                check_unchanged(self.folder)
                save_checkpoint(self.folder.checkpoints, trainer.steps, self._checkpoint(trainer))
            self._record(
                status=Status.STOPPED if stopping else Status.RUNNING,
                steps_per_second=(trainer.steps - steps_before) / (time.monotonic() - started),
                validation_return=self.validation.get("validation/return"),
            )
            if stopping:
                return False
        if isinstance(self.config.search, SearchConfig):
            self.search_score = (scores(self.folder, self.config.search) or [{}])[-1]
        return True

    def _validate(self, trainer: Trainer) -> dict[str, float]:
        policy = trainer.policy()
        if self._law_is_floor() and self.law_success is None and not is_law(policy):
            self._consider(trainer, as_law(policy), steps=0)
        return self._consider(trainer, policy, trainer.steps)

    def _law_is_floor(self) -> bool:
        return self.config.evaluation.law_as_floor and self.config.controller.kind == Kind.HYBRID

    def _consider(self, trainer: Trainer, policy: Policy, steps: int) -> dict[str, float]:
        """Validate `policy`, and keep it if it is the best so far."""
        config = self._config_of(policy)
        try:
            result = evaluate_cases(config, policy, "validation")
        except Diverged:
            if self.config.controller.trainer:  # these gains are unstable, and others may not be
                return {}
            raise
        # Policies are shared, so they name the user's own files and nothing of the cluster.
        policy.config = read_json(self.folder.path / "config.json") | {"launcher": _ANY_MACHINE}
        if config.baseline.gains:
            law = policy.config.get("baseline", {"name": DEFAULT_LAW})
            policy.config["baseline"] = law | {"gains": config.baseline.gains}
        summary = _validation_summary(result)
        episodes = with_required_figures(result.tables["episodes"], config, policy)
        own_score = trainer.score(episodes)
        score = (
            own_score
            or {
                "mean_return": [summary["return"]],
                "worst_return": [summary["worst_return"]],
                "success_rate": [_or_zero(summary["success_rate"]), summary["return"]],
                "last": [float(steps)],
            }[self.config.evaluation.select]
        )
        if summary.get("diverged") and not own_score:
            score = [-math.inf]  # means over the other cases would flatter it
        if self._matches_law(episodes) and score >= self.best_score:
            self.best, self.best_score, self.best_steps = policy, score, steps
            self._save(policy)
        self.validation = {f"validation/{name}": value for name, value in summary.items()}
        return self.validation

    def _matches_law(self, episodes: pd.DataFrame) -> bool:
        """Whether as many cases meet the requirements as under the law, which comes first."""
        if not self._law_is_floor():
            return True
        stated = getattr(self.config.controller, "requirements", ())
        success = float(passes_all(list(map(parse_requirement, stated)), episodes).mean())
        if self.law_success is None:
            self.law_success = success
        return success >= self.law_success

    def _validate_law(self, search: SearchConfig) -> None:
        """A search judges a fixed law on the validation cases, as it does a policy."""
        summary = _validation_summary(evaluate_cases(self.config, None, "validation"))
        self.folder.rewind_metrics(-1)
        self._log({"steps": 0, **{f"validation/{name}": value for name, value in summary.items()}})
        self.search_score = (scores(self.folder, search) or [{}])[-1]

    def _config_of(self, policy: Policy | None) -> RunConfig:
        """A tuned run's policy is its gains."""
        if policy and self.config.controller.kind == Kind.CLASSICAL:
            return with_gains(self.config, gains_in(policy))
        return self.config

    def _save(self, policy: Policy) -> None:
        policy.fingerprint = self._fingerprint(policy)
        policy.save(self.folder.policy)

    def _fingerprint(self, policy: Policy | None) -> Fingerprint:
        """The run reads copies of the user's files, but is known by the originals."""
        record = self.folder.record()
        paths = {key: value for key, value in record["settings"].items() if "/" in str(value)}
        planned = self.folder.fingerprint(record)
        found = Fingerprint.of_settings(
            settings(self._config_of(policy)) | paths,
            planned.inputs,
            policy.digest() if policy else None,
        )
        return replace(found, unknown=planned.unknown)

    def _test(self) -> None:
        config = self._config_of(self.best)
        result: Evaluation = evaluate_cases(config, self.best, "test", record=True)
        if self.trainer:
            if shortfall := self.trainer.shortfall(self.best_score):
                warn(shortfall)
            if self._law_is_floor() and self.best and is_law(self.best):
                warn(
                    "No network validated better than the law with at least its success, so this "
                    "hybrid is the law itself. Raise `steps`, or keep the law."
                )
            if self.best and isinstance(self.trainer, Tuner):
                for caution in self.trainer.cautions(gains_in(self.best)):
                    warn(caution)
            tables, plots = self.trainer.tables()
            result.tables |= {name: pd.DataFrame(dict(table)) for name, table in tables.items()}
            result.plots += plots
        if config.evaluation.episodes > TRAJECTORIES:
            episodes = result.tables["episodes"]
            result.tables[WORST_TABLE] = worst_trajectories(config, self.best, episodes)
        if self.best:
            self._save(self.best)
        else:
            self.folder.update(validation=self._fixed_validation())
        check_unchanged(self.folder)
        self.folder.write_tables(result.tables, result.plots)
        self._record(
            status=Status.FINISHED,
            fingerprint=self._fingerprint(self.best).to_plain(),
            summary=result.summary,
            higher_is_better=result.higher_is_better,
            headline_metrics=result.headline_metrics,
            nominal_context=result.nominal_context,
            longest_episode=result.longest_episode,
            policy_steps=self.best_steps,
            **({"gains": config.baseline.gains} if config.controller.trainer else {}),
        )

    def _fixed_validation(self) -> dict[str, float]:
        """The level that learning curves are drawn against. It never costs more than the test."""
        settings = self.config.evaluation
        with suppress(Diverged):
            if settings.validation_episodes <= settings.episodes:
                return evaluate_cases(self.config, None, "validation").summary
        return {}

    def _checkpoint(self, trainer: Trainer) -> dict[str, Any]:
        return {
            "trainer": trainer.snapshot(),
            "best": self.best and self.best.to_tree(),
            "best_score": self.best_score,
            "best_steps": self.best_steps,
            "law_success": self.law_success,
            "cpu_seconds": self._cpu_seconds(),
        }

    def _resume(self, trainer: Trainer, checkpoint: dict[str, Any]) -> None:
        trainer.load_snapshot(checkpoint["trainer"])
        self.best = checkpoint["best"] and Policy.from_tree(checkpoint["best"])
        self.best_score, self.best_steps = checkpoint["best_score"], checkpoint["best_steps"]
        self.law_success = checkpoint.get("law_success")
        self._cpu_origin -= checkpoint["cpu_seconds"]

    def _log(self, row: dict[str, float]) -> None:
        self.folder.append_metrics(row)
        self.tracker.log(row)

    def _cpu_seconds(self) -> float:
        return round(cpu_time.seconds() - self._cpu_origin, 2)

    def _record(self, **changes: Any) -> None:
        per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
        self.folder.update(
            compiling=False,
            cpu_seconds=self._cpu_seconds(),
            peak_memory_mb=round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / per_megabyte),
            **({"steps": self.trainer.steps} if self.trainer else {}),
            **changes,
        )
        self.output.publish(self.folder.run_id)


def _validation_summary(result: Evaluation) -> dict[str, float]:
    return result.summary | {"worst_return": float(result.tables["episodes"]["return"].min())}


def _next_multiple(steps: int, interval: int) -> int:
    return (steps // interval + 1) * interval


def _or_zero(value: float) -> float:
    return 0.0 if math.isnan(value) else value
