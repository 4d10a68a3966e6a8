"""Any task as a Gymnasium VectorEnv or Env."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from spacectl.config.schema import RunConfig
from spacectl.control.loop import ControlLoop
from spacectl.control.privileged import (
    has_privileged_critic,
    privileged_columns,
    privileged_inputs,
    privileged_names,
)
from spacectl.errors import UserError
from spacectl.tasks.task import Columns, Split

Info = dict[str, Any]


def observation_space(loop: ControlLoop) -> gymnasium.spaces.Box:
    largest = float(np.finfo(np.float32).max)
    return gymnasium.spaces.Box(-largest, largest, loop.observation.shape[1:], np.float32)


def _start(loop: ControlLoop, seed: int | None, rng: np.random.Generator, options: Info) -> None:
    """With `case`, the rows begin those cases of the split, as an evaluation would.

    `context` sets parameters of these episodes, each to one value or to one for each row.
    """
    context = _context(options.get("context") or {}, loop.n)
    if (case := options.get("case")) is None:
        loop.start(int(rng.integers(2**63)) if seed is None else seed, fixed_context=context)
        return
    cases = np.atleast_1d(case)
    if cases.shape != (loop.n,) or cases.dtype.kind not in "iu" or cases.min() < 0:
        raise UserError(f"options['case'] needs {loop.n} whole number(s), from 0 upwards.")
    loop.start(loop.config.evaluation.seed, fixed_context=context, cases=cases)


def _context(given: Any, n: int) -> Columns:
    try:
        context = {name: np.broadcast_to(np.asarray(v, float), n) for name, v in given.items()}
    except (AttributeError, TypeError, ValueError):
        context = {"": np.array([np.nan])}
    if not all(np.isfinite(values).all() for values in context.values()):
        raise UserError(f"options['context'] must map parameters to a number, or to {n} of them.")
    return context


def _figures(loop: ControlLoop, ended: np.ndarray) -> Columns:
    episodes = loop.episodes(ended)
    return episodes | {"is_success": episodes["success"] > 0}


def _privileged_names(loop: ControlLoop) -> list[str]:
    if not has_privileged_critic(loop.config):
        return []
    if loop.contexts.rng.any():  # it has started, and a reset may have added parameters
        return list(privileged_columns(loop))
    return privileged_names(loop.config, loop.split)


def _privileged(loop: ControlLoop, rows: Any = slice(None)) -> Info:
    """What `network.critic=privileged` gives spacectl's own critics."""
    wanted = has_privileged_critic(loop.config)
    return {"privileged": privileged_inputs(loop)[rows]} if wanted else {}


class TaskEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """One episode at a time. The last step's info holds the episode's metrics."""

    def __init__(self, config: RunConfig, split: Split):
        self.loop = ControlLoop(config, 1, split)
        self.observation_space = observation_space(self.loop)
        self.action_space = self.loop.actions.space

    @property
    def privileged_names(self) -> list[str]:
        """Of the values in `info["privileged"]`."""
        return _privileged_names(self.loop)

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        super().reset(seed=seed)
        _start(self.loop, seed, self.np_random, options or {})
        return self.loop.observation[0], _privileged(self.loop, 0)

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, Info]:
        loop = self.loop
        ended = loop.step(np.asarray(action)[None])
        figures = _figures(loop, ended) if ended.size else {}
        return (
            loop.observation[0],
            float(loop.task.reward.sum()),
            bool(loop.task.terminated[0]),
            bool(loop.truncated[0]),
            {name: column.item() for name, column in figures.items()} | _privileged(loop, 0),
        )

    def close(self) -> None:
        self.loop.task.close()


