"""Distributions over a task's context parameters, and where each episode's context comes from."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np

from spacectl.config.avionics import AVIONICS
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, suggest, warn
from spacectl.physics.random import branch, case_streams, generator, streams, uniform_rows
from spacectl.scheduling.listed import listed_contexts
from spacectl.scheduling.possible import doubts
from spacectl.scheduling.scheduler import Scheduler
from spacectl.support.state import Stateful
from spacectl.tasks.task import Columns, Split

Quantile = Callable[[np.ndarray], np.ndarray]
# Marks a distribution that is drawn from anew even when a training context is flown again.
_EACH_EPISODE = "each_episode"
# So many avionics parameters are always drawn, which keeps the cases of earlier releases.
_RELEASED_DRAWS = 5
_FORMS = (
    "a number, {uniform: [low, high]}, {log_uniform: [low, high]} above zero, "
    "{normal: [mean, std]} or {choice: [values]}"
)


@dataclass(frozen=True)
class _Uniform:
    """With arrays in place of numbers, it serves several parameters at once."""

    low: Any
    width: Any

    def __call__(self, draws: np.ndarray) -> np.ndarray:
        return np.asarray(self.low + self.width * draws)


def quantile_function(name: str, spec: Any) -> Quantile:
    """What turns uniform draws on (0, 1) into draws from the distribution `spec`."""
    kind, numbers = "choice", [spec]
    if isinstance(spec, list):
        kind, numbers = "uniform", spec
    elif isinstance(spec, dict) and len(kinds := spec.keys() - {_EACH_EPISODE}) == 1:
        kind = kinds.pop()
        numbers = spec[kind]
    finite = isinstance(numbers, list) and all(
        isinstance(number, int | float) and math.isfinite(number) for number in numbers
    )
    match kind, numbers if finite else None:
        case "uniform", [low, high] if low <= high:
            return _Uniform(low, high - low)
        case "log_uniform", [low, high] if 0 < low <= high:
            return lambda u: low * (high / low) ** u
        case "normal", [mean, std] if std > 0:
            return np.vectorize(NormalDist(mean, std).inv_cdf, otypes=[float])
        case "choice", [_, *_]:
            return lambda u: np.array(numbers, float)[(u * len(numbers)).astype(int)]
    raise UserError(f"The distribution of {name}, {spec}, must be {_FORMS}.")


def span(name: str, spec: Any) -> tuple[float, float]:
    """The least and greatest value of a distribution; of a normal one, three sigma each way."""
    unbounded = isinstance(spec, dict) and "normal" in spec
    tail = NormalDist().cdf(-3.0) if unbounded else 1e-15
    values = quantile_function(name, spec)(np.linspace(tail, 1 - tail, 1001))
    low, high = (float(f"{value:.12g}") for value in (values.min(), values.max()))
    return (0.0 if abs(low) < 1e-12 * abs(high) else low), high


def _row_at(values: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    return np.asarray(values[(quantiles * len(values)).astype(int)])


class Contexts(Stateful):
    """Gives each new episode its context.

    Training draws from a fixed set of contexts through the scheduler, or afresh if
    `randomization.train_contexts` is null. Every validation and test episode has a context of its
    own, from streams that training never uses. With a file of cases, test case i takes row i, and
    training and validation episodes take rows at random.

    The task's own parameters come first. The avionics parameters that are in use follow them, and
    draw from streams of their own, so a case keeps its vehicle whatever its avionics.
    """

    not_saved = ("names", "quantiles", "redrawn", "listed", "cases")

    def __init__(self, config: RunConfig, nominal: Mapping[str, float], n: int, split: Split):
        self.config, self.split = config, split
        self.names = list(nominal)
        self.nominal = np.array(list(nominal.values()), float)
        self.own = len(nominal)
        self.listed = listed_contexts(config, split, list({**nominal, **AVIONICS}))
        self.include([*config.distributions(split), *self.listed])
        self.quantiles: dict[int, Quantile] = {}
        self.redrawn: list[int] = []
        for name, spec in config.distributions(split).items():
            self.quantiles[self.column(name)] = quantile_function(name, spec)
            if isinstance(spec, dict) and spec.get(_EACH_EPISODE):
                self.redrawn.append(self.column(name))
        even = {at: each for at, each in self.quantiles.items() if isinstance(each, _Uniform)}
        ranges = np.array([(each.low, each.width) for each in even.values()], float).reshape(-1, 2)
        self.uniforms = np.array(list(even), int), _Uniform(*ranges.T)
        # What is impossible among these cases, in sentences.
        self.doubts = self._doubts(split)
        self.cases = np.arange(n)
        self.margin = getattr(config.randomization, "train_margin", 0.0) * (split == "train")
        self.rng, self.avionics_rng = np.zeros(n, np.uint64), np.zeros(n, np.uint64)
        # Each row's place in the training set; -1 without one.
        self.index = np.full(n, -1)
        self.training_set = np.empty((0, len(nominal)))
        self.scheduler: Scheduler | None = None

    def include(self, names: Iterable[str]) -> None:
        """Give a column to each avionics parameter among `names`, unless the task has its own."""
        wanted = set(names).difference(self.names)
        added = {name: ideal for name, ideal in AVIONICS.items() if name in wanted}
        self.names += added
        self.nominal = np.append(self.nominal, list(added.values()))

    def extremes(self, split: Split) -> Columns:
        """For each avionics parameter that varies in `split`, values that span its range."""
        specs = self.config.distributions(split).items()
        drawn = {name: np.array(span(name, spec)) for name, spec in specs if name in AVIONICS}
        return (self.listed if split == self.split else {}) | drawn

    def column(self, name: str) -> int:
        if name not in self.names:
            raise UserError(
                f"{name} is not a context parameter of task={self.config.task.name}. "
                + suggest(name, {*self.names, *AVIONICS})
            )
        return self.names.index(name)

    def check_test_ranges(self) -> None:
        """Find a mistake in them now, not after training."""
        for name in self.config.distributions("test"):
            if name not in AVIONICS:
                self.column(name)
        self._doubts("test")

    def _doubts(self, split: Split) -> tuple[str, ...]:
        nominal = dict(zip(self.names[: self.own], self.nominal.tolist(), strict=False))
        specs = self.config.distributions(split)
        drawn = {name: quantile_function(name, spec) for name, spec in specs.items()}
        listed = {
            name: partial(_row_at, values)
            for name, values in (self.listed if split == self.split else {}).items()
            if name not in drawn
        }
        found = doubts(self.config, nominal, drawn, 0)
        found += doubts(self.config, nominal, listed, len(next(iter(self.listed.values()), ())))
        for message in found:
            warn(message)
        return tuple(found)

    def seed(self, seed: int, runner: int, cases: np.ndarray | None = None) -> None:
        self.cases = np.arange(len(self.rng)) if cases is None else cases
        self.rng[:] = case_streams(self.cases, "contexts", self.split, seed, runner)
        self.avionics_rng[:] = branch(self.rng)
        size = self.config.randomization.train_contexts
        if self.split == "train" and size and (self.quantiles or self.listed):
            own = streams(size, "training set", seed)
            self.training_set = self._draw(own, branch(own), np.arange(size))
            rng = generator("scheduler", seed, runner)
            self.scheduler = self.config.scheduler.build(self.config, size, rng)

    def next(self, rows: np.ndarray) -> np.ndarray:
        if self.scheduler is None:
            return self._draw(self.rng, self.avionics_rng, rows)
        self.index[rows] = [self.scheduler.select() for _ in rows]
        contexts = self.training_set[self.index[rows]]
        if self.redrawn:
            fresh = self._draw(self.rng, self.avionics_rng, rows)
            contexts[:, self.redrawn] = fresh[:, self.redrawn]
        return contexts

    def report(self, episodes: Columns, picked_here: bool) -> None:
        """Tell the scheduler how finished training episodes went."""
        if self.scheduler is not None and episodes:
            names = ("context", "return", "episode_steps", "success")
            columns = (episodes[name].tolist() for name in names)
            for task, episode_return, steps, success in zip(*columns, strict=True):
                self.scheduler.update(task, episode_return, steps, success, picked_here)

    def figures(self) -> dict[str, float]:
        return self.scheduler.figures() if self.scheduler else {}

    def _draw(self, rng: np.ndarray, avionics_rng: np.ndarray, rows: np.ndarray) -> np.ndarray:
        contexts = self.nominal[None].repeat(len(rows), 0)
        if self.listed:
            count = len(next(iter(self.listed.values())))
            picks = self.cases[rows] if self.split == "test" else uniform_rows(rng, rows, 1) * count
            for name, values in self.listed.items():
                contexts[:, self.column(name)] = values[picks.ravel().astype(int) % count]
        if self.quantiles:
            # One draw for every parameter, varied or not, so that fixing one leaves the others.
            draws = uniform_rows(rng, rows, self.own)
            if len(self.names) > self.own:
                columns = [list(AVIONICS).index(name) for name in self.names[self.own :]]
                more = uniform_rows(avionics_rng, rows, max(_RELEASED_DRAWS, max(columns) + 1))
                draws = np.concatenate([draws, more.take(columns, 1)], axis=1)
            even, uniform = self.uniforms
            contexts[:, even] = uniform(draws.take(even, 1))
            for column, quantile in self.quantiles.items():
                if not isinstance(quantile, _Uniform):
                    contexts[:, column] = quantile(draws[:, column])
        return contexts + self.margin * (contexts - self.nominal)
