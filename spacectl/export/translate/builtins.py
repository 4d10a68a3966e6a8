"""The functions of Python, `math` and NumPy that a kernel may call."""

import math
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from spacectl.export.translate.body import Body, length, shape_of
from spacectl.export.translate.operations import OPERATIONS, cast
from spacectl.export.translate.values import (
    Array,
    Kind,
    Record,
    Scalar,
    Static,
    Untranslatable,
    Value,
    whole_number,
)

_FOLDS: dict[Any, str] = {
    **dict.fromkeys((np.sum, sum), "add"),
    **dict.fromkeys((np.max, np.amax), "maximum"),
    **dict.fromkeys((np.min, np.amin), "minimum"),
    **{np.prod: "multiply", np.any: "logical_or", np.all: "logical_and"},
}
_CASTS: dict[Any, Kind] = {
    **dict.fromkeys((float, np.float64), Kind.REAL),
    **dict.fromkeys((int, np.int64, np.int32), Kind.INT),
    **{bool: Kind.BOOL, np.bool_: Kind.BOOL, np.float32: Kind.SINGLE},
}
_FILLS: dict[Any, int | None] = {
    **dict.fromkeys((np.empty, np.empty_like)),
    **dict.fromkeys((np.zeros, np.zeros_like), 0),
    **dict.fromkeys((np.ones, np.ones_like), 1),
}
_WHOLE_RESULTS = {math.floor: "floor", math.ceil: "ceil", math.trunc: "trunc", round: "rint"}


def operation_of(function: Any) -> str | None:
    """The name under which `operations` has a function of `math` or NumPy."""
    name = getattr(function, "__name__", "")
    if function is abs or function is pow or function is math.pow:
        return "absolute" if function is abs else "power"
    if getattr(math, name, None) is function and name != "remainder":  # that one is not %
        name = f"arc{name[1:]}" if f"arc{name[1:]}" in OPERATIONS else name
    elif not isinstance(function, np.ufunc) and function is not np.where:
        return None
    return name if name in OPERATIONS else None


def fixed(value: Value) -> int:
    if not isinstance(value, Scalar) or value.exact is None:
        raise Untranslatable("a size or a step depends on the data. Make it a constant")
    return value.exact


def call(
    body: Body, function: Any, args: list[Any], keywords: dict[str, Value], name: str
) -> Value:
    """`name` is for the array that it may make."""
    if function in _FILLS or function is np.full:
        return _filled(body, function, args, keywords, name)
    if keywords:
        raise Untranslatable(f"{next(iter(keywords))}= has no C here. Write a loop")
    if function in _WHOLE_RESULTS and len(args) == 1:
        return cast(body.unit, body.apply(_WHOLE_RESULTS[function], *args), Kind.INT)
    if operation := operation_of(function):
        return body.mapped(name, partial(body.apply, operation), *args)
    if function in _CASTS:
        return body.mapped(name, lambda x: cast(body.unit, x, _CASTS[function]), *args)
    if function in (min, max):
        pick = partial(body.apply, "larger" if function is max else "smaller")
        return reduce(pick, args if len(args) > 1 else body.items(args[0]))
    if function is len:
        return whole_number(length(args[0]))
    if function in _FOLDS and len(args) == 1:
        return body.folded(_FOLDS[function], args[0])
    if function is np.mean and len(args) == 1:
        count = whole_number(math.prod(shape_of(args[0])))
        return body.apply("divide", body.folded("add", args[0]), count)
    if function is np.clip:
        return body.mapped(
            name, lambda x, a, b: body.apply("minimum", body.apply("maximum", x, a), b), *args
        )
    if function in (np.copy, np.array) and len(args) == 1:
        return body.mapped(name, lambda x: x, args[0])
    if function is np.reshape:
        return _reshaped(args[0], args[1] if len(args) == 2 else Record(tuple(args[1:])))
    if function is np.arange:
        return body.mapped(
            name, lambda x: x, body.unit.table("counted", np.arange(*map(fixed, args)))
        )
    if function is np.eye and len(args) == 1:
        return body.mapped(name, lambda x: x, body.unit.table("identity", np.eye(fixed(args[0]))))
    if function in (np.dot, np.matmul):
        return _product(body, name, *args)
    if function is np.cross and shape_of(args[0]) == shape_of(args[1]) == (3,):
        a, b, times = *map(body.items, args), partial(body.apply, "multiply")
        parts = (
            body.apply("subtract", times(a[i], b[k]), times(a[k], b[i]))
            for i, k in ((1, 2), (2, 0), (0, 1))
        )
        return body.mapped(name, lambda x: x, body.kept(Record(tuple(parts))))
    if function is np.linalg.norm and len(args) == 1:
        squares = body.mapped("squares", partial(body.apply, "square"), args[0])
        return body.apply("sqrt", body.folded("add", squares))
    raise Untranslatable(
        f"{getattr(function, '__name__', function)} has no C. Write it out with loops and `math`"
    )


def _shape(value: Value) -> tuple[int, ...]:
    return tuple(map(fixed, value.items)) if isinstance(value, Record) else (fixed(value),)


def _filled(
    body: Body, function: Any, args: list[Value], keywords: dict[str, Value], name: str
) -> Array:
    like, *rest = args
    fill = rest.pop(0) if function is np.full else None
    kind = fill.kind if isinstance(fill, Scalar) else Kind.REAL
    if isinstance(like, Array):
        shape, kind = like.shape, like.storage.kind
    else:
        shape = _shape(like)
    for dtype in (*rest, *keywords.values()):
        if not (isinstance(dtype, Static) and dtype.value in _CASTS):
            raise Untranslatable("this type of array has no C. Use float, int or bool")
        kind = _CASTS[dtype.value]
    array = body.new_array(name, kind, shape)
    if (number := _FILLS.get(function)) is not None:
        fill = body.unit.literal(number, kind)
    if fill:
        body.store(_reshaped(array, whole_number(-1)), array.storage, fill)
    return array


def _reshaped(array: Value, shape: Value) -> Array:
    if not (isinstance(array, Array) and array.is_contiguous):
        raise Untranslatable("only a contiguous array can be reshaped. Copy it first")
    sizes = np.empty(array.shape, bool).reshape(_shape(shape)).shape
    return replace(array, shape=sizes, strides=Array.over(array.storage, sizes).strides)


def _product(body: Body, name: str, a: Value, b: Value) -> Value:
    if not (isinstance(a, Array) and isinstance(b, Array) and len(a.shape) < 3 > len(b.shape)):
        raise Untranslatable("only vectors and matrices can be multiplied. Write a loop")
    columns = replace(b, shape=b.shape[::-1], strides=b.strides[::-1])
    shape = a.shape[:-1] + columns.shape[:-1]
    result = body.new_array(name, Kind.REAL, shape) if shape else None
    with body.each_place(shape) as place:
        row = body.indexed(a, place[: len(a.shape) - 1])
        column = body.indexed(columns, place[len(a.shape) - 1 :])
        total = body.folded(
            "add", body.mapped("terms", partial(body.apply, "multiply"), row, column)
        )
        if result:
            body.store(body.at(result, place), result.storage, total)
    return result or total
