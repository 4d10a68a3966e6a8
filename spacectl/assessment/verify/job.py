"""`python -m spacectl.assessment.verify.job WORK` is what a launcher runs for a verification."""

import signal
import sys
import time

from spacectl.assessment.verify.dispatch import DRIVER
from spacectl.errors import UserError
from spacectl.orchestration.jobs.foreground import driver_process, noting_signals
from spacectl.orchestration.jobs.job import Job
from spacectl.store.output import Output

# The command that submitted this job holds the lock until it has recorded the job's id.
_LOCK_WAIT_S = 120.0


def run_job(work: Output) -> int:
    with work.lock(_LOCK_WAIT_S):
        job = Job.of(work)
        if not job or work.stopped_by_user():
            return 0
        work.ray_log.parent.mkdir(exist_ok=True)
        with noting_signals() as signals:
            with driver_process(work, job.launcher.ray_source, DRIVER) as driver:
                while driver.poll() is None and not signals and not work.stopped_by_user():
                    time.sleep(work.poll_s)
                code = driver.returncode
            work.publish("logs")
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # requeueing sends one
        # Finished parts are on disk, so a job near its time limit has nothing to save.
        if code != 0 and signals and job.launcher.will_run_again():
            return 0
        job.record(ended=True)
        return int(bool(code))


if __name__ == "__main__":
    try:
        sys.exit(run_job(Output(sys.argv[1], patient=True)))
    except (UserError, OSError) as error:
        sys.exit(f"error: {error}")
