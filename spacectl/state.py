"""Checkpointing without bookkeeping: an object's state is what its attributes hold."""

from typing import Any, ClassVar

import numpy as np


class Stateful:
    """Saves every attribute that is an array, a number, a NumPy generator or another Stateful.

    Anything else (configs, tuples, lists) counts as constant. Large constant arrays and links to
    objects that someone else saves are named in `not_saved`.
    """

    not_saved: ClassVar[tuple[str, ...]] = ()

    def get_state(self) -> dict[str, Any]:
        state: dict[str, Any] = {}
        for name, value in vars(self).items():
            if name in self.not_saved:
                continue
            if isinstance(value, Stateful):
                state[name] = value.get_state()
            elif isinstance(value, np.random.Generator):
                state[name] = value.bit_generator.state
            elif isinstance(value, np.ndarray):
                state[name] = value.copy()
            elif isinstance(value, int | float | np.number):
                state[name] = value
        return state

    def set_state(self, state: dict[str, Any]) -> None:
        for name, saved in state.items():
            value = getattr(self, name, None)
            if isinstance(value, Stateful):
                value.set_state(saved)
            elif isinstance(value, np.random.Generator):
                value.bit_generator.state = saved
            elif isinstance(value, np.ndarray) and value.shape == saved.shape:
                value[...] = saved  # in place, because kernels and other objects hold views
            else:
                setattr(self, name, saved.copy() if isinstance(saved, np.ndarray) else saved)
