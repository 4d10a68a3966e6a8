"""The process that hands a planned sweep to Ray Tune. Its arguments are OUTPUT SOURCE HOME.

SOURCE says where Ray comes from: `embedded` on this machine, over a `slurm` allocation, or the
`cluster` that this is a job of. HOME is a temporary folder for Ray's and Tune's own files.
"""

import contextlib
import errno
import gc
import os
import shutil
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from pathlib import Path

from spacectl import ray_compat
from spacectl.errors import UserError
from spacectl.orchestration.redaction import redacted
from spacectl.orchestration.tune import node
from spacectl.store.bucket import Outage
from spacectl.store.output import Output, is_disk_full
from spacectl.store.run_folder import Status

# Exit codes, since nothing can be written.
DISK_FULL = errno.ENOSPC
STORAGE_LOST = os.EX_TEMPFAIL
_SYSTEM_CONFIG = {
    # Tune's trials never use the workers that Ray starts ahead, and nobody reads Ray's metrics.
    "enable_worker_prestart": False,
    "prestart_worker_first_driver": False,
    "enable_metrics_collection": False,
}


def _end_with_parent(home: Path) -> None:
    node.wait_for_end_of_input()
    node.kill_descendants(os.getpid())
    shutil.rmtree(home, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


@contextlib.contextmanager
def _ray(output: Output, source: str, home: Path) -> Iterator[None]:
    import ray

    from spacectl.orchestration.tune.experiments import configs_to_run

    if source == "cluster":
        ray.init(address=os.environ.get("RAY_ADDRESS", "auto"))
        yield
        return
    cpus = node.usable_cpus()
    several_nodes = source == "slurm" and node.slurm_nodes() > 1
    if not several_nodes:
        # Overstate the cores if a run asks for more than there are, or it would wait for ever.
        asked = (sum(bundle["CPU"] for bundle in c.resources()) for c in configs_to_run(output))
        cpus = int(max([cpus, *asked]))
    os.environ["HOME"] = str(home)
    with ray_compat.without_dashboard_or_autoscaler():
        context = ray.init(
            address="local",  # on ports that are free now
            num_cpus=cpus,
            num_gpus=node.usable_gpus(),
            include_dashboard=False,
            object_store_memory=node.OBJECT_STORE_BYTES,
            _temp_dir=str(home / "ray"),
            _system_config=_SYSTEM_CONFIG,
        )
    node.restore_home()
    address = context.address_info["gcs_address"]
    print(f"Ray has started with {cpus} CPU(s) at {address}.", flush=True)
    others = node.other_nodes(address, lambda: sum(one["Alive"] for one in ray.nodes()))
    try:
        with others if several_nodes else contextlib.nullcontext(0) as missing:
            for run in output.unfinished() if missing else ():
                output.add_warning(
                    run,
                    f"{missing} of the job's {node.slurm_nodes()} nodes did not join Ray, so "
                    f"the sweep runs without them; see {output.command('logs')} --ray",
                )
            yield
    finally:
        # Ray holds nothing worth saving, and its own shutdown waits long on a blocked SIGTERM.
        node.kill_descendants(os.getpid())


def main() -> int:
    location, source, home = sys.argv[1], sys.argv[2], Path(sys.argv[3])
    if source == "slurm":
        node.outlive_sigterm()
    threading.Thread(target=_end_with_parent, args=[home], daemon=True).start()
    node.restore_home()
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
    gc.disable()  # importing Ray and Tune makes many objects, none of them garbage
    from spacectl.orchestration.tune.experiments import run_sweep

    gc.freeze()
    gc.enable()
    with _ray(output, source, home):
        run_sweep(output, home / "tune", can_grow=source == "cluster")
