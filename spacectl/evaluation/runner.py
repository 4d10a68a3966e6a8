"""The one runner of cases. A case that raises or gives NaN is a failed case, counted and named."""

from contextlib import closing
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from spacectl.config.schema import RunConfig
from spacectl.control.loop import ControlLoop, concatenate
from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.evaluation.batch import Batch, Cases
from spacectl.evaluation.recorder import Recorder
from spacectl.tasks.task import Columns, Task, build_task

# These say nothing of a case.
NOT_THE_CASES = (UserError, OSError, MemoryError)
# If so many cases raise before any has finished, the code is at fault and not the cases.
_MOST_RAISING = 32
_MOST_NAMED = 5


@dataclass
class Flown:
    """Columns with a row for each case, in the order that was asked for."""

    numbers: np.ndarray
    contexts: Columns = field(default_factory=dict)
    starts: Columns = field(default_factory=dict)
    # From `return` on. `diverged` is 1 for a case that raised or gave NaN or infinity.
    figures: Columns = field(default_factory=dict)
    # By place among the cases.
    raised: dict[int, Exception] = field(default_factory=dict)
    # That of the last batch, and what followed all batches.
    task: Task | None = None
    recorder: Recorder | None = None

    def table(self, starts: bool = False) -> pd.DataFrame:
        """`episode` and the inputs, then the figures. An input named as a figure is `context_`."""
        inputs = self.contexts | (self.starts if starts else {})
        taken = {"episode", *self.figures}
        inputs = {f"context_{k}" if k in taken else k: values for k, values in inputs.items()}
        return pd.DataFrame({"episode": self.numbers, **inputs, **self.figures})

    def divergence(self) -> str:
        """A sentence that names the cases which diverged; empty if none did."""
        lost = self.numbers[self.figures["diverged"] == 1]
        if not lost.size:
            return ""
        error = next(iter(self.raised.values()), None)
        cause = f", the first with {type(error).__name__}: {error}" if error else ""
        return (
            f"{len(lost):,} of {len(self.numbers):,} cases diverged and count as failed "
            f"({named_cases(lost)}){cause}."
        )


def named_cases(numbers: np.ndarray) -> str:
    named = ", ".join(map(str, numbers[:_MOST_NAMED].tolist()))
    return f"case{'s' * (len(numbers) > 1)} {named}" + " and more" * (len(numbers) > _MOST_NAMED)


def max_rows(config: RunConfig) -> int:
    with closing(build_task(config, 1, "test")) as task:
        return task.max_rows


def run_cases(
    config: RunConfig,
    policy: Policy | None,
    cases: Cases,
    *,
    size: int | None = None,
    starts: bool = False,
    points: int = 0,
    whole: bool = False,
    extreme: bool = False,
) -> Flown:
    """Simulate each case to its end, without exploration.

    Args:
        config: Of the plant and the controller.
        policy: None for a law alone.
        cases: Which to simulate.
        size: The most cases in one batch; by default as the task says.
        starts: Also keep each case's start state.
        points: Record the first few trajectories, with at most so many points each.
        whole: The task reads its arrays afterwards, so its batch can neither shrink nor be split.
        extreme: The code is known to work, and any number of these cases may break it.
    """
    size = size or max_rows(config)
    flown = Flown(cases.numbers)
    waiting = [range(i, min(i + size, len(cases))) for i in range(0, len(cases), size)][::-1]
    parts: list[tuple[Columns, Columns, Columns]] = []
    while waiting:
        places, batch, start = waiting.pop(), None, {}
        chosen = cases[places.start : places.stop]
        try:
            with np.errstate(all="ignore"):  # a NaN is counted, so it need not be announced
                batch = Batch(config, policy, chosen)
                batch.may_shrink &= not whole
                flown.task, start = batch.loop.task, batch.start_state() if starts else {}
                if points:
                    flown.recorder = flown.recorder or Recorder(batch.loop, points)
                    flown.recorder.offset = places.start
                parts.append((batch.contexts, start, batch.run(flown.recorder)))
        except NOT_THE_CASES:
            raise
        except Exception as error:
            all_so_far = len(flown.raised) == len(parts) >= _MOST_RAISING and not extreme
            if all_so_far or (whole and len(places) > 1):
                raise
            if len(places) > 1:  # halve it until the case is found
                if batch and flown.recorder:
                    flown.recorder.forget_batch()
                waiting += [places[len(places) // 2 :], places[: len(places) // 2]]
                continue
            flown.raised[places.start] = error
            contexts = batch.contexts if batch else drawn_contexts(config, chosen)
            parts.append((contexts, start, _failure(batch)))
    flown.contexts, flown.starts, flown.figures = map(concatenate, zip(*parts, strict=True))
    return flown


def drawn_contexts(config: RunConfig, cases: Cases) -> Columns:
    """Without starting the cases."""
    loop = ControlLoop(config, len(cases), cases.split)
    with closing(loop.task):
        loop.draw(config.evaluation.seed, cases.stream, cases.fixed_context, cases.numbers)
        return loop.context_columns()


def _failure(batch: Batch | None) -> Columns:
    steps = max(int(batch.loop.task.steps.max()), 1) if batch else 1
    figures = {"return": np.nan, "success": 0.0, "episode_steps": steps, "diverged": 1}
    return {name: np.array([value]) for name, value in figures.items()}
