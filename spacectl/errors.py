"""The two ways things go wrong that are not bugs, and how their messages are worded."""

import difflib
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

# Python's warnings of these kinds or from these libraries concern developers, not results.
_FOR_DEVELOPERS = (
    DeprecationWarning,
    PendingDeprecationWarning,
    FutureWarning,
    ImportWarning,
    ResourceWarning,
)
_INFRASTRUCTURE = re.compile(r"-packages/(ray|torch|wandb)/|environment rllib-")
_listeners: list[Callable[[str], None]] = []


class UserError(ValueError):
    """A mistake in the input. The message names the cause and the remedy; exit code 2."""


class Crash(RuntimeError):
    """The user's C has crashed. The process lives on, and the case counts as failed."""


class Diverged(RuntimeError):
    """A simulation or a learner produced NaN or infinity."""


def suggest(word: str, valid: Iterable[str]) -> str:
    """The nearest valid word, if one is near, and then all of them."""
    words = sorted(valid)
    nearest = difflib.get_close_matches(word.lower(), words, n=1, cutoff=0.5)
    guess = f"Did you mean '{nearest[0]}'? " if nearest else ""
    return f"{guess}Valid: {', '.join(words) or 'none'}."


@cache
def warn(message: str) -> None:
    """Print a warning, once however many runs of a sweep give rise to it."""
    print(f"warning: {message}", file=sys.stderr, flush=True)
    for listener in _listeners:
        listener(message)


def tell(message: str) -> None:
    """A warning that is printed every time, since each result that it is about must carry it."""
    warn.__wrapped__(message)


@contextmanager
def collecting_warnings(listener: Callable[[str], None]) -> Iterator[None]:
    """Pass on those of `warn` and of Python's `warnings`, even if they have been shown before."""
    show = warnings.showwarning

    def show_and_pass_on(message: Any, category: Any, file: str, line: int, *more: Any) -> None:
        show(message, category, file, line, *more)
        if not (
            issubclass(category, _FOR_DEVELOPERS) or _INFRASTRUCTURE.search(file + str(message))
        ):
            text = re.sub(r"\x1b\[\d+m", "", str(message))  # Gymnasium colours its own
            listener(f"{Path(file).name}, line {line}: {text}")

    warn.cache_clear()
    with warnings.catch_warnings():  # entering makes Python forget which it has shown
        pass
    _listeners.append(listener)
    warnings.showwarning = show_and_pass_on  # type: ignore[assignment]
    try:
        yield
    finally:
        warnings.showwarning = show
        _listeners.remove(listener)
