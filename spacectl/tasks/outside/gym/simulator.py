"""One Gymnasium environment as a Simulator."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.envs.classic_control import CartPoleEnv
from numpy.random.mtrand import get_bit_generator, set_bit_generator

from spacectl.errors import UserError
from spacectl.fingerprint.discovery import neighbours
from spacectl.tasks.outside.gym.config import DEFAULT_MAX_STEPS, GymConfig
from spacectl.tasks.outside.gym.spaces import action_in, controls_of
from spacectl.tasks.outside.hosting.host import Simulator
from spacectl.tasks.outside.own.modules import folder_of
from spacectl.tasks.outside.own.watch import watch
from spacectl.tasks.task import Control

# Episodes are seeded with numbers below the first, or the second if the environment refuses those.
WIDE_SEEDS, NARROW_SEEDS = 2**52, 2**31
# The outputs: these four, the entries of `info` in task.metrics, and the flattened observation.
REWARD, TERMINATED, TRUNCATED, SUCCESS, METRICS = range(5)


@dataclass(frozen=True)
class Description:
    controls: list[Control]
    first_observation: np.ndarray
    time_limit: int | None
    dt_s: float | None
    seeds: int
    reward_threshold: float | None


class GymSimulator(Simulator):
    """An episode starts with a seed and the context parameters' values."""

    def __init__(self, settings: GymConfig):
        self.settings = settings
        self.env: Any = None
        self.registered: tuple[str, dict[str, Any]] | None = None
        self.made_with: dict[str, float] = {}
        # Many environments draw from NumPy's global generator. Each gets one of its own in that
        # place, or its episodes would depend on the others in its process.
        self.global_bits = np.random.MT19937(0)

    def describe(self) -> Description:
        context = self.settings.context
        self._make(context.kwargs)
        controls = controls_of(self.env.action_space)
        if not self.env.observation_space.is_np_flattenable:
            raise UserError(
                f"The observation space {self.env.observation_space} has no fixed size. "
                "Wrap the environment so that it has."
            )
        nominal, seeds = [*context.kwargs.values(), *context.options.values()], WIDE_SEEDS
        try:
            outputs = self.start((seeds - 1, nominal))
        except Exception:  # np.random.seed takes 32 bits. Any other cause will raise again.
            seeds = NARROW_SEEDS
            outputs = self.start((seeds - 1, nominal))
        # CartPole and its descendants call their step `tau`.
        dt_s = getattr(self.env.unwrapped, "dt", None)
        if dt_s is None and isinstance(self.env.unwrapped, CartPoleEnv):
            dt_s = self.env.unwrapped.tau
        return Description(
            controls,
            outputs[METRICS + len(self.settings.metrics) :],
            self.env.spec and self.env.spec.max_episode_steps,
            float(dt_s) if isinstance(dt_s, int | float | np.number) and dt_s > 0 else None,
            seeds,
            self.env.spec and self.env.spec.reward_threshold,
        )

    def start(self, start: tuple[int, list[float]]) -> np.ndarray:
        seed, values = start
        context = self.settings.context
        kwargs = _typed_like(context.kwargs, values)
        options = _typed_like(context.options, values[len(kwargs) :])
        outer_bits = get_bit_generator()
        set_bit_generator(self.global_bits)
        try:
            if self.env is None or kwargs != self.made_with:
                np.random.seed(0)  # noqa: NPY002
                self._make(kwargs)
            np.random.seed(seed % 2**32)  # noqa: NPY002
            observation, info = self.env.reset(
                seed=seed, **({"options": options} if options else {})
            )
        finally:
            set_bit_generator(outer_bits)
        return self._outputs(observation, 0.0, False, False, info)

    def step(self, inputs: list[float]) -> np.ndarray:
        outer_bits = get_bit_generator()
        set_bit_generator(self.global_bits)
        try:
            return self._outputs(*self.env.step(action_in(self.action_space, inputs)))
        finally:
            set_bit_generator(outer_bits)

    def close(self) -> None:
        env, self.env = self.env, None
        if env is not None:
            env.close()

    def _make(self, context_kwargs: dict[str, float]) -> None:
        self.close()
        settings = self.settings
        kwargs: dict[str, Any] = {**settings.kwargs, **context_kwargs}
        if settings.max_steps != DEFAULT_MAX_STEPS:
            kwargs["max_episode_steps"] = settings.max_steps
        try:
            self.registered = self.registered or _registered(settings)
            name, specs = self.registered
            gymnasium.registry.update(specs)
            self.env = gymnasium.make(name, **kwargs)
        except (gymnasium.error.Error, ImportError, TypeError) as error:
            raise UserError(
                f"task.id={settings.id} cannot be made: {error} "
                "For an environment that a module registers, write task.id=module:Name-v0."
            ) from error
        self.made_with = context_kwargs
        self.observation_space = self.env.observation_space
        self.action_space = self.env.action_space

    def _outputs(
        self, observation: Any, reward: Any, terminated: Any, truncated: Any, info: Any
    ) -> np.ndarray:
        figures = [reward, terminated, truncated, info.get("is_success", math.nan)]
        figures += [_entry(info, key) for key in self.settings.metrics]
        flat: Any = spaces.flatten(self.observation_space, observation)
        try:
            return np.concatenate((figures, flat), dtype=float)
        except (ValueError, TypeError):
            names = ["reward", "terminated", "truncated", "is_success", *self.settings.metrics]
            return np.concatenate((list(map(self._number, names, figures)), flat), dtype=float)

    def _number(self, name: str, value: Any) -> float:
        try:
            return float(np.asarray(value, float).item())
        except (ValueError, TypeError):
            raise UserError(
                f"task.id={self.settings.id} gave {value!r:.60} as {name}. It must be one number."
            ) from None


def _typed_like(nominal: Mapping[str, float], values: list[float]) -> dict[str, float]:
    """A whole number stays an integer where the nominal value is one: it may be a count."""
    return {
        name: int(value) if isinstance(like, int) and value == int(value) else value
        for (name, like), value in zip(nominal.items(), values, strict=False)
    }


def _entry(info: Mapping[str, Any], key: str) -> Any:
    """`a/b` also finds info["a"]["b"]. A missing entry is NaN."""
    if key in info:
        return info[key]
    outer, _, inner = key.partition("/")
    return _entry(info[outer], inner) if isinstance(info.get(outer), Mapping) else math.nan


def _registered(settings: GymConfig) -> tuple[str, dict[str, Any]]:
    """The id to make, and what the user's module, as it is now, puts into Gymnasium's registry."""
    if settings.module_file is None:
        return settings.id, {}
    module, _, name = settings.id.partition(":")
    file = Path(settings.module_file)
    inner = file.parent.joinpath(*module.split("."))
    code = inner / "__init__.py" if inner.is_dir() else inner.with_suffix(".py")
    watch(reads := [code, *neighbours(code, also=[file.parent])])
    folder, before = folder_of(file.parent), dict(gymnasium.registry)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Overriding environment")
        loaded = folder.load(module, reads)
    # Another folder's module may register the same id, so each keeps its own entries.
    added = {key: spec for key, spec in gymnasium.registry.items() if before.get(key) is not spec}
    specs = vars(loaded).setdefault("__registered__", added)
    for key, spec in specs.items():
        entry = spec.entry_point
        if isinstance(entry, str) and (home := folder.home_of(entry.partition(":")[0])):
            specs[key] = replace(spec, entry_point=f"{home.package}.{entry}")
    return name, specs
