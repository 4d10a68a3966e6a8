"""Simulator speed of every registered task, under random actions, with resets, on one thread."""

import itertools

import measure
import numpy as np

from spacectl.config.catalog import catalog
from spacectl.config.compose import compose
from spacectl.control.loop import ControlLoop


def simulation(task: str, overrides: list[str]) -> measure.Work:
    """At the task's default training batch size."""
    config = compose(f"task={task}", *overrides)
    loop = ControlLoop(config, getattr(config.algorithm, "num_envs", 8), "train")
    loop.start(seed=0)
    space = loop.actions.space
    space.seed(0)
    actions = itertools.cycle(
        np.array([[space.sample() for _ in range(loop.n)] for _ in range(13)])
    )

    def work() -> int:
        ended = loop.step(next(actions))
        if ended.size:
            loop.restart(ended)
        return loop.n

    return work


def main() -> None:
    parser = measure.parser(__doc__, seconds=2)
    parser.add_argument("--tasks", nargs="+", default=list(catalog()["task"]))
    parser.add_argument("overrides", nargs="*", help="applied to every task")
    arguments = parser.parse_args()
    works = {task: simulation(task, arguments.overrides) for task in arguments.tasks}
    figures = measure.rates(works, arguments.seconds)
    measure.show(figures, ("task", "steps_per_cpu_second"), arguments.format)


if __name__ == "__main__":
    main()
