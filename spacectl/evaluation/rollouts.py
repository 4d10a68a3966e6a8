"""The one evaluator."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from spacectl.config.schema import RunConfig
from spacectl.control.loop import ControlLoop, concatenate, episode_means
from spacectl.control.policy import Policy
from spacectl.errors import Diverged
from spacectl.evaluation.recorder import Recorder
from spacectl.tasks.task import Columns, Plot, Split


@dataclass
class Evaluation:
    summary: dict[str, float]
    # "episodes" has one row a case. A recorded evaluation adds the tables that `plots` draw.
    tables: dict[str, pd.DataFrame]
    plots: list[Plot] = field(default_factory=list)
    higher_is_better: tuple[str, ...] | None = None


def evaluate_cases(
    config: RunConfig,
    policy: Policy | None,
    split: Split,
    record: bool = False,
    fixed_context: Columns | None = None,
    cases: np.ndarray | None = None,
) -> Evaluation:
    """Fly each case of `split` once, without exploration. The baseline needs no policy.

    Case i depends only on the split, `evaluation.seed` and i. `fixed_context` sets context
    parameters row by row, and with that the number of rows, which then may repeat `cases`.
    """
    settings = config.evaluation
    n = settings.episodes if split == "test" else settings.validation_episodes
    if fixed_context:
        n = len(next(iter(fixed_context.values())))
    loop = ControlLoop(config, n, split)
    if policy is not None:
        loop.attach(policy)
    loop.start(settings.seed, fixed_context=fixed_context, cases=cases)
    contexts = dict(zip(loop.contexts.names, loop.task.context.T.copy(), strict=True))
    recorder = Recorder(loop) if record else None

    flying = np.ones(n, bool)
    finished, batches = [], []
    while flying.any():
        ended = loop.step(policy.act(loop.observation) if policy else np.empty((n, 0)))
        if (
            not np.isfinite(loop.observation).all()
            and not np.isfinite(loop.observation[flying]).all()
        ):
            raise Diverged(f"A {split} episode reached a NaN or infinite observation.")
        if recorder:
            recorder.record(flying)
        first = ended[flying[ended]]
        if first.size:
            finished.append(first)
            batches.append(loop.episodes(first))
            flying[first] = False
        # Finished rows restart so that their numbers stay finite; those episodes are ignored.
        if ended.size and flying.any():
            loop.restart(ended, keep_context=True)

    order = np.argsort(np.concatenate(finished))
    episodes = {name: column[order] for name, column in concatenate(batches).items()}
    del episodes["context"]
    if not np.isfinite(episodes["return"]).all():
        raise Diverged(f"A {split} episode had a NaN or infinite return.")
    table = pd.DataFrame({"episode": np.arange(n), **contexts, **episodes})
    result = Evaluation(
        episode_means(episodes) | loop.task.summarise(episodes), {"episodes": table}
    )
    result.higher_is_better = loop.task.higher_is_better
    if recorder:
        result.summary |= recorder.percentiles()
        result.tables |= recorder.tables()
        result.plots = recorder.plots()
    return result
