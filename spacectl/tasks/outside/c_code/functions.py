"""Call a user's three C functions on a batch."""

import ctypes
import shutil
import signal
import subprocess
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from spacectl.errors import Crash, UserError, warn
from spacectl.support.state import Stateful
from spacectl.tasks.outside.c_code.compiler import compiled

MOST_STATE_BYTES = 1 << 18
# As in driver.c.
_EXITED, _NO_MEMORY = -1, -2
_ARGUMENTS = ("state", "gains", "measured", "sent")


class Library:
    """A loaded build, which all batches of a process share."""

    def __init__(self, path: Path):
        # PyDLL keeps other threads out, since the driver has one set of buffers.
        self.code = code = ctypes.PyDLL(str(path))
        code.spacectl_state_size.restype = code.spacectl_state_end.restype = ctypes.c_size_t
        code.spacectl_step.argtypes = (ctypes.c_size_t, *[ctypes.c_void_p] * 4)
        self.state_bytes = -(-code.spacectl_state_size() // 8) * 8
        self.variables = _static_variables(path, code)
        self.calls = 0
        self.first_values: dict[str, bytes] = {}

    def changed_variables(self) -> list[str]:
        """The static and global variables that have changed since the first step."""
        values = {name: ctypes.string_at(*place) for name, place in self.variables.items()}
        self.first_values = self.first_values or values
        changed = (name for name in values if values[name] != self.first_values[name])
        return sorted({name.partition(".")[0] for name in changed})


_library = cache(Library)


def _static_variables(path: Path, code: ctypes.PyDLL) -> dict[str, tuple[int, int]]:
    """The address and size of each writable variable of the user's, as far as `nm` tells."""
    if not shutil.which("nm"):
        return {}
    listing = subprocess.run(["nm", "-S", path], capture_output=True, text=True, errors="replace")
    symbols = [fields for line in listing.stdout.splitlines() if len(fields := line.split()) == 4]
    entry = next((int(at, 16) for at, _, _, name in symbols if name == "spacectl_step"), None)
    if entry is None:
        return {}
    start = (ctypes.cast(code.spacectl_step, ctypes.c_void_p).value or 0) - entry
    return {
        f"{name}.{at}": (start + int(at, 16), int(size, 16))
        for at, size, kind, name in symbols
        if kind in "bBdD" and not name.startswith("spacectl_") and int(at, 16)
    }


class CFunctions(Stateful):
    """The code that a config's section names, and the state of `n` episodes.

    Args:
        settings: The section, with `file`, `sources` and `constants`.
        group: "baseline" or "navigation".
        n: The number of rows.
        outputs: How many numbers a step writes.
        flags: Further ones for the compiler.
    """

    def __init__(self, settings: Any, group: str, n: int, outputs: int, flags: Sequence[str] = ()):
        self.title = f"{group}={settings.name} ({settings.file})"
        self.prefix, self.outputs = "law" if group == "baseline" else group, outputs
        path = compiled(
            self.prefix, Path(settings.file), settings.sources, settings.constants, flags
        )
        self.library = _library(path)
        if self.library.state_bytes > MOST_STATE_BYTES:
            raise UserError(
                f"{self.title} asks for {self.library.state_bytes:,} bytes of state, but the limit "
                f"is {MOST_STATE_BYTES:,}. Keep constant tables out of the state."
            )
        self.state = np.zeros((n, self.library.state_bytes // 8), np.uint64)
        self.started = np.zeros(n, bool)
        self.next_state = self.state.copy()

    def step(
        self, rows: np.ndarray | slice, gains: np.ndarray, measured: np.ndarray, sent: np.ndarray
    ) -> np.ndarray:
        """The outputs of `rows`, whose state moves on only with `keep`. It resets new ones."""
        state, started, library = self.state[rows], self.started[rows], self.library
        output = np.empty((len(state), self.outputs))
        tables = state, *(np.ascontiguousarray(a, float) for a in (gains, measured, sent)), output
        if any(len(table) != len(state) for table in tables):
            raise ValueError(f"{self.title} needs one row of each argument for each episode.")
        outcome = library.code.spacectl_step(
            len(state),
            (ctypes.c_size_t * len(tables))(*(8 * table.shape[1] for table in tables)),
            (ctypes.c_void_p * len(tables))(*(table.ctypes.data for table in tables)),
            started.ctypes.data,
            self.next_state.ctypes.data,
        )
        if outcome == _NO_MEMORY:
            raise MemoryError
        if outcome:
            raise Crash(f"{self.title} {self._cause(outcome, tables)}")
        library.calls += 1
        if library.calls.bit_count() == 1 and (problem := self.static_state()):
            warn(problem)
        return output

    def unwritten(self, gains: np.ndarray, measured: np.ndarray, sent: np.ndarray) -> np.ndarray:
        """Whether a step of all rows leaves each output untouched. It changes no state."""
        fill = ctypes.c_int.in_dll(self.library.code, "spacectl_fill")
        fill.value = 255
        try:
            return np.asarray(np.isnan(self.step(slice(None), gains, measured, sent)).any(axis=0))
        finally:
            fill.value = 0

    def keep(self, rows: np.ndarray | slice) -> None:
        self.started[rows] = True
        self.state[rows] = self.next_state[: len(self.started[rows])]

    def static_state(self) -> str:
        """What is wrong with the state that the code has kept so far; empty if nothing is."""
        if names := self.library.changed_variables():
            return (
                f"{self.title} changes the static or global {', '.join(names)}, which all episodes "
                "share and no checkpoint holds. Move that into `state`."
            )
        end, size = self.library.code.spacectl_state_end(), self.library.state_bytes
        if self.started.any() and ((self.state >= end - size) & (self.state < end)).any():
            return (
                f"{self.title} keeps a pointer into its own `state`, which moves when a run is "
                "resumed. Keep an index, or set the pointer in a local variable at each step."
            )
        return ""

    def _cause(self, outcome: int, tables: tuple[np.ndarray, ...]) -> str:
        if outcome == _EXITED:
            return "called exit"
        overrun = ctypes.c_int.in_dll(self.library.code, "spacectl_overrun").value
        if overrun < 0:
            return f"crashed with {signal.Signals(outcome).name}"
        if overrun == 0:
            return f"went past the end of `state`, whose size {self.prefix}_state_size gives"
        name = (*_ARGUMENTS, "command" if self.prefix == "law" else "estimate")[overrun]
        return f"went past the end of `{name}`, whose length is {tables[overrun].shape[1]}"
