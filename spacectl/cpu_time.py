"""The processor time that a run is charged with: this process's, and its simulators' workers'."""

import time

_workers_s = 0.0


def add(seconds: float) -> None:
    global _workers_s
    _workers_s += seconds


def seconds() -> float:
    return time.process_time() + _workers_s
