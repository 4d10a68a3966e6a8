"""`python -m spacectl.orchestration.job OUTPUT` is what every submitted job runs.

Queued jobs start this module by name, so it must not move.
"""

import signal
import sys

from spacectl.errors import UserError, warn
from spacectl.orchestration.jobs.foreground import run_in_foreground
from spacectl.orchestration.jobs.job import Job
from spacectl.store.output import Output, Stop
from spacectl.store.run_folder import Status
from spacectl.version import VERSION

# The command that submitted this job holds the lock until it has recorded the job's id.
_LOCK_WAIT_S = 120.0


def work(output: Output) -> int:
    output.fetch_records()
    if (version := output.plan()["version"]) != VERSION:
        warn(f"spacectl {version} planned this sweep, and {VERSION} is running it.")
    if "shares" in output.plan():  # a verification of release 0.2, whose cases name no code
        raise UserError(f"spacectl {version} planned this verification. Give its command again.")
    with output.lock(_LOCK_WAIT_S):
        job = Job.of(output)
        if not job or output.stopped_by_user():
            print("The sweep was stopped or taken over while this job waited.", file=sys.stderr)
            return 0
        # After a requeue, whatever was under way is taken up again.
        output.clear_stop()
        output.update_all((Status.RUNNING, Status.STOPPED), status=Status.PLANNED)
        stop = run_in_foreground(output, job.launcher.ray_source) if output.has_work() else None
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # requeueing sends one
        if stop == Stop.PAUSE and job.launcher.will_run_again():
            return 0
        job.record(ended=True)
        return int(output.has_work() and not stop)


def main() -> int:
    try:
        return work(Output(sys.argv[1], patient=True))
    except (UserError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
