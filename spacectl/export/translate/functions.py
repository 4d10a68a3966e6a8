"""NumPy's functions on traced arrays, and the `np` and `math` that traced code is given."""

import math
from collections.abc import Callable
from functools import partial
from itertools import accumulate
from types import ModuleType
from typing import Any

import numpy as np

from spacectl.export.translate.builtins import operation_of
from spacectl.export.translate.graph import Graph
from spacectl.export.translate.traced import Traced, adopted, combined, concrete, fold, traced_in
from spacectl.export.translate.values import Kind, Untranslatable

# They only move elements about: those of their first argument, or of each array in it.
_REARRANGING = (
    np.reshape, np.ravel, np.transpose, np.swapaxes, np.moveaxis, np.squeeze, np.expand_dims,
    np.broadcast_to, np.tile, np.repeat, np.roll, np.flip, np.fliplr, np.flipud, np.split,
    np.hsplit, np.vsplit, np.array_split, np.delete, np.diagonal, np.copy,
    np.atleast_1d, np.atleast_2d,
)  # fmt: skip
_JOINING = (np.concatenate, np.stack, np.hstack, np.vstack, np.dstack, np.column_stack)
_FOLDS = {
    np.sum: np.add, np.prod: np.multiply, np.any: np.logical_or, np.all: np.logical_and,
    np.max: np.maximum, np.amax: np.maximum, np.min: np.minimum, np.amin: np.minimum,
}  # fmt: skip
# They take no array, or a list, so NumPy does not ask the traced arrays about them.
_MAKING = ("zeros", "ones", "empty", "eye", "identity", "tile", "repeat", "linspace", "diag")
_CONVERTING = ("array", "asarray", "ascontiguousarray", "asanyarray")


def _all_traced(*values: Any) -> list[Any]:
    graph = traced_in(values)[0].graph
    return [Traced.of(graph, value) for value in values]


def _rearrange(function: Any, x: Any, *args: Any, **keywords: Any) -> Any:
    x = _all_traced(x, *traced_in(args))[0]
    moved = function(x.items, *concrete(args), **concrete(keywords))
    return [x.like(part) for part in moved] if isinstance(moved, list) else x.like(moved)


def _join(function: Any, parts: Any, *args: Any, dtype: Any = None, **keywords: Any) -> Traced:
    parts = _all_traced(*parts)
    dtype = dtype or np.result_type(*(part.dtype for part in parts))
    parts = [part.astype(dtype) for part in parts]
    found: Traced = parts[0].like(function([part.items for part in parts], *args, **keywords))
    return found


def _take(x: Any, indices: Any, axis: int | None = None) -> Any:
    x = _all_traced(x, indices)[0]
    return x.ravel()[indices] if axis is None else x[(*[slice(None)] * (axis % x.ndim), indices)]


def _where(test: Any, *either: Any) -> Any:
    if not either:
        return np.nonzero(test)
    test, *traced = _all_traced(test, *either)
    weak = (x if type(x) in (int, float) else t.dtype for x, t in zip(either, traced, strict=True))
    dtype = np.result_type(*weak)
    return combined(
        "where", Kind.of(dtype), [test.astype(bool), *(x.astype(dtype) for x in traced)]
    )


def _clip(x: Any, low: Any = None, high: Any = None, out: Any = None, **named: Any) -> Any:
    low, high = (
        named.get("min", named.get("a_min", low)),
        named.get("max", named.get("a_max", high)),
    )
    x = x if low is None else np.maximum(x, low)
    x = x if high is None else np.minimum(x, high)
    if out is None:
        return x
    out[...] = x
    return out


