"""Tells a listener when this process waits for kernels to compile. It imports no numba."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

NOTICE = "compiling, which only a first use needs"

_listeners: list[Callable[[], None]] = []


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
