"""One W&B run for each run folder."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any, cast

from spacectl.config.resolve import settings, to_plain
from spacectl.config.schema import RESULT_GROUPS, RunConfig
from spacectl.orchestration.config import MAX_TAG_LENGTH, WandbConfig
from spacectl.orchestration.tracking import client
from spacectl.readers.user_files import digest
from spacectl.store.bucket import is_s3
from spacectl.store.output import Output
from spacectl.store.run_folder import RunFolder, Status
from spacectl.support.files import read_json

# The first run that meets an outage leaves its reason here, so that no other run waits for W&B.
OUTAGE = "wandb/outage.json"
# How the warning starts that marks a run as one that W&B lacks.
BEHIND = "W&B logging has stopped"


class Tracker:
    """Mirrors nothing."""

    def __init__(self, config: RunConfig, folder: RunFolder, output: Output):
        self.config, self.folder, self.output = config, folder, output

    def log(self, row: Mapping[str, Any]) -> None:
        pass

    def finish(self) -> None:
        pass


class WandbTracker(Tracker):
    """One W&B run a trial. Whatever goes wrong with it becomes a warning, and training goes on."""

    def __init__(self, config: RunConfig, folder: RunFolder, output: Output):
        super().__init__(config, folder, output)
        self.mirror: Mirror | None = None
        self.wanted = logs_to_wandb(config)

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
            self.output.fetch(OUTAGE)
            if (self.output.path / OUTAGE).exists():
                self._fall_behind(read_json(self.output.path / OUTAGE))
            else:
                self.mirror = Mirror(self.config, self.folder, client.TIMEOUT_S)
        return self.mirror

    @contextlib.contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            with client.noticing_outages():
                yield
        except Exception as error:
            self._fall_behind(client.reason(error))
            if isinstance(error, client.Unreachable):
                self.output.write(OUTAGE, client.reason(error))

    def _fall_behind(self, reason: str) -> None:
        self.mirror = None
        self.folder.add_warning(
            f"{BEHIND} ({reason}). It is tried again when the sweep ends; after that, "
            "`spacectl sync` refills it."
        )


class Mirror:
    """A run's W&B run. It starts by logging whatever the folder has and W&B lacks."""

    def __init__(self, config: RunConfig, folder: RunFolder, timeout_s: float):
        self.folder = folder
        used, output = settings(config), folder.path.parent
        choices = [f"{g}={used[f'{g}.name']}" for g in RESULT_GROUPS if f"{g}.name" in used]
        self.run = client.open_run(
            config,
            output,
            folder.record().get("wandb_id") or _id_of_old_run(config, folder, timeout_s),
            timeout_s,
            name=folder.run_id,
            group=client.group_of(config, output),
            tags=[
                *(choice[:MAX_TAG_LENGTH] for choice in choices),
                *cast(WandbConfig, config.tracker).tags,
            ],
            config=to_plain(config),
        )
        self._next_step = self.run.starting_step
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


def logs_to_wandb(config: RunConfig) -> bool:
    """Offline files would be lost with the local copy of an S3 output."""
    tracker = config.tracker
    return isinstance(tracker, WandbConfig) and (
        tracker.mode == "online" or not is_s3(config.output)
    )


def _id_of_old_run(config: RunConfig, folder: RunFolder, timeout_s: float) -> str:
    """Version 0.1.0 used the run id. A folder keeps it, unless W&B holds another's curve there."""
    name = folder.run_id
    if cast(WandbConfig, config.tracker).mode != "online":
        return name
    found = client.open_run(config, folder.path.parent, name, timeout_s, name=name)
    output = found.config.get("output", config.output)
    empty = found.summary.get("steps") is None
    own = output == config.output or empty or any(_ends_at(found, row) for row in folder.metrics())
    found.finish(exit_code=int(found.summary.get("status") == Status.FAILED))
    return name if own else f"{name}-{digest(config.output)}"


def _ends_at(found: Any, row: Mapping[str, Any]) -> bool:
    """Whether this row is the W&B run's last. Steps and times alone can agree by chance."""
    return all(
        found.summary.get(name) == value
        for name, value in row.items()
        # Finishing a run may overwrite the validation figures.
        if value is not None and not name.startswith("validation")
    )
