"""Rows side by side, so that one vector instruction advances several of them.

A kernel copies LANES rows at a time into a flat `block`, in which each column is a short run of
numbers. A loop over lanes then compiles to vector instructions, as long as it holds only plain
arithmetic: no table look-up, and no call into the maths library but sqrt. Nothing is reordered, so
a row comes out the same in any lane.
"""

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.rotations import Quaternion
from spacectl.physics.vectors import Vec3

LANES = 32


@kernel
def new_block(columns: int) -> np.ndarray:
    """Zeros, aligned to a cache line, since a load that straddles two takes twice as long."""
    spare = np.zeros(columns * LANES + 8)
    start = -np.intp(spare.ctypes.data) % 64 // 8
    return spare[start : start + columns * LANES]


@kernel
def get1(block: np.ndarray, column: int, lane: int) -> float:
    return block[column * LANES + lane]


@kernel
def get3(block: np.ndarray, column: int, lane: int) -> Vec3:
    at = column * LANES + lane
    return block[at], block[at + LANES], block[at + 2 * LANES]


@kernel
def get4(block: np.ndarray, column: int, lane: int) -> Quaternion:
    at = column * LANES + lane
    return block[at], block[at + LANES], block[at + 2 * LANES], block[at + 3 * LANES]


@kernel
def set1(block: np.ndarray, column: int, lane: int, value: float) -> None:
    block[column * LANES + lane] = value


@kernel
def set3(block: np.ndarray, column: int, lane: int, values: Vec3) -> None:
    at = column * LANES + lane
    block[at], block[at + LANES], block[at + 2 * LANES] = values


@kernel
def set4(block: np.ndarray, column: int, lane: int, values: Quaternion) -> None:
    at = column * LANES + lane
    block[at], block[at + LANES], block[at + 2 * LANES], block[at + 3 * LANES] = values


@kernel
def load(block: np.ndarray, column: int, table: np.ndarray, first: int) -> None:
    """Copy the rows from `first` on into the columns from `column` on. Spare lanes repeat a row."""
    for lane in range(LANES):
        row = np.uintp(min(first + lane, len(table) - 1))
        for i in range(table.shape[1]):
            block[np.uintp((column + i) * LANES + lane)] = table[row, i]


@kernel
def store(block: np.ndarray, column: int, table: np.ndarray, first: int) -> None:
    for lane in range(min(LANES, len(table) - first)):
        for i in range(table.shape[1]):
            table[np.uintp(first + lane), i] = block[np.uintp((column + i) * LANES + lane)]
