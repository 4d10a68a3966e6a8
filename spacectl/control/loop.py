"""A task with its controller, safety stage, avionics and contexts: what a policy acts on."""

from collections.abc import Iterable
from contextlib import closing
from typing import ClassVar

import numpy as np

from spacectl.config.avionics import AVIONICS
from spacectl.config.schema import Kind, RunConfig
from spacectl.control.actions import ActionMap
from spacectl.control.architectures.config import SupervisableConfig
from spacectl.control.architectures.controllers import Controller
from spacectl.control.architectures.supervisor import Detector, Supervisor
from spacectl.control.avionics import Avionics, check_values, fit_navigation
from spacectl.control.policy import Policy
from spacectl.control.reward.stage import RewardStage
from spacectl.control.safety import SafetyStage
from spacectl.errors import UserError
from spacectl.physics.random import branch, case_streams
from spacectl.scheduling.contexts import Contexts
from spacectl.support.state import Stateful
from spacectl.tasks.task import Columns, Split, build_law, build_task


class ControlLoop(Stateful):
    """`start`, then `step` again and again; `restart` the rows that it says have ended."""

    former_names: ClassVar[dict[str, str]] = {"guard": "safety"}

    def __init__(self, config: RunConfig, n: int, split: Split):
        self.config, self.n, self.split = config, n, split
        self.task = build_task(config, n, split)
        fit_navigation(config, self.task)
        self.controller: Controller = config.controller.build(config, self.task)
        self.supervisor: Supervisor | None = None
        self.safety: SafetyStage = config.safety.build(config, self.task)
        self.reward_stage: RewardStage = config.reward.build(config, self.task)
        self.actions = ActionMap.of(config.actions, self.controller.outputs)
        self._batch_actions = self.actions.for_batch(n)
        self.contexts = Contexts(config, self.task.nominal_context, n, split)
        self._check_avionics(self.contexts.extremes(split))
        self._check_avionics(self.contexts.extremes("test"))
        self.avionics = Avionics(self.task, self.contexts.names[self.contexts.own :])
        self.observation = np.zeros((n, len(self.controller.observation_names)), np.float32)
        self.stream_returns = np.zeros_like(self.task.reward)
        self.truncated = np.zeros(n, bool)

    @property
    def applied_controls(self) -> np.ndarray:
        """The latest controls as they left the safety stage, before the actuators."""
        return self.task.sent_controls

    @property
    def reward(self) -> np.ndarray:
        """What a learner is paid for the latest step, by row and stream."""
        return self.task.reward

    def attach(self, policy: Policy) -> None:
        """Before `start`: check that `policy` fits, clear its memory, and set up any supervisor."""
        for what, own, wanted in (
            ("observes", policy.observation_names, list(self.controller.observation_names)),
            ("commands", policy.actions.names, self.actions.names),
            ("has the choices", policy.actions.choices, self.actions.choices),
        ):
            if own != wanted:
                raise UserError(
                    f"The policy {what} {own}, but this config needs {wanted}. "
                    "Keep the task, controller and actions that it was trained with."
                )
        policy.reset()
        settings = self.config.controller
        if isinstance(settings, SupervisableConfig) and settings.supervisor.enabled:
            if "detector" not in policy.extras:
                raise UserError(
                    "This policy holds no out-of-distribution detector. Train it again, or leave "
                    "controller.supervisor.enabled out."
                )
            detector = Detector(**policy.extras["detector"])
            self.supervisor = Supervisor(
                self.config, settings.supervisor, self.controller, detector
            )

    def start(
        self,
        seed: int,
        runner: int = 0,
        fixed_context: Columns | None = None,
        cases: np.ndarray | None = None,
    ) -> None:
        """Begin an episode in every row. The splits never share a random stream.

        `fixed_context` sets parameters of these first episodes, by name, row by row. Row i flies
        case i, or `cases[i]`.
        """
        self.draw(seed, runner, fixed_context, cases)
        self.restart(np.arange(self.n), keep_context=True)

    def draw(
        self, seed: int, runner: int, fixed_context: Columns | None, cases: np.ndarray | None
    ) -> None:
        """The first half of `start`: each row's random streams and context."""
        rows = np.arange(self.n)
        cases = rows if cases is None else cases
        self.task.rng[:] = case_streams(cases, "episodes", self.split, seed, runner)
        fixed_context = fixed_context or {}
        self._check_avionics(fixed_context)
        self.contexts.include(fixed_context)
        self.contexts.seed(seed, runner, cases)
        self.avionics = Avionics(self.task, self.contexts.names[self.contexts.own :])
        contexts = self.contexts.next(rows)
        for name, values in fixed_context.items():
            contexts[:, self.contexts.column(name)] = values
        self._set_contexts(rows, contexts)

    def reseed(self, rows: np.ndarray, seed: int) -> None:
        """Give `rows` the random streams that `start(seed)` would, for their next episodes."""
        self.task.rng[rows] = case_streams(rows, "episodes", self.split, seed, 0)
        self.contexts.rng[rows] = case_streams(rows, "contexts", self.split, seed, 0)
        self.contexts.avionics_rng[rows] = branch(self.contexts.rng)[rows]

    def restart(self, rows: np.ndarray, keep_context: bool = False) -> None:
        self.reset(rows, keep_context)
        self.observation = self.controller.observe()

    def reset(self, rows: np.ndarray, keep_context: bool) -> None:
        """`restart`, but for the observation, in which a hybrid runs its law for every row."""
        task = self.task
        if not keep_context:
            self._set_contexts(rows, self.contexts.next(rows))
        task.steps[rows] = 0
        task.terminated[rows] = task.truncated[rows] = task.success[rows] = 0
        self.stream_returns[rows] = self.applied_controls[rows] = 0.0
        self.avionics.reset(rows)
        task.reset(rows)
        if task.navigation_stage and (task.navigation_stage.read_at[rows] < 0).any():
            raise UserError(
                f"task={self.config.task.name} does not read its sensors, so no navigation can "
                "run. Call self.sense(rows) at the end of its reset, and self.sense() in its step."
            )
        self.controller.reset(rows)
        if self.controller.history:
            self.controller.history.reset(rows)
        if self.supervisor:
            self.supervisor.reset(rows)
        self.safety.reset(rows)
        self.reward_stage.reset(rows)

    def step(self, action: np.ndarray) -> np.ndarray:
        """Advance every row, and return those whose episode has ended."""
        ended = self.advance(action)
        self.observation = self.controller.observe()
        return ended

    def advance(self, action: np.ndarray) -> np.ndarray:
        """`step`, but for the observation."""
        task = self.task
        outputs = self._batch_actions.values(action)
        if self.supervisor:
            controls = self.supervisor.controls(self.observation, outputs)
        else:
            controls = self.controller.controls(outputs)
        task.sent_controls = controls = self.safety.apply(controls)
        if self.controller.history:
            self.controller.history.add(controls)
        task.steps += 1
        if task.actuator_stage and not task.declared_actuators:
            controls = task.actuator_stage.apply(controls).mean
        task.step(controls)
        self.reward_stage.apply()
        self.stream_returns += task.reward
        ended = task.terminated | task.truncated | (task.steps >= task.max_steps)
        self.truncated = ended > task.terminated
        return ended.nonzero()[0]

    def episodes(self, rows: np.ndarray) -> Columns:
        """The record of the episodes that have just ended in `rows`.

        Where two parts give a figure the same name, it is kept for each, under its part's prefix.
        """
        task = self.task
        columns = {
            "context": self.contexts.index,
            "success": task.success,
            "episode_steps": task.steps,
        }
        columns |= {
            f"task_{name}" if name in ("context", "episode") else name: column
            for name, column in task.metrics().items()
        }
        if task.diverged is not None:
            columns["diverged"] = task.diverged.astype(int)
        parts = {
            "controller": self.controller.metrics(),
            "supervisor": self.supervisor.metrics() if self.supervisor else {},
            self.config.safety.name: self.safety.metrics(),
        }
        names = [*columns, *(name for figures in parts.values() for name in figures)]
        for part, figures in parts.items():
            for name, column in figures.items():
                columns[f"{part}_{name}" if names.count(name) > 1 else name] = column
                if names.count(name) > 1 and name not in task.metrics():
                    columns[name] = column  # the plain name stays the last part's
        episode_return = self.stream_returns[rows].sum(axis=1)
        return {"return": episode_return} | {name: column[rows] for name, column in columns.items()}

    def context_columns(self) -> Columns:
        """A copy of each row's context: the task's parameters, then the avionics in use."""
        values = np.hstack([self.task.context, self.avionics.context])
        return dict(zip(self.contexts.names, values.T.copy(), strict=True))

    def _set_contexts(self, rows: np.ndarray, contexts: np.ndarray) -> None:
        own = self.contexts.own
        self.task.context[rows] = contexts[:, :own]
        if self.avionics.names:
            self.avionics.context[rows] = contexts[:, own:]

    def _check_avionics(self, parameters: Columns) -> None:
        for name, values in parameters.items():
            if name in AVIONICS and name not in self.task.nominal_context:
                check_values(self.task, self.config.task.name, name, np.asarray(values, float))


