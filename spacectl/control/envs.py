"""Any task as a Gymnasium VectorEnv or Env."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from spacectl.config.compose import compose
from spacectl.config.schema import RunConfig
from spacectl.control.loop import ControlLoop
from spacectl.tasks.task import Split

Info = dict[str, Any]


def observation_space(loop: ControlLoop) -> gymnasium.spaces.Box:
    largest = float(np.finfo(np.float32).max)
    return gymnasium.spaces.Box(-largest, largest, loop.observation.shape[1:], np.float32)


def _start(loop: ControlLoop, seed: int | None, rng: np.random.Generator) -> None:
    loop.start(int(rng.integers(2**63)) if seed is None else seed)


class TaskEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """One episode at a time. The last step's info holds the episode's metrics."""

    def __init__(self, config: RunConfig, split: Split):
        self.loop = ControlLoop(config, 1, split)
        self.observation_space = observation_space(self.loop)
        self.action_space = self.loop.actions.space

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        super().reset(seed=seed)
        _start(self.loop, seed, self.np_random)
        return self.loop.observation[0], {}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, Info]:
        loop = self.loop
        ended = loop.step(np.asarray(action)[None])
        info = {}
        if ended.size:
            info = {name: column.item() for name, column in loop.episodes(ended).items()}
            info["is_success"] = bool(info["success"])
        reward = float(loop.task.reward.sum())
        return (
            loop.observation[0],
            reward,
            bool(loop.task.terminated[0]),
            bool(loop.truncated[0]),
            info,
        )


class TaskVectorEnv(VectorEnv[np.ndarray, np.ndarray, np.ndarray]):
    """The whole batch, with Gymnasium's next-step or same-step automatic reset."""

    def __init__(
        self,
        config: RunConfig,
        num_envs: int,
        split: Split,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    ):
        self.loop = ControlLoop(config, num_envs, split)
        self.num_envs = num_envs
        self.metadata = {"autoreset_mode": AutoresetMode(autoreset_mode)}
        self.single_observation_space = observation_space(self.loop)
        self.single_action_space = self.loop.actions.space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._waiting = np.empty(0, int)

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        super().reset(seed=seed)
        _start(self.loop, seed, self.np_random)
        self._waiting = np.empty(0, int)
        return self.loop.observation, {}

    def step(
        self, actions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Info]:
        loop, waiting = self.loop, self._waiting
        ended = loop.step(np.asarray(actions))
        reward, terminated = loop.task.reward.sum(axis=1), loop.task.terminated.copy()
        truncated = loop.truncated.copy()
        if waiting.size:
            # The batch moves as one, so rows that only owed a reset took a step to be undone.
            reward[waiting] = terminated[waiting] = truncated[waiting] = 0
            ended = np.setdiff1d(ended, waiting)
            loop.restart(waiting, keep_context=True)
        observation = loop.observation
        episodes = loop.episodes(ended) if ended.size else {}
        if loop.split == "train":
            loop.contexts.report(episodes, picked_here=True)
            loop.task.adapt(episodes, self.num_envs)
        info: Info = {}
        for name, values in episodes.items():
            info[name], info[f"_{name}"] = np.zeros(self.num_envs), terminated | truncated
            info[name][ended] = values
        if ended.size:
            loop.restart(ended)
        if self.metadata["autoreset_mode"] == AutoresetMode.NEXT_STEP:
            self._waiting = ended
        elif ended.size:
            info |= {"final_obs": observation, "_final_obs": terminated | truncated}
            observation = loop.observation
        return observation, reward, terminated, truncated, info


def make_env(task: str, overrides: Sequence[str] = (), split: Split = "validation") -> TaskEnv:
    return TaskEnv(compose(f"task={task}", *overrides), split)


def make_vector_env(
    task: str,
    num_envs: int = 1,
    overrides: Sequence[str] = (),
    split: Split = "validation",
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
) -> TaskVectorEnv:
    return TaskVectorEnv(compose(f"task={task}", *overrides), num_envs, split, autoreset_mode)
