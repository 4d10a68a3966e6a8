"""Random streams, one per row of a batch, so that no episode depends on its neighbours.

A stream is one uint64 advanced by SplitMix64 (Steele, Lea and Flood, 2014). Kernels call
`uniform(rng, row, ...)`; plain NumPy code calls `uniform_rows(rng, rows, ...)`.
"""

import math
import zlib

import numpy as np
from numpy.typing import ArrayLike

from spacectl.physics.compiled import inlined_in_order, kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)


def seed_sequence(*key: int | str) -> np.random.SeedSequence:
    """Entropy for one purpose. Different keys give unrelated streams."""
    words = [zlib.crc32(part.encode()) if isinstance(part, str) else part for part in key]
    return np.random.SeedSequence([len(words), *words])


def generator(*key: int | str) -> np.random.Generator:
    return np.random.default_rng(seed_sequence(*key))


def streams(n: int, *key: int | str) -> np.ndarray:
    """`n` streams. Row i's stream does not depend on `n`."""
    return generator(*key).integers(2**64, size=n, dtype=np.uint64)


def case_streams(cases: np.ndarray, *key: int | str) -> np.ndarray:
    """The rows `cases` of `streams`, without drawing those that come before them."""
    bits, first = np.random.PCG64(seed_sequence(*key)), int(cases.min())
    if (span := int(cases.max()) - first + 1) <= 100 * len(cases):
        return bits.advance(first).random_raw(span)[cases - first]
    wanted, places = np.unique(cases, return_inverse=True)
    gaps = (np.diff(wanted, prepend=-1) - 1).tolist()
    return np.array([bits.advance(gap).random_raw() for gap in gaps], np.uint64)[places]


def branch(rng: np.ndarray) -> np.ndarray:
    """A second stream for each row, fixed by the first and unrelated to it. `rng` does not move."""
    return rng * _MIX_1 + _MIX_2


@kernel
def _uniform_at(state: np.uint64, low: float, high: float) -> float:
    bits = (state ^ (state >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    bits ^= bits >> np.uint64(31)
    return low + (high - low) * ((bits >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def uniform(rng: np.ndarray, row: int, low: float, high: float) -> float:
    rng[row] += _GOLDEN
    return _uniform_at(rng[row], low, high)


@kernel
def normal(rng: np.ndarray, row: int) -> float:
    """A standard normal draw, by Marsaglia's polar method."""
    while True:
        u, v = uniform(rng, row, -1.0, 1.0), uniform(rng, row, -1.0, 1.0)
        square = u * u + v * v
        if 0.0 < square < 1.0:
            return u * math.sqrt(-2.0 * math.log(square) / square)


@inlined_in_order
def _point(states: np.ndarray, i: int) -> tuple[float, float]:
    """The polar method's next point in a square: its first coordinate, and its radius squared."""
    state = states[i] + _GOLDEN
    u, v = _uniform_at(state, -1.0, 1.0), _uniform_at(state + _GOLDEN, -1.0, 1.0)
    states[i] = state + _GOLDEN
    return u, u * u + v * v


@kernel
def normals(rng: np.ndarray, rows: np.ndarray, size: int) -> np.ndarray:
    """What `size` calls of `normal` give in each of `rows`, which must differ: (size, len(rows)).

    It is several times as fast. All rows draw a point at once, in vector instructions, and those
    that have missed the circle are listed to draw again, so that no branch depends on chance.
    """
    n = len(rows)
    values, states, missed = np.empty((size, n)), np.empty(n, np.uint64), np.empty(n, np.uintp)
    squares, logarithms = np.empty(n), np.empty(n)
    for i in range(n):
        states[i] = rng[rows[i]]
    for j in range(size):
        for i in range(n):
            values[j, i], squares[i] = _point(states, i)
        count = np.uintp(0)
        for i in range(n):
            missed[count] = i
            count += np.uintp((squares[i] == 0.0) | (squares[i] >= 1.0))
        while count:
            again, count = count, np.uintp(0)
            for k in range(again):
                missed[count] = at = missed[k]
                values[j, at], squares[at] = _point(states, at)
                count += np.uintp((squares[at] == 0.0) | (squares[at] >= 1.0))
        for i in range(n):
            logarithms[i] = math.log(squares[i])
        for i in range(n):
            values[j, i] *= math.sqrt(-2.0 * logarithms[i] / squares[i])
    for i in range(n):
        rng[rows[i]] = states[i]
    return values


@kernel
def _draw(rng: np.ndarray, rows: np.ndarray, size: int, gaussian: bool) -> np.ndarray:
    values = np.empty((len(rows), size))
    for i, row in enumerate(rows):
        for j in range(size):
            values[i, j] = normal(rng, row) if gaussian else uniform(rng, row, 0.0, 1.0)
    return values


def uniform_rows(
    rng: np.ndarray, rows: np.ndarray, size: int, low: ArrayLike = 0.0, high: ArrayLike = 1.0
) -> np.ndarray:
    """`size` uniform draws from each row's stream, shaped (len(rows), size)."""
    return low + np.subtract(high, low) * _draw(rng, rows, size, False)


def normal_rows(rng: np.ndarray, rows: np.ndarray, size: int) -> np.ndarray:
    """`size` standard normal draws from each row's stream, shaped (len(rows), size)."""
    return _draw(rng, rows, size, True)
