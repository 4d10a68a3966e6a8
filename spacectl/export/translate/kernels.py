"""Translate a compiled function from its source, once for each set of argument types.

Each variable is declared at the top. If one turns out to need a wider type, as after `total = 0`
and `total += 0.5`, the translation starts again.
"""

import ast
import inspect
import io
import math
import textwrap
import tokenize
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from types import FunctionType
from typing import Any

from spacectl.export.translate.expressions import Expressions, Function
from spacectl.export.translate.text import comment, laid_out, words_of
from spacectl.export.translate.unit import Section, Unit
from spacectl.export.translate.values import (
    Array,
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

_RETURN = "return"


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


class _Kernel(Expressions):
    def __init__(self, unit: Unit, function: FunctionType, types: dict[str, Value]):
        self.tree, self.line_before, comments = _source(function)
        super().__init__(unit, function, self.tree)
        self.types, self.comments = types, dict(comments)
        nodes = list(ast.walk(self.tree))
        loops = (n.target for n in nodes if isinstance(n, ast.For | ast.comprehension))
        counted = Counter(target.id for target in loops if isinstance(target, ast.Name))
        self.counters = {name for name in counted if counted[name] == self.stores[name]}
        self.returns = [n for n in nodes if isinstance(n, ast.Return)]
        self.arguments: list[Value] = []
        self.result: Value | None = None
        self.returned: int | None = None

    def callee(self, function: FunctionType, args: Sequence[Value]) -> Function:
        return translate(self.unit, function, args)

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

    def _block(self, statements: Sequence[ast.stmt]) -> bool:
        """Like each kind of statement, it tells whether it always leaves its block."""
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


def _jumps(node: ast.AST) -> bool:
    """Whether it holds a break or continue of the loop that it stands in."""
    if isinstance(node, ast.Break | ast.Continue):
        return True
    return not isinstance(node, ast.For) and any(map(_jumps, ast.iter_child_nodes(node)))
