"""Write a graph as the body of a C function, under comments that quote the Python."""

import linecache
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from spacectl.export.translate import operations
from spacectl.export.translate.graph import Argument, Buffer, Call, Node, needed
from spacectl.export.translate.text import comment, identifier
from spacectl.export.translate.unit import Unit
from spacectl.export.translate.values import Place, Scalar, Untranslatable

_LONGEST_EXPRESSION = 8  # operations
_SHORTEST_LOOP = 4
_LEAVES = ("constant", "load")


def check_known(results: Sequence[Node]) -> None:
    """Refuse what rests on anything that a flight computer lacks."""
    nodes = needed(results)
    for node in nodes:
        if node.operation == "load" and (why := node.value[0].unknown):
            places = (reader.place for reader in nodes if node in reader.args and reader.place)
            raise Untranslatable(why, next(places, None))


def emit(unit: Unit, stores: Mapping[Buffer, Sequence[Node]], taken: Sequence[str]) -> list[str]:
    """Lines that give each buffer its new values, all as if at once."""
    return _Emitter(unit, stores, taken).lines


class _Emitter:
    def __init__(self, unit: Unit, stores: Mapping[Buffer, Sequence[Node]], taken: Sequence[str]):
        self.unit, self.taken = unit, {*taken, *unit.definitions, "at"}
        self.lines: list[str] = []
        self.variables: dict[Node, Scalar] = {}
        self.place: Place | None = None
        changes = {
            buffer: changed
            for buffer, nodes in stores.items()
            if (changed := {i: x for i, x in enumerate(nodes) if _loaded(x) != (buffer, i)})
        }
        results = [node for changed in changes.values() for node in changed.values()]
        statements = _statements(results)
        self.own = set(statements)
        self.last_read = {buffer: node for node in statements for buffer in self._read(node.args)}
        self.live = {*self.last_read, *self._read(results)}
        for buffer in self._read(results):
            self.last_read.pop(buffer, None)
        for node in statements:
            self._quote(node.place)
            if node.operation == "call":
                self._call(node, node.value)
            else:
                value, name = self._expression(node), self._name(node.name or "t")
                self.lines.append(f"const {node.kind.c_type} {name} = {value.text};")
                self.variables[node] = Scalar(name, node.kind)
        self._store(changes)

    def _name(self, wanted: str) -> str:
        self.taken.add(name := identifier(wanted, self.taken))
        return name

    def _read(self, nodes: Sequence[Node]) -> Iterator[Buffer]:
        """The buffers that the expressions for `nodes` mention."""
        for node in nodes:
            if node.operation == "load":
                yield node.value[0]
            elif node not in self.own:
                yield from self._read(node.args)

    def _quote(self, place: Place | None) -> None:
        if place and place != self.place:
            source = linecache.getline(*place).strip()
            self.lines.append(comment(f"{Path(place.file).name}, line {place.line}: {source}"))
        self.place = place

    def _expression(self, node: Node) -> Scalar:
        if node in self.variables:
            return self.variables[node]
        if node.operation == "constant":
            return self.unit.literal(node.value, node.kind)
        if node.operation == "load":
            return Scalar(node.value[0].element(node.value[1]), node.kind)
        args = [self._expression(arg) for arg in node.args]
        found = (
            args[0]
            if node.operation == "cast"
            else operations.apply(self.unit, node.operation, *args)
        )
        return operations.cast(self.unit, found, node.kind)

    def _call(self, node: Node, call: Call) -> None:
        texts = {
            f"@{i}@": self._argument(node, argument)
            for i, argument in enumerate(call.arguments)
            if f"@{i}@" in call.text
        }
        text = re.sub(r"@\d+@", lambda mark: texts[mark[0]], call.text)
        if call.returns and call.returns in self.live:
            call.returns.name = self._name(call.returns.name)
            text = f"const {call.returns.c_type} {call.returns.name} = {text}"
        elif call.returns:
            text = f"(void){text}"
        self.lines.append(f"{text};")

    def _argument(self, call: Node, argument: Argument) -> str:
        nodes, after = argument.nodes, argument.after
        if not argument.is_array:
            return self._expression(nodes[0]).text
        run = _run(nodes, 0) if nodes else 0
        source, start = _loaded(nodes[0]) if nodes and run == len(nodes) else (None, 0)
        if source and not source.c_type:
            if not after:
                return f"&{source.element(start)}" if start else source.name
            once = Counter(self._read(call.args))[source] == len(nodes) == source.size
            if source.made_by and once and self.last_read.get(source) is call:
                after.name = source.name  # nothing needs the old values any more
                return after.name
        if not after and all(x.operation == "constant" for x in nodes):
            values = np.array([x.value for x in nodes], argument.kind.dtype)
            return self.unit.table(argument.name, values).text
        buffer = after or Buffer(argument.name, argument.kind, len(nodes))
        self._declare(buffer, dict(enumerate(nodes)))
        return buffer.name

    def _declare(self, buffer: Buffer, values: dict[int, Node]) -> None:
        buffer.name = self._name(buffer.name)
        others = {i: x for i, x in values.items() if not _is_zero(x)}
        zeros = " = {0}" * (len(others) < max(buffer.size, 1))
        self.lines.append(f"{buffer.kind.c_type} {buffer.name}[{max(buffer.size, 1)}]{zeros};")
        self._fill(buffer, others)

    def _fill(self, buffer: Buffer, values: dict[int, Node]) -> None:
        nodes, done = [values.get(i) for i in range(buffer.size)], 0
        for i, node in values.items():
            if i < done:
                continue
            count, (source, start) = _run(nodes, i), _loaded(node)
            value = self._expression(node).text
            if count < _SHORTEST_LOOP or (source and source.c_type):
                self.lines.append(f"{buffer.element(i)} = {value};")
                continue
            value = f"{source.name}[{_shifted(start)}]" if source else value
            self.lines += [
                f"for (int32_t at = 0; at < {count}; at++) {{",
                f"{buffer.name}[{_shifted(i)}] = {value};",
                "}",
            ]
            done = i + count

    def _store(self, changes: dict[Buffer, dict[int, Node]]) -> None:
        if self.lines and changes:
            self.lines += ["", comment("The results.")]
        copies = {}
        for buffer, values in changes.items():
            if changes.keys() & set(self._read(list(values.values()))):  # old values are needed
                copy = Buffer(f"new_{buffer.name.rpartition('>')[2]}", buffer.kind, buffer.size)
                self._declare(copy, values)
                copies[buffer] = {
                    i: Node("load", x.kind, (), (copy, i), 0, None) for i, x in values.items()
                }
        for buffer, values in (changes | copies).items():
            self._fill(buffer, values)