def concatenate(batches: Iterable[Columns]) -> Columns:
    """Batches of episodes as one; no episodes give no columns."""
    filled = [batch for batch in batches if batch]
    # A case that has raised lacks most figures.
    names = dict.fromkeys(name for batch in sorted(filled, key=len, reverse=True) for name in batch)
    sizes = [len(next(iter(batch.values()))) for batch in filled]
    episodes = {
        name: np.concatenate(
            [
                b[name] if name in b else np.full(n, np.nan)
                for b, n in zip(filled, sizes, strict=True)
            ]
        )
        for name in names
    }
    # A Gymnasium environment may report only its successes. Its other episodes are failures.
    if "success" in episodes and not np.isnan(episodes["success"]).all():
        episodes["success"] = np.nan_to_num(episodes["success"])
    return episodes


def episode_means(episodes: Columns) -> dict[str, float]:
    """The result columns: each figure's mean over the episodes that have it."""
    means = {}
    for name, values in episodes.items():
        if name != "context":
            known = values[~np.isnan(values)]
            mean = float(known.mean()) if known.size else float("nan")
            means["success_rate" if name == "success" else name] = mean
    return means


def true_inputs(config: RunConfig) -> tuple[str, ...]:
    """What the controller is given of the truth, beyond its measurements."""
    with closing(build_task(config, 1, "test")) as task:
        law = build_law(config, task) if config.controller.kind != Kind.LEARNED else None
        return (*task.true_inputs, *(law.true_inputs if law else ()))
