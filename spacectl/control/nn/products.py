"""The matrix products of a dense layer, on blocks of samples.

A block has one row for each unit and BLOCK samples side by side in it, so that layers of any width
fill the SIMD lanes and no matrix needs transposing. Arrays are flat, and `..._at` are offsets.
"""

from typing import Any

import numpy as np

from spacectl.control.nn.simd import LANES, Vector, element, filled, load, store, totals
from spacectl.physics.compiled import inlined_in_order, kernel

BLOCK = 2 * LANES
_WIDE = LANES == 16  # AVX-512 has 32 registers, and AVX2 has 16
Four = tuple[Vector, Vector, Vector, Vector]


@inlined_in_order
def _plus(sums: Four, factors: Any, x: Vector) -> Four:
    a, b, c, d = sums
    return a + factors[0] * x, b + factors[1] * x, c + factors[2] * x, d + factors[3] * x


@inlined_in_order
def _three_plus(sums: Any, factors: Four, block: np.ndarray, at: int, rows: Any) -> Any:
    return (
        _plus(sums[0], factors, load(block, at + rows[0] * BLOCK)),
        _plus(sums[1], factors, load(block, at + rows[1] * BLOCK)),
        _plus(sums[2], factors, load(block, at + rows[2] * BLOCK)),
    )


@inlined_in_order
def _four_from(first: int, count: int) -> tuple[int, int, int, int]:
    """Past the end the last index repeats, which spares a separate loop for the remainder."""
    last = count - 1
    return first, min(first + 1, last), min(first + 2, last), min(first + 3, last)


@inlined_in_order
def _four(array: np.ndarray, at: int, offsets: Any) -> Any:
    i, j, k, m = at + offsets[0], at + offsets[1], at + offsets[2], at + offsets[3]
    return element(array, i), element(array, j), element(array, k), element(array, m)


@kernel
def multiply(
    weights: np.ndarray,
    matrix: tuple[int, int, int, int, int],
    bias_at: int,
    block: np.ndarray,
    x_at: int,
    y_at: int,
    tanh_values: np.ndarray,
) -> None:
    """y = matrix x + bias, with no bias if `bias_at` is negative.

    `matrix` is its offset, rows, columns, and the strides of a row and of a column. Unless
    `tanh_values` is empty, y is then multiplied by the slope of tanh where it gave them.
    """
    at, rows, columns, row_step, column_step = matrix
    step = max(column_step, 1)  # NumPy may give a single column the stride 0
    for first in range(0, rows, 4):
        i, j, k, m = chosen = _four_from(first, rows)
        starts = i * row_step, j * row_step, k * row_step, m * row_step
        left = filled(0), filled(0), filled(0), filled(0)
        if bias_at >= 0:
            left = _plus(left, _four(weights, bias_at, chosen), filled(1))
        right, top, x = left, at, x_at
        while top < at + columns * step:  # LLVM would unroll a `for`, and run out of registers
            factors = _four(weights, top, starts)
            left = _plus(left, factors, load(block, x))
            right = _plus(right, factors, load(block, x + LANES))
            top, x = top + step, x + BLOCK
        for n in range(4):
            here, y, z = y_at + chosen[n] * BLOCK, left[n], right[n]
            if len(tanh_values):
                y *= 1 - load(tanh_values, here) * load(tanh_values, here)
                z *= 1 - load(tanh_values, here + LANES) * load(tanh_values, here + LANES)
            store(block, here, y)
            store(block, here + LANES, z)


@kernel
def add_gradient(
    gradient: np.ndarray,
    matrix: tuple[int, int, int, int, int],
    d: np.ndarray,
    d_at: int,
    x: np.ndarray,
    x_at: int,
    blocks: int,
    block_size: int,
) -> None:
    """gradient += d x^T, summed over the samples of several blocks.

    Four columns at a time, by as many rows as the registers hold.
    """
    at, rows, columns, row_step, column_step = matrix
    for top in range(0, rows, 6 if _WIDE else 3):
        upper_rows, lower_rows = _four_from(top, rows), _four_from(top + 3, rows)
        for first in range(0, columns, 4):
            i, j, k, m = _four_from(first, columns)
            zero = filled(0), filled(0), filled(0), filled(0)
            upper = lower = zero, zero, zero
            for block in range(blocks):
                for half in range(2):
                    here = block * block_size + half * LANES
                    factors = (
                        load(x, x_at + here + i * BLOCK),
                        load(x, x_at + here + j * BLOCK),
                        load(x, x_at + here + k * BLOCK),
                        load(x, x_at + here + m * BLOCK),
                    )
                    upper = _three_plus(upper, factors, d, d_at + here, upper_rows)
                    if _WIDE and top + 3 < rows:
                        lower = _three_plus(lower, factors, d, d_at + here, lower_rows)
            sums = (
                totals(upper[0]), totals(upper[1]), totals(upper[2]),
                totals(lower[0]), totals(lower[1]), totals(lower[2]),
            )  # fmt: skip
            for row in range(6 if _WIDE else 3):
                for column in range(4):
                    if top + row < rows and first + column < columns:
                        place = at + (top + row) * row_step + (first + column) * column_step
                        gradient[np.uintp(place)] += sums[row][column]


@kernel
def add_row_sums(
    sums: np.ndarray, at: int, rows: int, d: np.ndarray, d_at: int, blocks: int, block_size: int
) -> None:
    """A bias's gradient: each row of d, summed over the samples of several blocks."""
    for row in range(rows):
        left = right = filled(0)
        for block in range(blocks):
            here = d_at + block * block_size + row * BLOCK
            left, right = left + load(d, here), right + load(d, here + LANES)
        sums[at + row] += total(left + right)


@inlined_in_order
def total(x: Vector) -> float:
    return totals((x, filled(0), filled(0), filled(0)))[0]
