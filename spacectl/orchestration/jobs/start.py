"""Have an output's work done: by this command, or by a job."""

import sys
from collections.abc import Callable

from spacectl.config.schema import LauncherConfig
from spacectl.orchestration.jobs.foreground import run_in_foreground
from spacectl.orchestration.jobs.job import Job, claim, watch
from spacectl.orchestration.jobs.launchers.launcher import Launcher
from spacectl.store.output import Output


def start(
    output: Output, chosen: LauncherConfig, record: Callable[[bool], None], wait: bool
) -> Job | None:
    """Launch the work that `record(carry)` writes into the output. Returns the job, if any.

    With `wait`, raises KeyboardInterrupt if the sweep is stopped.
    """
    launcher: Launcher = chosen.build(chosen, output)
    here = wait and chosen.name == "local"
    launcher.check()
    with claim(output):
        record(True)
        if not output.has_work():
            return None
        if here:
            if run_in_foreground(output, launcher.ray_source):
                raise KeyboardInterrupt
            return None
        job = Job(launcher, launcher.submit())
        job.record()
    print(f"Submitted {job}.", file=sys.stderr)
    if wait:
        watch(output)
        if output.stop_request() and output.has_work():
            raise KeyboardInterrupt
    return job
