"""Weights & Biases as a mirror of the run folders."""

import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

from spacectl.config.resolve import settings, to_plain
from spacectl.config.schema import RESULT_GROUPS, RunConfig
from spacectl.errors import warn
from spacectl.orchestration.config import WandbConfig
from spacectl.orchestration.redaction import redacted
from spacectl.store.bucket import is_s3
from spacectl.store.run_folder import RunFolder, Status
from spacectl.user_files import digest


class Tracker:
    """Mirrors nothing."""

    def __init__(self, config: RunConfig, folder: RunFolder):
        self.config, self.folder = config, folder

    def log(self, row: Mapping[str, Any]) -> None:
        pass

    def finish(self) -> None:
        pass


class WandbTracker(Tracker):
    """One W&B run a trial. Whatever goes wrong with it becomes a warning, and training goes on."""

    def __init__(self, config: RunConfig, folder: RunFolder):
        super().__init__(config, folder)
        self.mirror: Mirror | None = None
        self.wanted = _logs_to_wandb(config)

    def log(self, row: Mapping[str, Any]) -> None:
        with self._forgiving():
            if mirror := self._opened():
                mirror.log(row)

    def finish(self) -> None:
        with self._forgiving():
            if mirror := self._opened():
                mirror.finish()

    def _opened(self) -> "Mirror | None":
        """Opened at the first row, not before, so that training starts sooner."""
        if self.wanted:
            self.wanted = False
            self.mirror = Mirror(self.config, self.folder)
        return self.mirror

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.mirror = None
            warning = redacted(f"W&B logging has stopped ({error}). `spacectl sync` refills it.")
            self.folder.update(warnings=[*self.folder.record().get("warnings", []), warning])


class Mirror:
    """A run's W&B run. It starts by logging whatever the folder has and W&B lacks."""

    def __init__(self, config: RunConfig, folder: RunFolder):
        self.folder = folder
        used = settings(config)
        choices = [f"{g}={used[f'{g}.name']}" for g in RESULT_GROUPS if f"{g}.name" in used]
        self.run = _open(
            config, folder.path.parent, folder.run_id, choices, config=to_plain(config)
        )
        self._next_step = self.run.step
        for row in folder.metrics():
            self.log(row)

    def log(self, row: Mapping[str, Any]) -> None:
        if row["steps"] >= self._next_step:
            known = {name: value for name, value in row.items() if value is not None}
            self.run.log(known, step=row["steps"], commit=True)
            self._next_step = row["steps"] + 1

    def finish(self) -> None:
        record = self.folder.record()
        summary = record["summary"]
        named = {k if k.startswith("validation") else f"test/{k}": summary[k] for k in summary}
        self.run.summary.update({"status": record["status"], **named})
        self.run.finish(exit_code=int(record["status"] == Status.FAILED))


def summarise_sweep(runs: Sequence[RunFolder]) -> None:
    """Give a sweep that has ended its summary run. The results are safe whatever W&B does."""
    try:
        if len(runs) > 1 and _logs_to_wandb(config := runs[-1].config()):
            log_comparison(runs, config)
    except Exception as error:
        warn(redacted(f"W&B has no summary of the sweep ({error}). `spacectl sync` adds it."))


def log_comparison(runs: Sequence[RunFolder], config: RunConfig) -> None:
    """One more W&B run in the sweep's group, with the table that `results --by` prints."""
    from spacectl.analysis.compare import aggregate, distinguishing
    from spacectl.analysis.results import results_table

    table = results_table(runs)
    finished = int((table["status"] == Status.FINISHED).sum())
    if not finished:
        return
    comparison = aggregate(table, distinguishing(table))
    output = runs[0].path.parent
    name = f"summary-{digest(_group(config, output))}"
    run = _open(config, output, name, ["summary"], job_type="summary")
    import wandb

    cells = comparison.astype(object).where(comparison.notna(), None)
    shown = wandb.Table(list(cells.columns), cells.to_numpy().tolist(), allow_mixed_types=True)
    # In the summary, where a later table replaces this one; in the history they would pile up.
    run.summary.update({"comparison": shown, "runs": len(table), "finished": finished})
    run.finish()


def _logs_to_wandb(config: RunConfig) -> bool:
    """Offline files would be lost with the local copy of an S3 output."""
    tracker = config.tracker
    return isinstance(tracker, WandbConfig) and (
        tracker.mode == "online" or not is_s3(config.output)
    )


def _group(config: RunConfig, output: Path) -> str:
    return cast(WandbConfig, config.tracker).group or config.experiment or output.name


def _open(run: RunConfig, output: Path, name: str, tags: list[str], **more: Any) -> Any:
    tracker = cast(WandbConfig, run.tracker)
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
    for kind in ("cache", "data"):
        os.environ.setdefault(f"WANDB_{kind.upper()}_DIR", str(output / "wandb" / kind))
    import wandb

    # An offline run cannot be resumed, so it is written again from the run folder.
    for earlier in output.glob(f"wandb/offline-run-*-{name}") if tracker.mode == "offline" else ():
        shutil.rmtree(earlier)
    return wandb.init(
        id=name,
        name=name,
        dir=str(output),
        project=tracker.project,
        entity=tracker.entity,
        group=_group(run, output),
        tags=[*tags, *tracker.tags],
        mode=cast(Any, tracker.mode),
        resume="allow" if tracker.mode == "online" else None,
        allow_val_change=True,  # a continued run may have more steps, or another launcher
        reinit="create_new",
        # System statistics and metadata would have W&B look for cloud accelerators.
        settings=wandb.Settings(
            silent=True,
            console="off",
            disable_git=True,
            x_disable_stats=True,
            x_disable_meta=True,
            x_disable_machine_info=True,
            x_save_requirements=False,
            init_timeout=30,
        ),
        **more,
    )
