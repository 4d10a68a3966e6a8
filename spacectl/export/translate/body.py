"""The variables, arrays and lines of one C function while a kernel is being translated."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from spacectl.export.translate import operations
from spacectl.export.translate.text import identifier, words_of
from spacectl.export.translate.unit import Unit, is_uniform
from spacectl.export.translate.values import (
    Array,
    Kind,
    Record,
    Scalar,
    Storage,
    Untranslatable,
    Value,
    is_plain,
    signature,
    whole_number,
    widest,
)


class Line(NamedTuple):
    text: str
    # The variable that it sets. If nothing reads that, `otherwise` takes the line's place.
    sets: str = ""
    otherwise: str = ""


class Body:
    def __init__(self, unit: Unit):
        self.unit = unit
        self.lines: list[Line] = []
        self.taken = set(unit.definitions)
        # Written at the end, when it is known which pointers may be const.
        self.declarations: dict[str, Callable[[], str]] = {}
        self.own_arrays: set[Storage] = set()

    def add(self, text: str, sets: str = "", otherwise: str = "") -> None:
        self.lines.append(Line(text, sets, otherwise))

    def new_name(self, wanted: str) -> str:
        self.taken.add(name := identifier(wanted, self.taken))
        return name

    def apply(self, name: str, *args: Scalar) -> Scalar:
        return operations.apply(self.unit, name, *args)

    def variable(self, wanted: str, like: Value) -> Any:
        name, c_type = self.new_name(wanted), self.unit.c_type(like)
        zero = self.unit.literal(0, like.kind).text if isinstance(like, Scalar) else "{0}"
        self.declarations[name] = lambda: f"{c_type} {name} = {zero};"
        return self.unit.named(like, name)

    def kept(self, value: Value, wanted: str = "value") -> Any:
        """A copy that later statements cannot change. Arrays stay views, as in Python."""
        if is_plain(value):
            variable = self.variable(wanted, value)
            self.add(f"{variable.text} = {self.unit.text(value)};", variable.text)
            return variable
        if isinstance(value, Record):
            return replace(value, items=tuple(self.kept(item, wanted) for item in value.items))
        return self.pointer(wanted, value) if isinstance(value, Array) else value

    def pointer(self, wanted: str, array: Array) -> Array:
        name, storage = self.new_name(wanted), array.storage
        self.declarations[name] = lambda: (
            f"{'const ' * (not storage.is_written)}{storage.kind.c_type} *{name} = {storage.name};"
        )
        self.add(f"{name} = {array.text};", name)
        return replace(array, pointer=name, offset=whole_number(0))

    def new_array(self, wanted: str, kind: Kind, shape: tuple[int, ...]) -> Array:
        storage = Storage(self.new_name(wanted), kind, math.prod(shape), is_written=True)
        self.declarations[storage.name] = lambda: (
            f"{kind.c_type} {storage.name}[{max(storage.size, 1)}] = {{0}};"
        )
        self.own_arrays.add(storage)
        return Array.over(storage, shape)

    def converted(self, value: Value, like: Value) -> Value:
        if signature(value, False) == signature(like, False):
            return value
        if isinstance(value, Scalar) and isinstance(like, Scalar):
            return operations.cast(self.unit, value, like.kind)
        assert isinstance(like, Record)
        items = tuple(map(self.converted, self.items(value), like.items))
        return Record(items, like.name, like.fields)

    def items(self, value: Value) -> tuple[Any, ...]:
        if isinstance(value, Record):
            return tuple((self.kept(value, "returned") if value.is_call else value).items)
        return tuple(self.element(value, whole_number(i)) for i in range(length(value)))

    def element(self, value: Value, index: Scalar) -> Any:
        """value[index]."""
        if isinstance(value, Array):
            return self.indexed(value, [index])
        place = self._inside(index, length(value))
        assert isinstance(value, Record)
        if place.exact is not None:
            return self.items(value)[place.exact]
        like = reduce(widest, value.items)
        if not is_uniform(value):
            value = Record(tuple(self.converted(item, like) for item in self.items(value)))
        value = value if value.text and not value.is_call else self.kept(value, "choices")
        return self.unit.named(like, f"{self.unit.text(value)}.v[{place.text}]")

    def indexed(self, array: Array, keys: Sequence[Scalar | tuple[Scalar, int, int]]) -> Any:
        """A key is an index, or a slice's start, length and step."""
        if len(keys) > len(array.shape):
            raise Untranslatable("there are more indices than axes")
        offset, shape, strides = array.offset, [], []
        for key, size, stride in zip(keys, array.shape, array.strides, strict=False):
            if isinstance(key, tuple):
                start, count, step = key
                shape.append(count)
                strides.append(stride * step)
            else:
                start = self._inside(key, size)
            offset = self.apply("add", offset, self.apply("multiply", start, whole_number(stride)))
        shape += array.shape[len(keys) :]
        strides += array.strides[len(keys) :]
        if shape:
            return replace(array, shape=tuple(shape), strides=tuple(strides), offset=offset)
        storage = array.storage
        if storage.low == storage.high:
            return whole_number(int(storage.low))
        text = f"{array.pointer}[{offset.text}]"
        return Scalar(text, storage.kind, low=storage.low, high=storage.high)

    def _inside(self, index: Scalar, size: int) -> Scalar:
        if index.kind != Kind.INT:
            raise Untranslatable("an index is no integer. Use int(), or a loop for a mask")
        if index.exact is not None and not -size <= index.exact < size:
            raise Untranslatable(f"the index {index.exact} is outside a length of {size}")
        if size == 1:  # such as the row: on board there is one episode
            return whole_number(0)
        if index.low >= 0 and index.high < size:
            return index
        if index.exact is not None:
            return whole_number(index.exact + size)
        return Scalar(f"index_in({index.text}, {size})", Kind.INT, low=0, high=size - 1)

    @contextmanager
    def loop(self, wanted: str, start: Scalar, stop: Scalar, step: int = 1) -> Iterator[Scalar]:
        low, high = (start.low, stop.high - 1) if step > 0 else (stop.low + 1, start.high)
        if not math.isfinite(high - low):
            raise Untranslatable(
                "the loop has no known bound. Write range(min(count, MOST)) with a constant MOST"
            )
        name = self.new_name(wanted)
        move = {1: f"{name}++", -1: f"{name}--"}.get(step, f"{name} += {step}")
        test = f"{name} {'<' if step > 0 else '>'} {stop.within(operations.Binding.UNARY)}"
        self.add(f"for (int32_t {name} = {start.text}; {test}; {move}) {{")
        yield Scalar(name, Kind.INT, low=low, high=max(low, high))
        self.add("}")
        self.taken.remove(name)

    @contextmanager
    def each_place(self, shape: tuple[int, ...]) -> Iterator[list[Scalar]]:
        zero = whole_number(0)
        with ExitStack() as loops:
            yield [
                zero
                if size == 1
                else loops.enter_context(self.loop("at", zero, whole_number(size)))
                for size in shape
            ]

    def at(self, value: Value, place: list[Scalar]) -> Scalar:
        """With NumPy's broadcasting."""
        for index in place[len(place) - len(shape_of(value)) :]:
            value = self.element(value, index)
        assert isinstance(value, Scalar)
        return value

    def store(self, target: Array | Scalar, storage: Storage, value: Value) -> None:
        """target[...] = value."""
        if storage.is_constant:
            raise Untranslatable("a constant array is written. Pass the array as an argument")
        storage.is_written = True
        shape = shape_of(target)
        if math.prod(broadcast(target, value)) != math.prod(shape):
            raise Untranslatable(f"a value of shape {shape_of(value)} does not fit in {shape}")
        if isinstance(value, Array) and value.storage is storage:  # they may overlap
            value = self.mapped("copied", lambda x: x, value)
        elif shape and not isinstance(value, Array) and words_of(self.unit.text(value)):
            value = self.kept(value)
        with self.each_place(shape) as place:
            padded = [whole_number(0)] * len(shape_of(value)) + place
            number = operations.cast(self.unit, self.at(value, padded), storage.kind)
            sets = storage.name if storage in self.own_arrays else ""
            self.add(f"{self.at(target, place).text} = {number.text};", sets)

    def mapped(self, wanted: str, function: Callable[..., Scalar], *values: Value) -> Value:
        """`function` of numbers, or of arrays element by element."""
        if all(isinstance(value, Scalar) for value in values):
            return function(*values)
        shape = broadcast(*values)
        with self.each_place(shape) as place:
            number = function(*(self.at(value, place) for value in values))
            result = self.new_array(wanted, number.kind, shape)
            self.store(self.at(result, place), result.storage, number)
        return result

    def folded(self, name: str, value: Value) -> Scalar:
        """All elements combined by the operation `name`, in order."""
        shape = shape_of(value)
        if not math.prod(shape):
            raise Untranslatable("the array is empty")
        first = self.at(value, [whole_number(0)] * len(shape))
        kind = self.apply(name, first, first).kind
        total: Scalar = self.variable("total", Scalar("", kind))
        start = (
            self.unit.literal(name == "multiply", kind) if name in ("add", "multiply") else first
        )
        self.add(f"{total.text} = {operations.cast(self.unit, start, kind).text};", total.text)
        with self.each_place(shape) as place:
            self.add(
                f"{total.text} = {self.apply(name, total, self.at(value, place)).text};", total.text
            )
        return total

    def finished(self, results: set[str]) -> tuple[list[str], set[str]]:
        """The declarations and lines without what nothing reads, and the names that they use."""
        lines, count = self.lines, -1
        while count != len(lines):
            count, read = len(lines), set(results)
            for line in lines:
                read |= words_of(line.text) - {line.sets}
            lines = [
                line if not line.sets or line.sets in read else Line(line.otherwise)
                for line in lines
                if not line.sets or line.sets in read or line.otherwise
            ]
        read = set(results).union(*(words_of(line.text) for line in lines))
        declared = [write() for name, write in self.declarations.items() if name in read - results]
        used = read | words_of("".join(declared))
        return [*declared, *[""] * bool(declared), *(line.text for line in lines)], used


def length(value: Value) -> int:
    if isinstance(value, Record):
        return len(value.items)
    if isinstance(value, Array):
        return value.shape[0]
    raise Untranslatable("this is no array or tuple")


def shape_of(value: Value) -> tuple[int, ...]:
    match value:
        case Scalar():
            return ()
        case Array():
            return value.shape
        case Record(items=(first, *_)):
            return len(value.items), *shape_of(first)
    raise Untranslatable("this is no number, array or tuple")


def broadcast(*values: Value) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*map(shape_of, values))
    except ValueError:
        raise Untranslatable("the shapes do not fit each other") from None
