"""Version 0.1.0 as a contender, so that one run measures it and the present code side by side."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import measure

from studies import retrain

COMMIT = "610070b"
ROOT = Path(__file__).resolve().parents[1]
_WORKER = """
import logging, sys, time
logging.disable(logging.WARNING)
sys.path.insert(0, "benchmarks")
replies, sys.stdout = sys.stdout, sys.stderr
import {module}, threadpoolctl
work = {module}.{function}(*{arguments!r}, **{keywords!r})
threadpoolctl.threadpool_limits(1)
for _ in sys.stdin:
    started = time.process_time()
    print(work(), time.process_time() - started, file=replies, flush=True)
"""


def checkout() -> Path:
    return retrain.checkout(COMMIT)


def options(folder: Path | None = None) -> dict[str, Any]:
    """For `subprocess`, to start a Python that imports the release, or the code in `folder`."""
    folder = folder or checkout()
    return {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder)}}


def work(module: str, function: str, *arguments: Any, **keywords: Any) -> measure.Work:
    """A work of the release's own benchmarks, in a process that waits for its turns."""
    code = _WORKER.format(module=module, function=function, arguments=arguments, keywords=keywords)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    worker: Any = subprocess.Popen([sys.executable, "-c", code], **pipes, **options())

    def take_turn() -> float:
        print(file=worker.stdin, flush=True)
        done, seconds = map(float, worker.stdout.readline().split())
        measure.OTHER_PROCESSES_S.append(seconds)
        return done

    return take_turn
