"""The FMI calls of every step, made for many instances at once.

FMPy's methods convert their arguments anew in each call, which costs more than a light model's
step. Here the arguments point into tables, and `map` makes the calls as its result is read.
"""

import ctypes
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any

import numpy as np
from fmpy import fmi2, fmi3

from spacectl.tasks.outside.fmu.model import Variable

# Of instances, as FMI calls take them.
Handles = list[ctypes.c_void_p]


class _Buffer:
    """A table with a row for each instance of a call, and a pointer to each row."""

    def __init__(self, kind: Any, row: Sequence[float]):
        self.row = np.array(row).astype(kind)
        self.table = np.empty((0, len(row)), kind)
        self._pointers: Handles = []

    def pointers(self, n: int) -> Handles:
        """At least `n` of them."""
        if n > len(self.table):
            self.table = np.tile(self.row, (2 * n, 1))
            self._pointers = [ctypes.c_void_p(row.ctypes.data) for row in self.table]
        return self._pointers


class Transfer:
    """Gets or sets those of some variables that are of one kind: the `columns`."""

    def __init__(
        self, library: Any, version: int, verb: str, variables: list[Variable], columns: list[int]
    ):
        kind, self.is_whole = variables[0].kind, variables[0].is_whole
        self.name, self.columns = f"fmi{version}{verb}{kind}", columns
        self.function = library[self.name]  # a new object, without FMPy's argument types
        starts: list[float] = []
        offsets: dict[int, int] = {}
        for variable in variables:
            if variable.reference not in offsets:
                offsets[variable.reference] = len(starts)
                starts += variable.starts
        self.places = [offsets[each.reference] + each.index for each in variables]
        self.allowed = np.array([each.allowed for each in variables], float).T
        self.values = _Buffer(
            getattr(fmi2 if version == 2 else fmi3, f"fmi{version}{kind}"), starts
        )
        references = (ctypes.c_uint * len(offsets))(*offsets)
        self.before = repeat(references), repeat(ctypes.c_size_t(len(offsets)))
        self.after = (repeat(ctypes.c_size_t(len(starts))),) if version == 3 else ()

    def call(self, handles: Handles) -> Iterator[int]:
        pointers = self.values.pointers(len(handles))
        return map(self.function, handles, *self.before, pointers, *self.after)

    def set(self, handles: Handles, table: np.ndarray) -> Iterator[int]:
        calls, values = self.call(handles), table[:, self.columns]
        if self.is_whole:  # an actuator's gain must not make an integer wrap around
            values = values.round().clip(*self.allowed)
        self.values.table[: len(handles), self.places] = values
        return calls

    def received(self, n: int) -> np.ndarray:
        return self.values.table[:n, self.places]


class Calls:
    """For all instances of one FMU in this process. Each call gives the instances' statuses."""

    def __init__(
        self,
        library: ctypes.CDLL,
        version: int,
        inputs: tuple[Variable, ...],
        outputs: tuple[Variable, ...],
    ):
        self.library, self.version = library, version
        self._transfers: dict[tuple[str, tuple[Variable, ...]], list[Transfer]] = {}
        self.setters, self.getters = self.transfers("Set", inputs), self.transfers("Get", outputs)
        self.step_name = f"fmi{version}DoStep"
        self._do_step = library[self.step_name]
        self.ended = _Buffer(ctypes.c_bool, [0])
        self._ignored = repeat(ctypes.byref(ctypes.c_double()))

    def transfers(self, verb: str, variables: tuple[Variable, ...]) -> list[Transfer]:
        if (verb, variables) not in self._transfers:
            by_kind = defaultdict(list)
            for column, variable in enumerate(variables):
                by_kind[variable.kind].append(column)
            self._transfers[verb, variables] = [
                Transfer(self.library, self.version, verb, [variables[i] for i in own], own)
                for own in by_kind.values()
            ]
        return self._transfers[verb, variables]

    def do_steps(self, handles: Handles, times_s: np.ndarray, step_s: float) -> Iterator[int]:
        ended, ignored = self.ended.pointers(len(handles)), self._ignored
        self.ended.table[:] = False
        # FMI 3 also reports an event, the end, an early return, and the time that it reached.
        results = (ignored, ended, ignored, ignored) if self.version == 3 else ()
        times = map(ctypes.c_double, times_s.tolist())
        step, never_undone = repeat(ctypes.c_double(step_s)), repeat(1)
        return map(self._do_step, handles, times, step, never_undone, *results)