def _mean(x: Traced, axis: Any = None, keepdims: bool = False) -> Any:
    total = fold(np.add, x, axis, keepdims=keepdims)
    return total / (x.size // total.size)


def _variance(x: Traced, axis: Any = None, keepdims: bool = False) -> Any:
    return _mean((x - _mean(x, axis, True)) ** 2, axis, keepdims)


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    if ord is not None and (ord not in (1, 2, np.inf) or (x.ndim > 1 and not np.isscalar(axis))):
        raise Untranslatable("this norm has no C. Write it out")
    if ord in (1, np.inf):
        return fold(np.add if ord == 1 else np.maximum, abs(x), axis, keepdims=keepdims)
    return np.sqrt(fold(np.add, x * x, axis, keepdims=keepdims))


def _matmul(a: Any, b: Any) -> Any:
    a, b = _all_traced(a, b)
    if b.ndim == 1:
        return fold(np.add, a * b, -1)
    return fold(np.add, a[..., None] * (b if a.ndim == 1 else b[..., None, :, :]), -2)


def _dot(a: Any, b: Any) -> Any:
    a, b = _all_traced(a, b)
    if b.ndim > 2:
        raise Untranslatable("np.dot has no C for over two axes. Use @ or np.einsum")
    return _matmul(a, b) if a.ndim and b.ndim else a * b


def _einsum(subscripts: str, *operands: Any) -> Any:
    inputs, arrow, output = subscripts.replace(" ", "").partition("->")
    terms = inputs.split(",")
    if not arrow or "." in inputs or any(len({*term}) < len(term) for term in terms):
        raise Untranslatable("this np.einsum has no C. Name every axis once, and write the ->")
    letters = list(dict.fromkeys(output + "".join(terms)))
    spread = [
        x.transpose([term.index(a) for a in letters if a in term])[
            tuple(slice(None) if a in term else None for a in letters)
        ]
        for term, x in zip(terms, _all_traced(*operands), strict=True)
    ]
    return fold(np.add, math.prod(spread[1:], start=spread[0]), range(len(output), len(letters)))


def _cross(a: Any, b: Any, axis: int = -1) -> Any:
    a, b = (np.moveaxis(x, axis, -1) for x in _all_traced(a, b))
    after, before = [1, 2, 0], [2, 0, 1]
    return np.moveaxis(a[..., after] * b[..., before] - a[..., before] * b[..., after], -1, axis)


def _first_best(better: np.ufunc, x: Any, axis: int | None = None) -> Any:
    best, *others = x.ravel() if axis is None else np.moveaxis(x, axis, 0)
    place = Traced.of(x.graph, np.zeros(best.shape, int))
    for i, other in enumerate(others, 1):
        wins = better(other, best)
        place, best = _where(wins, i, place), _where(wins, other, best)
    return place


def _cumsum(x: Any, axis: int | None = None) -> Any:
    parts = x.ravel() if axis is None else np.moveaxis(x, axis, 0)
    return np.stack(list(accumulate(parts * 1)), axis or 0)


def _diff(x: Any, axis: int = -1) -> Any:
    x = np.moveaxis(x, axis, 0)
    return np.moveaxis(x[1:] - x[:-1], 0, axis)


def _interp(x: Any, knots: Any, values: Any) -> Any:
    x, knots, values = _all_traced(x, knots, values)
    found = values[0]
    for i in range(len(knots) - 1):
        slope = (values[i + 1] - values[i]) / (knots[i + 1] - knots[i])
        found = _where(x < knots[i], found, slope * (x - knots[i]) + values[i])
    return _where(x >= knots[-1], values[-1], found)


def _searchsorted(knots: Any, x: Any, side: str = "left") -> Any:
    knots, x = _all_traced(knots, x)
    return fold(np.add, knots < x[..., None] if side == "left" else knots <= x[..., None], -1)


def _select(tests: Any, choices: Any, default: Any = 0) -> Any:
    for test, choice in reversed(list(zip(tests, choices, strict=True))):
        default = _where(test, choice, default)
    return default


def _nan_to_num(x: Any, nan: float = 0.0) -> Any:
    most = np.finfo(x.dtype).max
    return _where(np.isnan(x), nan, _clip(x, -most, most))


def _round(x: Any, decimals: int = 0) -> Any:
    if decimals < 0:
        raise Untranslatable("np.round to tens has no C. Divide, round and multiply")
    return np.rint(x * 10.0**decimals) / 10.0**decimals if decimals else np.rint(x)


def _filled_like(x: Traced, fill_value: Any, dtype: Any = None) -> Traced:
    found = Traced.of(x.graph, np.zeros(x.shape, dtype or x.dtype))
    found[...] = fill_value
    return found


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **{function: partial(_rearrange, function) for function in _REARRANGING},
    **{function: partial(_join, function) for function in _JOINING},
    **{function: partial(fold, ufunc) for function, ufunc in _FOLDS.items()},
    np.broadcast_arrays: lambda *xs: [
        np.broadcast_to(x, np.broadcast_shapes(*map(np.shape, xs))) for x in xs
    ],
    np.shape: lambda x: x.shape,
    np.ndim: lambda x: x.ndim,
    np.size: lambda x: x.size,
    np.take: _take,
    np.where: _where,
    np.clip: _clip,
    np.mean: _mean,
    np.var: _variance,
    np.std: lambda *args, **keywords: np.sqrt(_variance(*args, **keywords)),
    np.linalg.norm: _norm,
    np.matmul: _matmul,
    np.dot: _dot,
    np.outer: lambda a, b: np.ravel(a)[:, None] * np.ravel(b),
    np.einsum: _einsum,
    np.cross: _cross,
    np.argmax: partial(_first_best, np.greater),
    np.argmin: partial(_first_best, np.less),
    np.cumsum: _cumsum,
    np.diff: _diff,
    np.interp: _interp,
    np.searchsorted: _searchsorted,
    np.round: _round,
    np.select: _select,
    np.nan_to_num: _nan_to_num,
    np.full_like: _filled_like,
    np.zeros_like: lambda x, dtype=None: _filled_like(x, 0, dtype),
    np.empty_like: lambda x, dtype=None: _filled_like(x, 0, dtype),
    np.ones_like: lambda x, dtype=None: _filled_like(x, 1, dtype),
}
Traced.functions.update(_FUNCTIONS)


