"""One batch of cases, simulated to the end."""

import copy
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.control.architectures.controllers import Classical
from spacectl.control.loop import ControlLoop, concatenate
from spacectl.control.policy import Policy
from spacectl.evaluation.actor import SamplingActor, actor_for
from spacectl.evaluation.population import PopulationActor
from spacectl.evaluation.recorder import Recorder
from spacectl.evaluation.row_copy import copy_rows
from spacectl.physics.compiled import kernel
from spacectl.physics.random import case_streams
from spacectl.tasks.task import Columns, Split, Task

# The random stream of verification cases. Validation and test cases use stream 0 of their split.
VERIFICATION_STREAM = 1
# A batch shrinks once this share of its rows has finished, and the steps spent on finished rows
# have cost about as much as building a smaller one does.
_FINISHED_SHARE = 0.15
_WASTED_STEPS = 12_000
_FEWEST_ROWS = 4


@dataclass(frozen=True)
class Cases:
    """Which cases to simulate. One depends only on its split, stream, number and the config."""

    split: Split
    numbers: np.ndarray
    stream: int = 0
    # Context parameters that are set, case by case, and not drawn.
    fixed_context: Columns = field(default_factory=dict)
    # A discrete policy draws its choices, and does not take the likeliest.
    sampled: bool = False
    # The law's gains, a row for each case, in place of the config's.
    gains: np.ndarray | None = None
    # The network's weights, a row for each case, in place of the policy's.
    weights: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: slice | np.ndarray) -> "Cases":
        fixed = {name: np.asarray(values)[rows] for name, values in self.fixed_context.items()}
        gains = None if self.gains is None else self.gains[rows]
        weights = None if self.weights is None else self.weights[rows]
        return replace(
            self, numbers=self.numbers[rows], fixed_context=fixed, gains=gains, weights=weights
        )


class Batch:
    """Starts its cases side by side, and drops the finished ones as it runs."""

    def __init__(self, config: RunConfig, policy: Policy | None, cases: Cases):
        self.config, self.policy, self.cases = config, policy, cases
        self.loop = loop = self._started(cases)
        self.contexts = loop.context_columns()
        self.actor = actor_for(policy, len(cases))
        if policy and cases.weights is not None:
            self.actor = PopulationActor(policy, cases.weights)
        if policy and cases.sampled:
            key = "choices", cases.split, config.evaluation.seed, cases.stream
            self.actor = SamplingActor(policy, case_streams(cases.numbers, *key))
        # For each row of the loop: its place among the cases, and whether it is still running.
        self.places = np.arange(len(cases))
        self.running = np.ones(len(cases), bool)
        # A task that must be closed keeps state outside its arrays.
        self.may_shrink = type(loop.task).close is Task.close

    def start_state(self) -> Columns:
        """Before `run`: the task's numbers at the start, each named `start_NAME`."""
        drawn = {f"start_{name}": values for name, values in self.loop.task.start_state().items()}
        return {
            name: values.astype(float)
            for name, values in drawn.items()
            if values.dtype.kind in "fiub" and name not in self.contexts
        }

    def step(self) -> np.ndarray:
        """Advance every row, and return those whose episode has ended."""
        return self.loop.step(self.actor.act(self.loop.observation))

    def copy(self, rows: np.ndarray) -> "Batch | None":
        """A larger batch that goes on from the state of `rows`; None if that cannot be copied."""
        if not self.may_shrink or (self.policy and type(self.policy).act is not Policy.act):
            return None
        other = copy.copy(self)
        other.loop = self._started(self.cases[self.places[rows[:1]].repeat(len(rows))])
        other.loop.avionics.lengthen_like(self.loop.avionics)
        if not copy_rows(self.loop, other.loop, rows):
            return None
        other.places, other.running = self.places[rows], self.running[rows]
        other.actor = copy.copy(self.actor)
        other.actor.keep(rows)
        return other

    def run(self, recorder: Recorder | None = None) -> Columns:
        """Each case's figures, in order. A NaN or infinity, seen or sent, ends it as `diverged`."""
        with closing(self.loop.task):
            return self._run(recorder)

    def _run(self, recorder: Recorder | None) -> Columns:
        finished, records, wasted_steps = [], [], 0
        left = len(self.cases)
        if recorder:
            recorder.begin(self.loop, self.places)
        while True:
            loop, running = self.loop, self.running
            ended = self.step()
            is_finite = _all_finite(loop.observation) and _all_finite(loop.applied_controls)
            if not is_finite:
                ended = np.union1d(ended, _lost(loop).nonzero()[0])
            if recorder:
                recorder.record(loop, self.places, running)
            if ended.size and (first := ended[running[ended]]).size:
                finished.append(self.places[first])
                records.append(self._figures(first))
                running[first] = False
                loop.task.retire(first)
                left -= first.size
                if not left:
                    break
            wasted_steps += loop.n - left
            worth_it = wasted_steps >= _WASTED_STEPS and left <= (1 - _FINISHED_SHARE) * loop.n
            if worth_it and self.may_shrink and self.shrink():
                wasted_steps = 0
            elif ended.size:
                # Finished rows restart so that their numbers stay finite, and are ignored.
                (loop.reset if is_finite else loop.restart)(ended, keep_context=True)
        order = np.argsort(np.concatenate(finished))
        return {name: column[order] for name, column in concatenate(records).items()}

    def shrink(self) -> bool:
        """Move the running cases into a loop of their own size, if the task's state allows it."""
        kept = self.running.nonzero()[0]
        rows = np.resize(kept, max(len(kept), _FEWEST_ROWS))
        if len(rows) >= self.loop.n:
            return False
        smaller = self._started(self.cases[self.places[rows[:1]].repeat(len(rows))])
        smaller.avionics.lengthen_like(self.loop.avionics)
        self.may_shrink = copy_rows(self.loop, smaller, rows)
        if self.may_shrink:
            self.loop, self.places = smaller, self.places[rows]
            self.running = np.arange(len(rows)) < len(kept)
            self.actor.keep(rows)
        return self.may_shrink

    def _started(self, cases: Cases) -> ControlLoop:
        loop = ControlLoop(self.config, len(cases), cases.split)
        if self.policy is not None:
            loop.attach(self.policy)
        if cases.gains is not None:
            cast(Classical, loop.controller).gains[:] = cases.gains
        try:
            loop.start(
                self.config.evaluation.seed, cases.stream, cases.fixed_context, cases.numbers
            )
        except BaseException:
            loop.task.close()
            raise
        return loop

    def _figures(self, rows: np.ndarray) -> Columns:
        figures = self.loop.episodes(rows)
        del figures["context"]
        lost = _lost(self.loop, rows) | ~np.isfinite(figures["return"])
        if lost.any():  # what the task made of such a state means nothing
            for name in figures.keys() - {"episode_steps", "diverged"}:
                figures[name] = np.where(lost, 0.0 if name == "success" else np.nan, figures[name])
        reported = figures.get("diverged", 0) == 1  # by a task whose simulator has crashed
        return figures | {"diverged": (reported | lost).astype(int)}


def _lost(loop: ControlLoop, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
    """A valve or an outside simulator may take a NaN command for none, and hide it."""
    return ~np.isfinite(np.hstack([loop.observation[rows], loop.applied_controls[rows]])).all(1)


@kernel
def _all_finite(values: np.ndarray) -> bool:
    flat, finite = values.ravel(), True
    for i in range(len(flat)):
        finite &= abs(flat[i]) < np.inf
    return finite
