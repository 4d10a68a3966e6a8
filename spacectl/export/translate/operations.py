"""Arithmetic on single numbers as C, with Python's meaning. Operations have NumPy's names."""

import math
import operator
from collections.abc import Callable
from dataclasses import replace

from spacectl.export.translate.unit import Unit
from spacectl.export.translate.values import (
    Binding,
    Kind,
    Scalar,
    Untranslatable,
    common_kind,
    whole_number,
    widest,
)

_ARITHMETIC = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/"}
_COMPARISONS = {
    "less": ("<", operator.lt),
    "less_equal": ("<=", operator.le),
    "greater": (">", operator.gt),
    "greater_equal": (">=", operator.ge),
    "equal": ("==", operator.eq),
    "not_equal": ("!=", operator.ne),
}
_LOGIC = {"logical_and": "&&", "logical_or": "||", "logical_xor": "!="}
_TESTS = ("isfinite", "isnan", "isinf")
_SAME_NAME = (
    *("sqrt", "cbrt", "exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "sin", "cos", "tan"),
    *("sinh", "cosh", "tanh", "hypot", "copysign", "floor", "ceil", "trunc", "rint", "fabs"),
    *("fmod", "fmin", "fmax", "erf", "erfc"),
)
_LIBRARY = {
    **{name: name for name in _SAME_NAME},
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    "absolute": "fabs",
    "power": "pow",
}
_HELPERS = {
    **{name: name for name in ("larger", "smaller", "maximum", "minimum")},
    **{"square": "squared", "sign": "sign_of", "remainder": "modulo", "floor_divide": "quotient"},
}
_FACTORS = {
    **dict.fromkeys(("radians", "deg2rad"), ("RAD_PER_DEG", math.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), ("DEG_PER_RAD", 180 / math.pi)),
}
OPERATIONS = frozenset(
    (*_ARITHMETIC, *_COMPARISONS, *_LOGIC, *_TESTS, *_LIBRARY, *_HELPERS, *_FACTORS)
) | {"logical_not", "negative", "positive", "where"}
_KEEP_WHOLE = {
    *("add", "subtract", "multiply", "negative", "positive", "absolute", *_HELPERS, *_COMPARISONS)
}


def cast(unit: Unit, x: Scalar, kind: Kind) -> Scalar:
    if x.kind == kind:
        return x
    if Kind.WORD in (x.kind, kind):
        raise Untranslatable("random numbers and unsigned words have no C. Use signed numbers")
    if x.exact is not None and (x.kind == Kind.BOOL or x.text == str(x.exact)):
        return unit.literal(x.exact, kind)
    if kind == Kind.BOOL:
        return apply(unit, "not_equal", x, unit.literal(0, x.kind))
    if x.kind == Kind.BOOL:
        return apply(unit, "where", x, unit.literal(1, kind), unit.literal(0, kind))
    if kind == Kind.INT:
        return Scalar(f"truncated{unit.suffix(x.kind)}({x.text})", kind)
    return Scalar(f"({kind.c_type}){x.within(Binding.UNARY)}", kind, Binding.UNARY)


def apply(unit: Unit, name: str, *given: Scalar) -> Scalar:
    if name == "where":
        test, either = cast(unit, given[0], Kind.BOOL), widest(*given[1:])
        a, b = (cast(unit, x, either.kind) for x in given[1:])
        if test.exact is not None:
            return a if test.exact else b
        texts = (x.within(Binding.UNARY) for x in (test, a, b))
        return replace(either, text="{} ? {} : {}".format(*texts), binding=Binding.LOOSE)
    if name.startswith("logical_"):
        return _logic(name, [cast(unit, x, Kind.BOOL) for x in given], unit)
    if name == "power" and (times := given[1].exact) is not None and 0 <= times <= 16:
        return _whole_power(unit, given[0], times)
    kind = max(common_kind(*(x.kind for x in given)), Kind.INT)
    if kind == Kind.INT and name not in _KEEP_WHOLE:
        kind = Kind.REAL
    args = [cast(unit, x, kind) for x in given]
    if name in _COMPARISONS:
        (sign, compare), (a, b) = _COMPARISONS[name], args
        if a.exact is not None and b.exact is not None:
            return unit.literal(compare(a.exact, b.exact), Kind.BOOL)
        if a.text == b.text and kind == Kind.INT:  # compilers warn of it
            return unit.literal(compare(0, 0), Kind.BOOL)
        return _infix(a, sign, b, Kind.BOOL, Binding.LOOSE)
    return _whole(unit, name, args) if kind == Kind.INT else _real(unit, name, args)


def _infix(a: Scalar, sign: str, b: Scalar, kind: Kind, binding: Binding) -> Scalar:
    left = a.text if a.binding == binding != Binding.LOOSE else a.within(Binding.UNARY)
    return Scalar(f"{left} {sign} {b.within(Binding.UNARY)}", kind, binding)


def _logic(name: str, args: list[Scalar], unit: Unit) -> Scalar:
    if name == "logical_not":
        if args[0].exact is not None:
            return unit.literal(not args[0].exact, Kind.BOOL)
        return Scalar(f"!{args[0].within(Binding.ATOM)}", Kind.BOOL, Binding.UNARY)
    for known, other in (args, args[::-1]):
        if known.exact is not None and name != "logical_xor":
            return other if known.exact == (name == "logical_and") else known
    a, b = (replace(x, text=x.within(Binding.ATOM), binding=Binding.ATOM) for x in args)
    return _infix(a, _LOGIC[name], b, Kind.BOOL, Binding.LOOSE)


def _whole_power(unit: Unit, x: Scalar, times: int) -> Scalar:
    """By squaring, as numba does."""
    result = None
    while times:
        if times & 1:
            result = apply(unit, "multiply", result, x) if result else x
        x, times = apply(unit, "square", x), times >> 1
    return result or unit.literal(1, x.kind)


def _real(unit: Unit, name: str, args: list[Scalar]) -> Scalar:
    x, kind, listed = args[0], args[0].kind, ", ".join(arg.text for arg in args)
    if name in _ARITHMETIC:
        binding = Binding.SUM if name in ("add", "subtract") else Binding.PRODUCT
        return _infix(x, _ARITHMETIC[name], args[1], kind, binding)
    if name == "positive":
        return x
    if name == "negative":
        return Scalar(f"-{x.within(Binding.ATOM)}", kind, Binding.UNARY)
    if name in _FACTORS:
        factor = unit.constant(_FACTORS[name][1], _FACTORS[name][0])
        assert isinstance(factor, Scalar)
        return _real(unit, "multiply", [x, cast(unit, factor, kind)])
    if name in _TESTS:
        return Scalar(f"{name}({listed}) != 0", Kind.BOOL, Binding.LOOSE)
    if name in _HELPERS:
        return Scalar(f"{_HELPERS[name]}{unit.suffix(kind)}({listed})", kind)
    return Scalar(f"{_LIBRARY[name]}{unit.f(kind)}({listed})", kind)


def _whole(unit: Unit, name: str, args: list[Scalar]) -> Scalar:
    """With the range of the result, where that is easy to tell."""
    a, b = args[0], args[-1]
    if name == "absolute":
        return replace(_whole(unit, "larger", [a, _whole(unit, "negative", [a])]), low=0)
    if name in ("remainder", "floor_divide"):
        found = Scalar(f"whole_{_HELPERS[name]}({a.text}, {b.text})", Kind.INT)
        if a.exact is not None and b.exact:
            return whole_number(a.exact % b.exact if name == "remainder" else a.exact // b.exact)
        return (
            replace(found, low=0, high=b.high - 1) if name == "remainder" and b.low > 0 else found
        )
    name = {"maximum": "larger", "minimum": "smaller"}.get(name, name)
    if name in ("add", "multiply"):
        for neutral, other in ((a, b), (b, a)):
            if neutral.text == ("0" if name == "add" else "1"):
                return other
    found, corners = (
        _real(unit, name, args),
        [(x, y) for x in (a.low, a.high) for y in (b.low, b.high)],
    )
    bounds: dict[str, Callable[[float, float], float]] = {
        "add": operator.add,
        "subtract": operator.sub,
        "multiply": operator.mul,
        "square": operator.mul,
        "negative": lambda x, _: -x,
        "larger": max,
        "smaller": min,
    }
    bound = bounds.get(name)
    ends = [bound(x, y) for x, y in corners] if bound else [math.nan]
    if any(map(math.isnan, ends)):
        return found
    if all(x.text == str(x.exact) for x in args):
        return whole_number(int(ends[0]))
    return replace(found, low=min(ends), high=max(ends))
