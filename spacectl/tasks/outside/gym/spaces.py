"""A Gymnasium action space as controls, and back."""

from typing import Any

import numpy as np
from gymnasium import spaces

from spacectl.errors import UserError
from spacectl.tasks.task import Control

# A bound of this size stands for "none": it is what 32 bits can hold, as an integer or a float.
_NO_BOUND = {"i": 2**31 - 1, "u": 2**31 - 1, "f": 1e30}


def controls_of(space: spaces.Space[Any]) -> list[Control]:
    if isinstance(space, spaces.Box):
        low, high = space.low.ravel().astype(float), space.high.ravel().astype(float)
        largest = np.abs([low, high]).max()
        if not space.is_bounded() or largest >= _NO_BOUND.get(space.low.dtype.kind, np.inf):
            raise UserError(
                f"The action space {space} is unbounded, but a policy's actions are scaled to the "
                "bounds. Give the environment its actuators' limits."
            )
        bounds = zip(low.tolist(), high.tolist(), strict=True)
        return [Control(f"action_{i}", *pair) for i, pair in enumerate(bounds)]
    if isinstance(space, spaces.Discrete):
        starts, sizes = [int(space.start)], [int(space.n)]
    elif isinstance(space, spaces.MultiDiscrete):
        starts, sizes = space.start.ravel().tolist(), space.nvec.ravel().tolist()
    elif isinstance(space, spaces.MultiBinary):
        starts, sizes = [0] * spaces.flatdim(space), [2] * spaces.flatdim(space)
    else:
        raise UserError(
            f"The action space {space} is not supported. "
            "Wrap the environment to use a bounded Box, Discrete, MultiDiscrete or MultiBinary."
        )
    return [
        Control(f"action_{i}", start, start + size - 1, choices=size)
        for i, (start, size) in enumerate(zip(starts, sizes, strict=True))
    ]


def action_in(space: spaces.Space[Any], controls: Any) -> Any:
    """The member of `space` that is nearest to the values of its controls."""
    assert space.dtype is not None
    values = controls if space.dtype.kind == "f" else np.rint(controls)
    return np.array(values, space.dtype).reshape(space.shape or ())[()]
