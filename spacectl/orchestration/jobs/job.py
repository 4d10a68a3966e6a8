"""Look at, follow and stop a sweep from outside, wherever it runs."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

from spacectl.config.registry import schema_of
from spacectl.errors import UserError, warn
from spacectl.orchestration.jobs.launchers.launcher import JobState, Launcher
from spacectl.orchestration.jobs.progress import Progress, describe
from spacectl.store.output import Output, Stop
from spacectl.store.run_folder import Status
from spacectl.support.files import read_json

STATUS_COLUMNS = ["run_id", "status", "steps", "planned_steps", "validation_return", "detail"]
_JOB = "job.json"
_CLUSTER_POLL_S = 3.0  # schedulers dislike being asked more often
# A job that was there and whose cluster falls silent is given up after this long.
SILENCE_S = 60.0


@dataclass
class Job:
    """The latest submission of an output."""

    launcher: Launcher
    id: str
    ended: bool = False  # recorded by the job itself, so the cluster need not be asked

    @classmethod
    def of(cls, output: Output) -> Self | None:
        output.fetch(_JOB)
        if not (output.path / _JOB).exists():
            return None
        saved = read_json(output.path / _JOB)
        settings = schema_of("launcher", saved["launcher"]["name"])(**saved["launcher"])
        return cls(settings.build(settings, output), saved["id"], saved["ended"])

    def __str__(self) -> str:
        return f"{self.launcher.settings.name} job {self.id}"

    def record(self, ended: bool = False) -> None:
        saved = {"launcher": asdict(self.launcher.settings), "id": self.id, "ended": ended}
        self.launcher.output.write(_JOB, saved)

    def state(self) -> JobState:
        return JobState(False, "ended") if self.ended else self.launcher.state(self.id)


def open_sweep(location: str) -> Output:
    output = Output(location)
    output.fetch_records()
    output.plan()
    return output


@contextmanager
def claim(output: Output) -> Iterator[None]:
    """Lock an output for new work. Refuse if a job is queued on it, which holds no lock yet."""
    with output.lock():
        if job := Job.of(output):
            state = _state_if_known(job)
            # Whatever has become of a job that was told to stop, it will not touch the runs.
            if state.active and (state.known or not output.stopped_by_user()):
                raise UserError(
                    f"output={output.location} belongs to {job}, which is {state.text}. Wait for "
                    f"it, choose another output, or end it: {output.command('stop')}"
                )
            output.remove(_JOB)
        output.clear_stop()
        yield


def activity(output: Output) -> JobState:
    job = Job.of(output)
    if output.mutex.is_held():
        return JobState(True, f"{job}: running" if job else "running")
    if not job:
        return JobState(False, "not running")
    state = _state_if_known(job)
    return replace(state, text=f"{job}: {state.text}")


def _state_if_known(job: Job) -> JobState:
    try:
        return job.state()
    except UserError as error:
        warn(str(error))
        return JobState(False, "not running, and its cluster does not say more", known=False)


def while_active(output: Output) -> Iterator[None]:
    """Yields now and then while the sweep is queued or running, and once more afterwards."""
    seen_at = -math.inf
    while True:
        state = activity(output)
        if state.active:
            seen_at = time.monotonic()
        elif state.known or time.monotonic() - seen_at > SILENCE_S:
            break
        yield
        queued = not output.mutex.is_held() and Job.of(output)
        time.sleep(_CLUSTER_POLL_S if queued else output.poll_s)
    yield


def status_rows(output: Output) -> list[dict[str, Any]]:
    alive = output.mutex.is_held()
    rows = []
    for run in output.runs():
        record = run.record_if_readable() or {"status": Status.DAMAGED}
        status, detail = record["status"], record.get("error")
        if status == "running":
            status = Status.RUNNING if alive else Status.INTERRUPTED
            detail = "  ".join(describe(record)).strip() if alive else None
        shown = record | {"run_id": run.run_id, "status": status, "detail": detail}
        rows.append({key: shown.get(key) for key in STATUS_COLUMNS})
    return rows


def log_text(output: Output, file: Path, follow: bool) -> Iterator[str]:
    """A log in pieces, as it grows."""
    position = 0
    for _ in while_active(output) if follow else [None]:
        output.fetch(str(file.relative_to(output.path)))
        if file.exists():
            with file.open("rb") as log:
                log.seek(position)
                lines = log.read().rpartition(b"\n")
            position += len(lines[0] + lines[1])
            yield (lines[0] + lines[1]).decode(errors="replace")


def watch(output: Output) -> None:
    """Show a job's progress until it ends. Ctrl-C stops it, as it would a local sweep."""
    with Progress(output) as progress:
        try:
            for _ in while_active(output):
                progress.refresh()
                time.sleep(progress.pause_s)
        except KeyboardInterrupt:
            progress.say("Saving checkpoints. Press Ctrl-C again to leave the job to it.")
            stop(output)
            raise
        if output.has_work():
            progress.say(activity(output).text)


def stop(output: Output, now: bool = False) -> bool:
    """Returns once nothing is running or queued; False if nothing was."""
    was_active = activity(output).active
    job = Job.of(output)
    if was_active or (job and not job.ended):  # an unreachable job reads the request later
        output.request_stop(Stop.NOW if now else Stop.USER)
    cancelled = False
    for _ in while_active(output) if was_active else ():
        job = Job.of(output)
        if not job or output.mutex.is_held():
            continue
        state = _state_if_known(job)
        if not state.known:
            warn(f"The cluster does not answer. Should {job} start, it ends at once.")
            break
        if state.active and not cancelled:
            job.launcher.cancel(job.id)
            cancelled = True
    output.fetch_records()
    return was_active
