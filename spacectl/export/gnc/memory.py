"""Find what the on-board objects remember, and put traced arrays in its place.

As in evaluation/row_copy.py, no object has to help. Two loops of different sizes are compared, and
an array whose shape follows the size belongs to an episode.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from spacectl.config.schema import Section
from spacectl.export.gnc.hidden_state import contents
from spacectl.export.translate.calls import TracedKernel, is_kernel, is_traceable
from spacectl.export.translate.graph import Buffer, Graph, Node
from spacectl.export.translate.text import identifier
from spacectl.export.translate.traced import Traced
from spacectl.export.translate.values import Kind, Untranslatable, is_narrow

# A larger constant stays a plain array, which kernels can still read.
_MOST_TRACED_VALUES = 10_000
_KEEP_IN_ARRAYS = "Keep state in arrays that __init__ makes, with one row an episode"


@dataclass(eq=False)
class Field:
    """A member of gnc_state_t. `start` is its value before any episode."""

    name: str
    origin: str
    start: np.ndarray
    buffer: Buffer


class Memory:
    def __init__(self) -> None:
        self.fields: list[Field] = []
        # By the id of the array that each stands for.
        self._buffers: dict[int, Buffer] = {}
        self._arrays: list[tuple[np.ndarray, str]] = []
        # Those that are views of another, which a write into them would change unseen.
        self._views: set[int] = set()
        self._constants: set[int] = set()
        # Each object, with the attributes that it had.
        self._owners: dict[int, tuple[Any, dict[str, Any]]] = {}
        self._left_out: set[int] = set()
        self._installed: dict[int, Any] = {}

    def leave_out(self, *values: Any) -> None:
        self._left_out.update(map(id, values))

    def stand_for(self, array: np.ndarray, buffer: Buffer) -> None:
        """`array` is an input, or a parameter."""
        self._buffers[id(array)] = buffer

    def keep(self, array: np.ndarray, name: str, origin: str) -> None:
        name = identifier(name, {field.name for field in self.fields})
        buffer = Buffer(f"state->{name}", Kind.of(array.dtype), array.size)
        self.fields.append(Field(name, origin, array.copy(), buffer))
        self._arrays.append((array, origin))
        self.stand_for(array, buffer)

    def freeze(self, fields: list[Field]) -> None:
        """They are constants, although they have a row for each episode."""
        self.fields = [field for field in self.fields if field not in fields]
        for key in [k for k, buffer in self._buffers.items() for x in fields if x.buffer is buffer]:
            del self._buffers[key]
            self._constants.add(key)

    def adopt(self, owner: Any) -> None:
        self._owners[id(owner)] = owner, dict(vars(owner))

    def find_plant(self, task: Any, larger: Any, on_board: list[Any]) -> None:
        """Whatever else of an episode the task holds is the truth, which flight code lacks."""
        left_out = self._left_out
        self._left_out = left_out | set(map(id, on_board))
        self.find(task, larger, "task", False)
        self._left_out = left_out

    def find(self, value: Any, larger: Any, name: str, on_board: bool, origin: str = "") -> None:
        """Walk through `value`, which is of one episode, and its twin of more."""
        if id(value) in self._left_out or id(value) in self._buffers or id(value) in self._owners:
            return
        if isinstance(value, np.ndarray):
            self._find_array(value, larger, name, on_board, origin)
        elif isinstance(value, tuple | list | dict):
            for (key, part), (_, other) in zip(_parts(value), _parts(larger), strict=False):
                self.find(part, other, f"{name}_{key}", on_board, f"{origin}[{key!r}]")
        elif _is_plain_object(value) and (on_board or value is not larger):
            self.adopt(value)
            for key, part in vars(value).items():
                inner = key if _is_plain_object(part) else f"{name}_{key}"
                where = f"{type(value).__name__}.{key}"
                self.find(part, getattr(larger, key, None), inner, on_board, where)

    def _find_array(
        self, array: np.ndarray, larger: Any, name: str, on_board: bool, origin: str
    ) -> None:
        if array.dtype.kind not in "biuf" or not array.size:
            return
        if array.shape == np.shape(larger):
            if on_board and array.size <= _MOST_TRACED_VALUES:
                self._constants.add(id(array))
            return
        if array.tolist() == [0] and np.array_equal(larger, np.arange(len(larger))):
            return  # the rows' numbers
        shared = [other for other in self._arrays if np.shares_memory(array, other[0])]
        if not on_board:
            why = (
                f"{origin} belongs to the simulation, and a flight computer lacks it. Read only "
                "task.measured(), task.sent_controls, task.steps and the task's `on_board` part"
            )
        elif shared:
            why = f"{origin} shares its memory with {shared[0][1]}. Give it an array of its own"
            self._views.add(id(array))
        elif is_narrow(array.dtype):
            why = f"{origin} is of type {array.dtype}, which has no C. Use int or float"
        else:
            self.keep(array, name, origin)
            return
        self._arrays.append((array, origin))
        self.refuse(array, why)

    def refuse(self, array: np.ndarray, why: str) -> None:
        self.stand_for(array, Buffer("", Kind.of(array.dtype), array.size, unknown=why))

    def namespaces(self) -> Iterator[dict[str, Any]]:
        """The globals of the objects' methods. A user's module need not be in sys.modules."""
        for owner, _ in self._owners.values():
            for kind in type(owner).__mro__:
                yield from (f.__globals__ for f in vars(kind).values() if hasattr(f, "__globals__"))

    @contextmanager
    def watched(self) -> Iterator[None]:
        """Refuse a step that changes anything but the traced arrays."""
        owners = [owner for owner, _ in self._owners.values()]
        before = contents(owners)
        yield
        after = contents(owners)
        for name in before | after:
            if before.get(name) != after.get(name):
                raise Untranslatable(
                    f"{name.strip()} changes, and the C would not follow. {_KEEP_IN_ARRAYS}"
                )

    def install(self, graph: Graph) -> None:
        """Put the objects as they are when a C function begins."""
        self._installed = {}
        for owner, attributes in self._owners.values():
            vars(owner).clear()
            vars(owner).update({key: self._traced(graph, each) for key, each in attributes.items()})

    def restore(self) -> None:
        """So that the task can close its simulators."""
        for owner, attributes in self._owners.values():
            vars(owner).clear()
            vars(owner).update(attributes)

    def _traced(self, graph: Graph, value: Any) -> Any:
        if is_kernel(value):
            return TracedKernel(graph, value)
        if id(value) in self._buffers or id(value) in self._constants:
            if id(value) not in self._installed:
                buffer = self._buffers.get(id(value))
                self._installed[id(value)] = (
                    Traced.loading(graph, buffer, value.shape)
                    if buffer
                    else Traced.of(graph, value)
                )
            return self._installed[id(value)]
        if type(value) is dict:
            return {key: self._traced(graph, part) for key, part in value.items()}
        if type(value) is list or isinstance(value, tuple):
            parts = [self._traced(graph, part) for part in value]
            return getattr(value, "_make", type(value))(parts)
        return value.copy() if type(value) is set else value

    def collect(self, graph: Graph) -> dict[str, list[Node]]:
        """What each field holds now. Any other change would be lost in C, and so is refused."""
        found: dict[Buffer, list[Node]] = {}
        for owner, attributes in self._owners.values():
            for key in vars(owner).keys() | attributes.keys():
                where = f"{type(owner).__name__}.{key}"
                if key not in attributes or key not in vars(owner):
                    raise Untranslatable(f"{where} is made during a step. {_KEEP_IN_ARRAYS}")
                self._compare(graph, attributes[key], vars(owner)[key], where, found)
        return {field.name: found[field.buffer] for field in self.fields}

    def _compare(
        self, graph: Graph, old: Any, new: Any, where: str, found: dict[Buffer, list[Node]]
    ) -> None:
        buffer = self._buffers.get(id(old))
        if buffer and any(field.buffer is buffer for field in self.fields):
            value = Traced.of(graph, new)
            if value.shape != old.shape or value.kind > buffer.kind:
                raise Untranslatable(
                    f"{where} changes its shape or type. Assign to its elements, with [:] = ..."
                )
            found[buffer] = Traced.of(graph, value, buffer.kind).nodes
            return
        if buffer or id(old) in self._constants:
            before = graph.loads(buffer) if buffer else Traced.of(graph, old).nodes
            is_lacking = buffer and buffer.unknown and id(old) not in self._views
            is_same = bool(is_lacking) or Traced.of(graph, new).nodes == before
            if buffer and buffer.unknown and not is_same:
                raise Untranslatable(buffer.unknown)
        elif isinstance(old, tuple | list | dict):
            is_same = type(new) is type(old) and len(old) == len(new)
            for (_, part), (_, other) in zip(_parts(old), _parts(new), strict=False):
                self._compare(graph, part, other, where, found)
        else:
            is_same = (
                old is new or is_kernel(old) or (type(old) is type(new) and repr(old) == repr(new))
            )
        if not is_same:
            raise Untranslatable(f"{where} changes, but is no episode's own. {_KEEP_IN_ARRAYS}")


def _parts(value: Any) -> list[tuple[Any, Any]]:
    if isinstance(value, dict):
        return list(value.items())
    return list(enumerate(value)) if isinstance(value, tuple | list) else []


def _is_plain_object(value: Any) -> bool:
    if isinstance(value, Section | type) or callable(value) or not hasattr(value, "__dict__"):
        return False
    module = sys.modules.get(type(value).__module__)
    return module is None or is_traceable(getattr(module, "__file__", None))