class TaskVectorEnv(VectorEnv[np.ndarray, np.ndarray, np.ndarray]):
    """The whole batch, in any of Gymnasium's three modes of automatic reset."""

    def __init__(
        self,
        config: RunConfig,
        num_envs: int,
        split: Split,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    ):
        self.loop = ControlLoop(config, num_envs, split)
        self.num_envs = num_envs
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space = observation_space(self.loop)
        self.single_action_space = self.loop.actions.space
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        # The rows whose episode has ended and whose reset the caller has yet to see.
        self._waiting = np.empty(0, int)
        self._started = False
        self._shown = self.loop.observation

    @property
    def privileged_names(self) -> list[str]:
        """Of the columns of `info["privileged"]`."""
        return _privileged_names(self.loop)

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        super().reset(seed=seed)
        options = options or {}
        mask = np.asarray(options.get("reset_mask", np.ones(self.num_envs, bool)))
        if mask.shape != (self.num_envs,) or mask.dtype != bool:
            raise UserError(f"options['reset_mask'] needs {self.num_envs} booleans.")
        rows = mask.nonzero()[0]
        if "reset_mask" not in options or (mask.all() and not self._started):
            _start(self.loop, seed, self.np_random, options)
        elif not self._started:
            raise gymnasium.error.ResetNeeded("Reset all environments once, without a reset_mask.")
        elif given := sorted({"case", "context"} & options.keys()):
            raise UserError(f"options['{given[0]}'] starts all environments. Leave reset_mask out.")
        elif rows.size:
            if seed is not None:
                self.loop.reseed(rows, seed)
            self.loop.restart(rows)
        self._waiting, self._started = np.setdiff1d(self._waiting, rows), True
        self._shown = np.where(mask[:, None], self.loop.observation, self._shown)
        return self._shown, self.privileged_info(mask)

    def privileged_info(self, valid: np.ndarray | bool = True) -> Info:
        info = _privileged(self.loop)
        return info and info | {"_privileged": np.ones(self.num_envs, bool) & valid}

    def step(
        self, actions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Info]:
        loop, waiting = self.loop, self._waiting
        if waiting.size and self.autoreset_mode == AutoresetMode.DISABLED:
            raise gymnasium.error.ResetNeeded(
                f"The episodes of {waiting.tolist()} have ended. Reset them with a reset_mask."
            )
        ended = loop.step(np.asarray(actions))
        reward, terminated = loop.task.reward.sum(axis=1), loop.task.terminated.copy()
        truncated = loop.truncated.copy()
        if waiting.size:
            # The batch moves as one, so rows that only owed a reset took a step to be undone.
            reward[waiting] = terminated[waiting] = truncated[waiting] = 0
            ended = np.setdiff1d(ended, waiting)
            loop.restart(waiting, keep_context=True)
        observation = loop.observation
        episodes = _figures(loop, ended) if ended.size else {}
        if loop.split == "train":
            loop.contexts.report(episodes, picked_here=True)
            loop.task.adapt(episodes, self.num_envs)
        info = self.privileged_info()
        for name, values in episodes.items():
            info[name] = np.zeros(self.num_envs, bool if name == "is_success" else float)
            info[name][ended], info[f"_{name}"] = values, terminated | truncated
        if ended.size and self.autoreset_mode != AutoresetMode.DISABLED:
            loop.restart(ended)
        if self.autoreset_mode != AutoresetMode.SAME_STEP:
            self._waiting = ended
        elif ended.size:
            info["final_info"], info["final_obs"] = dict(info), observation
            info["_final_info"], info["_final_obs"] = terminated | truncated, terminated | truncated
            observation = loop.observation
            info |= self.privileged_info()
        self._shown = observation
        return observation, reward, terminated, truncated, info

    def close_extras(self, **kwargs: Any) -> None:
        self.loop.task.close()


def make_env(
    task: str,
    overrides: Sequence[str] = (),
    split: Split = "validation",
    config_dirs: Sequence[str | Path] = (),
    render_mode: str | None = None,
) -> TaskEnv:
    return TaskEnv(_config(task, overrides, config_dirs, render_mode), split)


def make_vector_env(
    task: str,
    num_envs: int = 1,
    overrides: Sequence[str] = (),
    split: Split = "validation",
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    config_dirs: Sequence[str | Path] = (),
    render_mode: str | None = None,
) -> TaskVectorEnv:
    config = _config(task, overrides, config_dirs, render_mode)
    return TaskVectorEnv(config, num_envs, split, autoreset_mode)


def _config(
    task: str, overrides: Sequence[str], config_dirs: Sequence[str | Path], render_mode: str | None
) -> RunConfig:
    if render_mode is not None:
        # Stable-Baselines3 asks for "rgb_array" first, and on a TypeError asks again without.
        raise TypeError(f"spacectl's environments draw nothing, so not {render_mode=} either.")
    words = [f"task={task}", *overrides]
    from spacectl.config.compose import Composer, compose  # Hydra, which no trial needs

    return Composer(list(map(str, config_dirs))).compose(words) if config_dirs else compose(*words)
