"""Random streams, one per row of a batch, so that no episode depends on its neighbours.

A stream is one uint64 advanced by SplitMix64 (Steele, Lea and Flood, 2014). Kernels call
`uniform(rng, row, ...)`; plain NumPy code calls `uniform_rows(rng, rows, ...)`.
"""

import math
import zlib

import numpy as np
from numpy.typing import ArrayLike

from spacectl.physics.compiled import kernel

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
def uniform(rng: np.ndarray, row: int, low: float, high: float) -> float:
    rng[row] += _GOLDEN
    bits = rng[row]
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    bits ^= bits >> np.uint64(31)
    return low + (high - low) * ((bits >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def normal(rng: np.ndarray, row: int) -> float:
    """A standard normal draw, by Marsaglia's polar method."""
    while True:
        u, v = uniform(rng, row, -1.0, 1.0), uniform(rng, row, -1.0, 1.0)
        square = u * u + v * v
        if 0.0 < square < 1.0:
            return u * math.sqrt(-2.0 * math.log(square) / square)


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
