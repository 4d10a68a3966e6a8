"""The definitions of one C file, of which only those that are used get written."""

import math
import re
from collections.abc import Callable, Hashable
from dataclasses import replace
from enum import IntEnum
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from spacectl.export.translate.text import identifier, laid_out, words_of
from spacectl.export.translate.values import (
    Array,
    Binding,
    Kind,
    Record,
    Scalar,
    Static,
    Storage,
    Untranslatable,
    Value,
    is_plain,
    signature,
    whole_number,
)

MOST_TABLE_VALUES = 100_000
_SINGLE = np.finfo(np.float32)


class Section(IntEnum):
    MACROS = 0
    TYPES = 1
    TABLES = 2
    FUNCTIONS = 3


class Unit:
    """With `single`, gnc_real is float, and literals and library calls follow."""

    def __init__(self, single: bool):
        self.single = single
        self.definitions: dict[str, tuple[Section, str]] = {}
        # The kernels that have been translated, by what they were called with.
        self.translated: dict[Hashable, Any] = {}
        self.under_way: set[Any] = set()
        self._names: dict[tuple[str, str], str] = {}
        template = Template(Path(__file__).with_name("helpers.c.in").read_text())
        for kind in (Kind.REAL, Kind.SINGLE, Kind.INT):
            zero, one = (self.literal(value, kind).text for value in (0, 1))
            words = {"type": kind.c_type, "suffix": self.suffix(kind), "f": self.f(kind)}
            self.add_functions(template.substitute(words, zero=zero, one=one))

    def add_functions(self, source: str) -> None:
        """Hand-written ones, each of which ends in a brace at the start of a line."""
        for text in re.findall(r"\S.*?^}", source, re.DOTALL | re.MULTILINE):
            name = re.findall(r"^static [^(]*?(\w+)\(", text, re.MULTILINE)[0]
            self.definitions.setdefault(name, (Section.FUNCTIONS, text))

    def define(self, section: Section, wanted: str, write: Callable[[str], str]) -> str:
        """The name of the definition that `write` gives for a name. Equal ones are shared."""
        key = wanted, write("")
        if key not in self._names:
            is_macro = section in (Section.MACROS, Section.TABLES)
            self._names[key] = name = identifier(wanted, self.definitions, is_macro)
            self.definitions[name] = section, write(name)
        return self._names[key]

    def source(self, user: str) -> str:
        """All that the code `user` needs, each definition after those that it needs."""
        needed, found = words_of(user), []
        for name, (section, text) in reversed(self.definitions.items()):
            if name in needed:
                needed |= words_of(text)
                found.append((section, text))
        parts = ([text for s, text in reversed(found) if s == section] for section in Section)
        macros, *others = parts
        return "\n\n".join(filter(None, ["\n".join(macros), *map("\n\n".join, others)]))

    def f(self, kind: Kind) -> str:
        """What ends the literals and the library functions of this kind."""
        return "f" * (kind == Kind.SINGLE or self.single)

    def suffix(self, kind: Kind) -> str:
        """What ends the names of this kind's helpers."""
        return {Kind.SINGLE: "_float", Kind.INT: "_int"}.get(kind, "")

    def literal(self, value: Any, kind: Kind) -> Scalar:
        if kind == Kind.BOOL:
            return Scalar(str(bool(value)).lower(), kind, low=int(value), high=int(value))
        if kind == Kind.INT:
            return whole_number(int(value))
        if kind == Kind.WORD:
            return Scalar(f"{int(value)}u", kind)
        size, sign = abs(float(value)), "-" * (math.copysign(1.0, value) < 0)
        if not math.isfinite(size):
            text = f"({kind.c_type})NAN" if math.isnan(size) else f"{sign}({kind.c_type})INFINITY"
            return Scalar(text, kind, Binding.UNARY)
        if self.f(kind):  # a guard against division by zero must not become zero
            size = size and min(max(size, float(_SINGLE.tiny)), float(_SINGLE.max))
            return Scalar(f"{sign}{np.float32(size)!s}f", kind, Binding(bool(sign)))
        return Scalar(f"{sign}{size!r}", kind, Binding(bool(sign)))

    def constant(self, value: Any, name: str = "") -> Value:
        """A Python value as C. With a `name`, it is defined once under that name."""
        if isinstance(value, np.ndarray) and value.ndim:
            return self.table(name or "table", value)
        if isinstance(value, bool | int | float | np.number | np.bool_ | np.ndarray):
            number = self.literal(value, Kind.of(np.asarray(value).dtype))
            if not name:
                return number
            text = number.within(Binding.ATOM)
            name = self.define(Section.MACROS, name, lambda name: f"#define {name} {text}")
            return replace(number, text=name, binding=Binding.ATOM)
        if not isinstance(value, tuple | list):
            return Static(value)
        record = record_like(value, tuple(map(self.constant, value)))
        if not (name and is_plain(record)):
            return record
        start, braces = f"static const {self.c_type(record)}", self.initialiser(record)
        name = self.define(Section.TABLES, name, lambda n: laid_out([f"{start} {n} = {braces};"]))
        return self.named(record, name)

    def table(self, name: str, values: np.ndarray) -> Array:
        if values.size > MOST_TABLE_VALUES:
            raise Untranslatable(
                f"{name} has {values.size:,} values, and the limit is {MOST_TABLE_VALUES:,}. "
                "Use a coarser table"
            )
        kind = Kind.of(values.dtype)
        texts = ", ".join(
            self.literal(value, kind).text for value in values.ravel().tolist() or [0]
        )
        start, size = f"static const {kind.c_type}", max(values.size, 1)
        name = self.define(
            Section.TABLES, name, lambda n: laid_out([f"{start} {n}[{size}] = {{", texts, "};"])
        )
        storage = Storage(name, kind, values.size, is_constant=True)
        if kind == Kind.INT and values.size:
            storage.low, storage.high = int(values.min()), int(values.max())
        return Array.over(storage, values.shape)

    def c_type(self, value: Value) -> str:
        if isinstance(value, Scalar):
            return value.kind.c_type
        if not (isinstance(value, Record) and is_plain(value)):
            raise Untranslatable("only numbers and tuples of numbers can stand here")
        types = [self.c_type(item) for item in value.items]
        if is_uniform(value):
            name = f"{types[0].removeprefix('gnc_').removesuffix('_t')}_x{len(types)}"
            members = [f"{types[0]} v[{len(types)}];"]
        else:
            name = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", value.name or "tuple").lower()
            members = [f"{t} {m};" for t, m in zip(types, _members(value), strict=True)]
        return self.define(
            Section.TYPES,
            f"{name}_t",
            lambda n: laid_out(["typedef struct {", *members, f"}} {n};"]),
        )

    def named(self, like: Any, text: str) -> Any:
        """The variable `text`, of the same type and range as `like`."""
        if isinstance(like, Scalar):
            return replace(like, text=text, binding=Binding.ATOM)
        items = zip(like.items, _members(like), strict=True)
        named = tuple(self.named(item, f"{text}.{member}") for item, member in items)
        return replace(like, items=named, text=text, is_call=False)

    def text(self, value: Value) -> str:
        if isinstance(value, Static):
            raise Untranslatable(f"{value.value!r} has no C. Use numbers, tuples and arrays")
        return value.text or f"({self.c_type(value)}){self.initialiser(value)}"

    def initialiser(self, value: Value) -> str:
        if not isinstance(value, Record) or value.text:
            return self.text(value)
        inner = ", ".join(map(self.initialiser, value.items))
        return f"{{{{{inner}}}}}" if is_uniform(value) else f"{{{inner}}}"


def record_like(value: tuple[Any, ...] | list[Any], items: tuple[Value, ...]) -> Record:
    fields = getattr(value, "_fields", ())
    return Record(items, type(value).__name__ if fields else "", fields)


def is_uniform(record: Record) -> bool:
    """Whether its items form a C array, which a variable can index."""
    return not record.fields and len({signature(item, False) for item in record.items}) == 1


def _members(record: Record) -> list[str]:
    if is_uniform(record):
        return [f"v[{i}]" for i in range(len(record.items))]
    names: list[str] = []
    for wanted in record.fields or [f"item_{i}" for i in range(len(record.items))]:
        names.append(identifier(wanted, names))
    return names
