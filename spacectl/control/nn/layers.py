"""The layers between the matrix products, forward and backward, on one block (see products.py).

`work` holds the block's values and `d` the derivatives by them. `source`, `target` and `extra` are
offsets in both. Tests hold every layer to torch autograd.
"""

import numpy as np

from spacectl.control.nn.products import BLOCK, total
from spacectl.control.nn.simd import (
    LANES,
    Vector,
    at_least,
    at_most,
    filled,
    load,
    root,
    store,
    where_positive,
)
from spacectl.physics.compiled import inlined_in_order, kernel

KINDS = ("dense", "copy", "tanh", "relu", "elu", "silu", "layer_norm", "l1_norm", "gru", "scale")
DENSE, COPY, TANH, RELU, ELU, SILU, LAYER_NORM, L1_NORM, GRU, SCALE = range(len(KINDS))
VARIANCE_FLOOR, MEAN_FLOOR = 1e-5, 1e-8


@inlined_in_order
def _tanh(x: Vector, precise: bool) -> Vector:
    """Minimax rational functions: within 2e-5, or if `precise` as good as single precision is."""
    if precise:
        x = at_least(at_most(x, 9), -9)
        s = x * x
        above = (((1.34198249e-8 * s + 2.06612647e-5) * s + 3.4989962e-3) * s + 0.133839804) * s + 1
        below = (((7.80473059e-7 * s + 3.29103858e-4) * s + 0.0258902068) * s + 0.467173019) * s + 1
        return x * above / below
    x = at_least(at_most(x, 6.3), -6.3)
    s = x * x
    above = (s + 77.291425) * s + 676.34605
    return x * above / (((0.036513287 * s + 11.768495) * s + 302.70212) * s + 676.34605)


@inlined_in_order
def _sigmoid(x: Vector, precise: bool) -> Vector:
    return 0.5 + 0.5 * _tanh(0.5 * x, precise)


@inlined_in_order
def _expm1(x: Vector) -> Vector:
    """exp(x) - 1 for x <= 0, by a series at x / 32 and five doublings."""
    r = at_least(x, -16) * (1 / 32)
    e = r + r * r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120))))
    for _ in range(5):
        e *= e + 2
    return e


@inlined_in_order
def _exact_sigmoid(x: Vector) -> Vector:
    """For SiLU, which multiplies any error by x."""
    upper = 1 / (2 + _expm1(at_most(x, 0 - x)))
    return 1 - upper + where_positive(x, 2 * upper - 1)


@kernel
def scale(numbers: np.ndarray, work: np.ndarray, source: int, units: int) -> None:
    """A Normaliser, in place. `numbers` has its means, its standard deviations and its limit."""
    limit = numbers[2 * units]
    for unit in range(units):
        for i in range(source + unit * BLOCK, source + (unit + 1) * BLOCK, LANES):
            x = (load(work, i) - numbers[unit]) / numbers[units + unit]
            store(work, i, at_least(at_most(x, limit), -limit))


@kernel
def activate(
    kind: int, work: np.ndarray, source: int, target: int, units: int, precise: bool
) -> None:
    for i in range(0, units * BLOCK, LANES):
        x = load(work, source + i)
        if kind == TANH:
            x = _tanh(x, precise)
        elif kind == RELU:
            x = at_least(x, 0)
        elif kind == ELU:
            x = at_least(x, 0) + _expm1(at_most(x, 0))
        elif kind == SILU:
            x *= _exact_sigmoid(x)
        store(work, target + i, x)


@kernel
def activate_backward(
    kind: int, work: np.ndarray, d: np.ndarray, source: int, target: int, units: int
) -> None:
    """Only SiLU needs its input; the others' slopes follow from their outputs."""
    for i in range(0, units * BLOCK, LANES):
        y, change = load(work, target + i), load(d, target + i)
        if kind == TANH:
            change *= 1 - y * y
        elif kind == RELU:
            change = where_positive(y, change)
        elif kind == ELU:
            change *= at_most(y, 0) + 1
        elif kind == SILU:
            gate = _exact_sigmoid(load(work, source + i))
            change *= gate + y * (1 - gate)
        store(d, source + i, change)


