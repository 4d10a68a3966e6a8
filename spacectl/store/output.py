"""A sweep's output: the plan, the lock, the stop request and the logs, in a folder or on S3."""

import errno
import shlex
import shutil
import tempfile
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Any

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, warn
from spacectl.store.bucket import Bucket, absolute, is_s3
from spacectl.store.locks import FileLock, Lease
from spacectl.store.run_folder import COMPLETE, FORMAT_VERSION, RECORD, RunFolder, Status, find_runs
from spacectl.support.files import read_json, write_json

PLAN = "plan.json"
PROGRESS = "progress.json"
CARRIED = "carried"  # the folder with copies of the user's files
STUDY_MARK = ".study"  # in the folder of a study, beside its runs
_STOP = "STOP"
_S3_POLL_S = 3.0


class Stop(StrEnum):
    PAUSE = "pause"  # checkpoint before a time limit or pre-emption; the job may be requeued
    USER = "user"  # checkpoint, and stay stopped
    NOW = "now"  # without waiting for checkpoints


class DiskFull(OSError):
    def __init__(self, output: "Output"):
        super().__init__(
            f"There is no space left for {output.path}. Finished runs and earlier checkpoints "
            f"are intact. Free some space, then continue: {output.command('resume')}"
        )


def is_disk_full(error: BaseException) -> bool:
    codes = errno.ENOSPC, errno.EDQUOT
    return isinstance(error, DiskFull) or (isinstance(error, OSError) and error.errno in codes)


