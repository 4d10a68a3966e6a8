"""Checkpointing without bookkeeping: an object's state is what its attributes hold."""

from typing import Any, ClassVar

import numpy as np

from spacectl.errors import warn


class Stateful:
    """Saves every attribute that is an array, a number, a NumPy generator or another Stateful.

    Configs, tuples and other objects count as constant. Lists, dicts and sets cannot be saved, so
    they raise unless `not_saved` names them. It also names large constant arrays, and links to
    objects that their owner saves.
    """

    not_saved: ClassVar[tuple[str, ...]] = ()
    # Attributes that were renamed, by the name that older checkpoints give them.
    former_names: ClassVar[dict[str, str]] = {}

    def get_state(self) -> dict[str, Any]:
        state: dict[str, Any] = {}
        for name, value in list(vars(self).items()):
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
            elif isinstance(value, list | dict | set):
                self.check_container(name, value)
        return state

    def check_container(self, name: str, value: Any) -> None:
        raise TypeError(
            f"{type(self).__name__}.{name} is a {type(value).__name__}, which checkpoints cannot "
            "hold. Keep state in arrays; make a constant a tuple, or name it in `not_saved`."
        )

    def set_state(self, state: dict[str, Any]) -> None:
        for name, saved in state.items():
            name = self.former_names.get(name, name)
            value = getattr(self, name, None)
            if isinstance(value, Stateful):
                value.set_state(saved)
            elif isinstance(value, np.random.Generator):
                value.bit_generator.state = saved
            elif isinstance(value, np.ndarray) and value.shape == saved.shape:
                value[...] = saved  # in place, because kernels and other objects hold views
            else:
                setattr(self, name, saved.copy() if isinstance(saved, np.ndarray) else saved)


class StatefulWithSettings(Stateful):
    """For the classes that users extend, whose lists and dicts usually hold settings."""

    def check_container(self, name: str, value: Any) -> None:
        if name == "_first_seen":
            return
        first = vars(self).setdefault("_first_seen", {}).setdefault(name, repr(value))
        if first != repr(value):
            warn(
                f"{type(self).__name__}.{name} changes, but checkpoints cannot hold a "
                f"{type(value).__name__}, so a resumed run would differ. Keep state in arrays."
            )
