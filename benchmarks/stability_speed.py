"""The CPU time of `spacectl stability`, and how much longer tuning takes under margins.

python benchmarks/stability_speed.py --cases 1000 --generations 4
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import measure
from threadpoolctl import threadpool_limits

import spacectl
from spacectl.cli.options import add_format
from spacectl.config.compose import compose
from spacectl.learning.tuner.trainer import Tuner

SATELLITE = "task=smallsat", "randomization=envelope", "avionics=realistic"
MARGINS = "controller.requirements=[success,'gain_margin_db>=6','phase_margin_deg>=30']"


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    with threadpool_limits(1):
        work()
    return time.process_time() - started


def analyse(cases: int) -> None:
    spacectl.stability("baseline", *SATELLITE, f"episodes={cases}", "launcher.max_concurrent=1")


def tune(generations: int, *overrides: str) -> None:
    tuner = Tuner(compose(*SATELLITE, "controller=tuned", *overrides))
    for _ in range(generations):
        tuner.advance(tuner.steps + 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--generations", type=int, default=4)
    add_format(parser)
    arguments = parser.parse_args()
    analyse(1)  # compiles
    free, kept = (cpu_seconds(partial(tune, arguments.generations, *x)) for x in ((), (MARGINS,)))
    figures = {
        f"CPU-seconds for {arguments.cases:,} cases": cpu_seconds(lambda: analyse(arguments.cases)),
        "Tuning under margins, over tuning without": kept / free,
    }
    measure.show(figures, ("figure", "value"), arguments.format)


if __name__ == "__main__":
    main()
