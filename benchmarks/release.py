"""A release as a contender, so that one run measures it and the present code side by side."""

import os
import subprocess
import sys
import weakref
from pathlib import Path
from typing import Any

import measure

from studies import retrain

COMMIT, COMMIT_0_2 = "610070b", "4929729"
ROOT = Path(__file__).resolve().parents[1]
_WORKER = """
import logging, sys, time
logging.disable(logging.WARNING)
sys.path.insert(0, {scripts!r})
replies, sys.stdout = sys.stdout, sys.stderr
import {module}, threadpoolctl
work = {module}.{function}(*{arguments!r}, **{keywords!r})
threadpoolctl.threadpool_limits(1)
for _ in sys.stdin:
    started = time.process_time()
    print(work(), time.process_time() - started, file=replies, flush=True)
"""


def checkout(commit: str = COMMIT) -> Path:
    return retrain.checkout(commit)


def options(folder: Path | None = None) -> dict[str, Any]:
    """For `subprocess`, to start a Python that imports the release, or the code in `folder`."""
    folder = folder or checkout()
    return {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder)}}


def work(module: str, function: str, *arguments: Any, **keywords: Any) -> measure.Work:
    """A work of version 0.1.0's own benchmarks."""
    call = {"module": module, "function": function, "arguments": arguments, "keywords": keywords}
    return _worker(sys.executable, checkout(), _WORKER.format(scripts="benchmarks", **call))


def work_in(
    folder: Path, module: str, function: str, *arguments: Any, python: str | Path = sys.executable
) -> measure.Work:
    """A work of the present benchmarks, done by the code in `folder`."""
    call = {"module": module, "function": function, "arguments": arguments, "keywords": {}}
    return _worker(python, folder, _WORKER.format(scripts=str(ROOT / "benchmarks"), **call))


def _worker(python: str | Path, folder: Path, code: str) -> measure.Work:
    """A process that waits for its turns."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    worker: Any = subprocess.Popen([python, "-c", code], **pipes, **options(folder))

    def take_turn() -> float:
        print(file=worker.stdin, flush=True)
        done, seconds = map(float, worker.stdout.readline().split())
        measure.OTHER_PROCESSES_S.append(seconds)
        return done

    weakref.finalize(take_turn, worker.communicate)  # which ends it
    return take_turn
