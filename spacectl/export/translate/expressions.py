"""The expressions of a kernel, as C. kernels.py adds the statements."""

import ast
import builtins as python_builtins
import inspect
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from spacectl.export.translate import builtins
from spacectl.export.translate.body import Body, length
from spacectl.export.translate.operations import cast
from spacectl.export.translate.unit import Unit
from spacectl.export.translate.values import (
    Array,
    Kind,
    Record,
    Scalar,
    Static,
    Untranslatable,
    Value,
    pieces,
    whole_number,
    widest,
)

_OPERATORS: dict[type, str] = {
    ast.Add: "add", ast.Sub: "subtract", ast.Mult: "multiply", ast.Div: "divide",
    ast.FloorDiv: "floor_divide", ast.Mod: "remainder", ast.Pow: "power",
    ast.USub: "negative", ast.UAdd: "positive", ast.Not: "logical_not",
    ast.Lt: "less", ast.LtE: "less_equal", ast.Gt: "greater", ast.GtE: "greater_equal",
    ast.Eq: "equal", ast.NotEq: "not_equal", ast.And: "logical_and", ast.Or: "logical_or",
}  # fmt: skip
_ON_BOOLS: dict[type, str] = {
    ast.BitAnd: "logical_and", ast.BitOr: "logical_or", ast.BitXor: "logical_xor",
    ast.Invert: "logical_not",
}  # fmt: skip
_METHODS = ("copy", "reshape", "sum", "prod", "mean", "max", "min", "any", "all", "dot", "clip")


@dataclass(frozen=True)
class Function:
    """Its arguments are counted as `values.pieces` gives them."""

    name: str
    # The arguments that the C takes, with their names, and those that it writes into.
    parameters: dict[int, str]
    written: frozenset[int]
    # An array is filled through a last parameter, unless it is the argument `returned`.
    result: Value | None
    returned: int | None

    def call(self, texts: Sequence[str], result: str = "") -> str:
        given = [texts[i] for i in self.parameters] + [result] * bool(result)
        return f"{self.name}({', '.join(given)})"


def python_of(function: Any) -> FunctionType | None:
    """The Python function behind a compiled one."""
    found = getattr(function, "py_func", None) if callable(function) else None
    return found if isinstance(found, FunctionType) else None


def bound(function: FunctionType, args: Sequence[Any], keywords: dict[str, Any]) -> dict[str, Any]:
    try:
        arguments = inspect.signature(function).bind(*args, **keywords)
    except TypeError as error:
        raise Untranslatable(f"{function.__name__}: {error}") from None
    arguments.apply_defaults()
    return arguments.arguments