def _statements(results: Sequence[Node]) -> list[Node]:
    """The nodes that get a line of their own. The others become parts of expressions."""
    nodes, sizes, found = needed(results), {}, []
    uses = Counter([*results, *(arg for node in nodes for arg in node.args)])
    elsewhere = {arg for node in nodes for arg in node.args if arg.place != node.place}
    elsewhere.update(results)
    for node in nodes:
        sizes[node] = 0
        if node.operation in _LEAVES:
            continue
        size = 1 + sum(sizes[arg] for arg in node.args)
        is_shown = node.operation != "cast" and (node.name or node in elsewhere)
        if node.operation == "call" or is_shown or uses[node] > 1 or size > _LONGEST_EXPRESSION:
            found.append(node)
        else:
            sizes[node] = size
    return found


def _loaded(node: Node) -> tuple[Buffer | None, int]:
    return node.value if node.operation == "load" else (None, 0)


def _is_zero(node: Node) -> bool:
    return node.operation == "constant" and repr(node.value) in ("0", "0.0", "False")


def _run(nodes: Sequence[Node | None], start: int) -> int:
    """How many from `start` on are one constant, or neighbours in one buffer."""
    first, count = nodes[start], 1
    assert first
    source, index = _loaded(first)
    for node in nodes[start + 1 :]:
        if not node or not (_loaded(node) == (source, index + count) if source else node is first):
            break
        count += 1
    return count


def _shifted(start: int) -> str:
    return f"{start} + at" if start else "at"
