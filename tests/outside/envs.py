"""Small Gymnasium environments, each with a habit of real ones."""

import os
from typing import ClassVar

import gymnasium
import numpy as np
from gymnasium import spaces


class Plain(gymnasium.Env):
    """It observes its step count and a random number, and ends itself after `length` steps."""

    observation_space = spaces.Box(-np.inf, np.inf, (2,), np.float64)
    action_space = spaces.Box(-1, 1, (1,))
    open_envs: ClassVar[set] = set()

    def __init__(self, length=3, scale=1.0, offset=0.0, actions=None):
        self.length, self.scale, self.offset = length, scale, offset
        largest = np.finfo(np.float32).max
        self.action_space = {
            None: self.action_space,
            "integers": spaces.Box(-3, 3, (1,), np.int64),
            "huge": spaces.Box(-largest, largest, (1,)),
        }[actions]
        self.open_envs.add(self)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.steps, self.luck = 0, self.np_random.random()
        self.bonus = (options or {}).get("bonus", 0.0)
        return self.observe(), {}

    def observe(self):
        return np.array([self.steps, self.offset + self.scale * self.luck])

    def step(self, action):
        self.steps += 1
        ended = self.steps >= self.length
        info = {"count": self.steps, "plant": {"scale": self.scale}, "action": action[0]}
        info |= {"is_success": True} if ended and self.luck < 0.3 else {}
        info |= {"luck": self.luck, "process": os.getpid(), "text": "a"}
        return self.observe(), self.bonus, ended, False, info

    def close(self):
        self.open_envs.discard(self)


class GlobalRandom(Plain):
    def reset(self, *, seed=None, options=None):
        np.random.seed(seed)  # noqa: NPY002
        return super().reset(seed=seed)

    def step(self, action):
        observation, _, *rest = super().step(action)
        return observation, np.random.normal(), *rest  # noqa: NPY002


class Crashing(Plain):
    def step(self, action):
        os._exit(7)


class Matching(gymnasium.Env):
    """The action, from 1 to 3, must match the number that is shown."""

    observation_space = spaces.Dict(shown=spaces.Discrete(3, start=1), other=spaces.Box(0, 1))
    action_space = spaces.Discrete(3, start=1)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.seen = {"shown": self.np_random.integers(1, 4), "other": np.zeros(1, np.float32)}
        return self.seen, {}

    def step(self, action):
        return self.seen, float(action == self.seen["shown"]), True, False, {}


for env in (Plain, GlobalRandom, Crashing, Matching):
    gymnasium.register(f"{env.__name__}-v0", env, disable_env_checker=True)
