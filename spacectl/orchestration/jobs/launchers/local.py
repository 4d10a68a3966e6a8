"""`launcher=local`: a job is a process that outlives the terminal."""

import contextlib
import os
import shlex
import signal
import subprocess
import sys
import threading

from spacectl.orchestration.jobs.launchers.launcher import JobState, Launcher
from spacectl.orchestration.tune.node import python_path
from spacectl.store.locks import is_alive, process_name


class LocalLauncher(Launcher):
    ray_source = "embedded"

    def script(self) -> str:
        return shlex.join(self.job_command(sys.executable))

    def submit(self) -> str:
        self.output.ray_log.parent.mkdir(exist_ok=True)
        with self.output.ray_log.open("a") as log:
            job = subprocess.Popen(
                self.job_command(sys.executable),
                env=os.environ | {"PYTHONPATH": python_path()},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        name = process_name(job.pid)
        threading.Thread(target=job.wait, daemon=True).start()
        return name

    def state(self, job: str) -> JobState:
        alive = is_alive(job)
        return JobState(bool(alive), {True: "running", False: "ended", None: "elsewhere"}[alive])

    def cancel(self, job: str) -> None:
        if is_alive(job):
            with contextlib.suppress(ProcessLookupError):
                os.kill(int(job.split(":")[-2]), signal.SIGKILL)
