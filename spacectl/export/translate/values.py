"""What a piece of C stands for: a number, an array of a fixed shape, or a tuple of such."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np


class Place(NamedTuple):
    file: str
    line: int


class Untranslatable(Exception):
    """Its text gives the cause and the remedy. Whoever knows the place first adds it."""

    # So that an `except` in the traced code cannot hide one.
    latest: "Untranslatable | None" = None

    def __init__(self, why: str, place: Place | None = None):
        super().__init__(why)
        self.why, self.place = why, place
        Untranslatable.latest = self

    def __str__(self) -> str:
        return f"{self.place.file}, line {self.place.line}: {self.why}" if self.place else self.why


class Kind(IntEnum):
    """In the order in which they widen. A WORD is a part of the state of a user's C."""

    BOOL = 0
    INT = 1
    SINGLE = 2
    REAL = 3
    WORD = 4

    @classmethod
    def of(cls, dtype: np.dtype) -> "Kind":
        if dtype.kind not in "biuf":
            raise Untranslatable(f"values of type {dtype} have no C. Use real numbers")
        if dtype.kind == "f":
            return cls.REAL if dtype.itemsize >= 8 else cls.SINGLE
        return cls.BOOL if dtype.kind == "b" else cls.WORD if dtype == np.uint64 else cls.INT

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(("?", "i8", "f4", "f8", "u8")[self])

    @property
    def c_type(self) -> str:
        return ("bool", "int32_t", "float", "gnc_real", "uint64_t")[self]


def is_narrow(dtype: np.dtype) -> bool:
    """Whether it wraps or rounds where the C of its Kind does not."""
    return dtype.kind != "b" and (dtype.itemsize < 4 or dtype == np.uint32)


class Binding(IntEnum):
    """How loosely an expression's outermost operator binds, which decides its parentheses."""

    ATOM = 0
    UNARY = 1
    PRODUCT = 2
    SUM = 3
    LOOSE = 4


@dataclass(frozen=True)
class Scalar:
    """An integer is known to lie from `low` to `high`, which proves indices and loops safe."""

    text: str
    kind: Kind
    binding: Binding = Binding.ATOM
    low: float = -math.inf
    high: float = math.inf

    @property
    def exact(self) -> int | None:
        return int(self.low) if self.low == self.high else None

    def within(self, binding: Binding) -> str:
        return self.text if self.binding <= binding else f"({self.text})"


def whole_number(value: int) -> Scalar:
    if abs(value) >= 2**31:
        raise Untranslatable(f"{value} does not fit in 32 bits. Make it a float")
    return Scalar(str(value), Kind.INT, Binding(value < 0), value, value)


@dataclass(eq=False)
class Storage:
    """The memory behind arrays. Only one that is never written has a `low` and a `high`."""

    name: str
    kind: Kind
    size: int
    is_constant: bool = False
    is_written: bool = False
    low: float = -math.inf
    high: float = math.inf


@dataclass(frozen=True)
class Array:
    storage: Storage
    pointer: str
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    offset: Scalar

    @classmethod
    def over(cls, storage: Storage, shape: tuple[int, ...]) -> "Array":
        strides = tuple(math.prod(shape[axis + 1 :]) for axis in range(len(shape)))
        return cls(storage, storage.name, shape, strides, whole_number(0))

    @property
    def is_contiguous(self) -> bool:
        wanted = Array.over(self.storage, self.shape).strides
        return all(
            n == 1 or a == b for n, a, b in zip(self.shape, self.strides, wanted, strict=True)
        )

    @property
    def is_whole(self) -> bool:
        return (
            self.pointer == self.storage.name
            and self.is_contiguous
            and (self.offset.exact == 0 and math.prod(self.shape) == self.storage.size)
        )

    @property
    def text(self) -> str:
        return self.pointer if self.offset.exact == 0 else f"&{self.pointer}[{self.offset.text}]"


@dataclass(frozen=True)
class Record:
    """A tuple, which becomes a struct. It has a `text` if it is one already."""

    items: tuple["Value", ...]
    name: str = ""
    fields: tuple[str, ...] = ()
    text: str = ""
    # Its items cannot be read before it is stored in a variable.
    is_call: bool = False


@dataclass(frozen=True)
class Static:
    """Something that only exists while translating, such as a module, a function or None."""

    value: Any


Value = Scalar | Array | Record | Static


def is_plain(value: Value) -> bool:
    """Whether C can pass it by value."""
    if isinstance(value, Record):
        return bool(value.items) and all(map(is_plain, value.items))
    return isinstance(value, Scalar)


def pieces(value: Value) -> Iterator[Value]:
    """What becomes one C parameter each."""
    if isinstance(value, Record) and not is_plain(value):
        for item in value.items:
            yield from pieces(item)
    else:
        yield value


def scalars(value: Value) -> Iterator[Scalar]:
    if isinstance(value, Record):
        for item in value.items:
            yield from scalars(item)
    elif isinstance(value, Scalar):
        yield value


def signature(value: Value, ranges: bool = True) -> Hashable:
    """Equal for values that the same C can serve."""
    match value:
        case Scalar():
            return (value.kind, value.low, value.high) if ranges else value.kind
        case Array(storage=storage):
            return storage.kind, storage.low, storage.high, value.shape, value.strides
        case Record():
            return value.name, tuple(signature(item, ranges) for item in value.items)
    return id(value.value)


def widest(a: Value, b: Value) -> Any:
    """A value of the type and range that holds both."""
    if isinstance(a, Scalar) and isinstance(b, Scalar):
        kind = common_kind(a.kind, b.kind)
        if kind > Kind.INT:
            return Scalar("", kind)
        return Scalar("", kind, low=min(a.low, b.low), high=max(a.high, b.high))
    if isinstance(a, Record) and isinstance(b, Record) and len(a.items) == len(b.items):
        return Record(tuple(map(widest, a.items, b.items)), a.name, a.fields)
    raise Untranslatable("a value changes its type or shape. Give each type a variable of its own")


def common_kind(*kinds: Kind) -> Kind:
    """As in numba."""
    return Kind.REAL if {Kind.INT, Kind.SINGLE} <= {*kinds} else max(kinds)


def without_range(value: Any) -> Any:
    if isinstance(value, Record):
        return replace(value, items=tuple(map(without_range, value.items)))
    return replace(value, low=-math.inf, high=math.inf)
