"""What a task declares and does. Everything else is written once, for all tasks."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from spacectl.avionics.measurement import Measurement
from spacectl.config.resolve import with_scalable_gains
from spacectl.config.schema import DEFAULT_LAW, RunConfig
from spacectl.errors import UserError, suggest
from spacectl.support.state import StatefulWithSettings
from spacectl.tasks.factors import Baseline, BaselineAsLaw, LawAsBaseline
from spacectl.tasks.law import Law
from spacectl.tasks.on_board import OnBoard

if TYPE_CHECKING:  # they import numba, which reading a config need not wait for
    from spacectl.avionics.actuators import ActuatorStage
    from spacectl.avionics.navigation import NavigationStage
    from spacectl.avionics.sensors import SensorStage

Split = Literal["train", "validation", "test"]
Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Control:
    """One input of the plant, in the unit that ends its name."""

    name: str
    low: float
    high: float
    # Set if the plant takes only this many evenly spaced values.
    choices: int | None = None
    # A replayed file may leave it out; it then stays at zero.
    optional: bool = False


@dataclass(frozen=True)
class Plot:
    """A figure for the report, drawn from one table of the run folder.

    "line" draws each `y` against `x`, one curve for each value of `group`, in three dimensions if
    `z` is set. "scatter" and "bar" draw a point or a bar a row. "heatmap" colours cells by `z`.
    """

    title: str
    x: str
    y: tuple[str, ...]
    z: str | None = None
    kind: Literal["line", "scatter", "bar", "heatmap"] = "line"
    table: str = "trajectories"
    group: str | None = "episode"
    # A bound on the size of every `y`: a number, or the dotted config key that holds one.
    limit: float | str | None = None


class Task(StatefulWithSettings, ABC):
    """A batch of `n` independent episodes. Every array has one row an episode.

    `reset` and `step` write their results into the arrays made here. Array attributes are
    checkpointed without further ado (see Stateful). Random numbers come from `rng` alone
    (physics/random.py), and whatever randomization may vary is read from `context`.
    """

    plots: ClassVar[tuple[Plot, ...]] = ()
    # The metrics that are not costs or errors. None: guessed from words such as "success".
    higher_is_better: ClassVar[tuple[str, ...] | None] = None
    # The few metrics that tables and the scorecard show beside return and success.
    headline_metrics: ClassVar[tuple[str, ...]] = ()
    # Signals whose absolute values, pooled over all test steps, are reported as percentiles.
    percentile_signals: ClassVar[tuple[str, ...]] = ()
    # The signals that `place` needs to start a replay.
    state_names: ClassVar[tuple[str, ...]] = ()
    # What `verify` asks of a case by default, such as "miss_m<=5". A task may set it
    # in `__init__`, from its config.
    requirements: tuple[str, ...] = ("success",)
    # The share of cases that must meet each of them: three sigma, on one side.
    required_probability = 0.99865
    # The most cases that are evaluated in one batch. The default stays in a processor's cache.
    max_rows = 4096
    # The (low, high) within which `margins` moves a context parameter. Infinity: as by default.
    context_limits: Mapping[str, tuple[float, float]] = {}
    # Why delays, gain errors and sensor noise have no meaning here, if they have none.
    without_avionics: ClassVar[str] = ""
    # False if `dt_s` only stands for one step, whose length in seconds nobody has given.
    knows_period = True
    # What the observation or the laws take from the true state, in words, beyond measurements.
    true_inputs: tuple[str, ...] = ()
    # Set by a task that limits its commands again inside, and so applies `actuator_gain()` itself.
    applies_actuator_gain: ClassVar[bool] = False
    # Makes `spans` give the mean command alone.
    averages_delays = False
    # Set by the built-in tasks that did so in releases 0.1 and 0.2. Users' subclasses still do.
    once_averaged_delays: ClassVar[bool] = False
    # The entries of `task.baseline`, filled in once the task is built.
    law_settings: tuple[tuple[str, Any], ...] = ()
    # Set by a task that keeps what its flight computer does apart from its plant.
    on_board: OnBoard | None = None
    # Attributes that `copy_long_arrays` moves into another batch, because little of them matters.
    long_arrays: ClassVar[tuple[str, ...]] = ()
    # The control loop fits these, unless the avionics are ideal.
    sensor_stage: "SensorStage | None" = None
    actuator_stage: "ActuatorStage | None" = None
    navigation_stage: "NavigationStage | None" = None
    # Set by a task around an outside simulator: the rows whose episode it could not finish.
    diverged: np.ndarray | None = None

    def __init__(
        self,
        n: int,
        *,
        observations: Sequence[str],
        controls: Sequence[Control],
        dt_s: float,
        max_steps: int,
        context: Mapping[str, float] | None = None,
        reward_streams: Sequence[str] = ("reward",),
        measurements: Sequence[Measurement] = (),
        actuators: Sequence[Control] = (),
    ):
        """`measurements` are the columns of `true_measurements`.

        `actuators` are for a task that first turns its controls into other commands, by summing
        increments for example. Its `step` gets the controls as sent, and calls `actuate` itself.
        """
        self.n = n
        self.observation_names = tuple(observations)
        self.controls = tuple(controls)
        self.dt_s = dt_s
        self.max_steps = max_steps
        self.nominal_context = dict(context or {})
        self.reward_streams = tuple(reward_streams)
        self.declared_measurements, self.declared_actuators = tuple(measurements), tuple(actuators)

        # Filled by the framework before `reset`; `steps` already counts the step being taken.
        self.rng = np.zeros(n, np.uint64)
        self.context = np.tile(np.array(list(self.nominal_context.values()), float), (n, 1))
        self.steps = np.zeros(n, np.int64)
        # The latest controls, as they left the safety stage. Zero when an episode starts.
        self.sent_controls = np.zeros((n, len(self.controls)))

        # Filled by the task. The framework truncates at `max_steps`; set `truncated` only for
        # other endings after which the future would still have had value.
        self.observation = np.zeros((n, len(self.observation_names)), np.float32)
        self.reward = np.zeros((n, len(self.reward_streams)))
        self.terminated = np.zeros(n, bool)
        self.truncated = np.zeros(n, bool)
        self.success = np.zeros(n)

    @abstractmethod
    def reset(self, rows: np.ndarray) -> None:
        """Start new episodes in `rows` and fill their `observation`."""

    @abstractmethod
    def step(self, controls: np.ndarray) -> None:
        """Apply `controls`, shaped (n, controls), unclipped, for `dt_s`.

        Fill `observation`, `reward`, `terminated` and `success`.
        """

    def true_measurements(self) -> np.ndarray:
        """The declared measurements as perfect sensors would read them: (n, measurements)."""
        raise UserError(
            f"{type(self).__name__} has no measurements. Declare them with measurements=[...] and "
            "return their values from true_measurements()."
        )

    def sense(self, rows: np.ndarray | None = None) -> np.ndarray:
        """Read the sensors of `rows`, by default all, and return `measured()`.

        A task without an `on_board` part calls it at the end of `reset` and of `step`, and makes
        the observation from its result.
        """
        if self.sensor_stage is None:
            return self.true_measurements()
        rows = np.arange(self.n) if rows is None else rows
        self.sensor_stage.read(rows, self.steps, self.true_measurements())
        if self.navigation_stage is None:
            return self.sensor_stage.reading
        self.navigation_stage.read(rows, self.steps, self.sensor_stage.reading, self.sent_controls)
        return self.navigation_stage.reading

    def start_on_board(self, rows: np.ndarray) -> None:
        """At the end of `reset`: read the sensors, reset the on-board part, and let it observe."""
        on_board, measured = self._own_on_board(), self.sense(rows)
        on_board.reset(rows, measured)
        on_board.observe(rows, measured, self.sent_controls, self.steps, self.observation)

    def step_on_board(self) -> None:
        """At the end of `step`: read the sensors, and let the on-board part observe."""
        rows = np.arange(self.n)
        self._own_on_board().observe(
            rows, self.sense(rows), self.sent_controls, self.steps, self.observation
        )

    def _own_on_board(self) -> OnBoard:
        if self.on_board is None:
            raise UserError(f"{type(self).__name__} has no on-board part. Set self.on_board.")
        return self.on_board

    def measured(self) -> np.ndarray:
        """The latest readings, (n, measurements): all that a law may know. Copy what you keep.

        Those that a navigation estimates are replaced by its estimates.
        """
        stage = self.navigation_stage or self.sensor_stage
        return self.true_measurements() if stage is None else stage.reading

    def estimates(self) -> np.ndarray:
        """All that the navigation returns, in its own order. Without one, `measured()`."""
        return self.navigation_stage.estimates if self.navigation_stage else self.measured()

    def measurement(self, name: str) -> np.ndarray:
        """The latest value of one measurement or estimate in each row."""
        known = Task.measured_signals(self)
        if name not in known:
            raise UserError(f"{name} is not a declared measurement. {suggest(name, known)}")
        return known[name]

    def measured_signals(self) -> Columns:
        """For the safety cage: the measurements, and any `signals` that follow from them."""
        names = [each.name for each in self.declared_measurements]
        signals = dict(zip(names, self.measured().T, strict=True))
        if stage := self.navigation_stage:
            estimates = zip(stage.estimator.estimate_names, stage.estimates.T, strict=True)
            signals = dict(estimates) | signals
        return signals

    def actuate(self, commands: np.ndarray) -> np.ndarray:
        """What the actuators make of this step's commands, on average over the step."""
        return commands if self.actuator_stage is None else self.actuator_stage.apply(commands).mean

    def spans(self, commands: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """This step's commands in the order in which they act, each with every row's seconds.

        Under a delay that is no whole number of steps, the old command acts first and then the
        new. Give it what `step` got, or what `actuate` returned, which is their mean.
        """
        stage = self.actuator_stage
        if stage is None or self.averages_delays or not np.count_nonzero(stage.latest.share):
            return [(commands, np.full(self.n, self.dt_s))]
        mean, before, after, share = stage.latest
        if commands is not mean:  # whatever the task has changed holds for the whole step
            before, after = (np.where(commands == mean, part, commands) for part in (before, after))
        return [(before, share * self.dt_s), (after, (1.0 - share) * self.dt_s)]

    def actuator_gain(self) -> np.ndarray | float:
        """Each row's factor on what its actuators give, after their limits, shaped (n, 1)."""
        return 1.0 if self.actuator_stage is None else self.actuator_stage.strength[:, None]

    def metrics(self) -> Columns:
        """Each row's figures for its episode so far. They are read when the episode ends."""
        return {}

    def signals(self) -> Columns:
        """Each row's present values, for trajectory plots, percentiles and replay."""
        return dict(zip(self.observation_names, self.observation.T, strict=True))

    def start_state(self) -> Columns:
        """What `reset` has drawn in each row, among which `verify` looks for causes of failure."""
        return self.signals()

    def retire(self, rows: np.ndarray) -> None:
        """Nothing more will be read from these rows, so a slow task may stop simulating them."""

    def copy_long_arrays(self, source: Any, rows: np.ndarray) -> None:
        """Take `long_arrays` over from `rows` of `source`. All other state has been copied."""

    def close(self) -> None:
        """Release any outside simulators, once the batch is no longer needed."""

    def default_law(self) -> Law:
        """The task's own classical law, whose gains are in `task.baseline`."""
        if type(self).baseline is Task.baseline:
            raise UserError("This task has no classical baseline. Use controller=rl.")
        return _as_law(self)

    def baseline(self) -> Baseline:
        """The same law, taking factors on its gains. Tasks of releases 0.1 and 0.2 define this."""
        return LawAsBaseline(self.default_law())

    def adapt(self, episodes: Columns, steps: int) -> dict[str, float]:
        """The curriculum: called in training only, after every `steps` steps taken.

        `episodes` holds the return, success and metrics of those that ended meanwhile, and may be
        empty. What it returns is logged.
        """
        return {}

    def summarise(self, episodes: Columns) -> dict[str, float]:
        """Result columns that are not means over episodes.

        If it reads only `episodes`, make it a static method, so that finished rows can be dropped.
        """
        return {}

    def tables(self) -> dict[str, Mapping[str, Any]]:
        """Further tables of a finished test, by name, for `plots` to draw."""
        return {}

    def place(self, state: Mapping[str, float]) -> None:
        """Put every row, freshly reset, into the state given by `state_names`."""
        raise NotImplementedError

    def longest_episode(self) -> str:
        """In words, for the conditions of a verdict."""
        steps = f"{self.max_steps:,} steps"
        return f"{self.max_steps * self.dt_s:,.6g} s ({steps})" if self.knows_period else steps

    def parameter(self, name: str) -> np.ndarray:
        """One context parameter's value in each row."""
        return self.context[:, list(self.nominal_context).index(name)]


def build_task(config: RunConfig, n: int, split: Split) -> Task:
    """A task class is constructed from the whole run config, the batch size and the split."""
    config = with_scalable_gains(config)
    task: Task = config.task.build(config, n, split)
    task.law_settings = tuple(config.task.baseline_settings().items())
    return task


def has_default_law(task: Task) -> bool:
    return (
        type(task).default_law is not Task.default_law or type(task).baseline is not Task.baseline
    )


def build_law(config: RunConfig, task: Task) -> Law:
    if config.baseline.name != DEFAULT_LAW:
        law: Law = config.baseline.build(config, task)
        return law
    # A subclass of a built-in task may have replaced its law in the former way.
    return task.default_law() if type(task).baseline is Task.baseline else _as_law(task)


def _as_law(task: Task) -> Law:
    law = task.baseline()
    return law if isinstance(law, Law) else BaselineAsLaw(law, dict(task.law_settings))