@kernel
def normalise(
    kind: int, gains: np.ndarray, work: np.ndarray, source: int, target: int, extra: int, units: int
) -> None:
    """Layer norm, whose `gains` are followed by its shifts, or TD7's AvgL1Norm.

    The source is left standardised, and the row at `extra` keeps each sample's scale.
    """
    for half in range(0, BLOCK, LANES):
        rows = range(half, units * BLOCK, BLOCK)
        mean = spread = filled(0)
        if kind == LAYER_NORM:
            for i in rows:
                mean += load(work, source + i) * (1 / units)
        for i in rows:
            x = load(work, source + i) - mean
            spread += x * x if kind == LAYER_NORM else at_least(x, 0 - x)
        spread /= units
        size = root(spread + VARIANCE_FLOOR) if kind == LAYER_NORM else at_least(spread, MEAN_FLOOR)
        scale = 1 / size
        store(work, extra + half, scale)
        for unit, i in enumerate(rows):
            x = (load(work, source + i) - mean) * scale
            store(work, source + i, x)
            store(
                work, target + i, x * gains[unit] + gains[units + unit] if kind == LAYER_NORM else x
            )


@kernel
def normalise_backward(
    kind: int,
    gains: np.ndarray,
    d_gains: np.ndarray,
    work: np.ndarray,
    d: np.ndarray,
    source: int,
    target: int,
    extra: int,
    units: int,
) -> None:
    """Adds to `d_gains` unless it is empty. The shifts' gradient is found like a bias's."""
    for half in range(0, BLOCK, LANES):
        rows = range(half, units * BLOCK, BLOCK)
        mean = along = filled(0)
        for unit, i in enumerate(rows):
            x, change = load(work, source + i), load(d, target + i)
            if kind == LAYER_NORM:
                if len(d_gains):
                    d_gains[unit] += total(change * x)
                change *= gains[unit]
                mean += change
            along += change * x
            store(d, source + i, change)
        mean, along, scale = mean / units, along / units, load(work, extra + half)
        for i in rows:
            x = load(work, source + i)
            direction = x if kind == LAYER_NORM else where_positive(x, 2) - 1
            store(d, source + i, (load(d, source + i) - mean - along * direction) * scale)


@kernel
def gru(work: np.ndarray, source: int, target: int, memory: int, units: int, precise: bool) -> None:
    """The source has the three gates' sums from the input, then those from the memory.

    The first three are replaced by the reset gate, the update gate and the candidate.
    """
    part = units * BLOCK
    for i in range(0, part, LANES):
        at = source + i
        reset = _sigmoid(load(work, at) + load(work, at + 3 * part), precise)
        update = _sigmoid(load(work, at + part) + load(work, at + 4 * part), precise)
        candidate = _tanh(load(work, at + 2 * part) + reset * load(work, at + 5 * part), precise)
        store(work, at, reset)
        store(work, at + part, update)
        store(work, at + 2 * part, candidate)
        store(work, target + i, candidate + update * (load(work, memory + i) - candidate))


@kernel
def gru_backward(
    work: np.ndarray, d: np.ndarray, carry: np.ndarray, source: int, target: int, memory: int
) -> None:
    """`carry` brings the derivative by the state from the next step, and takes back the share that
    the update gate passes straight to the step before."""
    part = len(carry)
    for i in range(0, part, LANES):
        at = source + i
        reset, update, candidate = load(work, at), load(work, at + part), load(work, at + 2 * part)
        change = load(d, target + i) + load(carry, i)
        store(carry, i, change * update)
        d_candidate = change * (1 - update) * (1 - candidate * candidate)
        d_update = change * (load(work, memory + i) - candidate) * update * (1 - update)
        d_reset = d_candidate * load(work, at + 5 * part) * reset * (1 - reset)
        for side in (at, at + 3 * part):
            store(d, side, d_reset)
            store(d, side + part, d_update)
        store(d, at + 2 * part, d_candidate)
        store(d, at + 5 * part, d_candidate * reset)
