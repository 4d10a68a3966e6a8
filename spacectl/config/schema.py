"""The shape of a run's config. Values live in conf/; each choice's fields in a `config.py`.

Fields have no defaults here, with one exception: a key added after a release gets a default that
keeps the old behaviour, so that stored runs still open and keep their ids.
"""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, ConfigDict, Field

from spacectl.errors import UserError, suggest

MAX_EPISODES = 100_000
DEFAULT_LAW = "default"
IDEAL_AVIONICS = "ideal"
# The choice of each group that was added after a release, which keeps the former behaviour.
LATER_GROUPS = {"navigation": "none", "reward": "task"}
# The value of `init_from` that stands for the run's own classical law.
FROM_BASELINE = "baseline"

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1)]
Whole = Annotated[int, Field(ge=0)]
Episodes = Annotated[int, Field(ge=1, le=MAX_EPISODES)]
# Made absolute where the command is typed, because workers have another working folder.
FilePath = Annotated[str, AfterValidator(lambda path: str(Path(path).expanduser().resolve()))]


def one_of(*words: str) -> AfterValidator:
    """For `Annotated[str, one_of("a", "b")]`; Hydra's schemas have no Literal."""

    def check(word: str) -> str:
        if word not in words:
            raise ValueError(f"is not a valid choice. {suggest(word, words)}")
        return word

    return AfterValidator(check)


def or_unlimited(limit: float | None) -> float:
    """A null limit in a config is no limit."""
    return math.inf if limit is None else limit


def _is_range(pair: list[float]) -> list[float]:
    if len(pair) != 2 or pair[0] > pair[1]:
        raise ValueError("must be [low, high] with low <= high.")
    return pair


Range = Annotated[list[float], AfterValidator(_is_range)]
PositiveRange = Annotated[list[Positive], AfterValidator(_is_range)]
NonNegativeRange = Annotated[list[NonNegative], AfterValidator(_is_range)]
Vector = Annotated[list[float], Field(min_length=3, max_length=3)]


class Kind(StrEnum):
    """Which side of a comparison a controller is on."""

    CLASSICAL = "classical"
    HYBRID = "hybrid"
    LEARNED = "learned"


@dataclass(kw_only=True)
class Section:
    """A block of keys. Unknown keys, NaN and infinity are refused; 2024 serves as text."""

    __pydantic_config__ = ConfigDict(
        extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )


@dataclass(kw_only=True)
class Choice(Section):
    """One choice of a config group."""

    name: str
    # "module:name" of what the choice builds. A string, so that reading configs imports no torch.
    implementation: ClassVar[str] = ""

    def build(self, *arguments: Any, **keywords: Any) -> Any:
        return resolve_name(self.implementation)(*arguments, **keywords)

    def check(self, run: "RunConfig") -> None:
        """Raise UserError if this choice cannot work with the rest of the run."""

    def check_actions(self, count: int, discrete: bool) -> None:
        """Raise UserError if this algorithm or network cannot give the controller's actions."""

    def require(self, run: "RunConfig", group: str, names: tuple[str, ...], why: str = "") -> None:
        """Refuse the run unless its choice in `group` is among `names`."""
        chosen = getattr(run, group).name
        if chosen not in names:
            own_group = next(key for key in GROUPS if getattr(run, key) is self)
            raise UserError(
                f"{group}={chosen} cannot work with {own_group}={self.name}"
                f"{f': {why}' if why else ''}. Use {group}={' or '.join(names)}."
            )


@dataclass(kw_only=True)
class TaskConfig(Choice):
    # Distributions over the context parameters, by the name of the randomization that uses them.
    ranges: dict[str, Any] = field(default_factory=dict)
    # Distributions over the avionics parameters, for avionics=realistic.
    avionics: dict[str, Any] = field(default_factory=dict)
    # The defaults of safety=cage for this vehicle, by control or signal.
    limits: dict[str, Any] = field(default_factory=dict)

    dynamics_choices: ClassVar[tuple[str, ...]] = ("none",)
    controller_choices: ClassVar[tuple[str, ...]] = (
        "baseline",
        "rl",
        "residual",
        "gain_scheduling",
    )
    # Whether its Gymnasium environment takes the controls in their units, and not scaled actions.
    env_takes_controls: ClassVar[bool] = False

    def check(self, run: "RunConfig") -> None:
        self.require(run, "dynamics", self.dynamics_choices)
        if run.controller.name == "flight_code":
            return
        if run.controller.name == "onnx" and "rl" in self.controller_choices:
            return
        if run.controller.kind == Kind.LEARNED or not run.has_law:
            why = "" if run.has_law else "it has no classical baseline"
            self.require(run, "controller", self.controller_choices, why)

    def check_in_workers(self) -> None:
        """Raise UserError if the task can be built in this process, but not in a new one."""

    def baseline_settings(self) -> dict[str, Any]:
        """`task.baseline`, which sets up the task's own law. Changes to it reach the config."""
        settings = getattr(self, "baseline", {})
        return settings if isinstance(settings, dict) else vars(settings)


@dataclass(kw_only=True)
class ControllerConfig(Choice):
    # It has a seed, a budget of steps, a curve and checkpoints.
    learns: ClassVar[bool] = True
    kind: ClassVar[Kind] = Kind.LEARNED
    # "module:name" of a Trainer of its own, which takes the place of the algorithm's.
    trainer: ClassVar[str] = ""

    @property
    def uses_law(self) -> bool:
        return self.kind != Kind.LEARNED


