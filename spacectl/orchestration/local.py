"""`launcher=local`: Tune on an embedded Ray, in a process of its own.

That process keeps Ray's output, signal handlers and environment away from the user's, and runs
Ray so that it speaks on loopback only.
"""

import contextlib
import os
import secrets
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO

from spacectl.orchestration.output import Output
from spacectl.orchestration.progress import Progress

_POLL_S = 0.25
USER_HOME = "SPACECTL_USER_HOME"


def ray_environment(home: Path) -> dict[str, str]:
    """The environment for Ray processes, with `home` as their private home folder."""
    # Without this file a Ray head asks cloud metadata addresses where it is running.
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    inherited = {
        k: v for k, v in os.environ.items() if k not in ("RAY_ADDRESS", "RAY_AUTH_TOKEN_PATH")
    }
    return inherited | {
        "HOME": str(home),
        USER_HOME: str(Path.home()),
        "PYTHONPATH": os.pathsep.join(dict.fromkeys(map(os.path.abspath, sys.path))),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # loopback, and no look-up of the outside route
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        "RAY_CHDIR_TO_TRIAL_DIR": "0",
    }


def launch(output: Output, lock: IO[str]) -> None:
    # Ray's socket paths must stay under about 100 characters, which a deep TMPDIR would break.
    with (
        tempfile.TemporaryDirectory(prefix="spacectl", dir="/tmp") as home,
        output.log.open("a") as log,
        Progress(output) as progress,
    ):
        driver = subprocess.Popen(
            [sys.executable, "-m", "spacectl.orchestration.driver", str(output.path)],
            env=ray_environment(Path(home)),
            stdin=subprocess.PIPE,  # the driver ends when this closes, however we die
            stdout=log,
            stderr=log,
            start_new_session=True,
            pass_fds=[lock.fileno()],
        )
        try:
            _watch(driver, output, progress)
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(driver.pid, signal.SIGKILL)
            driver.communicate()
    for run in output.unfinished():
        if run.record()["status"] in ("planned", "running"):
            if output.stop_request.exists():
                run.update(status="stopped")
            else:
                run.update(status="failed", error=f"Its process ended early; see {output.log}.")
    if progress.interrupted:
        raise KeyboardInterrupt


def _watch(driver: subprocess.Popen[bytes], output: Output, progress: Progress) -> None:
    while driver.returncode is None:
        try:
            with contextlib.suppress(subprocess.TimeoutExpired):
                driver.wait(_POLL_S)
            progress.refresh()
        except KeyboardInterrupt:
            if progress.interrupted:
                return
            output.stop_request.touch()
            progress.interrupt()
