"""How spacectl starts a Ray node, and how large it makes it.

`main` is a further node of a Slurm job.
"""

import contextlib
import itertools
import math
import os
import secrets
import select
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import IO, cast

import psutil

from spacectl.errors import UserError

USER_HOME = "SPACECTL_USER_HOME"
PRELOAD = "SPACECTL_PRELOAD"  # for preload.py: the number of threads, then the modules
OBJECT_STORE_BYTES = 500_000_000
# The further nodes of a Slurm job get this long to join, after which the sweep starts without.
JOIN_TIMEOUT_S = 300.0
_SRUN_EXIT_S = 30.0
_VERSION_1_QUOTA = ("cpu.cfs_quota_us", "cpu.cfs_period_us")
_QUOTA_FILES = {"": ("cpu.max",), "cpu": _VERSION_1_QUOTA, "cpu,cpuacct": _VERSION_1_QUOTA}


def private_home() -> tempfile.TemporaryDirectory[str]:
    # Ray's socket paths must stay under about 100 characters, which a deep TMPDIR would break.
    return tempfile.TemporaryDirectory(prefix="spacectl", dir="/tmp", ignore_cleanup_errors=True)


def python_path() -> str:
    return os.pathsep.join(dict.fromkeys(map(os.path.abspath, sys.path)))


def ray_environment(home: Path, nodes: int = 1) -> dict[str, str]:
    """The environment for Ray processes, with `home` as their private home folder."""
    # Without this file a Ray head asks cloud metadata addresses where it is running.
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    inherited = {
        k: v for k, v in os.environ.items() if k not in ("RAY_ADDRESS", "RAY_AUTH_TOKEN_PATH")
    }
    return inherited | {
        "HOME": str(home),
        USER_HOME: os.environ.get(USER_HOME, str(Path.home())),
        "PYTHONPATH": python_path(),
        # 0: loopback, and no look-up of the outside route.
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": str(int(nodes > 1)),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        "RAY_CHDIR_TO_TRIAL_DIR": "0",
    }


def restore_home() -> None:
    """Once Ray has started in its private home: credentials and caches are in the user's."""
    if USER_HOME in os.environ:
        os.environ["HOME"] = os.environ[USER_HOME]


def usable_cpus(root: Path = Path("/")) -> int:
    """Ray would count all of the machine's, whatever Slurm or a container has granted."""
    limits = [len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1]
    if granted := os.environ.get("SLURM_CPUS_ON_NODE"):
        limits.append(int(granted))
    return min([*limits, *_cpu_quotas(root)])


def _cpu_quotas(root: Path) -> Iterator[int]:
    """Those of this process's control groups and all above them, in version 1 and 2."""
    groups = {PurePosixPath("/")}
    with contextlib.suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if {"", "cpu"} & set(controllers.split(",")):
                groups |= {PurePosixPath(path), *PurePosixPath(path).parents}
    for (mount, names), group in itertools.product(_QUOTA_FILES.items(), groups):
        folder = root / "sys/fs/cgroup" / mount / group.relative_to("/")
        with contextlib.suppress(OSError):
            quota, period = " ".join((folder / name).read_text() for name in names).split()
            if quota not in ("max", "-1"):
                yield math.ceil(int(quota) / int(period))


def usable_gpus() -> int | None:
    """None leaves the counting to Ray."""
    in_slurm = "SLURM_JOB_ID" in os.environ
    return int(os.environ.get("SLURM_GPUS_ON_NODE", 0)) if in_slurm else None


def slurm_nodes() -> int:
    return int(os.environ["SLURM_JOB_NUM_NODES"])


@contextlib.contextmanager
def other_nodes(address: str, count_nodes: Callable[[], int]) -> Iterator[int]:
    """Start Ray on the rest of the allocation, and yield how many nodes failed to join.

    The token travels in the environment, where `ps` and Slurm's records do not show it.
    """
    others = slurm_nodes() - 1
    step = [
        f"--nodes={others}",
        f"--ntasks={others}",
        f"--exclude={os.environ['SLURMD_NODENAME']}",
        f"--cpus-per-task={os.environ['SLURM_CPUS_PER_TASK']}",
        "--export=ALL",
        "--kill-on-bad-exit=0",  # the sweep goes on without a node that it loses
        "--wait=0",
    ]
    command = ["srun", *step, sys.executable, "-m", "spacectl.orchestration.ray_node", address]
    # srun refuses two of these at once, and with none the step gets all of the job's memory.
    kept = {k: v for k, v in os.environ.items() if not k.startswith("SLURM_MEM_PER_")}
    said: list[str] = []
    # The nodes end when their input closes.
    with subprocess.Popen(
        command, env=kept, stdin=subprocess.PIPE, stderr=subprocess.PIPE, errors="replace"
    ) as srun:
        relay = threading.Thread(target=_relay, args=[srun.stderr, said], daemon=True)
        relay.start()
        deadline = time.monotonic() + JOIN_TIMEOUT_S
        try:
            while (missing := slurm_nodes() - count_nodes()) > 0 and time.monotonic() < deadline:
                if srun.poll() is not None:
                    relay.join(1)
                    raise UserError(
                        f"Ray did not start on the job's other {others} node(s): srun ended with "
                        f"code {srun.returncode} ({''.join(said).strip()}). Check launcher.setup "
                        "and launcher.options, or use launcher.nodes=1."
                    )
                time.sleep(0.25)
            yield max(missing, 0)
        finally:
            cast(IO[str], srun.stdin).close()
            relay.join(_SRUN_EXIT_S)
            srun.kill()  # it may still be waiting for Slurm to grant the step


def _relay(lines: IO[str], last: list[str]) -> None:
    """Pass srun's messages on to Ray's log, and keep the last."""
    for line in lines:
        print(line, end="", file=sys.stderr, flush=True)
        last[:] = [line] if line.strip() else last


def wait_for_end_of_input() -> None:
    """Whoever started this process holds its input open, and closes it however they die."""
    while os.read(sys.stdin.fileno(), 1):
        pass


def kill_descendants(pid: int) -> None:
    """Ray's workers leave their process group, so killing that is not enough."""
    with contextlib.suppress(psutil.NoSuchProcess):
        for process in psutil.Process(pid).children(recursive=True):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()


def outlive_sigterm() -> None:
    """Slurm sends it to every process of a job, and runs need a moment more to checkpoint.

    Children inherit the mask. They end with the job's own process, or by Slurm's SIGKILL.
    """
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})


def main() -> None:
    outlive_sigterm()
    with private_home() as home:
        token = {"RAY_AUTH_TOKEN": os.environ["RAY_AUTH_TOKEN"]}
        options = {
            "address": sys.argv[1],
            "num-cpus": usable_cpus(),
            "num-gpus": usable_gpus(),
            "object-store-memory": OBJECT_STORE_BYTES,
            "temp-dir": Path(home, "ray"),
            # 0 is any free port, so that jobs which share a node do not clash.
            "min-worker-port": 0,
            "max-worker-port": 0,
            "dashboard-agent-listen-port": 0,
        }
        start = [sys.executable, "-m", "ray.scripts.scripts", "start", "--block"]
        ray = subprocess.Popen(
            [*start, *(f"--{key}={value}" for key, value in options.items())],
            env=ray_environment(Path(home), slurm_nodes()) | token,
            stdin=subprocess.DEVNULL,
        )
        # If Ray ends here, so must this process, or srun would never say so.
        while ray.poll() is None and not select.select([sys.stdin], [], [], 1.0)[0]:
            pass
        failed = ray.returncode
        kill_descendants(os.getpid())
    sys.exit(failed)
