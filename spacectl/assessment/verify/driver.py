"""`python -m spacectl.assessment.verify.driver WORK SOURCE HOME` simulates the missing parts on Ray.

Its arguments are those of a sweep's driver, and so is the way in which it starts Ray.
"""

import os
import sys
import traceback
from functools import cache
from pathlib import Path

import pandas as pd

from spacectl.assessment.verify.shares import Share, cases_left, planned_shares, simulate_part
from spacectl.config.schema import RunConfig
from spacectl.control.policy import Policy
from spacectl.errors import warn
from spacectl.orchestration.redaction import redacted
from spacectl.orchestration.tune import node
from spacectl.orchestration.tune.ray_start import become_driver, running_ray
from spacectl.store.output import Output

PROGRESS = "progress.json"


@cache
def _source(location: str, share: Share) -> tuple[RunConfig, Policy | None, Output]:
    """The Output goes along, because its copy of files from S3 lasts only as long as it does."""
    node.restore_home()
    work = Output(location, patient=True)
    return *share.load_source(work), work


def in_worker(location: str, share: Share, part: range) -> pd.DataFrame:
    config, policy, _ = _source(location, share)
    return simulate_part(config, policy, part)


def drive(work: Output, ray_source: str, home: Path) -> None:
    import ray

    work.fetch_records()
    shares, workers = planned_shares(work), work.plan()["workers"]
    work.fetch(*(share.key for share in shares))
    waiting = [(share, part) for share in shares for part in share.missing(work)][::-1]
    left = cases_left(work, shares)
    running: dict[object, tuple[Share, range]] = {}
    with running_ray(ray_source, home, workers or 1) as missing:
        if missing:
            warn(f"{missing} of the job's nodes did not join Ray, so it runs without them.")
        remote = ray.remote(num_cpus=1)(in_worker)  # Ray repeats a part whose worker has died
        while waiting or running:
            # More than there are cores keeps them busy, and lets a cluster grow.
            most = workers or 2 * int(ray.cluster_resources().get("CPU", 0)) + 1
            while waiting and len(running) < most:
                share, part = waiting.pop()
                running[remote.remote(work.location, share, part)] = share, part
            (ready,), _ = ray.wait(list(running))
            share, part = running.pop(ready)
            share.write(work, part, ray.get(ready))
            left -= len(part)
            work.write(PROGRESS, {"left": left})


def main() -> int:
    location, ray_source, home = sys.argv[1], sys.argv[2], Path(sys.argv[3])
    become_driver(ray_source, home)
    work = Output(location, patient=True)
    try:
        drive(work, ray_source, home)
    except Exception as error:
        traceback.print_exc()
        cause = getattr(error, "cause", None) or error  # Ray wraps what a worker raises
        left = cases_left(work, planned_shares(work))
        work.write(PROGRESS, {"left": left, "error": redacted(str(cause))})
        return 1
    finally:
        work.discard_copy()
    return 0


if __name__ == "__main__":
    # By its full name, so that workers import `in_worker` and keep what it has cached.
    from spacectl.assessment.verify import driver

    code = driver.main()
    sys.stdout.flush()
    os._exit(code)  # without Ray's exit handlers, which would look for the processes just killed
