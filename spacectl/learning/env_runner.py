"""The RLlib EnvRunner that steps a whole batch at once and returns arrays, not episode objects."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from ray.rllib.core import DEFAULT_MODULE_ID
from ray.rllib.env import INPUT_ENV_SPACES
from ray.rllib.env.env_runner import EnvRunner
from ray.rllib.utils.checkpoints import Checkpointable

from spacectl.control.architectures.controllers import Hybrid
from spacectl.control.envs import observation_space
from spacectl.control.loop import ControlLoop, concatenate
from spacectl.control.privileged import has_privileged_critic, privileged_inputs
from spacectl.errors import Diverged, collecting_warnings
from spacectl.learning.config import SamplingConfig
from spacectl.learning.objective_loop import training_loop
from spacectl.physics.random import generator
from spacectl.support.state import Stateful
from spacectl.tasks.task import Columns

# Of a step or a transition: reward, next observation, terminated, ended.
Outcome = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
PRIVILEGED, NEXT_PRIVILEGED = "privileged", "next_privileged"


class Explorer(ABC):
    """A frozen, exploring copy of the policy. It holds no torch, and travels to remote runners."""

    memory_size = 0
    # If not, the next observation of a step that terminates may be the next episode's first.
    learns_from_last_observation = True

    @abstractmethod
    def act(
        self, observation: np.ndarray, memory: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, Columns]:
        """Actions for raw observations, and what the learner wants kept beside them.

        `memory` is each row's own, zero at the start of an episode, and is advanced in place.
        """

    def hold(self, action: np.ndarray, loop: ControlLoop, going_on: np.ndarray) -> np.ndarray:
        """The action for a further step of a transition. Rows not `going_on` have started anew."""
        return action


@dataclass
class Rollout:
    """Arrays shaped (step, environment, ...). Observations are raw."""

    observation: np.ndarray
    action: np.ndarray
    reward: np.ndarray  # the last axis is the reward stream
    next_observation: np.ndarray  # before any reset
    terminated: np.ndarray
    ended: np.ndarray  # terminated or truncated
    context: np.ndarray  # the index in the training set, or -1
    extras: Columns  # the explorer's, and for a privileged critic PRIVILEGED and NEXT_PRIVILEGED

    @property
    def continued(self) -> np.ndarray:
        """False where an episode starts, which clears a recurrent network's memory."""
        return np.vstack([np.ones_like(self.ended[:1]), ~self.ended[:-1]])

    def for_critic(self) -> "Rollout":
        """With any privileged inputs after the observations. No policy may be given these."""
        if PRIVILEGED not in self.extras:
            return self
        return replace(
            self,
            observation=np.dstack([self.observation, self.extras[PRIVILEGED]]),
            next_observation=np.dstack([self.next_observation, self.extras[NEXT_PRIVILEGED]]),
        )

    @classmethod
    def side_by_side(cls, parts: Sequence["Rollout"]) -> "Rollout":
        if len(parts) == 1:
            return parts[0]
        names = [field.name for field in fields(cls) if field.name != "extras"]
        arrays = {name: np.hstack([getattr(part, name) for part in parts]) for name in names}
        extras = {
            name: np.hstack([part.extras[name] for part in parts]) for name in parts[0].extras
        }
        return cls(**arrays, extras=extras)


