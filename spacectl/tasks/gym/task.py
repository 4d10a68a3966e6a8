"""Gymnasium environments stepped one by one, since they offer no batch."""

from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium import spaces

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.physics.random import uniform_rows
from spacectl.tasks.gym.config import GymConfig
from spacectl.tasks.task import Columns, Control, Plot, Split, Task

_PLOTTED = 4


class GymTask(Task):
    plots = (Plot("First observation", "t_s", ("observation_0",)),)

    def __init__(self, config: RunConfig, n: int, split: Split):
        settings = cast(GymConfig, config.task)
        self.envs = [_make(settings) for _ in range(n)]
        env = self.envs[0]
        size = spaces.flatdim(env.observation_space)
        super().__init__(
            n,
            observations=[f"observation_{i}" for i in range(size)],
            controls=_controls(env.action_space),
            dt_s=1.0,
            max_steps=(env.spec and env.spec.max_episode_steps) or settings.max_steps,
        )
        # An environment's insides cannot be saved without pickle, but its episode can be redone.
        self.episode_seed = np.zeros(n, np.int64)
        self.history = np.zeros((n, self.max_steps, len(self.controls)))

    def reset(self, rows: np.ndarray) -> None:
        self.episode_seed[rows] = uniform_rows(self.rng, rows, 1, 0, 2**52)[:, 0]
        for row in rows:
            self._start(row)

    def step(self, controls: np.ndarray) -> None:
        self.history[np.arange(self.n), self.steps - 1] = controls
        for row in range(self.n):
            self._act(row, controls[row])

    def signals(self) -> Columns:
        return dict(list(super().signals().items())[:_PLOTTED])

    def set_state(self, state: dict[str, Any]) -> None:
        super().set_state(state)
        for row in range(self.n):
            self._start(row)
            for control in self.history[row, : self.steps[row]]:
                self._act(row, control)

    def _start(self, row: int) -> None:
        env = self.envs[row]
        observation, _ = env.reset(seed=int(self.episode_seed[row]))
        self.observation[row] = np.asarray(spaces.flatten(env.observation_space, observation))

    def _act(self, row: int, control: np.ndarray) -> None:
        env = self.envs[row]
        space = env.action_space
        values = control if isinstance(space, spaces.Box) else np.rint(control)
        action = values.astype(space.dtype).reshape(space.shape or ())[()]
        observation, reward, terminated, truncated, info = env.step(action)
        self.observation[row] = np.asarray(spaces.flatten(env.observation_space, observation))
        self.reward[row] = reward
        self.terminated[row], self.truncated[row] = terminated, truncated
        self.success[row] = info.get("is_success", np.nan)


def _make(settings: GymConfig) -> gymnasium.Env[Any, Any]:
    try:
        return gymnasium.make(settings.id, **settings.kwargs)
    except (gymnasium.error.Error, ImportError, TypeError) as error:
        raise UserError(
            f"task.id={settings.id} cannot be made: {error} "
            "For an environment that a module registers, write task.id=module:Name-v0."
        ) from error


def _controls(space: spaces.Space[Any]) -> list[Control]:
    if isinstance(space, spaces.Box) and space.is_bounded():
        bounds = zip(space.low.ravel().tolist(), space.high.ravel().tolist(), strict=True)
        return [Control(f"action_{i}", low, high) for i, (low, high) in enumerate(bounds)]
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
