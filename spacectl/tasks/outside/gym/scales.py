"""Finds the observations that a policy would be blind to, because of their size."""

import numpy as np

from spacectl.errors import warn

_SAMPLES = 200
# The learners' normalisers magnify by 1e4 at most, so less spread than this stays invisible.
_SMALLEST_SPREAD = 1e-5
# Policies see single precision. An observation should span at least so many of its steps.
_FEWEST_LEVELS = 30


class ScaleWatch:
    """Watches training until an episode has ended and enough has been seen, then warns once."""

    def __init__(self, names: tuple[str, ...]):
        self.names, self.samples, self.done = names, 0, False
        self.low, self.high = np.full(len(names), np.inf), np.full(len(names), -np.inf)

    def add(self, observations: np.ndarray, any_ended: bool) -> None:
        self.low = np.fmin(self.low, observations.min(axis=0))
        self.high = np.fmax(self.high, observations.max(axis=0))
        self.samples += len(observations)
        if self.samples >= _SAMPLES and (any_ended or self.samples >= 10 * _SAMPLES):
            self.done = True
            self._judge()

    def _judge(self) -> None:
        spread, size = self.high - self.low, np.maximum(-self.low, self.high)
        # Below this, the spread is a constant's rounding error.
        varies = spread > np.maximum(1e-14 * size, 1e-14)
        coarse = varies & (spread < _FEWEST_LEVELS * np.finfo(np.float32).eps * size)
        tiny = varies & (spread < _SMALLEST_SPREAD) & ~coarse
        if tiny.any():
            i = tiny.argmax()
            warn(
                f"{self._named(tiny)} varies by only {spread[i]:.1g}, too little for a policy to "
                "see. If it matters, rescale it in the environment to vary by about 1."
            )
        if coarse.any():
            i = coarse.argmax()
            warn(
                f"{self._named(coarse)} varies by {spread[i]:.1g} on top of {size[i]:.2g}, which "
                "a policy's single precision cannot resolve. If it matters, subtract its nominal "
                "value in the environment."
            )

    def _named(self, found: np.ndarray) -> str:
        others = f" (like {found.sum() - 1} more)" if found.sum() > 1 else ""
        return self.names[found.argmax()] + others
