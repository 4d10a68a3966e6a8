"""The process that hands an output's work to Ray. Its arguments are OUTPUT SOURCE HOME.

SOURCE says where Ray comes from: `embedded` on this machine, over a `slurm` allocation, or the
`cluster` that this is a job of. HOME is a temporary folder for Ray's and Tune's own files.
"""

import contextlib
import errno
import gc
import os
import sys
import traceback
from pathlib import Path

from spacectl.config.resolve import from_plain
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.orchestration import ray_compat
from spacectl.orchestration.redaction import redacted
from spacectl.orchestration.tune import node
from spacectl.orchestration.tune.ray_start import become_driver, running_ray
from spacectl.store.bucket import Outage
from spacectl.store.output import CARRIED, Output, is_disk_full
from spacectl.store.run_folder import Status, relocated

# Exit codes, since nothing can be written.
DISK_FULL = errno.ENOSPC
STORAGE_LOST = os.EX_TEMPFAIL


def main() -> int:
    location, source, home = sys.argv[1], sys.argv[2], Path(sys.argv[3])
    become_driver(source, home)
    output = Output(location, patient=True)
    try:
        _work(output, source, home)
    except Outage:
        return STORAGE_LOST
    except Exception as error:
        if is_disk_full(error):
            return DISK_FULL
        traceback.print_exc()
        if isinstance(error, UserError):
            output.update_all((Status.PLANNED,), status=Status.FAILED, error=redacted(str(error)))
        return 1
    finally:
        output.discard_copy()
    return 0


def _work(output: Output, source: str, home: Path) -> None:
    output.fetch_records()
    if "parts" in output.plan():
        from spacectl.orchestration.tune.parts import run_on_ray

        return run_on_ray(output, source, home)
    gc.disable()  # importing Ray and Tune makes many objects, none of them garbage
    configs = _configs_to_run(output)
    asked = [sum(bundle["CPU"] for bundle in config.resources()) for config in configs]
    with running_ray(source, home, int(max(asked, default=1)), configs) as missing:
        for run in output.unfinished() if missing else ():
            output.add_warning(
                run,
                f"{missing} of the job's {node.slurm_nodes()} nodes did not join Ray, so the "
                f"sweep runs without them; see {output.command('logs')} --ray",
            )
        from spacectl.orchestration.tune.experiments import run_sweep

        gc.freeze()
        gc.enable()
        own_ray = source != "cluster"
        with ray_compat.trials_on_plain_workers() if own_ray else contextlib.nullcontext():
            run_sweep(output, home / "tune", can_grow=not own_ray)


def _configs_to_run(output: Output) -> list[RunConfig]:
    """Those of the planned runs, and each search's template."""
    output.fetch(CARRIED)
    templates = (relocated(s["template"], s["carried"], output.path) for s in output.searches())
    planned = (run for run in output.runs() if run.record()["status"] == Status.PLANNED)
    return [*(run.config() for run in planned), *map(from_plain, templates)]