class StandIn(ModuleType):
    """For `np` or `math` in traced code, so that the arrays that it makes can hold measurements."""

    def __init__(self, module: ModuleType, graph: Graph):
        super().__init__(module.__name__)
        self.__wrapped__, self._graph = module, graph

    def __getattr__(self, name: str) -> Any:
        found, graph = getattr(self.__wrapped__, name), self._graph
        if self.__wrapped__ is math:
            return _on_numbers(found)
        if name == "random":
            raise Untranslatable("random numbers have no C. Keep the controller deterministic")
        if name in _CONVERTING:
            return partial(_convert, graph, name == "array")
        if name == "full":
            return partial(_full, graph)
        if name in _MAKING:
            make = np.zeros if name == "empty" else found
            return lambda *args, **keywords: _made(graph, name, make(*args, **keywords))
        return _with_lists(graph, found) if found in _WITH_LISTS else found


_WITH_LISTS = [
    f for f in _FUNCTIONS if f not in (*_JOINING, np.select) and not isinstance(f, np.ufunc)
]
# For `from math import sin` and the like: each one's module and name, by its id.
IMPORTABLE = {
    id(getattr(module, name)): (module, name)
    for module, names in ((np, (*_MAKING, *_CONVERTING, "full")), (math, dir(math)))
    for name in names
    if callable(getattr(module, name)) and not name.startswith("_")
}


def _made(graph: Graph, name: str, array: Any) -> Any:
    return Traced.of(graph, array) if name in ("zeros", "ones", "empty") else adopted(graph, array)


def _full(graph: Graph, shape: Any, fill_value: Any, dtype: Any = None) -> Any:
    fill = Traced.of(graph, fill_value)
    return np.broadcast_to(fill, shape).astype(dtype or fill.dtype)


def _convert(graph: Graph, copies: bool, value: Any, dtype: Any = None, **keywords: Any) -> Any:
    if not traced_in(value):
        return adopted(graph, np.array(value, dtype))
    value = Traced.of(graph, value)
    return value.astype(dtype or value.dtype, copy=keywords.get("copy", copies))


def _with_lists(graph: Graph, function: Callable[..., Any]) -> Callable[..., Any]:
    """NumPy does not look for traced arrays within a list, as in np.max([a, b], axis=0)."""

    def call(*args: Any, **keywords: Any) -> Any:
        return function(*(Traced.of(graph, x) if traced_in(x) else x for x in args), **keywords)

    return call


def _on_numbers(function: Any) -> Any:
    if not hasattr(np, name := operation_of(function) or "-"):
        return function
    return lambda *args: (getattr(np, name) if traced_in(args) else function)(*args)
