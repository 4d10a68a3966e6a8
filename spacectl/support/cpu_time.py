"""The processor time that a run is charged with.

It is this process's and its simulators' workers', less the time spent compiling, so that a first
run looks no dearer than the others.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_correction_s = 0.0


def add(seconds: float) -> None:
    global _correction_s
    _correction_s += seconds


@contextmanager
def uncounted() -> Iterator[None]:
    started = time.process_time()
    try:
        yield
    finally:
        add(started - time.process_time())


def seconds() -> float:
    return time.process_time() + _correction_s