class Output:
    """All work is done on files in `path`.

    For S3 that is this object's own temporary copy, which `fetch` and `publish` keep in step.
    For a folder they do nothing. A job's processes are `patient`: they wait out an outage of S3
    even at their first request.
    """

    def __init__(self, location: str | Path, patient: bool = False):
        self.location = absolute(location)
        self.path = Path(self.location)
        self.bucket: Bucket | None = None
        # A process that will be killed calls this itself, since no finaliser will run.
        self.discard_copy: Callable[[], object] = lambda: None
        if is_s3(self.location):
            copy = tempfile.mkdtemp(prefix="spacectl-s3-")
            self.discard_copy = weakref.finalize(self, shutil.rmtree, copy, ignore_errors=True)
            self.path = Path(copy, self.path.name).resolve()
            self.path.mkdir()
            self.bucket = Bucket(self.location, self.path, patient)
        self.mutex = Lease(self.bucket) if self.bucket else FileLock(self.path)
        self.poll_s = _S3_POLL_S if self.bucket else 0.25
        self.log = self.path / "logs" / "sweep.log"
        self.ray_log = self.path / "logs" / "ray.log"
        self._stop_fetched_at = -_S3_POLL_S

    def __reduce__(self) -> tuple[type, tuple[str]]:
        """Tune pickles the objects that it is given."""
        return Output, (self.location,)

    def command(self, name: str) -> str:
        return f"spacectl {name} {shlex.quote(self.location)}"

    def fetch(self, *names: str) -> None:
        if self.bucket:
            for name in names:
                self.bucket.fetch(name)

    def fetch_records(self) -> None:
        """Fetch the plan and each run's JSON files, but no checkpoints or tables."""
        if self.bucket:
            self.bucket.fetch(wanted=_is_record)

    def publish(self, *names: str) -> None:
        if self.bucket:
            self.bucket.publish(names)

    def write(self, name: str, data: Any) -> None:
        write_json(self.path / name, data)
        self.publish(name)

    def remove(self, name: str) -> None:
        (self.path / name).unlink(missing_ok=True)
        if self.bucket:
            self.bucket.delete(name)

    def update(self, run: RunFolder, **changes: Any) -> None:
        """Change the record of a run that no worker is writing."""
        self.fetch(f"{run.run_id}/{RECORD}")
        run.update(**changes)
        self.publish(f"{run.run_id}/{RECORD}")

    def add_warning(self, run: RunFolder, message: str) -> None:
        """As `update`. Whoever is watching the sweep sees it."""
        self.fetch(f"{run.run_id}/{RECORD}")
        run.add_warning(message)
        self.publish(f"{run.run_id}/{RECORD}")

    @contextmanager
    def lock(self, wait_s: float = 0.5) -> Iterator[None]:
        """`spacectl status` takes the lock for an instant, so the default waits a little."""
        deadline = time.monotonic() + wait_s
        while not self.mutex.acquire():
            if time.monotonic() > deadline:
                raise UserError(
                    f"Another command is using output={self.location}. Wait for it, choose "
                    f"another output, or end it: {self.command('stop')}"
                )
            time.sleep(self.poll_s)
        try:
            self.fetch_records()
            yield
        except OSError as error:
            if is_disk_full(error):
                raise DiskFull(self) from error
            raise
        finally:
            self.mutex.release()

    def stop_request(self) -> Stop | None:
        """Runs look for this between iterations, wherever they are running."""
        if time.monotonic() - self._stop_fetched_at > self.poll_s:
            self._stop_fetched_at = time.monotonic()
            self.fetch(_STOP)
        try:
            text = (self.path / _STOP).read_text().strip('"\n')
        except FileNotFoundError:
            return None
        return Stop(text) if text in list(Stop) else Stop.USER

    def stopped_by_user(self) -> bool:
        return self.stop_request() in (Stop.USER, Stop.NOW)

    def request_stop(self, kind: Stop) -> None:
        if kind != Stop.PAUSE or not self.stop_request():
            self.write(_STOP, kind)

    def clear_stop(self) -> None:
        self.remove(_STOP)

    def needs_work(self, name: str, config: RunConfig) -> bool:
        record = RunFolder(self.path / name).record_if_readable()
        wanted = config.steps if config.controller.learns else 0
        if record.get("status") == Status.FINISHED and record["steps"] >= wanted:
            return False
        if record.get("steps") and wanted > record["planned_steps"]:
            warn(
                "A larger `steps` continues runs from their checkpoints. Whatever is annealed over "
                "`steps`, such as the learning rate, jumps back to where the longer schedule has "
                "it, so results differ from those of one long run."
            )
        return True

    def update_all(self, old: tuple[str, ...], **changes: Any) -> None:
        """Change every run whose status is among `old`. No worker may be running."""
        self.fetch_records()
        runs = [run for run in self.runs() if run.record()["status"] in old]
        for run in runs:
            run.update(**changes)
        self.publish(*(f"{run.run_id}/{RECORD}" for run in runs))

    def write_plan(self, **plan: Any) -> None:
        self.write(PLAN, {"format_version": FORMAT_VERSION, **plan})

    def plan(self) -> dict[str, Any]:
        if not (self.path / PLAN).is_file():
            raise UserError(
                f"There is no sweep in {self.location}. Give the `output` of a training; on a "
                "cluster it must be a folder that all nodes share, or s3://BUCKET/FOLDER."
            )
        return {"searches": [], "config_dirs": [], **read_json(self.path / PLAN)}

    def searches(self) -> list[dict[str, Any]]:
        return [read_json(self.path / search_file(name)) for name in self.plan()["searches"]]

    def runs(self) -> list[RunFolder]:
        """Those of the latest command, with all that its searches have tried so far."""
        tried = [name for search in self.searches() for name in search["runs"]]
        return [RunFolder(self.path / name) for name in dict.fromkeys(self.plan()["runs"] + tried)]

    def lasting_runs(self) -> list[RunFolder]:
        """`runs` with all their results, in folders that outlive this object."""
        if not self.bucket:
            return self.runs()
        cached = {run.run_id: run for run in find_runs(self.location)}
        return [cached[run.run_id] for run in self.runs()]

    def unfinished(self) -> list[RunFolder]:
        return [r for r in self.runs() if r.record_if_readable().get("status") not in COMPLETE]

    def untried(self) -> int:
        """How many more runs the searches are to start."""
        return sum(max(search["trials"] - len(search["runs"]), 0) for search in self.searches())

    def parts_progress(self) -> dict[str, Any]:
        """Of an assessment's work: `left` of `total`, in `unit`, and any `error`. Else empty."""
        if "parts" not in self.plan():
            return {}
        self.fetch(PROGRESS)
        return dict(read_json(self.path / PROGRESS))

    def has_work(self) -> bool:
        return bool(self.unfinished() or self.untried() or self.parts_progress().get("left"))


def search_file(name: str) -> str:
    return f"searches/{name}.json"


def _is_record(name: str) -> bool:
    return name.endswith(".json") and name.count("/") <= 1 and not name.startswith(f"{CARRIED}/")
