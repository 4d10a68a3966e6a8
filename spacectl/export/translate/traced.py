"""An array that records what NumPy code does with it.

Its elements are nodes of a graph, held in an ordinary array of objects. So NumPy itself does all
indexing, broadcasting and reshaping, and views share their elements just as they usually do.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from spacectl.export.translate.graph import Buffer, Graph, Node
from spacectl.export.translate.operations import OPERATIONS
from spacectl.export.translate.values import Kind, Untranslatable, is_narrow

_ON_BOOLS = {
    **dict.fromkeys(("bitwise_and", "multiply", "minimum"), "logical_and"),
    **dict.fromkeys(("bitwise_or", "add", "maximum"), "logical_or"),
    **{"bitwise_xor": "logical_xor", "invert": "logical_not"},
}
# Methods that do what the function of the same name does.
_METHODS = (
    *("sum", "prod", "mean", "std", "var", "max", "min", "any", "all", "argmax", "argmin"),
    *("cumsum", "clip", "dot", "take", "repeat", "squeeze", "swapaxes", "ravel", "round"),
    *("nonzero", "diagonal", "trace"),
)
_PLAIN = (
    "a measured value is put into a plain number or array. Leave out float() and int(), and keep "
    "it in arrays that are made in the step, or in __init__ with one row an episode"
)


class Traced(NDArrayOperatorsMixin):
    # What stands in for NumPy's functions. functions.py fills it.
    functions: dict[Any, Callable[..., Any]] = {}  # noqa: RUF012

    def __init__(self, graph: Graph, items: Any, kind: Kind):
        if not isinstance(items, np.ndarray):
            items = np.array(items, object)
        self.graph, self.items, self.kind = graph, items, kind

    @classmethod
    def of(cls, graph: Graph, value: Any, kind: Kind | None = None) -> "Traced":
        """`value` itself if it is traced and of that kind, and otherwise a copy."""
        if isinstance(value, Traced):
            return value if kind in (None, value.kind) else value.each(graph.cast, kind, kind)
        if traced_in(value):
            parts = [cls.of(graph, part) for part in value]
            kind = Kind.of(np.result_type(*(x.dtype for x in parts))) if kind is None else kind
            return cls(graph, np.stack([cls.of(graph, x, kind).items for x in parts]), kind)
        array = np.asarray(value)
        kind = Kind.of(array.dtype) if kind is None else kind
        nodes = [graph.constant(number, kind) for number in array.ravel().tolist()]
        return cls.listing(graph, nodes, array.shape, kind)

    @classmethod
    def listing(
        cls, graph: Graph, nodes: Sequence[Node], shape: Sequence[int], kind: Kind
    ) -> "Traced":
        return cls(graph, np.array(nodes, object).reshape(shape), kind)

    @classmethod
    def loading(cls, graph: Graph, buffer: Buffer, shape: Sequence[int]) -> "Traced":
        return cls.listing(graph, graph.loads(buffer), shape, buffer.kind)

    def each(self, function: Callable[..., Node], kind: Any, *more: Any) -> "Traced":
        nodes = [function(node, *more) for node in self.nodes]
        return Traced.listing(self.graph, nodes, self.shape, kind)

    def like(self, items: Any) -> "Traced":
        return Traced(self.graph, items, self.kind)

    @property
    def nodes(self) -> list[Node]:
        return list(self.items.ravel())

    @property
    def is_constant(self) -> bool:
        return all(node.operation == "constant" for node in self.items.flat)

    def concrete(self) -> np.ndarray:
        """As real numbers. A mask is decided element by element, as a branch is."""
        if self.kind == Kind.BOOL:
            values = [self.graph.decide(node) for node in self.nodes]
        elif self.is_constant:
            values = [node.value for node in self.nodes]
        else:
            raise Untranslatable(_PLAIN)
        return np.array(values, self.dtype).reshape(self.shape)

    def locate(self) -> Graph:
        """Note the running line, and give the values that Python has named their names."""
        for name, value in self.graph.locate().items():
            if isinstance(value, Traced) and value.size <= 16:
                for i, node in enumerate(value.items.flat):
                    node.name = node.name or (f"{name}_{i}" if value.size > 1 else name)
        return self.graph

    shape = property(lambda self: self.items.shape)
    ndim = property(lambda self: self.items.ndim)
    size = property(lambda self: self.items.size)
    dtype = property(lambda self: self.kind.dtype)
    T = property(lambda self: self.like(self.items.T))

    def __len__(self) -> int:
        return len(self.items)

    def __iter__(self) -> Iterator["Traced"]:
        return (self.like(item) for item in self.items)

    def __bool__(self) -> bool:
        self.locate()
        return bool(self.astype(bool).concrete())

    def __float__(self) -> float:
        return float(self.concrete().item())

    def __int__(self) -> int:
        return int(self.concrete().item())

    def __index__(self) -> int:
        if self.ndim or self.kind != Kind.INT:
            raise TypeError("only one integer can be an index")
        return int(self)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self.concrete(), dtype)

    def __getattr__(self, name: str) -> Any:
        if name in _METHODS:
            return partial(getattr(np, name), self)
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        raise Untranslatable(f".{name} has no C. Move it into a @kernel, written out with loops")

    def copy(self, order: str = "C") -> "Traced":
        return self.like(self.items.copy())

    def flatten(self) -> "Traced":
        return self.like(self.items.flatten())

    def reshape(self, *shape: Any) -> "Traced":
        return self.like(self.items.reshape(*shape))

    def transpose(self, *axes: Any) -> "Traced":
        return self.like(self.items.transpose(*axes))

    def astype(self, dtype: Any, copy: bool = True) -> "Traced":
        if is_narrow(np.dtype(dtype)):
            raise Untranslatable(f"values of type {np.dtype(dtype)} have no C. Use int or float")
        found = Traced.of(self.locate(), self, Kind.of(np.dtype(dtype)))
        return found.copy() if copy else found

    def fill(self, value: Any) -> None:
        self[...] = value

    def item(self) -> "Traced":
        return self.reshape(()).copy()

    def tolist(self) -> Any:
        return [part.tolist() for part in self] if self.ndim else self

    def __getitem__(self, key: Any) -> "Traced":
        keys = key if isinstance(key, tuple) else (key,)
        for at, index in enumerate(keys):
            if isinstance(index, Traced) and index.kind == Kind.INT and not index.is_constant:
                return self._looked_up(keys, at)
        return self.like(self.items[concrete(key)])

    def _looked_up(self, keys: tuple[Any, ...], at: int) -> "Traced":
        """With an index that depends on the data: a choice among all that it can be."""
        index, others = keys[at], (*keys[:at], *keys[at + 1 :])
        if (
            any(k is None or k is ... for k in others)
            or not all(isinstance(k, slice) for k in keys[at + 1 :])
            or any(isinstance(k, slice) for k in keys[:at])
        ):
            raise Untranslatable("this index depends on a measured value. Move it into a @kernel")
        count = self.shape[at]
        options = [
            self[(*keys[:at], np.full(index.shape, i), *keys[at + 1 :])] for i in range(count)
        ]
        index = np.where(index < 0, index + count, index)
        index = index.reshape(index.shape + (1,) * (self.ndim - at - 1))
        found = options[0]
        for i, option in enumerate(options[1:], 1):
            found = np.where(index >= i, option, found)  # type: ignore[assignment]
        return found

    def __setitem__(self, key: Any, value: Any) -> None:
        value = Traced.of(self.locate(), value, self.kind)
        is_mask = isinstance(key, Traced) and key.kind == Kind.BOOL
        if is_mask and value.ndim <= self.ndim - key.ndim:
            mask = key.reshape(key.shape + (1,) * (self.ndim - key.ndim))
            key, value = ..., np.where(mask, value, self)
        self.items[concrete(key)] = value.items[()]

    def __array_function__(self, function: Any, types: Any, args: Any, keywords: Any) -> Any:
        graph = self.locate()
        if function in self.functions:
            try:
                return self.functions[function](*args, **keywords)
            except TypeError as error:  # such as a keyword that only NumPy's own has
                raise Untranslatable(
                    f"this use of np.{function.__name__} has no C. Use its plain form"
                ) from error
        if all(
            x.is_constant or x.kind == Kind.BOOL for x in traced_in([args, [*keywords.values()]])
        ):
            return adopted(graph, function(*concrete(args), **concrete(keywords)))
        raise Untranslatable(
            f"np.{function.__name__} has no C. Move it into a @kernel, written out with loops"
        )

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *args: Any, out: Any = (), **keywords: Any
    ) -> Any:
        graph, where = self.locate(), keywords.pop("where", True)
        if method == "reduce":
            keywords.setdefault("axis", 0)
            result = fold(ufunc, *args, **keywords)
        elif method != "__call__" or keywords.keys() - {"dtype", "casting"}:
            raise Untranslatable(f"this use of np.{ufunc.__name__} has no C. Use its plain form")
        elif ufunc in self.functions:
            result = self.functions[ufunc](*args)
        else:
            result = _element_by_element(graph, ufunc, args)
            result = result.astype(keywords.get("dtype") or result.dtype, copy=False)
        if not out or (out[0] is args[0] and not out[0].shape):  # a number's += makes a new one
            return result
        if not isinstance(out[0], Traced):
            raise Untranslatable(_PLAIN)
        out[0][...] = result if where is True else np.where(where, result, out[0])
        return out[0]


def _element_by_element(graph: Graph, ufunc: np.ufunc, args: Sequence[Any]) -> Traced:
    # Python's own numbers take the precision of the array that they meet.
    given = [type(x) if type(x) in (int, float) else Traced.of(graph, x).dtype for x in args]
    *kinds, kind = map(Kind.of, ufunc.resolve_dtypes((*given, *[None] * ufunc.nout)))
    name = ufunc.__name__
    if all(each == Kind.BOOL for each in kinds):
        name = _ON_BOOLS.get(name, name)
    values = [Traced.of(graph, x, each) for x, each in zip(args, kinds, strict=False)]
    if name == "power" and values[1].is_constant and (values[1].concrete() == 2).all():
        name, values = "square", [np.broadcast_arrays(*values)[0]]  # type: ignore[list-item]
    if name not in OPERATIONS and not (ufunc.nout == 1 and all(x.is_constant for x in values)):
        raise Untranslatable(f"np.{name} has no C. Write it with plainer functions")
    return combined(name, kind, values)


def combined(operation: str, kind: Kind, values: Sequence[Traced]) -> Traced:
    graph, spread = values[0].graph, np.broadcast_arrays(*(x.items for x in values))
    nodes = [
        graph.apply(operation, kind, *args) for args in zip(*(x.flat for x in spread), strict=True)
    ]
    return Traced.listing(graph, nodes, spread[0].shape, kind)


def fold(
    ufunc: np.ufunc,
    x: Traced,
    axis: Any = None,
    dtype: Any = None,
    keepdims: bool = False,
    initial: Any = None,
) -> Any:
    """`ufunc.reduce`, from the first element to the last."""
    axes = range(x.ndim) if axis is None else [a % x.ndim for a in np.atleast_1d(axis)]
    if ufunc in (np.logical_and, np.logical_or):
        dtype = bool
    elif ufunc in (np.add, np.multiply) and x.kind == Kind.BOOL:
        dtype = dtype or int
    x = x.astype(dtype or x.dtype)
    kept = [1 if a in axes else size for a, size in enumerate(x.shape) if keepdims or a not in axes]
    terms = np.moveaxis(x.items, axes, range(len(axes)))
    parts = [*x.like(terms.reshape(math.prod(terms.shape[: len(axes)]), *kept))]
    if initial is not None or not parts:
        start = ufunc.identity if initial is None else initial
        parts.insert(0, Traced.of(x.graph, np.full(kept, start), x.kind))
    return reduce(ufunc, parts)


def traced_in(value: Any) -> list[Traced]:
    if isinstance(value, list | tuple):
        return [found for part in value for found in traced_in(part)]
    return [value] if isinstance(value, Traced) else []


def concrete(value: Any) -> Any:
    if isinstance(value, Traced):
        return value.concrete()
    if isinstance(value, dict):
        return {key: concrete(part) for key, part in value.items()}
    return type(value)(map(concrete, value)) if type(value) in (list, tuple) else value


def adopted(graph: Graph, value: Any) -> Any:
    """What NumPy has made of constants, such that measured values can be written into it."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return Traced.of(graph, value)
    if type(value) in (list, tuple):
        return type(value)(adopted(graph, part) for part in value)
    return value