class Expressions(Body, ABC):
    def __init__(self, unit: Unit, function: FunctionType, tree: ast.FunctionDef):
        super().__init__(unit)
        self.function = function
        self.values: dict[str, Any] = {}
        nodes = list(ast.walk(tree))
        # How often each variable is set.
        self.stores = Counter(
            [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
            + [n.arg for n in nodes if isinstance(n, ast.arg)]
        )
        # The expressions that are assigned to a name, and the one call that may write into arrays.
        self.wanted_names: dict[ast.AST, str] = {}
        self.outermost: ast.AST | None = None
        self.writing_call = ""

    @abstractmethod
    def callee(self, function: FunctionType, args: Sequence[Value]) -> Function:
        """The translation of another kernel."""

    def _iteration(self, node: ast.expr) -> tuple[Scalar, Scalar, int, Callable[[Scalar], Value]]:
        """A counter's start, stop and step, and the item for each of its values."""
        zero = whole_number(0)
        function = self._value(node.func) if isinstance(node, ast.Call) else None
        function = function.value if isinstance(function, Static) else None
        if not isinstance(node, ast.Call) or function not in (range, enumerate, zip):
            value = self._value(node)
            value = (
                value if isinstance(value, Array) and value.is_whole else self.kept(value, "items")
            )
            return zero, whole_number(length(value)), 1, partial(self.element, value)
        if function is range:
            given = [self._number(each) for each in node.args]
            start, stop, step = ([zero] * (len(given) == 1) + given + [whole_number(1)])[:3]
            if start.kind != Kind.INT or stop.kind != Kind.INT or not builtins.fixed(step):
                raise Untranslatable("range needs integers, and a step that is not zero")
            return start, stop, builtins.fixed(step), lambda index: index
        inner = [self._iteration(each) for each in node.args]
        if node.keywords or any(start.exact != 0 or step != 1 for start, _, step, _ in inner):
            raise Untranslatable("this loop has no C. Loop over a range, and index with that")
        stop = reduce(partial(self.apply, "smaller"), (each[1] for each in inner))
        counted = function is enumerate
        return zero, stop, 1, lambda i: Record((*[i] * counted, *(each[3](i) for each in inner)))

    def _number(self, node: ast.expr) -> Scalar:
        if not isinstance(value := self._value(node), Scalar):
            raise Untranslatable(f"`{ast.unparse(node)}` must be one number here. Write a loop")
        return value

    def _test(self, node: ast.expr) -> Scalar:
        if isinstance(node, ast.BoolOp):
            name, test = _OPERATORS[type(node.op)], self._test(node.values[0])
            for other in node.values[1:]:
                if test.exact != isinstance(node.op, ast.Or):  # or else it is decided already
                    test = self.apply(name, test, self._test(other))
            return test
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            return self.apply("logical_not", self._test(node.operand))
        return cast(self.unit, self._number(node), Kind.BOOL)

    def _value(self, node: ast.expr) -> Any:
        match node:
            case ast.Constant():
                return self.unit.constant(node.value)
            case ast.Name():
                return self._name(node.id)
            case ast.Attribute():
                return self._attribute(self._value(node.value), node.attr)
            case ast.Tuple() | ast.List():
                return Record(tuple(self._listed(node.elts)))
            case ast.ListComp(generators=[ast.comprehension(target=ast.Name(id=name), ifs=[])]):
                return self._comprehension(node, name)
            case ast.Subscript():
                return self._subscript(self._value(node.value), node.slice)
            case ast.UnaryOp(op=ast.Not()):
                return self._test(node)
            case ast.UnaryOp():
                return self._operate(node, node.op, self._value(node.operand))
            case ast.BinOp():
                return self._operate(node, node.op, self._value(node.left), self._value(node.right))
            case ast.BoolOp():
                if any(self._number(each).kind != Kind.BOOL for each in node.values):
                    raise Untranslatable("`and` or `or` picks a number. Write `a if test else b`")
                return self._test(node)
            case ast.Compare():
                values = [self._value(each) for each in (node.left, *node.comparators)]
                tests = map(partial(self._compare, node), node.ops, values, values[1:])
                return reduce(partial(self._operate, node, ast.BitAnd()), tests)
            case ast.IfExp():
                return self._choice(node)
            case ast.Call():
                return self._call(node)
        raise Untranslatable(f"`{ast.unparse(node)}` has no C. Write it out with loops")

    def _listed(self, nodes: Sequence[ast.expr]) -> list[Value]:
        found: list[Value] = []
        for node in nodes:
            starred = isinstance(node, ast.Starred)
            found += self.items(self._value(node.value)) if starred else [self._value(node)]  # type: ignore[attr-defined]
        return found

    def _name(self, name: str) -> Any:
        if name in self.values:
            return self.values[name]
        if name in self.stores:
            raise Untranslatable(
                f"{name} is read before it is set, or after its loop. Set it first"
            )
        function = self.function
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        for scope in (
            {k: c.cell_contents for k, c in cells},
            function.__globals__,
            vars(python_builtins),
        ):
            if name in scope:
                return self.unit.constant(getattr(scope[name], "stands_for", scope[name]), name)
        raise Untranslatable(f"{name} is not defined")

    def _attribute(self, owner: Value, name: str) -> Any:
        match owner:
            case Static(value=ModuleType() as module) if hasattr(module, name):
                return self.unit.constant(
                    getattr(getattr(module, "__wrapped__", module), name), name
                )
            case Record() if name in owner.fields:
                return self.items(owner)[owner.fields.index(name)]
            case Array() if name in ("shape", "size", "ndim"):
                return self.unit.constant(getattr(np.empty(owner.shape, bool), name))
            case Array() if name == "T":
                return replace(owner, shape=owner.shape[::-1], strides=owner.strides[::-1])
            case Array() if name in _METHODS:
                return Static((getattr(np, name), owner))
        raise Untranslatable(f".{name} has no C. Write it out with loops")

    def _comprehension(self, node: ast.ListComp, name: str) -> Record:
        start, stop, step, item = self._iteration(node.generators[0].iter)
        outer, found = dict(self.values), []
        for index in range(builtins.fixed(start), builtins.fixed(stop), step):
            self.values[name] = item(whole_number(index))
            found.append(self._value(node.elt))
        self.values = outer
        return Record(tuple(found))

    def _subscript(self, value: Value, key: ast.expr) -> Any:
        if not isinstance(value, Array):
            if not isinstance(key, ast.Slice):
                return self.element(value, self._number(key))
            start, count, step = self._slice(key, length(value))
            return Record(self.items(value)[builtins.fixed(start) :: step][:count])
        keys = key.elts if isinstance(key, ast.Tuple) else [key]
        sizes = (*value.shape, *[1] * len(keys))
        return self.indexed(
            value,
            [
                self._slice(each, size) if isinstance(each, ast.Slice) else self._number(each)
                for each, size in zip(keys, sizes, strict=False)
            ],
        )

    def _slice(self, key: ast.Slice, size: int) -> tuple[Scalar, int, int]:
        ends = (
            builtins.fixed(self._value(each)) if each else None
            for each in (key.lower, key.upper, key.step)
        )
        places = range(size)[slice(*ends)]
        return whole_number(places.start if places else 0), len(places), places.step

    def _operate(self, node: ast.AST, operator: ast.AST, *values: Value) -> Any:
        wanted = self.wanted_names.get(node, "values")
        if isinstance(operator, ast.MatMult):
            return builtins.call(self, np.matmul, list(values), {}, wanted)
        if any(isinstance(value, Record) for value in values):
            if isinstance(operator, ast.Add) and all(isinstance(x, Record) for x in values):
                return Record(tuple(item for value in values for item in self.items(value)))
            raise Untranslatable("arithmetic on a tuple has no C. Use an array")

        def on_numbers(*numbers: Scalar) -> Scalar:
            known = _OPERATORS | (_ON_BOOLS if all(x.kind == Kind.BOOL for x in numbers) else {})
            if type(operator) not in known:
                raise Untranslatable("operations on bits have no C. Use arithmetic")
            return self.apply(known[type(operator)], *numbers)

        return self.mapped(wanted, on_numbers, *values)

    def _compare(self, node: ast.AST, operator: ast.cmpop, a: Value, b: Value) -> Any:
        if isinstance(operator, ast.Is | ast.IsNot) and Static(None) in (a, b):
            return self.unit.constant((a == b) == isinstance(operator, ast.Is))
        if isinstance(a, Record) and isinstance(operator, ast.Eq | ast.NotEq):
            pairs = zip(self.items(a), self.items(b), strict=True)
            join = partial(
                self.apply, "logical_and" if isinstance(operator, ast.Eq) else "logical_or"
            )
            return reduce(join, (self._compare(node, operator, x, y) for x, y in pairs))
        if type(operator) not in _OPERATORS:
            raise Untranslatable("`in` and `is` have no C. Compare with ==")
        return self._operate(node, operator, a, b)

    def _choice(self, node: ast.IfExp) -> Any:
        test = self._test(node.test)
        if test.exact is not None:
            return self._value(node.body if test.exact else node.orelse)
        a, b = self._value(node.body), self._value(node.orelse)
        if isinstance(a, Scalar) and isinstance(b, Scalar):
            return self.apply("where", test, a, b)
        like = widest(a, b)
        texts = (self.unit.text(self.converted(value, like)) for value in (a, b))
        return replace(like, text="(({}) ? {} : {})".format(test.text, *texts), is_call=True)

    def _call(self, node: ast.Call) -> Any:
        function, args = self._value(node.func), self._listed(node.args)
        keywords = {str(each.arg): self._value(each.value) for each in node.keywords}
        function = function.value if isinstance(function, Static) else None
        if isinstance(function, tuple):  # a method
            function, args = function[0], [function[1], *args]
        wanted = self.wanted_names.get(node, "values")
        if fields := getattr(function, "_fields", None):
            given = dict(zip(fields, args, strict=False)) | keywords
            given = {k: self.unit.constant(v) for k, v in function._field_defaults.items()} | given
            return Record(tuple(given[name] for name in fields), function.__name__, fields)
        if not (source := python_of(function)):
            return builtins.call(self, function, args, keywords, wanted)
        args = [
            value if isinstance(value, Value) else self.unit.constant(value)
            for value in bound(source, args, keywords).values()
        ]
        return self._call_kernel(node, self.callee(source, args), args, wanted)

    def _call_kernel(self, node: ast.Call, callee: Function, args: list[Value], wanted: str) -> Any:
        given: list[Any] = [piece for value in args for piece in pieces(value)]
        if callee.written and node is not self.outermost:
            raise Untranslatable(
                "a function that changes arrays is called within an expression. Give the call a "
                "line of its own"
            )
        for i in callee.written:
            if given[i].storage.is_constant:
                raise Untranslatable("a constant array is written. Pass the array as an argument")
            given[i].storage.is_written = True
        texts = [self.unit.text(x) if i in callee.parameters else "" for i, x in enumerate(given)]
        result = callee.result
        if isinstance(result, Array):
            result = self.new_array(wanted, result.storage.kind, result.shape)
            self.add(f"{callee.call(texts, result.text)};")
            return result
        if result is None:
            self.add(f"{callee.call(texts)};")
            return Static(None) if callee.returned is None else given[callee.returned]
        self.writing_call = callee.call(texts) if callee.written else ""
        found = self.unit.named(result, callee.call(texts))
        return replace(found, is_call=True) if isinstance(found, Record) else found
