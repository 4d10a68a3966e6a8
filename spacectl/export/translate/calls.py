"""Let traced code call kernels, each of which becomes a call of its translation."""

import datetime
import math
import random
import sys
import sysconfig
import time
from collections import namedtuple
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import combinations, count
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from spacectl.export.translate.expressions import Function, bound, python_of
from spacectl.export.translate.functions import IMPORTABLE, StandIn
from spacectl.export.translate.graph import Argument, Buffer, Call, Graph
from spacectl.export.translate.kernels import translate
from spacectl.export.translate.traced import Traced, adopted
from spacectl.export.translate.unit import record_like
from spacectl.export.translate.values import (
    Array,
    Kind,
    Record,
    Scalar,
    Static,
    Storage,
    Untranslatable,
    Value,
    pieces,
    scalars,
)

_LIBRARIES = tuple({sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib")})
_PACKAGE, _EXPORT = (str(Path(__file__).parents[depth]) for depth in (2, 1))
_CLOCKS = time, time.time, time.monotonic, time.perf_counter, datetime, datetime.datetime
_UNREPEATABLE = frozenset(map(id, (*_CLOCKS, random)))


def is_traceable(file: str | None) -> bool:
    """Whether it is spacectl's on-board code or a user's, and no library's."""
    if not file or file.startswith(_EXPORT):
        return False
    return file.startswith(_PACKAGE) or not (file.startswith(_LIBRARIES) or "-packages/" in file)


@contextmanager
def tracing(graph: Graph, namespaces: Iterable[dict[str, Any]]) -> Iterator[None]:
    """Replace `np`, `math` and the kernels, in these modules and all others that may be traced."""
    namespaces = list(namespaces)
    # Only there are clocks replaced, since other threads may need theirs meanwhile.
    users = {id(each) for each in namespaces if not str(each.get("__file__")).startswith(_PACKAGE)}
    modules = (vars(module) for module in list(sys.modules.values()) if hasattr(module, "__dict__"))
    every = {
        id(each): each for each in (*modules, *namespaces) if is_traceable(each.get("__file__"))
    }
    replaced = [
        (namespace, name, value)
        for namespace in every.values()
        for name, value in namespace.items()
        if value is np
        or value is math
        or id(value) in IMPORTABLE
        or is_kernel(value)
        or (id(value) in _UNREPEATABLE and id(namespace) in users)
    ]
    try:
        for namespace, name, value in replaced:
            namespace[name] = _stand_in(graph, value)
        yield
    finally:
        for namespace, name, value in replaced:
            namespace[name] = value


class _Unrepeatable:
    """Stands in for a clock or for chance, whose present value would become a constant."""

    def __call__(self, *args: Any, **keywords: Any) -> NoReturn:
        raise Untranslatable("a clock or a random number has no C. Count time with task.steps")

    def __getattr__(self, name: str) -> "_Unrepeatable":
        return self


def _stand_in(graph: Graph, value: Any) -> Any:
    if id(value) in _UNREPEATABLE:
        return _Unrepeatable()
    if is_kernel(value):
        return TracedKernel(graph, value)
    if id(value) not in IMPORTABLE:
        return StandIn(value, graph)
    module, name = IMPORTABLE[id(value)]
    found = partial(getattr(StandIn(module, graph), name))
    vars(found)["stands_for"] = value  # for the kernels that call it
    return found


def is_kernel(value: Any) -> bool:
    return type(value).__module__.startswith("numba.") and python_of(value) is not None


class TracedKernel:
    def __init__(self, graph: Graph, kernel: Any):
        self.graph, self.py_func = graph, kernel.py_func

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        graph, named = self.graph, bound(self.py_func, args, keywords)
        Traced.of(graph, 0).locate()
        # By the text that stands for each in the call.
        given: dict[str, tuple[str, Any]] = {}
        values = [self._value(name, value, given) for name, value in named.items()]
        callee = translate(graph.unit, self.py_func, values)
        if callee.written and any(_has_range(x) for value in values for x in pieces(value)):
            flat = [piece for value in values for piece in pieces(value)]
            for i in callee.written:  # what is written does not keep its range
                flat[i].storage.low, flat[i].storage.high = -math.inf, math.inf  # type: ignore[union-attr]
            callee = translate(graph.unit, self.py_func, values)
        return self._record(callee, [piece for value in values for piece in pieces(value)], given)

    def _value(self, name: str, value: Any, given: dict[str, tuple[str, Any]]) -> Value:
        unit = self.graph.unit
        if isinstance(value, tuple | list) and _holds_arrays(value):
            names = getattr(value, "_fields", (f"{name}_{i}" for i in count()))
            return record_like(
                value, tuple(self._value(n, v, given) for n, v in zip(names, value, strict=False))
            )
        if not isinstance(value, Traced | np.ndarray):
            return unit.constant(value, name if isinstance(value, tuple) else "")
        traced, text = Traced.of(self.graph, value), f"@{len(given)}@"
        if not traced.ndim and traced.is_constant:
            return unit.constant(traced.concrete())
        given[text] = name, value
        if not traced.ndim:
            return Scalar(text, traced.kind)
        storage = Storage(text, traced.kind, traced.size)
        if traced.kind == Kind.INT and traced.size and traced.is_constant:
            storage.low, storage.high = int(traced.concrete().min()), int(traced.concrete().max())
        return Array.over(storage, traced.shape)

    def _record(self, callee: Function, flat: list[Any], given: dict[str, tuple[str, Any]]) -> Any:
        graph, unit, own = self.graph, self.graph.unit, self.py_func.__name__.strip("_")
        texts = ["" if isinstance(x, Static) else unit.text(x) for x in flat]
        written = {texts[i] for i in callee.written}
        if not all(isinstance(given[text][1], Traced) for text in written):
            raise Untranslatable(
                f"{own} writes into an array that is not the episode's. Make it in __init__, with "
                "one row an episode"
            )
        for (a, (_, x)), (b, (_, y)) in combinations(given.items(), 2):
            both = isinstance(x, Traced) and isinstance(y, Traced)
            if both and written & {a, b} and np.shares_memory(x.items, y.items):
                raise Untranslatable(f"{own} gets one array twice, and writes it. Pass a copy")
        result, text, arguments = callee.result, callee.call(texts, ""), []
        if isinstance(result, Array):
            text = callee.call(texts, f"@{len(given)}@")
        for mark, (name, value) in given.items():
            x = Traced.of(graph, value)
            after = Buffer(name, x.kind, x.size) if mark in written else None
            nodes = tuple(x.nodes) if mark in text else ()
            arguments.append(Argument(name, x.kind, nodes, x.ndim > 0, after))
        returns = None
        if isinstance(result, Array):
            made = Buffer(result.storage.name, result.storage.kind, result.storage.size)
            arguments.append(Argument(made.name, made.kind, (), after=made))
        elif result:
            suffixes = [x.text for x in scalars(unit.named(result, ""))]
            returns = Buffer(own, Kind.REAL, len(suffixes), suffixes, unit.c_type(result))
        call = graph.call(Call(text, tuple(arguments), returns))
        for argument, (_, value) in zip(call.arguments, given.values(), strict=False):
            if argument.after:
                value.items[...] = Traced.loading(graph, argument.after, value.shape).items
        if isinstance(result, Array):
            return Traced.loading(graph, call.arguments[-1].after, result.shape)  # type: ignore[arg-type]
        if result and call.returns:
            loads = graph.loads(call.returns, [x.kind for x in scalars(result)])
            return _as_python(result, iter([Traced(graph, node, node.kind) for node in loads]))
        return None if callee.returned is None else adopted(graph, given[texts[callee.returned]][1])


def call_c(
    graph: Graph, text: str, inputs: dict[str, Traced], changed: Sequence[str]
) -> list[Traced]:
    """Call hand-written C. `text` names its arrays in braces. Returns those that it changes."""
    arguments = (
        Argument(
            name,
            x.kind,
            tuple(x.nodes),
            after=Buffer(name, x.kind, x.size) if name in changed else None,
        )
        for name, x in inputs.items()
    )
    marked = text.format(**{name: f"@{i}@" for i, name in enumerate(inputs)})
    call = graph.call(Call(marked, tuple(arguments)))
    return [Traced.loading(graph, x.after, inputs[x.name].shape) for x in call.arguments if x.after]


def _has_range(value: Value) -> bool:
    return isinstance(value, Array) and math.isfinite(value.storage.low)


def _holds_arrays(value: Any) -> bool:
    if isinstance(value, tuple | list):
        return any(map(_holds_arrays, value))
    return isinstance(value, Traced | np.ndarray)


def _as_python(like: Value, numbers: Iterator[Traced]) -> Any:
    if not isinstance(like, Record):
        return next(numbers)
    items = [_as_python(item, numbers) for item in like.items]
    return namedtuple(like.name, like.fields)(*items) if like.fields else tuple(items)
