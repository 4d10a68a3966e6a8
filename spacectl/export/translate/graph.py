"""What traced code has computed: one node for each number, with equal computations shared."""

import sys
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from spacectl.export.translate.unit import Unit
from spacectl.export.translate.values import Kind, Place, Untranslatable

MOST_PATHS, MOST_BRANCHES, MOST_NODES = 256, 24, 200_000
_NOT_THE_SOURCE = str(Path(__file__).parents[1]), str(Path(np.__file__).parent)


@dataclass(eq=False)
class Buffer:
    """A C variable: an input, a part of the state, or what a call has written."""

    name: str
    kind: Kind
    size: int
    # What follows its name for each element, if that is not a plain index.
    suffixes: Sequence[str] = ()
    # Of a variable that is no array.
    c_type: str = ""
    made_by: "Node | None" = None
    # Why flight code cannot know it, if it cannot.
    unknown: str = ""

    def element(self, index: int) -> str:
        return self.name + (self.suffixes[index] if self.suffixes else f"[{index}]")


@dataclass(frozen=True)
class Argument:
    """One that depends on the data. If the call writes into it, the result is in `after`."""

    name: str
    kind: Kind
    nodes: tuple["Node", ...]
    is_array: bool = True
    after: Buffer | None = None


@dataclass(frozen=True)
class Call:
    """In its `text`, @0@ stands for the first of `arguments`, and so on."""

    text: str
    arguments: tuple[Argument, ...]
    returns: Buffer | None = None


@dataclass(eq=False, slots=True)
class Node:
    """`operation` is one of `operations`, or else constant, load, cast or call."""

    operation: str
    kind: Kind
    args: tuple["Node", ...]
    # A constant's number, a load's buffer and index, or a Call.
    value: Any
    order: int
    place: Place | None
    # Of the variable that held it in Python.
    name: str = ""

    def needs(self) -> tuple["Node", ...]:
        made_by = self.value[0].made_by if self.operation == "load" else None
        return (made_by,) if made_by else self.args


@dataclass
class Graph:
    unit: Unit
    nodes: dict[Hashable, Node] = field(default_factory=dict)
    # The branches taken on the present path, and those that are to be taken.
    taken: dict[Node, bool] = field(default_factory=dict)
    planned: Sequence[bool] = ()
    place: Place | None = None

    def node(self, operation: str, kind: Kind, args: Iterable[Node], value: Any, key: Any) -> Node:
        args = tuple(args)
        key = operation, kind, args, key
        if key not in self.nodes:
            if len(self.nodes) > MOST_NODES:
                raise Untranslatable(
                    f"one step takes over {MOST_NODES:,} operations in NumPy. Move them into a "
                    "@kernel, whose loops stay loops"
                )
            self.nodes[key] = Node(operation, kind, args, value, len(self.nodes), self.place)
        return self.nodes[key]

    def constant(self, value: Any, kind: Kind) -> Node:
        with np.errstate(all="ignore"):
            number = np.asarray(value).astype(kind.dtype).item()
        return self.node("constant", kind, (), number, repr(number))

    def loads(self, buffer: Buffer, kinds: Sequence[Kind] = ()) -> list[Node]:
        return [
            self.node("load", kind, (), (buffer, i), (buffer, i))
            for i, kind in enumerate(kinds or [buffer.kind] * buffer.size)
        ]

    def cast(self, x: Node, kind: Kind) -> Node:
        if x.kind == kind:
            return x
        if x.operation == "constant":
            return self.constant(x.value, kind)
        return self.node("cast", kind, [x], None, None)

    def apply(self, operation: str, kind: Kind, *args: Node) -> Node:
        known = [x.operation == "constant" for x in args]
        if operation == "where" and (known[0] or args[1] is args[2]):
            return args[1] if args[0].value else args[2]
        if all(known):
            numbers = (x.kind.dtype.type(x.value) for x in args)
            with np.errstate(all="ignore"):
                return self.constant(getattr(np, operation)(*numbers), kind)
        if operation in ("logical_and", "logical_or") and any(known):
            constant, other = args if known[0] else args[::-1]
            return other if constant.value == (operation == "logical_and") else constant
        return self.node(operation, kind, args, None, None)

    def call(self, call: Call) -> Call:
        """The first call that was made with the same text and arguments. None has side effects."""
        args = (node for argument in call.arguments for node in argument.nodes)
        node = self.node("call", Kind.BOOL, args, call, call.text)
        for buffer in (node.value.returns, *(each.after for each in node.value.arguments)):
            if buffer:
                buffer.made_by = node
        first: Call = node.value
        return first

    def decide(self, test: Node) -> bool:
        """Which way Python goes at a branch on the data. `explore` comes back for the other."""
        if test.operation == "constant":
            return bool(test.value)
        if test not in self.taken:
            if len(self.taken) >= MOST_BRANCHES:
                raise Untranslatable(
                    f"Python branches on measured values over {MOST_BRANCHES} times in a step, as "
                    "in a loop with no bound. Use np.where, or a @kernel with a loop over a range"
                )
            self.taken[test] = len(self.taken) < len(self.planned) and self.planned[len(self.taken)]
        return self.taken[test]

    def explore(self, run: Callable[[], dict[str, list[Node]]]) -> dict[str, list[Node]]:
        """What `run` gives, as a choice between the results of all its paths."""
        paths, branch = 0, None

        def follow(planned: list[bool]) -> dict[str, list[Node]]:
            nonlocal paths, branch
            if (paths := paths + 1) > MOST_PATHS:
                raise Untranslatable(
                    f"Python's branches on measured values make over {MOST_PATHS} paths. Use "
                    "np.where, or move them into a @kernel",
                    branch,
                )
            self.taken, self.planned = {}, planned
            results, taken = run(), list(self.taken.items())
            for depth in reversed(range(len(planned), len(taken))):
                test = taken[depth][0]
                branch = test.place
                other = follow([*(way for _, way in taken[:depth]), True])
                self.place = test.place
                results = {
                    name: [
                        self.apply("where", b.kind, test, a, b)
                        for a, b in zip(other[name], nodes, strict=True)
                    ]
                    for name, nodes in results.items()
                }
            return results

        return follow([])

    def locate(self) -> dict[str, Any]:
        """Note which line of the traced code is running, and return that code's variables."""
        frame: Any = sys._getframe(1)
        while frame and frame.f_code.co_filename.startswith(_NOT_THE_SOURCE):
            if frame.f_code.co_name == "follow":  # no traced code is running
                self.place = None
                return {}
            frame = frame.f_back
        self.place = Place(frame.f_code.co_filename, frame.f_lineno)
        return dict(frame.f_locals)


def needed(results: Iterable[Node]) -> list[Node]:
    """All nodes that `results` rest on, each after those that it needs."""
    found, waiting = set(), list(results)
    while waiting:
        if (node := waiting.pop()) not in found:
            found.add(node)
            waiting += node.needs()
    return sorted(found, key=lambda node: node.order)
