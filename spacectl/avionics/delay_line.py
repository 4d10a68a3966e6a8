"""The recent values of a few signals, kept for as long as each row's delay needs them."""

import numpy as np

from spacectl.physics.compiled import inlined_in_order, kernel
from spacectl.support.state import Stateful

MAX_DELAY_STEPS = 1000


class DelayLine(Stateful):
    """A row is late by `whole` steps and the `share` of another. `past[row, 0]` is the newest."""

    def __init__(self, n: int, width: int):
        self.past = np.zeros((n, 2, width))
        self.whole, self.share = np.zeros(n, np.int64), np.zeros(n)

    def set_delay(self, rows: np.ndarray, steps: np.ndarray) -> None:
        self.lengthen(_split(rows, steps, self.whole, self.share) + 2)

    def lengthen(self, length: int) -> None:
        missing = length - self.past.shape[1]
        if missing > 0:
            self.past = np.pad(self.past, ((0, 0), (0, missing), (0, 0)))


@kernel
def _split(rows: np.ndarray, steps: np.ndarray, whole: np.ndarray, share: np.ndarray) -> int:
    """Returns the most whole steps among these rows."""
    most = 0
    for i, row in enumerate(rows):
        # Rounded, so that 0.6 s is three steps of 0.2 s and not a little less.
        rounded = np.rint(steps[i] * 1e9) / 1e9
        whole[row] = int(rounded)
        share[row], most = rounded - whole[row], max(most, whole[row])
    return most


@inlined_in_order
def make_room(past: np.ndarray, row: int, whole: int) -> None:
    """Age the row's values by one step. The caller then writes the newest."""
    flat, width = past.reshape(-1), past.shape[2]
    first = row * past.shape[1] * width
    at = first + (whole + 1) * width
    while at > first:
        at -= 1
        flat[np.uintp(at + width)] = flat[np.uintp(at)]
