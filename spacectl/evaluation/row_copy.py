"""Move some episodes of a batch into a smaller one, so that the finished ones cost nothing more.

No task has to help. Two control loops of different sizes are compared attribute by attribute, and
an array whose shape follows the batch size holds per-row state. Whatever cannot be told apart in
this way, such as a list of simulators, a counter or a NumPy generator, makes the copy refuse, and
the caller then keeps the whole batch.
"""

from collections import Counter
from functools import partial
from pathlib import PurePath
from types import FunctionType, MethodType
from typing import Any

import numpy as np

from spacectl.control.loop import ControlLoop
from spacectl.scheduling.contexts import Contexts
from spacectl.tasks.task import Task

_VALUES = (bool, int, float, complex, str, bytes, range, slice, frozenset, np.generic, PurePath)


class _Unclear(Exception):
    pass


def copy_rows(source: ControlLoop, target: ControlLoop, rows: np.ndarray) -> bool:
    """Put the state of `rows` into `target`. If it returns False, `target` must be thrown away.

    `target` has `len(rows)` rows, at least two and fewer than `source`, and has started one and the
    same case in all of them.
    """
    pairing = _Pairing(source.n, len(rows))
    try:
        pairing.visit(source, target)
    except (_Unclear, RecursionError):
        return False
    # In place, because kernels and other objects hold views of these arrays.
    for old, new, axis in pairing.copies:
        old.take(rows, axis, out=new, mode="clip")  # the default mode copies twice
    target.task.copy_long_arrays(source.task, rows)
    # Two arrays may share memory in a new loop that have parted in the old one.
    owners = Counter(id(_owner(new)) for _, new, _ in pairing.copies)
    return all(
        _equal(new, old.take(rows, axis))
        for old, new, axis in pairing.copies
        if owners[id(_owner(new))] > 1 or _owner(new).base is not None
    )


def _owner(array: np.ndarray) -> np.ndarray:
    return _owner(array.base) if isinstance(array.base, np.ndarray) else array


class _Pairing:
    """Pairs each per-row array of the small loop with the large one's, and finds its row axis."""

    def __init__(self, n: int, kept: int):
        self.sizes = n, kept
        self.copies: list[tuple[np.ndarray, np.ndarray, int]] = []
        self.seen: set[tuple[int, int]] = set()

    def visit(self, old: Any, new: Any) -> None:
        # A running episode's context is in the task, so what draws contexts is not needed.
        if old is new or (id(old), id(new)) in self.seen or isinstance(old, Contexts):
            return
        self.seen.add((id(old), id(new)))
        if type(old) is not type(new):
            raise _Unclear
        if isinstance(old, np.ndarray):
            self._visit_array(old, new)
        elif isinstance(old, _VALUES):
            if repr(old) != repr(new) and (old, new) != self.sizes:
                raise _Unclear
        else:
            old_parts, new_parts = _parts(old), _parts(new)
            if old_parts.keys() != new_parts.keys():
                raise _Unclear
            for key, part in old_parts.items():
                self.visit(part, new_parts[key])

    def _visit_array(self, old: np.ndarray, new: np.ndarray) -> None:
        if old.dtype != new.dtype or old.ndim != new.ndim or old.dtype.hasobject:
            raise _Unclear
        axes = [axis for axis in range(old.ndim) if old.shape[axis] != new.shape[axis]]
        if not axes and _equal(old, new):
            return
        if len(axes) != 1 or (old.shape[axes[0]], new.shape[axes[0]]) != self.sizes:
            raise _Unclear
        if _has_equal_rows(new, axes[0]) and new.flags.writeable:
            self.copies.append((old, new, axes[0]))
        # Its rows differ although their episodes are the same, so it describes places in the
        # batch. Plain row numbers are right as they are.
        elif not all(_equal(array.ravel(), np.arange(array.size)) for array in (old, new)):
            raise _Unclear


def _parts(value: Any) -> dict[Any, Any]:
    if isinstance(value, dict):
        return value
    if isinstance(value, Task) and _is_plain(type(value)):
        return {name: part for name, part in vars(value).items() if name not in value.long_arrays}
    if isinstance(value, tuple | list):
        return dict(enumerate(value))
    if isinstance(value, MethodType):
        return {"function": value.__func__, "owner": value.__self__}
    if isinstance(value, partial):
        return {"function": value.func, "arguments": value.args, "keywords": value.keywords}
    if isinstance(value, FunctionType):
        captured = dict(enumerate(cell.cell_contents for cell in value.__closure__ or ()))
        return {"code": value.__code__, "defaults": value.__defaults__, **captured}
    # Only a class written in plain Python keeps everything in its attributes.
    if hasattr(value, "__dict__") and _is_plain(type(value)):
        return vars(value)
    raise _Unclear


def _is_plain(kind: type) -> bool:
    return kind.__basicsize__ == _Pairing.__basicsize__ and kind.__new__ is object.__new__


def _has_equal_rows(array: np.ndarray, axis: int) -> bool:
    rows = array.swapaxes(0, axis)
    return _equal(rows[1:], rows[:-1])


def _equal(a: np.ndarray, b: np.ndarray) -> bool:
    same = a == b
    return bool(same.all() or (same | ((a != a) & (b != b))).all())
