"""Notice state that a step changes where tracing does not follow, as in a global or a deque.

The C would hold its present value for ever, and the replay shows that only if it flies the branch.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from spacectl.export.translate.calls import is_traceable

_PACKAGE = str(Path(__file__).parents[2])


def contents(owners: Iterable[Any]) -> dict[str, Any]:
    """All that these objects, and the modules of a user's classes among them, hold now."""
    found: dict[str, Any] = {}
    waiting, seen = deque((type(owner).__name__, owner) for owner in owners), {}
    while waiting:
        name, value = waiting.popleft()
        while name in found:
            name += " "  # as for two objects of one class
        if isinstance(value, np.ndarray):
            found[name] = value.tobytes()
        elif isinstance(value, int | float | str | np.generic):
            found[name] = repr(value)
        else:
            found[name] = id(value)
            if id(value) not in seen:
                seen[id(value)] = value
                waiting += _parts(name, value)
    return found


def _parts(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        yield from ((f"{name}[{key!r}]", part) for key, part in value.items())
    elif isinstance(value, list | tuple | set | deque):
        yield from ((f"{name}[{i}]", part) for i, part in enumerate(value))
    elif isinstance(value, FunctionType):
        if _is_users(value):
            yield f"a default of {name}", value.__defaults__
            yield from _named("", value.__globals__)
            yield from _named(f"{name}.", vars(value))
            for key, cell in zip(value.__code__.co_freevars, value.__closure__ or (), strict=True):
                with suppress(ValueError):  # it is not set yet
                    yield key, cell.cell_contents
    elif isinstance(value, type):
        for kind in filter(_has_users_code, value.__mro__):
            yield from _named(f"{kind.__name__}.", vars(kind))
    elif isinstance(value, SimpleNamespace) or any(map(_has_users_code, type(value).__mro__)):
        yield f"the class of {name}", type(value)
        yield from _named(f"{name}.", getattr(value, "__dict__", {}))


def _named(prefix: str, members: Any) -> Iterator[tuple[str, Any]]:
    for key, part in members.items():
        if not key.startswith("__") or isinstance(part, FunctionType):
            yield prefix + key, part


def _has_users_code(kind: type) -> bool:
    return any(isinstance(f, FunctionType) and _is_users(f) for f in vars(kind).values())


def _is_users(function: FunctionType) -> bool:
    file = function.__globals__.get("__file__") or ""
    return is_traceable(file) and not file.startswith(_PACKAGE)
