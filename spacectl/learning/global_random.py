"""The generators behind `np.random.rand` and `random.random`, which users' code may draw from."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from spacectl.support.state import Stateful


class GlobalRandom(Stateful):
    """A run's own state of both. The rest of the process keeps its own."""

    def __init__(self, *seed: int):
        self.numpy = np.random.default_rng(seed)
        self.python = np.array(random.Random(repr(seed)).getstate()[1])

    @contextmanager
    def in_use(self) -> Iterator[None]:
        numpy: Any = np.random
        outer_bits, outer_state = numpy.get_bit_generator(), random.getstate()
        numpy.set_bit_generator(self.numpy.bit_generator)
        random.setstate((outer_state[0], tuple(self.python.tolist()), None))
        try:
            yield
        finally:
            self.python[:] = random.getstate()[1]
            numpy.set_bit_generator(outer_bits)
            random.setstate(outer_state)
