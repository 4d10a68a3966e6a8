"""Translate a compiled function from its source, once for each set of argument types.

Each variable is declared at the top. If one turns out to need a wider type, as after `total = 0`
and `total += 0.5`, the translation starts again.
"""

import ast
import builtins as python_builtins
import inspect
import io
import math
import textwrap
import tokenize
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial, reduce
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from spacectl.export.translate import builtins
from spacectl.export.translate.body import Body, length
from spacectl.export.translate.operations import cast
from spacectl.export.translate.text import comment, laid_out, words_of
from spacectl.export.translate.unit import Section, Unit
from spacectl.export.translate.values import (
    Array,
    Kind,
    Place,
    Record,
    Scalar,
    Static,
    Storage,
    Untranslatable,
    Value,
    is_plain,
    pieces,
    signature,
    whole_number,
    widest,
    without_range,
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
_RETURN = "return"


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


def translate(unit: Unit, function: FunctionType, args: Sequence[Value]) -> Function:
    key = function, tuple(map(signature, args))
    if function in unit.under_way:
        raise Untranslatable(f"{function.__name__} calls itself. Write a bounded loop")
    types: dict[str, Value] = {}
    unit.under_way.add(function)
    try:
        while key not in unit.translated:
            with suppress(_Widened):
                unit.translated[key] = _Kernel(unit, function, types).translate(args)
    finally:
        unit.under_way.remove(function)
    found: Function = unit.translated[key]
    return found


class _Widened(Exception):
    pass


@cache
def _source(function: FunctionType) -> tuple[ast.FunctionDef, int, dict[int, str]]:
    """Its syntax tree, the line before its first, and its comments by line."""
    try:
        lines, first = inspect.getsourcelines(function)
        text = textwrap.dedent("".join(lines))
        tree = ast.parse(text).body[0]
    except (OSError, SyntaxError):
        tree = None
    if not isinstance(tree, ast.FunctionDef):
        raise Untranslatable(f"{function.__name__} has no source. Define it with def, in a file")
    comments = {
        token.start[0]: token.string.lstrip("# ")
        for token in tokenize.generate_tokens(io.StringIO(text).readline)
        if token.type == tokenize.COMMENT
        and not token.string.startswith(("# fmt", "# type", "# noqa"))
    }
    return tree, first - 1, comments


class _Kernel(Body):
    def __init__(self, unit: Unit, function: FunctionType, types: dict[str, Value]):
        super().__init__(unit)
        self.function, self.types = function, types
        self.tree, self.line_before, comments = _source(function)
        self.comments = dict(comments)
        self.values: dict[str, Any] = {}
        nodes = list(ast.walk(self.tree))
        self.stores = Counter(
            [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
            + [n.arg for n in nodes if isinstance(n, ast.arg)]
        )
        loops = (n.target for n in nodes if isinstance(n, ast.For | ast.comprehension))
        counted = Counter(target.id for target in loops if isinstance(target, ast.Name))
        self.counters = {name for name in counted if counted[name] == self.stores[name]}
        self.returns = [n for n in nodes if isinstance(n, ast.Return)]
        self.arguments: list[Value] = []
        self.result: Value | None = None
        self.returned: int | None = None
        # The expressions that are assigned to a name, and the one call that may write into arrays.
        self.wanted_names: dict[ast.AST, str] = {}
        self.outermost: ast.AST | None = None
        self.writing_call = ""

    def translate(self, args: Sequence[Value]) -> Function:
        names = inspect.signature(self.function).parameters
        given = [self._parameter(name, value) for name, value in zip(names, args, strict=True)]
        self.arguments = [piece for value in given for piece in pieces(value)]
        for name, value in zip(names, given, strict=True):
            if self.stores[name] > 1 and is_plain(value):
                self._bind(name, value)  # a copy, since C's parameters are best left unchanged
            else:
                self.values[name] = value
        if not self._block(self.tree.body) and self.result:
            raise Untranslatable("a path returns nothing", self._place(self.tree))
        return self._define()

    def _parameter(self, name: str, value: Value) -> Value:
        if is_plain(value):
            return self.unit.named(value, self.new_name(name))
        if isinstance(value, Record):
            names = value.fields or [f"{name}_{i}" for i in range(len(value.items))]
            return replace(value, items=tuple(map(self._parameter, names, value.items)))
        if isinstance(value, Array):
            outer, size = value.storage, math.prod(value.shape)
            storage = Storage(self.new_name(name), outer.kind, size, low=outer.low, high=outer.high)
            return Array(storage, storage.name, value.shape, value.strides, whole_number(0))
        return value

    def _define(self) -> Function:
        result = self.result if self.returned is None else None
        filled = result.storage if isinstance(result, Array) else None
        lines, used = self.finished({filled.name} if filled else set())
        names, declared, written = {}, [], set()
        for i, value in enumerate(self.arguments):
            if isinstance(value, Static) or value.text not in used:
                continue
            names[i] = value.text
            if not isinstance(value, Array):
                declared.append(f"{self.unit.c_type(value)} {value.text}")
                continue
            storage = value.storage
            written |= {i} if storage.is_written else set()
            declared.append(
                f"{'const ' * (not storage.is_written)}{storage.kind.c_type} {value.text}[]"
            )
        if filled:
            declared.append(f"{filled.kind.c_type} {filled.name}[]")
            lines = (
                lines
                if filled.name in words_of("".join(lines))
                else [*lines, f"(void){filled.name};"]
            )
        returns = self.unit.c_type(result) if result and not filled else "void"
        file, own = inspect.getfile(self.function).rpartition("/")[2], self.function.__name__
        summary = (ast.get_docstring(self.tree) or "").partition("\n\n")[0]
        about = comment(f"{file}, {own}{': ' * bool(summary)}{summary}")
        name = self.unit.define(
            Section.FUNCTIONS,
            f"{file.partition('.')[0]}_{own.strip('_')}",
            lambda name: laid_out(
                [
                    about,
                    f"static {returns} {name}({', '.join(declared) or 'void'})",
                    "{",
                    *lines,
                    "}",
                ]
            ),
        )
        return Function(name, names, frozenset(written), result, self.returned)

    def _place(self, node: ast.stmt) -> Place:
        return Place(inspect.getfile(self.function), self.line_before + node.lineno)

    # Statements. Each tells whether it always leaves its block.

    def _block(self, statements: Sequence[ast.stmt]) -> bool:
        for node in statements:
            last = node.lineno if hasattr(node, "body") else node.end_lineno or node.lineno
            if notes := [self.comments.pop(line) for line in list(self.comments) if line <= last]:
                self.add(comment(" ".join(notes)))
            self.outermost, self.writing_call = getattr(node, "value", None), ""
            try:
                if self._statement(node):
                    return True
            except Untranslatable as error:
                error.place = error.place or self._place(node)
                raise
        return False

    def _statement(self, node: ast.stmt) -> bool:
        match node:
            case ast.Pass() | ast.Expr(value=ast.Constant()):
                pass
            case ast.Expr():
                self._value(node.value)
                if self.writing_call:
                    self.add(f"(void){self.writing_call};")
            case ast.Assign(targets=targets, value=value):
                self._assignment(targets, value)
            case ast.AnnAssign(target=target, value=ast.expr() as value):
                self._assignment([target], value)
            case ast.AugAssign():
                self.outermost = self.outermost if isinstance(node.target, ast.Name) else None
                before, change = self._value(node.target), self._settled(node.value)
                after = self._operate(node, node.op, before, change)
                if isinstance(before, Array):
                    self.store(before, before.storage, after)
                else:
                    self._assign(node.target, after)
            case ast.If():
                return self._if(node)
            case ast.For(orelse=[]):
                return self._for(node)
            case ast.Break() | ast.Continue():
                self.add(f"{type(node).__name__.lower()};")
                return True
            case ast.Return():
                self._return(node)
                return True
            case ast.While():
                raise Untranslatable(
                    "a while loop has no bound. Write `for _ in range(MOST):`, with a break"
                )
            case _:
                raise Untranslatable(
                    f"`{ast.unparse(node).splitlines()[0]}` has no C. Use assignments, if, for "
                    "and return"
                )
        return False

    def _settled(self, node: ast.expr) -> Value:
        """Its value, after any call that writes into arrays has been made."""
        value = self._value(node)
        if not self.writing_call:
            return value
        variable: Scalar | Record = self.variable("returned", value)
        call, self.writing_call = self.writing_call, ""
        self.add(f"{variable.text} = {call};", variable.text, f"(void){call};")
        return variable

    def _assignment(self, targets: Sequence[ast.expr], node: ast.expr) -> None:
        first = targets[0]
        pairs = [(first, node)]
        if isinstance(first, ast.Tuple) and isinstance(node, ast.Tuple):
            pairs = list(zip(first.elts, node.elts, strict=False))
        self.wanted_names = {value: name.id for name, value in pairs if isinstance(name, ast.Name)}
        value = self._settled(node)
        if len(targets) > 1 and is_plain(value) and words_of(self.unit.text(value)):
            value = self.kept(value)
        for target in targets:
            self._assign(target, value)

    def _assign(self, target: ast.expr, value: Value) -> None:
        match target:
            case ast.Name():
                self._bind(target.id, value)
            case ast.Tuple() | ast.List():
                items = self.items(value)
                if len(items) != len(target.elts):
                    raise Untranslatable(f"{len(items)} values go to {len(target.elts)} targets")
                if self._could_interfere(target, items):
                    items = tuple(self.kept(item) for item in items)
                for inner, item in zip(target.elts, items, strict=True):
                    self._assign(inner, item)
            case ast.Subscript() if isinstance(array := self._value(target.value), Array):
                writable = replace(array, storage=replace(array.storage, low=-math.inf))
                place = self._subscript(writable, target.slice)
                place = replace(place, storage=array.storage) if isinstance(place, Array) else place
                self.store(place, array.storage, value)
            case _:
                raise Untranslatable("only variables and arrays can be set. Use an array")

    def _could_interfere(self, target: ast.Tuple | ast.List, items: Sequence[Value]) -> bool:
        """Whether one of the targets may be a part of a value that is assigned after it."""
        arrays = {
            v.pointer for x in self.values.values() for v in pieces(x) if isinstance(v, Array)
        }
        changed: set[str] = set()
        for inner, item in zip(target.elts, items, strict=True):
            texts = (self.unit.text(x) for x in pieces(item) if not isinstance(x, Static))
            if changed & words_of(" ".join(texts)):
                return True
            if isinstance(inner, ast.Name):
                changed.add(getattr(self.values.get(inner.id), "text", ""))
            elif isinstance(inner, ast.Subscript):
                changed |= arrays
            else:
                return True
        return False

    def _bind(self, name: str, value: Value) -> None:
        old, once = self.values.get(name), self.stores[name] == 1
        if name == "_" and not any(
            isinstance(n, ast.Name) and n.id == "_" and isinstance(n.ctx, ast.Load)
            for n in ast.walk(self.tree)
        ):
            return
        if once and isinstance(value, Scalar) and value.text == str(value.exact):
            self.values[name] = value
        elif is_plain(value):
            like = self._type_of(name, value)
            if old is None:
                self.values[name] = self.variable(name, value if once else like)
            variable = self.values[name]
            if not is_plain(variable):
                raise Untranslatable(f"{name} changes its type. Use another variable")
            text = self.unit.text(self.converted(value, variable))
            if text != variable.text:
                self.add(f"{variable.text} = {text};", variable.text)
        elif old is None:
            whole = all(x.is_whole for x in pieces(value) if isinstance(x, Array))
            alone = not any(map(is_plain, pieces(value)))
            self.values[name] = value if once and whole and alone else self.kept(value, name)
        elif (
            isinstance(old, Array)
            and isinstance(value, Array)
            and old.storage is value.storage
            and signature(old) == signature(value)
            and old.pointer != old.storage.name
        ):
            self.add(f"{old.pointer} = {value.text};", old.pointer)
        else:
            raise Untranslatable(
                f"{name} is set to another array. Write {name}[:] = ..., or use another variable"
            )

    def _type_of(self, name: str, value: Value) -> Value:
        before = self.types.get(name, value)
        self.types[name] = without_range(widest(before, value))
        if signature(self.types[name], False) != signature(before, False):
            raise _Widened
        return self.types[name]

    def _if(self, node: ast.If) -> bool:
        test = self._test(node.test)
        if test.exact is not None:
            return self._block(node.body if test.exact else node.orelse)
        self.add(f"if ({test.text}) {{")
        leaves = self._block(node.body)
        if node.orelse:
            self.add("} else {")
        leaves &= self._block(node.orelse)
        self.add("}")
        return leaves

    def _for(self, node: ast.For) -> bool:
        start, stop, step, item = self._iteration(node.iter)
        name = node.target.id if isinstance(node.target, ast.Name) else ""
        jumps = any(_jumps(statement) for statement in node.body)

        def run(index: Scalar) -> bool:
            value = item(index)
            if name not in self.counters or (value is not index and index.exact is None):
                self._assign(node.target, value)
                return self._block(node.body)
            self.values[name] = value if value is index else self._frozen(value, name)
            leaves = self._block(node.body)
            self.values.pop(name, None)  # C's counter ends with its loop
            return leaves

        if start.exact is not None and stop.exact is not None:
            count = len(range(start.exact, stop.exact, step))
            if count == 0 or (count == 1 and not jumps):
                return bool(count) and run(whole_number(start.exact))
        elif words_of(stop.text):
            stop = self.kept(stop, "stop")
        is_counter = name in self.counters and ast.unparse(node.iter).startswith("range(")
        with self.loop(name if is_counter and name != "_" else "turn", start, stop, step) as index:
            run(index)
        return False

    def _frozen(self, value: Value, name: str) -> Any:
        if isinstance(value, Scalar) and value.exact is not None:
            return self.unit.literal(value.exact, value.kind)
        return self.kept(value, name)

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

    def _return(self, node: ast.Return) -> None:
        value = self._settled(node.value) if node.value else Static(None)
        is_last = node is self.tree.body[-1]
        if isinstance(value, Array):
            self._return_array(value)
        elif value != Static(None):
            if not is_plain(value):
                raise Untranslatable("a tuple with arrays is returned. Fill arguments instead")
            self.result = self._type_of(_RETURN, value)
            self.add(f"return {self.unit.text(self.converted(value, self.result))};")
            return
        if not is_last:
            self.add("return;")

    def _return_array(self, array: Array) -> None:
        alone = len(self.returns) == 1 and array.is_whole
        if alone and array in self.arguments:
            self.result, self.returned = array, self.arguments.index(array)
        elif array.storage not in self.own_arrays and not array.storage.is_constant:
            raise Untranslatable("a view of an argument is returned. Return a copy of it")
        elif alone and array.storage in self.own_arrays:
            self.result = array
        else:
            self.result = self.result or self.new_array("result", array.storage.kind, array.shape)
            if not isinstance(self.result, Array) or self.result.shape != array.shape:
                raise Untranslatable("what is returned changes its shape. Keep one shape")
            self.store(self.result, self.result.storage, array)

    # Expressions.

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
                return self.unit.constant(scope[name], name)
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
        return self._call_kernel(node, translate(self.unit, source, args), args, wanted)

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


def _jumps(node: ast.AST) -> bool:
    """Whether it holds a break or continue of the loop that it stands in."""
    if isinstance(node, ast.Break | ast.Continue):
        return True
    return not isinstance(node, ast.For) and any(map(_jumps, ast.iter_child_nodes(node)))
