"""A disk cache for kernels that notices every change. It uses numba's private names.

numba checks only the file that defines a kernel, yet it compiles the kernels that it calls, and
the constants that it reads, into the same machine code.
"""

import fcntl
import hashlib
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import IO, Any

import numpy as np
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

from spacectl.support import compiling, cpu_time

_LONGEST_WAIT_S = 120.0  # for another process, which may have been suspended
_under_way: list[Path] = []


def enable_cache(dispatcher: Any) -> Any:
    if not isinstance(dispatcher, FunctionType):  # NUMBA_DISABLE_JIT=1 leaves plain functions
        dispatcher._cache = cache = _Cache(dispatcher)
        dispatcher.compile = _taking_turns(Path(cache.cache_path))(dispatcher.compile)
    return dispatcher


def watch_callees(module: ModuleType) -> None:
    """Give this cache to a user's own functions with `cache=True`, which may call a helper's."""
    for value in list(vars(module).values()):
        if isinstance(value, Dispatcher) and type(vars(value).get("_cache")) is FunctionCache:
            vars(value)["_cache"] = _Cache(value)


@contextmanager
def _taking_turns(folder: Path) -> Iterator[None]:
    """One process compiles a kernel, and the others then find it in the cache."""
    with global_compiler_lock, ExitStack() as stack:
        if not _under_way:  # or this is a kernel that the one under way calls
            _under_way.append(folder)
            stack.callback(_under_way.clear)
            stack.enter_context(cpu_time.uncounted())
            with suppress(OSError):  # without locks each process compiles for itself
                folder.mkdir(parents=True, exist_ok=True)
                lock = stack.enter_context((folder / "kernels.lock").open("a"))
                started = time.monotonic()
                while not _try_lock(lock) and time.monotonic() - started < _LONGEST_WAIT_S:
                    time.sleep(0.02)
                    if time.monotonic() - started > 1:  # longer than loading a kernel takes
                        compiling.announce()
        yield


def _try_lock(file: IO[str]) -> bool:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


class _Cache(FunctionCache):
    def __init__(self, dispatcher: Any):
        super().__init__(dispatcher.py_func)
        self._dispatcher = dispatcher

    @cached_property
    def _stamp(self) -> str:
        """Taken at the first call, when all that the kernel uses is defined. It describes the code
        in memory, so a file that is edited meanwhile cannot mislabel the machine code."""
        text = "\0".join(_describe(self._dispatcher, [], set()))
        return hashlib.sha256(text.encode()).hexdigest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        self._cache_file._source_stamp = self._stamp
        try:
            found = super().load_overload(sig, target_context)
        except (ImportError, AttributeError):  # the index names an argument type that has moved
            self.flush()
            found = None
        if found is None:
            compiling.announce()
        return found


def _describe(value: Any, names: list[str], seen: set[Any]) -> Iterator[str]:
    """All that `value` adds to compiled code. `names` are those that its user's code mentions."""
    if isinstance(value, Dispatcher):
        options = value.targetoptions.items()
        yield repr([(k, sorted(v) if isinstance(v, set) else v) for k, v in sorted(options)])
        value = value.py_func
    if isinstance(value, _Intrinsic):
        value = value._defn
    if isinstance(value, FunctionType):
        yield value.__qualname__
        if value not in seen and value.__module__.partition(".")[0] not in ("numpy", "numba"):
            seen.add(value)
            yield from _describe_function(value, seen)
    elif isinstance(value, ModuleType):
        if value.__name__.partition(".")[0] not in ("numpy", "numba", "math"):
            for name in filter(vars(value).__contains__, names):
                yield from _describe(vars(value)[name], [n for n in names if n != name], seen)
    elif isinstance(value, tuple):
        for item in value:
            yield from _describe(item, names, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}{value.tobytes().hex()}"
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, int | float | complex | str | np.generic | None):
        yield repr(value)
    elif isinstance(value, type):
        yield repr((value.__qualname__, getattr(value, "_fields", ())))


def _describe_function(function: FunctionType, seen: set[Any]) -> Iterator[str]:
    codes = [function.__code__]
    names: list[str] = []
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
        names += code.co_names
        yield repr((code.co_code, code.co_names, code.co_varnames))
        yield from _describe(code.co_consts, [], seen)
    cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
    used = tuple(function.__globals__[name] for name in names if name in function.__globals__)
    yield from _describe((function.__defaults__, cells, used), names, seen)