class Sampler(Stateful):
    """A training batch of environments with its exploration state.

    A transition holds its action for the algorithm's `hold_steps`, and sums their rewards.
    """

    not_saved = ("privileged",)

    def __init__(self, loop: ControlLoop, seed: int, runner: int):
        self.loop = loop
        self.settings = settings = cast(SamplingConfig, loop.config.algorithm)
        loop.start(seed, runner)
        self.rng = generator("exploration", seed, runner)
        self.memory = np.zeros((loop.n, 0), np.float32)
        # Long episodes that start together would stay in phase, and each batch would hold one
        # phase only. So every row is cut short once, at a random step.
        self.cut_at = self.rng.integers(1, loop.task.max_steps + 1, loop.n)
        self.cut_at += -self.cut_at % settings.hold_steps  # episodes start where transitions do
        if not settings.staggers_episodes:
            self.cut_at[:] = 0  # the clock is past 0 before any cut
        self.clock = 0

    @cached_property
    def privileged(self) -> bool:
        return has_privileged_critic(self.loop.config)

    def collect(self, explorer: Explorer, steps: int) -> tuple[Rollout, Columns]:
        """`steps` transitions of every row, and the episodes that ended in them."""
        loop = self.loop
        if self.memory.shape[1] != explorer.memory_size:
            self.memory = np.zeros((loop.n, explorer.memory_size), np.float32)
        transitions, extras = [], []
        episodes: list[Columns] = []
        for _ in range(steps):
            observation, context = loop.observation, loop.contexts.index.copy()
            action, extra = explorer.act(observation, self.memory, self.rng)
            before = privileged_inputs(loop) if self.privileged else None
            reward, after, *ends = self.transition(explorer, action, episodes)
            if before is not None:
                after, hidden = np.hsplit(after, [observation.shape[1]])
                extra = extra | {PRIVILEGED: before, NEXT_PRIVILEGED: hidden}
            transitions.append((observation, action, reward, after, *ends, context))
            extras.append(extra)
        arrays: list[Any] = [np.array(column) for column in zip(*transitions, strict=True)]
        arrays.append({name: np.array([extra[name] for extra in extras]) for name in extras[0]})
        rollout = Rollout(*arrays)
        for name in ("action", "next_observation", "reward"):
            if not np.isfinite(getattr(rollout, name)).all():
                raise Diverged(f"Training met a NaN or infinite {name.removeprefix('next_')}.")
        return rollout, concatenate(episodes)

    def transition(
        self, explorer: Explorer, action: np.ndarray, episodes: list[Columns]
    ) -> Outcome:
        """Adds the episodes that end to `episodes`. Privileged inputs follow the observation."""
        reward, observation, terminated, ended = self._step(explorer, action, episodes)
        for _ in range(self.settings.hold_steps - 1):
            # Where an episode has ended, the rest of the hold is flown but not learned from.
            going_on = ~ended
            held = explorer.hold(action, self.loop, going_on)
            more, later, terminates, ends = self._step(explorer, held, episodes)
            reward = reward + more * going_on[:, None]
            observation = np.where(going_on[:, None], later, observation)
            terminated, ended = terminated | (going_on & terminates), ended | ends
        return reward, observation, terminated, ended

    def _step(self, explorer: Explorer, action: np.ndarray, episodes: list[Columns]) -> Outcome:
        loop = self.loop
        finished = loop.advance(action)
        terminated = loop.task.terminated.copy()
        reward, ended = loop.reward.copy(), terminated | loop.truncated
        seen = None
        if not (finished.size and self._can_wait(explorer, finished)):
            loop.observation = seen = loop.controller.observe()
            if self.privileged:
                seen = np.hstack([seen, privileged_inputs(loop)])
        if finished.size:
            episodes.append(loop.episodes(finished))
            loop.restart(finished)
            self.memory[finished] = 0.0
        outcome = reward, loop.observation if seen is None else seen, terminated, ended
        self.clock += 1
        if self.clock <= loop.task.max_steps:
            cut = ((self.cut_at == self.clock) & ~ended).nonzero()[0]
            if cut.size:
                ended[cut] = True
                loop.restart(cut, keep_context=True)
                self.memory[cut] = 0.0
        return outcome

    def _can_wait(self, explorer: Explorer, finished: np.ndarray) -> bool:
        """Whether the observation after the restart will do. A hybrid's law then runs only once."""
        loop = self.loop
        return (
            isinstance(loop.controller, Hybrid)
            and not (explorer.learns_from_last_observation or self.privileged)
            and not np.count_nonzero(loop.truncated)
            and math.isfinite(loop.task.observation.take(finished, 0).sum())
        )


class ArrayEnvRunner(EnvRunner, Checkpointable):
    def __init__(self, *, config: Any, **kwargs: Any):
        super().__init__(config=config, **kwargs)
        run = config.env_config["run"]
        # Remote runners are numbered from 1, and the local one, 0, then samples nothing.
        self.index = max((self.worker_index or 0) - 1, 0)
        n = run.algorithm.num_envs // max(config.num_env_runners, 1)
        # A remote runner has a process to itself, whose warnings the run would never see.
        self._warnings: dict[str, None] = {}
        self._listening = ExitStack()
        if self.worker_index:
            self._listening.enter_context(collecting_warnings(self._warnings.setdefault))
        self.loop = training_loop(run, n)
        self.sampler = Sampler(self.loop, run.seed, self.index)

    def sample(self, *, explorer: Explorer, steps: int) -> tuple[Rollout, Columns]:
        return self.sampler.collect(explorer, steps)

    def report_episodes(self, episodes_by_runner: list[Columns], steps: int) -> dict[str, float]:
        """Show the scheduler and the curriculum the episodes of all runners."""
        for index, episodes in enumerate(episodes_by_runner):
            self.loop.contexts.report(episodes, picked_here=index == self.index)
        return self.loop.task.adapt(concatenate(episodes_by_runner), steps)

    def take_warnings(self) -> list[str]:
        messages = list(self._warnings)
        self._warnings.clear()
        return messages

    def get_spaces(self) -> dict[str, Any]:
        spaces = observation_space(self.loop), self.loop.actions.space
        return {INPUT_ENV_SPACES: spaces, DEFAULT_MODULE_ID: spaces}

    def get_state(self, components: Any = None, **kwargs: Any) -> dict[str, Any]:
        # RLlib asks one runner for named parts, and would hand all the others whatever it gets.
        return {} if components else {"sampler": self.sampler.get_state()}

    def set_state(self, state: dict[str, Any]) -> None:
        # RLlib also sends weights this way; here they come with each call to `sample`.
        if "sampler" in state:
            self.sampler.set_state(state["sampler"])

    def get_ctor_args_and_kwargs(self) -> tuple[tuple[()], dict[str, Any]]:
        return (), {"config": self.config}

    def get_metrics(self) -> dict[str, Any]:
        return {}

    def stop(self) -> None:
        self.loop.task.close()

    def assert_healthy(self) -> None:
        assert self.sampler is not None
