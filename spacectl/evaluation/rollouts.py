"""A validation or a test: its cases, their means, and the tables that the report draws."""

from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from spacectl.config.schema import RunConfig
from spacectl.control.loop import episode_means
from spacectl.control.policy import Policy
from spacectl.errors import Diverged, warn
from spacectl.evaluation.batch import Batch, Cases
from spacectl.evaluation.recorder import POINTS_PER_TRAJECTORY
from spacectl.evaluation.runner import Flown, run_cases
from spacectl.tasks.task import Columns, Plot, Split, Task, build_task

_REPLAY_POINTS = 4000


@dataclass
class Evaluation:
    summary: dict[str, float]
    # "episodes" has one row a case. A recorded evaluation adds the tables that `plots` draw.
    tables: dict[str, pd.DataFrame]
    plots: list[Plot] = field(default_factory=list)
    higher_is_better: tuple[str, ...] | None = None
    headline_metrics: tuple[str, ...] = ()
    nominal_context: dict[str, float] = field(default_factory=dict)
    longest_episode: str | None = None
    # Each case's start state, if the evaluation was recorded.
    starts: Columns = field(default_factory=dict)


def evaluate_cases(
    config: RunConfig,
    policy: Policy | None,
    split: Split,
    record: bool = False,
    fixed_context: Columns | None = None,
    cases: np.ndarray | None = None,
    stream: int = 0,
    replay: bool = False,
) -> Evaluation:
    """Simulate each case of `split` once, without exploration. The baseline needs no policy.

    Case i depends only on the split, the stream, `evaluation.seed` and i. `cases` picks cases by
    number, and may repeat them. `fixed_context` sets context parameters row by row. A `replay` is a
    close look at a few cases: it keeps finer trajectories. Cases that diverge count as failed,
    and if all do, other than in a replay, that raises.
    A recorded evaluation of `actions=discrete` also flies each case with sampled choices.
    """
    settings = config.evaluation
    n = settings.episodes if split == "test" else settings.validation_episodes
    if fixed_context:
        n = len(next(iter(fixed_context.values())))
    numbers = np.arange(n) if cases is None else np.asarray(cases)
    n = len(numbers)
    chosen = Cases(split, numbers, stream, dict(fixed_context or {}))
    size, whole = _batch_size(config, policy, chosen)
    points = (_REPLAY_POINTS if replay else POINTS_PER_TRAJECTORY) * record
    flown = run_cases(config, policy, chosen, size=size, starts=record, points=points, whole=whole)
    episodes, task, recorder = flown.figures, flown.task, flown.recorder
    if task is None or (episodes["diverged"].all() and np.isnan(episodes["return"]).all()):
        if flown.raised and not (replay and task):
            raise next(iter(flown.raised.values()))
        if not replay:
            raise Diverged(
                f"Every {split} episode reached a NaN or infinite observation or return."
            )
    assert task
    if task.diverged is None and not episodes["diverged"].any():
        del episodes["diverged"]
    elif split == "test" and not (replay and n > 1) and (sentence := flown.divergence()):
        warn(f"{sentence} The means of the return and the metrics leave them out.")

    table = flown.table().assign(episode=np.arange(n))
    result = Evaluation(episode_means(episodes) | _own_summary(task, flown), {"episodes": table})
    result.higher_is_better, result.longest_episode = task.higher_is_better, task.longest_episode()
    result.headline_metrics, result.nominal_context = task.headline_metrics, task.nominal_context
    if recorder:
        result.summary |= recorder.percentiles()
        result.tables |= recorder.tables()
        result.plots = recorder.plots()
        result.starts = flown.starts
        if not replay and policy and _makes_choices(config, policy):
            sampled = run_cases(config, policy, replace(chosen, sampled=True), size=size)
            _add_sampled(result, sampled.figures)
    return result


def _own_summary(task: Task, flown: Flown) -> dict[str, float]:
    return task.summarise(flown.figures) if len(flown.raised) < len(flown.numbers) else {}


def _makes_choices(config: RunConfig, policy: Policy) -> bool:
    return config.actions.name == "discrete" and policy.actions.discrete and bool(policy.layers)


def _add_sampled(result: Evaluation, episodes: Columns) -> None:
    """Training improves the policy that samples, and its likeliest choice may do far worse."""
    episodes["success_rate"] = episodes.pop("success")
    names = dict.fromkeys(["return", "success_rate", "episode_steps", *result.headline_metrics])
    columns = {f"sampled_{name}": episodes[name] for name in names if name in episodes}
    result.tables["episodes"] = result.tables["episodes"].assign(**columns)
    result.summary |= episode_means(columns)
    if result.higher_is_better is not None:
        higher = ("return", "success_rate", *result.higher_is_better)
        result.higher_is_better += tuple(f"sampled_{name}" for name in names if name in higher)


def _batch_size(config: RunConfig, policy: Policy | None, cases: Cases) -> tuple[int, bool]:
    """All cases at once, unless the task sets a limit or its rows are seen to be separable.

    Also whether the batch must stay whole.
    """
    with closing(build_task(config, 1, cases.split)) as task:
        if _reads_finished_batch(task):
            return len(cases), True
    if len(cases) <= task.max_rows or task.max_rows != Task.max_rows:
        return task.max_rows, False
    try:
        trial = Batch(config, policy, cases[:16])
    except Exception:  # the runner finds out which case, or else raises it again
        return task.max_rows, False
    trial.running[8:] = False
    with closing(trial.loop.task):
        return (task.max_rows if trial.may_shrink and trial.shrink() else len(cases)), False


def _reads_finished_batch(task: Task) -> bool:
    """Whether `summarise` or `tables` may read the task's arrays. A static method cannot."""
    methods = ((getattr(task, name), getattr(Task, name)) for name in ("summarise", "tables"))
    return any(getattr(method, "__func__", default) is not default for method, default in methods)
