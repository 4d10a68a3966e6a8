"""A numba type for one SIMD register of float32, so that kernels decide what stays in registers.

A Vector takes + - * /, also with a plain number, which then stands in every lane.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = (
    16 if "+avx512f" in (config.CPU_FEATURES or binding.get_host_cpu_features().flatten()) else 8
)
LINE = 16  # numbers in a cache line
_REGISTER, _INDEX = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)

# For annotations: it exists in compiled code only.
Vector = Any


class _VectorType(types.Type):
    pass


_VECTOR = _VectorType("Vector")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _REGISTER))


def _shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    picks = list(lanes)
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(picks))(picks))


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    vectors = []
    for value, kind in zip(values, signature.args, strict=True):
        if kind != _VECTOR:
            number = context.cast(builder, value, kind, types.float32)
            first_lane = builder.insert_element(_REGISTER(None), number, _INDEX(0))
            value = _shuffle(builder, first_lane, first_lane, [0] * LANES)
        vectors.append(value)
    return vectors


def _define(function: Any, emit: Callable[..., Any]) -> None:
    """Give a function of two arguments its meaning for Vectors."""
    type_callable(function)(lambda _: lambda a, b: _VECTOR if _VECTOR in (a, b) else None)
    for kinds in ((_VectorType, types.Any), (types.Number, _VectorType)):
        lower_builtin(function, *kinds)(lambda c, b, s, values: emit(b, *_vectors(c, b, s, values)))


def at_most(x: Vector, limit: Any) -> Vector:
    """The minimum. NaN stays NaN."""


def at_least(x: Vector, limit: Any) -> Vector:
    """The maximum. NaN stays NaN."""


def where_positive(condition: Vector, x: Any) -> Vector:
    """`x` where `condition` is above zero, and elsewhere zero."""


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _form in (_name, f"i{_name}"):
        _emit = partial(getattr(ir.IRBuilder, _instruction), flags=["contract"])  # a * b + c fuses
        _define(getattr(operator, _form), _emit)
_define(at_most, lambda b, x, limit: b.select(b.fcmp_ordered("<", limit, x), limit, x))
_define(at_least, lambda b, x, limit: b.select(b.fcmp_ordered(">", limit, x), limit, x))
_ZERO = _REGISTER(None)
_define(where_positive, lambda b, c, x: b.select(b.fcmp_ordered(">", c, _ZERO), x, _ZERO))


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index], True)


def _call(builder: Any, name: str, returns: Any, values: Any) -> Any:
    kind = ir.FunctionType(returns, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


@intrinsic
def filled(typing: Any, number: Any) -> Any:
    return _VECTOR(number), lambda *arguments: _vectors(*arguments)[0]


@intrinsic
def element(typing: Any, array: Any, index: Any) -> Any:
    """`array[index]`, without numba's test for a negative index."""
    return types.float32(array, types.intp), lambda c, b, s, v: b.load(_pointer(c, b, array, *v))


@intrinsic
def move(typing: Any, source: Any, index: Any, target: Any, target_index: Any) -> Any:
    """Copy one number. An atomic load, or LLVM would turn loops of it into slow scatters."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        read = _pointer(context, builder, source, *values[:2])
        written = _pointer(context, builder, target, *values[2:])
        as_bits = ir.IntType(32).as_pointer()
        bits = builder.load_atomic(builder.bitcast(read, as_bits), "unordered", 4)
        builder.store(bits, builder.bitcast(written, as_bits))

    return types.none(source, types.intp, target, types.intp), emit


@intrinsic
def transpose(
    typing: Any, source: Any, at: Any, starts: Any, target: Any, target_at: Any, stride: Any
) -> Any:
    """Copy a square of LANES by LANES numbers, so that its rows become columns.

    Row i is read from `at + starts[i]`, and column j is written from `target_at + j * stride`.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def vector_at(kind: Any, array: Any, index: Any) -> Any:
            pointer = _pointer(context, builder, kind, array, index)
            return builder.bitcast(pointer, _REGISTER.as_pointer())

        rows, number = [], values[1].type
        for i in range(LANES):
            start = builder.load(_pointer(context, builder, starts, values[2], number(i)))
            pointer = vector_at(source, values[0], builder.add(values[1], start))
            rows.append(builder.load(pointer, align=4))
        zipped = [i // 2 + i % 2 * LANES for i in range(2 * LANES)]
        for _ in range(LANES.bit_length() - 1):  # so many perfect shuffles are a transposition
            pairs = zip(rows[: LANES // 2], rows[LANES // 2 :], strict=True)
            halves = zipped[:LANES], zipped[LANES:]
            rows = [_shuffle(builder, a, b, half) for a, b in pairs for half in halves]
        for j, column in enumerate(rows):
            index = builder.add(values[4], builder.mul(values[5], number(j)))
            builder.store(column, vector_at(target, values[3], index), align=4)

    return types.none(source, types.intp, starts, target, types.intp, types.intp), emit


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to fetch the cache line that holds `array[index]`, and go on without waiting."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = builder.bitcast(_pointer(context, builder, array, *values), cgutils.voidptr_t)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), [pointer, *map(_INDEX, (0, 3, 1))])

    return types.none(array, types.intp), emit


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The LANES numbers from `index` on, of a flat float32 array. Bounds are not checked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, array, *values[:2])
        return builder.load(builder.bitcast(pointer, _REGISTER.as_pointer()), align=4)

    return _VECTOR(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _pointer(context, builder, array, *values[:2])
        builder.store(values[2], builder.bitcast(pointer, _REGISTER.as_pointer()), align=4)

    return types.none(array, types.intp, _VECTOR), emit


@intrinsic
def root(typing: Any, vector: Any) -> Any:
    return _VECTOR(_VECTOR), lambda c, b, s, v: _call(b, f"llvm.sqrt.v{LANES}f32", _REGISTER, v)


@intrinsic
def totals(typing: Any, vectors: Any) -> Any:
    """The sum over the lanes of each of four Vectors. Together they take fewer steps than apart."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def fold(first: Any, second: Any, lanes: int) -> Any:
            pairs = (_shuffle(builder, first, second, range(odd, lanes, 2)) for odd in (0, 1))
            return builder.fadd(*pairs)

        a, b, c, d = (builder.extract_value(values[0], i) for i in range(4))
        sums = fold(fold(a, b, 2 * LANES), fold(c, d, 2 * LANES), 2 * LANES)
        while sums.type.count > 4:
            sums = fold(sums, sums, sums.type.count)
        numbers = [builder.extract_element(sums, _INDEX(i)) for i in range(4)]
        return context.make_tuple(builder, signature.return_type, numbers)

    return types.UniTuple(types.float32, 4)(vectors), emit
