"""The two ways things go wrong that are not bugs, and how their messages are worded."""

import difflib
import sys
from collections.abc import Iterable
from functools import cache


class UserError(ValueError):
    """A mistake in the input. The message names the cause and the remedy; exit code 2."""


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
