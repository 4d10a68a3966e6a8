"""The compiled forward and backward passes of every learner's networks.

A network is a table with a row for each layer (see compiled.py). Samples pass through it block by
block, so that their values stay in the processor's cache from one layer to the next.
"""

from typing import Any, NamedTuple

import numpy as np

from spacectl.control.nn import layers
from spacectl.control.nn.layers import DENSE, GRU, L1_NORM, LAYER_NORM, SCALE, TANH
from spacectl.control.nn.products import BLOCK, add_gradient, add_row_sums, multiply
from spacectl.control.nn.simd import LANES, LINE, filled, load, move, prefetch, store, transpose
from spacectl.physics.compiled import kernel

# Weights' gradients are summed over this many blocks at once.
CHUNK = 16
# As NumPy integers, or numba would compile the callee once more for each literal.
_TOP: Any = np.intp(0)
_NO_BIAS: Any = np.intp(-1)
_UNIT_STARTS = np.arange(LANES) * BLOCK
# For arguments that a call does without.
NO_VECTOR, NO_MATRIX = np.empty(0, np.float32), np.empty((0, 0), np.float32)


class Layout(NamedTuple):
    """A block's rows start with the inputs and then the memory. Places are row numbers.

    `table` has the columns: kind, source, target, extra, inputs, outputs, the offset of the
    weights, their strides by output and by input, and the offset of the bias.
    """

    table: np.ndarray
    rows: int
    inputs: int
    outputs: int
    outputs_at: int
    memory_size: int
    new_memory_at: int
    precise: bool


@kernel
def workspace(size: int) -> np.ndarray:
    """Aligned to a cache line, since a load that straddles two takes twice as long."""
    spare = np.empty(size + LINE, np.float32)
    start = -np.intp(spare.ctypes.data) % 64 // 4
    return spare[start : start + size]


@kernel
def _read(samples: np.ndarray, rows: np.ndarray, units: int, block: np.ndarray, first: int) -> None:
    if len(rows) < BLOCK:
        for i in range(first * BLOCK, (first + units) * BLOCK, LANES):
            store(block, i, filled(0))
    width, last = samples.shape[1], len(samples) - 1  # memories have no padding
    if units >= LANES and len(rows) == BLOCK:
        starts = np.empty(LANES, np.intp)
        for half in range(0, BLOCK, LANES):
            for lane in range(LANES):
                starts[lane] = min(rows[half + lane], last) * width
            for unit in range(0, units, LANES):
                unit = min(unit, units - LANES)  # the last square overlaps the one before
                transpose(samples, unit, starts, block, (first + unit) * BLOCK + half, BLOCK)
        return
    for unit in range(units):
        for lane in range(len(rows)):
            start = min(rows[lane], last) * width
            move(samples, start + unit, block, (first + unit) * BLOCK + lane)


@kernel
def _write(block: np.ndarray, first: int, samples: np.ndarray, start: int) -> None:
    count, units = samples.shape
    if units >= LANES and start + BLOCK <= count:
        for half in range(0, BLOCK, LANES):
            for unit in range(0, units, LANES):
                unit = min(unit, units - LANES)
                at = (first + unit) * BLOCK + half
                transpose(block, at, _UNIT_STARTS, samples, (start + half) * units + unit, units)
        return
    for unit in range(units):
        for lane in range(min(BLOCK, count - start)):
            move(block, (first + unit) * BLOCK + lane, samples, (start + lane) * units + unit)


@kernel
def _copy_kept(source: np.ndarray, target: np.ndarray, size: int, kept: np.ndarray) -> None:
    for i in range(0, size, LANES):
        store(target, i, load(source, i) * load(kept, i % BLOCK))


