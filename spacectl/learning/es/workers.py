"""Shares a generation's cases between the run's own process and any Ray workers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from spacectl.control.loop import concatenate
from spacectl.evaluation.batch import Cases
from spacectl.tasks.task import Columns

Work = Callable[[Cases], Columns]


class _Worker:
    def __init__(self) -> None:
        threadpool_limits(1)

    def do(self, work: Work, cases: Cases) -> Columns:
        return work(cases)


class Workers:
    def __init__(self, remote: int):
        self.actors: list[Any] = []
        if remote:
            import ray

            if not ray.is_initialized():
                raise RuntimeError("Remote workers need a running Ray; start the run with train().")
            self.actors = [ray.remote(num_cpus=1)(_Worker).remote() for _ in range(remote)]

    def share(self, work: Work, cases: Cases) -> Columns:
        """The same as `work(cases)`, to the last bit."""
        if not self.actors:
            return work(cases)
        import ray

        own, *others = np.array_split(np.arange(len(cases)), min(len(self.actors) + 1, len(cases)))
        pending = [
            actor.do.remote(work, cases[rows[0] : rows[-1] + 1])
            for actor, rows in zip(self.actors, others, strict=False)
        ]
        return concatenate([work(cases[: len(own)]), *ray.get(pending)])

    def close(self) -> None:
        self.actors = []  # Ray ends an actor that nothing refers to
