"""Weights & Biases as a mirror of the run folder."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, cast

from spacectl.config.resolve import settings, to_plain
from spacectl.config.schema import RESULT_GROUPS, RunConfig
from spacectl.orchestration.config import WandbConfig
from spacectl.store.run_folder import RunFolder


class Tracker:
    """Mirrors nothing."""

    def __init__(self, config: RunConfig, folder: RunFolder):
        self.folder = folder

    def log(self, row: Mapping[str, Any]) -> None:
        pass

    def finish(self) -> None:
        pass


class WandbTracker(Tracker):
    """One W&B run a trial. Whatever goes wrong with it becomes a warning, and training goes on."""

    def __init__(self, config: RunConfig, folder: RunFolder):
        super().__init__(config, folder)
        self.config = config
        self.run: Any = None
        self.opened = False

    def _ensure_open(self) -> None:
        """Opened at the first row, not before, so that training starts sooner."""
        if not self.opened:
            self.opened = True
            with self._forgiving():
                self.run = self._open(self.config)
            for row in self.folder.metrics():
                self.log(row)

    def _open(self, config: RunConfig) -> Any:
        tracker, output, run_id = (
            cast(WandbConfig, config.tracker),
            self.folder.path.parent,
            self.folder.run_id,
        )
        os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
        os.environ.setdefault("WANDB_CACHE_DIR", str(output / "wandb" / "cache"))
        import wandb

        # An offline run cannot be resumed, so it is written again from the run folder.
        for earlier in output.glob(f"wandb/offline-run-*-{run_id}"):
            shutil.rmtree(earlier)
        used = settings(config)
        choices = [f"{g}={used[f'{g}.name']}" for g in RESULT_GROUPS if f"{g}.name" in used]
        return wandb.init(
            id=run_id,
            name=run_id,
            dir=str(output),
            project=tracker.project,
            entity=tracker.entity,
            group=tracker.group or config.experiment or output.name,
            tags=[*choices, *tracker.tags],
            config=to_plain(config),
            mode=cast(Any, tracker.mode),
            resume="allow" if tracker.mode == "online" else None,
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
        )

    def log(self, row: Mapping[str, Any]) -> None:
        self._ensure_open()
        with self._forgiving():
            if self.run and row["steps"] >= self.run.step:
                known = {name: value for name, value in row.items() if value is not None}
                self.run.log(known, step=row["steps"], commit=True)

    def finish(self) -> None:
        self._ensure_open()
        with self._forgiving():
            if self.run:
                record = self.folder.record()
                test = {f"test/{name}": value for name, value in record["summary"].items()}
                self.run.summary.update({"status": record["status"], **test})
                self.run.finish(exit_code=int(record["status"] == "failed"))

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.run = None
            warning = f"W&B logging has stopped ({error}). The run folder holds everything."
            self.folder.update(warnings=[*self.folder.record().get("warnings", []), warning])
