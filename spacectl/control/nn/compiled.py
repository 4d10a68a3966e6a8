"""From a network's portable layers (control/network.py) to what the compiled passes run."""

from itertools import pairwise

import numpy as np

from spacectl.control.network import Layer, memory_size
from spacectl.control.nn import passes
from spacectl.control.nn.layers import (
    COPY,
    DENSE,
    GRU,
    KINDS,
    L1_NORM,
    LAYER_NORM,
    MEAN_FLOOR,
    SCALE,
    SILU,
    VARIANCE_FLOOR,
)
from spacectl.control.nn.passes import NO_MATRIX, NO_VECTOR
from spacectl.control.nn.products import BLOCK
from spacectl.control.policy import Normaliser

_EPSILONS = {"layer_norm": VARIANCE_FLOOR, "l1_norm": MEAN_FLOOR}


def can_compile(layers: list[Layer]) -> bool:
    """True of what the built-in learners make. The passes keep one memory, and work in place."""
    for layer in layers:
        if layer["kind"] == "parallel":
            for branch in layer["branches"]:
                if memory_size(branch) or not (branch and branch[0]["kind"] == "dense"):
                    return False
            if not all(map(can_compile, layer["branches"])):
                return False
        elif layer["kind"] not in KINDS or layer.get("epsilon") != _EPSILONS.get(layer["kind"]):
            return False
    kinds = [layer["kind"] for layer in layers]
    after_gru = [later for kind, later in pairwise(kinds) if kind == "gru"]
    return kinds.count("gru") <= 1 and after_gru in ([], ["dense"])


class CompiledNetwork:
    """With `weights`, the layers' arrays must be views of it; without, they are copied.

    With a `normaliser` it is a finished policy's network: it takes raw observations, and its tanh
    is as precise as NumPy's and the exported code's. It then has no backward pass.
    """

    def __init__(
        self,
        layers: list[Layer],
        inputs: int,
        weights: np.ndarray | None = None,
        normaliser: Normaliser | None = None,
    ):
        self._shared, self._copies = weights, [NO_VECTOR]
        self._table: list[tuple[int, ...]] = []
        self._inputs, self._new_memory_at = inputs, 0
        self._rows = inputs + memory_size(layers)
        if normaliser:
            at, _ = self._locate(np.r_[normaliser.mean, normaliser.std, normaliser.limit])
            self._table.append((SCALE, 0, 0, 0, inputs, inputs, at, 0, 0, 0))
        outputs_at, outputs = self._add(layers, 0, inputs)
        self.weights = np.concatenate(self._copies) if weights is None else weights
        self.layout = passes.Layout(
            np.array(self._table, np.intp).reshape(-1, 10),
            self._rows | 1,  # an odd number, or the blocks would compete for the same cache sets
            inputs,
            outputs,
            outputs_at,
            memory_size(layers),
            self._new_memory_at,
            normaliser is not None,
        )
        self.work = self.workspace(1)

    def __call__(
        self, x: np.ndarray, memory: np.ndarray = NO_MATRIX, weights: np.ndarray | None = None
    ) -> np.ndarray:
        """As control.network.forward. `weights` stands in for its own, in the same layout."""
        x, rows = np.ascontiguousarray(x, np.float32), np.arange(len(x))
        weights = self.weights if weights is None else weights
        return passes.forward(self.layout, weights, x, rows, self.work, memory, NO_VECTOR, 1)

    def workspace(self, samples: int) -> np.ndarray:
        return passes.workspace(-(-samples // BLOCK) * BLOCK * self.layout.rows)

    def _add(self, layers: list[Layer], source: int, width: int) -> tuple[int, int]:
        """Returns the first row and the width of their outputs."""
        for layer in layers:
            if layer["kind"] == "dense":
                source, width = self._dense(source, layer["weight"], layer["bias"])
            elif layer["kind"] == "gru":
                gates, width = self._dense(source, layer["input_weight"], layer["input_bias"])
                self._dense(self._inputs, layer["memory_weight"], layer["memory_bias"])
                width //= 3
                source = self._new_memory_at = self._layer(GRU, gates, self._take(width), width)
            elif layer["kind"] == "parallel":
                parts = [self._add(branch, source, width) for branch in layer["branches"]]
                source, *_ = [self._layer(COPY, at, self._take(size), size) for at, size in parts]
                width = sum(size for _, size in parts)
            else:
                kind = KINDS.index(layer["kind"])
                in_place = kind not in (SILU, LAYER_NORM, L1_NORM)
                target = source if in_place else self._take(width)
                extra = self._take(1) if kind in (LAYER_NORM, L1_NORM) else 0
                at = self._locate(layer["weight"])[0] if kind == LAYER_NORM else 0
                bias_at = self._locate(layer["bias"])[0] if kind == LAYER_NORM else 0
                self._table.append((kind, source, target, extra, width, width, at, 0, 0, bias_at))
                source = target
        return source, width

    def _dense(self, source: int, weight: np.ndarray, bias: np.ndarray) -> tuple[int, int]:
        outputs, inputs = weight.shape
        target, places = self._take(outputs), (*self._locate(weight), self._locate(bias)[0])
        self._table.append((DENSE, source, target, 0, inputs, outputs, *places))
        return target, outputs

    def _layer(self, kind: int, source: int, target: int, width: int) -> int:
        self._table.append((kind, source, target, 0, width, width, 0, 0, 0, 0))
        return target

    def _take(self, rows: int) -> int:
        self._rows += rows
        return self._rows - rows

    def _locate(self, array: np.ndarray) -> tuple[int, ...]:
        """Its offset among the weights, and its strides."""
        if self._shared is None:
            array = np.ascontiguousarray(array, np.float32)
            offset = sum(map(len, self._copies))
            self._copies.append(array.ravel())
        else:
            offset = (array.ctypes.data - self._shared.ctypes.data) // array.itemsize
        return offset, *(stride // array.itemsize for stride in array.strides)