@kernel
def forward(
    layout: Layout,
    weights: np.ndarray,
    x: np.ndarray,
    rows: np.ndarray,
    work: np.ndarray,
    memory: np.ndarray,
    keep: np.ndarray,
    unroll: int,
) -> np.ndarray:
    """The outputs for the first columns of `x[rows]`.

    Arrays must be contiguous, and `work` has room for every block or else for one.
    In training, each `unroll` blocks are the steps of BLOCK sequences, which start from
    `memory[rows]` and forget where `keep[rows]` is 0. With an empty `keep`, `memory` is advanced.
    """
    outputs = np.empty((len(rows), layout.outputs), np.float32)
    size, memory_at = layout.rows * BLOCK, layout.inputs * BLOCK
    kept, block, nothing = np.empty(BLOCK, np.float32), work, work[:0]
    for start in range(0, len(rows), BLOCK):
        own = rows[start : start + BLOCK]
        before, block = block, work[start * layout.rows % len(work) :]
        _read(x, own, layout.inputs, block, _TOP)
        for ahead in rows[start + BLOCK : start + 2 * BLOCK]:  # drawn at random, so not cached
            for column in range(0, x.shape[1], LINE):
                prefetch(x, ahead * x.shape[1] + column)
        if layout.memory_size:
            previous = before[layout.new_memory_at * BLOCK : size]
            if start // BLOCK % unroll == 0:
                _read(memory, own, layout.memory_size, block, layout.inputs)
                previous = block[memory_at:]
            if len(keep):
                for lane in range(BLOCK):
                    kept[lane] = keep[own[lane]]
                _copy_kept(previous, block[memory_at:], layout.memory_size * BLOCK, kept)
        for row in layout.table:
            kind, source, target, extra, inputs, units, at, by_output, by_input, bias_at = row
            source, target, extra = source * BLOCK, target * BLOCK, extra * BLOCK
            if kind == DENSE:
                matrix = at, units, inputs, by_output, by_input
                multiply(weights, matrix, bias_at, block, source, target, nothing)
            elif kind == GRU:
                layers.gru(block, source, target, memory_at, units, layout.precise)
            elif kind == SCALE:
                layers.scale(weights[at:], block, source, units)
            elif kind in (LAYER_NORM, L1_NORM):
                layers.normalise(kind, weights[at:], block, source, target, extra, units)
            else:
                layers.activate(kind, block, source, target, units, layout.precise)
        _write(block, layout.outputs_at, outputs, start)
        if layout.memory_size and not len(keep):
            _write(block, layout.new_memory_at, memory, start)
    return outputs


@kernel
def backward(
    layout: Layout,
    weights: np.ndarray,
    d_outputs: np.ndarray,
    rows: np.ndarray,
    work: np.ndarray,
    keep: np.ndarray,
    unroll: int,
    gradient: np.ndarray,
    d_inputs: np.ndarray,
) -> None:
    """After `forward`, add to `gradient` and fill `d_inputs`. An empty one is not computed."""
    size, memory_at, blocks = layout.rows * BLOCK, layout.inputs * BLOCK, -(-len(rows) // BLOCK)
    changes, carry = workspace(min(CHUNK, blocks) * size), workspace(layout.memory_size * BLOCK)
    kept, order, table = np.empty(BLOCK, np.float32), np.arange(len(rows)), layout.table
    nothing = work[:0]
    for index in range(blocks - 1, -1, -1):
        block, d, start = work[index * size :], changes[index % CHUNK * size :], index * BLOCK
        _read(d_outputs, order[start : start + BLOCK], layout.outputs, d, layout.outputs_at)
        if index % unroll == unroll - 1:
            for i in range(len(carry)):
                carry[i] = 0
        through_tanh = False
        for n in range(len(table) - 1, -1, -1):
            kind, source, target, extra, inputs, units, at, by_output, by_input, _ = table[n]
            source, target, extra = source * BLOCK, target * BLOCK, extra * BLOCK
            if through_tanh:  # the dense layer after it has done this one's work
                through_tanh = False
            elif kind == DENSE:
                if source or len(d_inputs):
                    through_tanh = table[n - 1, 0] == TANH and table[n - 1, 2] * BLOCK == source
                    matrix = at, inputs, units, by_input, by_output
                    values = block if through_tanh else nothing
                    multiply(weights, matrix, _NO_BIAS, d, target, source, values)
            elif kind == GRU:
                layers.gru_backward(block, d, carry, source, target, memory_at)
            elif kind in (LAYER_NORM, L1_NORM):
                layers.normalise_backward(
                    kind, weights[at:], gradient[at:], block, d, source, target, extra, units
                )
            else:
                layers.activate_backward(kind, block, d, source, target, units)
        if layout.memory_size:
            for lane in range(BLOCK):
                kept[lane] = keep[rows[start + lane]]
            for i in range(0, len(carry), LANES):
                store(carry, i, (load(carry, i) + load(d, memory_at + i)) * load(kept, i % BLOCK))
        _write(d, _TOP, d_inputs, start)
        if index % CHUNK == 0 and len(gradient):
            _add_gradients(table, gradient, changes, block, min(CHUNK, blocks - index), size)


@kernel
def _add_gradients(
    table: np.ndarray, gradient: np.ndarray, d: np.ndarray, work: np.ndarray, blocks: int, size: int
) -> None:
    for kind, source, target, _, inputs, units, at, by_output, by_input, bias_at in table:
        if kind == DENSE:
            matrix = at, units, inputs, by_output, by_input
            add_gradient(gradient, matrix, d, target * BLOCK, work, source * BLOCK, blocks, size)
        if kind in (DENSE, LAYER_NORM):
            add_row_sums(gradient, bias_at, units, d, target * BLOCK, blocks, size)