@dataclass(kw_only=True)
class BaselineConfig(Choice):
    """A classical law. Its `implementation` is a subclass of `tasks.law.Law`."""

    # What tuning and gain scheduling vary. Other settings are fields of the law's own schema.
    gains: dict[str, float] = field(default_factory=dict)

    # The tasks that it can control; none named means any.
    task_choices: ClassVar[tuple[str, ...]] = ()
    # What its stability margins leave out, in sentences, for whatever reports them.
    margins_caveat: ClassVar[str] = ""

    def check(self, run: "RunConfig") -> None:
        if self.task_choices:
            self.require(run, "task", self.task_choices)


@dataclass(kw_only=True)
class ActionsConfig(Choice):
    choices: Annotated[int, Field(ge=2, le=1001)] | None
    levels: list[Annotated[float, Field(ge=-1, le=1)]] | None


@dataclass(kw_only=True)
class RandomizationConfig(Choice):
    # Added to the task's own ranges for this choice, or replacing them parameter by parameter.
    parameters: dict[str, Any]
    train_contexts: Episodes | None


@dataclass(kw_only=True)
class AlgorithmConfig(Choice):
    num_gpus: NonNegative

    # Set by an algorithm that designs a classical law, whatever the controller.
    kind: ClassVar[Kind | None] = None
    # Members of `capabilities.Capability`.
    can: ClassVar[tuple[str, ...]] = ()

    def capable_of(self) -> tuple[str, ...]:
        return self.can

    def unused(self) -> tuple[str, ...]:
        """Groups or dotted keys that this algorithm ignores."""
        return ()

    def reward_streams_named(self) -> list[str]:
        """Those that its settings refer to, which the task must have."""
        return []


@dataclass(kw_only=True)
class LauncherConfig(Choice):
    max_concurrent: Count | None
    cpus_per_run: Count


@dataclass(kw_only=True)
class EvaluationConfig(Section):
    episodes: Episodes
    validation_episodes: Episodes
    interval_steps: Count
    select: Annotated[str, one_of("mean_return", "worst_return", "success_rate", "last")]
    randomization: str | None
    seed: Whole
    # A hybrid's law stands, unless a network validates better and with at least its success.
    law_as_floor: bool = False


@dataclass(kw_only=True)
class RunConfig(Section):
    task: TaskConfig
    dynamics: Choice
    controller: ControllerConfig
    baseline: BaselineConfig
    actions: ActionsConfig
    safety: Choice
    avionics: Choice
    navigation: Choice
    reward: Choice
    algorithm: AlgorithmConfig
    network: Choice
    randomization: RandomizationConfig
    scheduler: Choice
    launcher: LauncherConfig
    tracker: Choice
    search: Choice
    evaluation: EvaluationConfig
    seed: Annotated[int, Field(ge=0, lt=2**31)]
    steps: Count
    output: str
    label: str | None
    init_from: str | None
    experiment: str | None
    budget: str
    # The values that came from recommended/TASK.yaml, by dotted key. A record, not a setting.
    tuning: dict[str, Any] = field(default_factory=dict)

    @property
    def kind(self) -> Kind:
        return (
            self.controller.kind == Kind.LEARNED and self.algorithm.kind
        ) or self.controller.kind

    @property
    def has_law(self) -> bool:
        return self.baseline.name != DEFAULT_LAW or "baseline" in self.task.controller_choices

    @property
    def law_is_rounded(self) -> bool:
        """Whether a law that acts alone is held to the levels of `actions`, as a policy is."""
        ignores = not self.controller.learns and getattr(self.baseline, "ignores_actions", False)
        return self.controller.kind == Kind.CLASSICAL and not ignores

    def build_trainer(self) -> Any:
        return resolve_name(self.controller.trainer or self.algorithm.implementation)(self)

    def resources(self) -> list[dict[str, float]]:
        """Ray's resource bundles: the run's own, then one for each remote env runner."""
        learns = self.controller.learns and not self.controller.trainer
        own = {"CPU": self.launcher.cpus_per_run, "GPU": self.algorithm.num_gpus * learns}
        return [own, *[{"CPU": 1.0}] * (getattr(self.algorithm, "num_env_runners", 0) * learns)]

    def distributions(self, split: str) -> dict[str, Any]:
        """The context distributions for "train", "validation" or "test" episodes."""
        avionics = {} if self.avionics.name == IDEAL_AVIONICS else self.task.avionics
        other = self.evaluation.randomization
        if split == "test" and other not in (None, self.randomization.name):
            return {**avionics, **self.task.ranges.get(str(other), {})}
        return {
            **avionics,
            **self.task.ranges.get(self.randomization.name, {}),
            **self.randomization.parameters,
            **({} if split == "test" else getattr(self.randomization, "train_parameters", {})),
        }


RESULT_GROUPS = (
    "task",
    "dynamics",
    "controller",
    "baseline",
    "actions",
    "safety",
    "avionics",
    "navigation",
    "reward",
    "algorithm",
    "network",
    "randomization",
    "scheduler",
)
GROUPS = (*RESULT_GROUPS, "launcher", "tracker", "search")
