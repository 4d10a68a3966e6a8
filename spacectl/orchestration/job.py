"""What a submitted job runs, wherever that is: `python -m spacectl.orchestration.job OUTPUT`."""

import signal
import sys

import spacectl
from spacectl.errors import UserError, warn
from spacectl.orchestration.conductor import conduct
from spacectl.orchestration.jobs import Job
from spacectl.orchestration.output import Output, Stop

# The command that submitted this job holds the lock until it has recorded the job's id.
_LOCK_WAIT_S = 120.0


def work(output: Output) -> int:
    output.fetch_records()
    if (version := output.plan()["version"]) != spacectl.__version__:
        warn(f"spacectl {version} planned this sweep, and {spacectl.__version__} is running it.")
    with output.lock(_LOCK_WAIT_S):
        job = Job.of(output)
        if not job or output.stop_request() in (Stop.USER, Stop.NOW):
            print("The sweep was stopped or taken over while this job waited.", file=sys.stderr)
            return 0
        # After a requeue, whatever was under way is taken up again.
        output.clear_stop()
        output.restate(("running", "stopped"), status="planned")
        stop = conduct(output, job.launcher.ray_source) if output.has_work() else None
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # requeueing sends one
        if stop == Stop.PAUSE and job.launcher.will_run_again():
            return 0
        job.record(ended=True)
        return int(output.has_work() and not stop)


def main() -> int:
    try:
        return work(Output(sys.argv[1]))
    except (UserError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
