"""Whether this process is compiling kernels, and how long that has taken. It imports no numba."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from spacectl import cpu_time

NOTICE = "compiling, which only a first use needs"

_listeners: list[Callable[[], None]] = []
_spent_s: list[float] = []


@contextmanager
def announcing(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener`, in place of any earlier one, whenever a wait for the compiler begins."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.pop()


def announce() -> None:
    if _listeners:
        _listeners[-1]()


@contextmanager
def timed() -> Iterator[None]:
    started = time.process_time()
    try:
        yield
    finally:
        _spent_s.append(time.process_time() - started)


def cpu_seconds() -> float:
    """The process's CPU time without compiling, so that a first run looks no dearer than others."""
    return cpu_time.seconds() - sum(_spent_s)
