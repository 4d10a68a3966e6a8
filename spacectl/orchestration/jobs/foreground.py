"""Carry out the plan of a locked output: start the driver, report progress, tidy up after it.

The driver is a process of its own, which keeps Ray's output, signal handlers and environment away
from the user's.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from spacectl.errors import warn
from spacectl.orchestration.jobs.progress import Progress
from spacectl.orchestration.tracking.mirror import OUTAGE
from spacectl.orchestration.tracking.sweep_summary import summarise_sweep
from spacectl.orchestration.tune import node
from spacectl.orchestration.tune.driver import DISK_FULL, STORAGE_LOST
from spacectl.store.bucket import Outage, StorageError
from spacectl.store.output import DiskFull, Output, Stop
from spacectl.store.run_folder import Status

_LOG_UPLOAD_S = 30.0
_UNENDED = (Status.PLANNED, Status.RUNNING)


def run_in_foreground(output: Output, ray_source: str) -> Stop | None:
    """Returns the stop request that left work undone, if one did."""
    output.fetch("logs")
    output.remove(OUTAGE)
    output.log.parent.mkdir(exist_ok=True)
    with noting_signals() as signals, output.log.open("a") as log:
        if output.bucket:
            output.bucket.interrupted = lambda: signals.count(signal.SIGINT) >= 2
        with Progress(output, log) as progress, driver_process(output, ray_source) as driver:
            _watch(driver, progress, signals)
        if driver.returncode == DISK_FULL:
            with contextlib.suppress(OSError):
                progress.say(f"error: {DiskFull(output)}", on_screen=False)
            raise DiskFull(output)
        if driver.returncode == STORAGE_LOST and output.bucket:
            raise output.bucket.given_up()
        if stop := output.stop_request():
            output.update_all(_UNENDED, status=Status.STOPPED)
        else:
            hint = f"see {output.command('logs')} --ray"
            output.update_all(
                _UNENDED, status=Status.FAILED, error=f"Its process ended early; {hint}"
            )
            if driver.returncode and not output.parts_progress().get("error"):
                last_line = output.ray_log.read_text(errors="replace").strip().split("\n")[-1]
                progress.say(f"error: Ray ended early ({last_line}); {hint}")
        progress.refresh()
        stop = stop if output.has_work() else None
        ending = "Stopped" if stop else "Ended"
        count = (
            f"{progress.done - progress.failed:,} of {progress.total:,} {progress.unit} complete"
        )
        progress.say(f"{ending} with {count}.", on_screen=False)
    output.publish("logs")
    if not stop:
        summarise_sweep(output)
    return stop


@contextlib.contextmanager
def driver_process(output: Output, ray_source: str) -> Iterator[subprocess.Popen[bytes]]:
    with node.private_home() as home, output.ray_log.open("a") as log:
        nodes = node.slurm_nodes() if ray_source == "slurm" else 1
        own_ray = ray_source != "cluster"
        driver = subprocess.Popen(
            [
                sys.executable,
                "-m",
                "spacectl.orchestration.driver",
                output.location,
                ray_source,
                home,
            ],
            env=node.ray_environment(Path(home), nodes) if own_ray else None,
            stdin=subprocess.PIPE,  # the driver ends when this closes, however we die
            stdout=log,
            stderr=log,
            start_new_session=True,
            pass_fds=output.mutex.descriptors(),
        )
        try:
            yield driver
        finally:
            if driver.returncode is None:
                node.kill_descendants(driver.pid)
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(driver.pid, signal.SIGKILL)
            driver.communicate()


def _watch(driver: subprocess.Popen[bytes], progress: Progress, signals: list[int]) -> None:
    output = progress.output
    announced, uploaded_at = False, time.monotonic()
    while driver.returncode is None and signals.count(signal.SIGINT) < 2:
        with contextlib.suppress(subprocess.TimeoutExpired):
            driver.wait(progress.pause_s)
        try:
            if signals and not announced:
                output.request_stop(Stop.USER if signal.SIGINT in signals else Stop.PAUSE)
            stop = output.stop_request()
            progress.refresh()
            if stop == Stop.NOW or (stop and not progress.started):
                return
            if stop and not announced:
                announced = True
                again = " Press Ctrl-C again to stop without them." * (signal.SIGINT in signals)
                progress.say(f"Saving checkpoints.{again}")
            if time.monotonic() - uploaded_at > _LOG_UPLOAD_S:
                uploaded_at = time.monotonic()
                output.publish("logs")
            output.publish("logs/sweep.log")
        except Outage:
            pass  # the runs and the driver decide when to give up
        except StorageError as error:
            warn(str(error))
    if signals and not announced:
        output.request_stop(Stop.USER if signal.SIGINT in signals else Stop.PAUSE)


@contextlib.contextmanager
def noting_signals() -> Iterator[list[int]]:
    """Ctrl-C, a polite kill and Slurm's warning of its time limit all lead to checkpoints."""
    received: list[int] = []
    may_handle = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1) if may_handle else ()
    before = {n: signal.signal(n, lambda number, _: received.append(number)) for n in numbers}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
