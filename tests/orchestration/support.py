"""What the tests of sweeps share."""

import contextlib
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import psutil
import pytest

from spacectl.config.compose import Composer
from spacectl.orchestration.in_process import train_in_process
from spacectl.orchestration.jobs.job import open_sweep
from spacectl.store.output import Output

OWN_CONF = Path(__file__).parent / "own_conf"
PUCK = ("task=puck", "tracker=none", "randomization=envelope", "scheduler=ducb")
SPACECTL = (sys.executable, "-m", "spacectl")
PATIENCE_S = 300


def train_puck(output, *overrides):
    composer = Composer([str(OWN_CONF)])
    return train_in_process(*PUCK, f"output={output}", *overrides, composer=composer)


def own_conf(folder):
    """A copy that a test may delete, as if the cluster could not see it."""
    return shutil.copytree(OWN_CONF, folder / "my conf")


def outcomes(runs):
    """Everything in the runs' tables and curves but the processor time."""
    return {
        run.run_id: (
            {key: run.record()[key] for key in ("status", "steps", "summary", "policy_steps")},
            [{key: row[key] for key in row if key != "cpu_seconds"} for row in run.metrics()],
            {file.name: file.read_text() for file in run.path.glob("tables/*.csv")},
        )
        for run in runs
    }


def records(location):
    """By seed."""
    output = open_sweep(str(location))
    found = [run.record() for run in output.runs()]
    return {record["settings"]["seed"]: record for record in found}


def fingerprint(folder):
    files = (file for file in folder.rglob("*") if file.is_file())
    return {file: (file.read_bytes(), file.stat().st_mtime_ns) for file in files}


def files_holding(secret, *folders):
    files = (file for folder in folders for file in folder.rglob("*") if file.is_file())
    return [file for file in files if secret.encode() in file.read_bytes()]


def wait_for(condition, location=None):
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"Waited in vain.\n{logs(location) if location else ''}")
        time.sleep(0.5)
    return value


def logs(location):
    output = Output(location)
    output.fetch("logs")
    return "\n".join(file.read_text()[-4000:] for file in output.path.glob("logs/*"))


class Visit(NamedTuple):
    node: str
    first_call: int  # above 0 if it continued from a checkpoint
    pid: int


class Gate:
    """Holds the puck's runs to a crawl after their first checkpoint, and notes where they ran."""

    def __init__(self, folder):
        self.folder = folder

    def hold(self, *seeds):
        for seed in seeds:
            (self.folder / f"hold-{seed}").touch()

    def release(self):
        for file in self.folder.glob("hold-*"):
            file.unlink()

    def visits(self, seed):
        """One for each process that has trained this seed, in order."""
        notes = sorted(f.read_text().split() for f in self.folder.glob(f"visit-{seed}-*"))
        return [Visit(node, int(calls), int(pid)) for _, node, calls, pid in notes]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def require_loopback_only():
    """Multi-node Ray looks up its route to a public address, and Slurm runs unauthenticated."""
    if {name for name, state in psutil.net_if_stats().items() if state.isup} != {"lo"}:
        pytest.skip("needs a network with nothing but loopback: run it under .ci/loopback")


def family(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(process.pid)
        return [parent, *parent.children(recursive=True)]
    return []


def living(processes):
    def lives(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return list(filter(lives, processes))


def kill(processes):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


def marked(gate):
    """Every process that was started under this gate, however it was orphaned since."""
    found = psutil.process_iter(["environ"])
    ours = (p for p in found if (p.info["environ"] or {}).get("PUCK_GATE") == str(gate.folder))
    return living(p for p in ours if p != psutil.Process())


@contextlib.contextmanager
def running(command, log, **options):
    with log.open("a") as file:
        process = subprocess.Popen(list(map(str, command)), stdout=file, stderr=file, **options)
    try:
        yield process
    finally:
        kill(family(process) if process.poll() is None else [])
        process.wait()
