"""What the benchmarks share: one thread, interleaved timing, and the table."""

import argparse
import statistics
import time
from collections.abc import Callable, Mapping

import pandas as pd
from threadpoolctl import threadpool_limits

from spacectl.cli.options import add_format, print_table

# Does some work and returns how many steps or updates that was.
Work = Callable[[], float]
# The CPU times that works in other processes have reported.
OTHER_PROCESSES_S: list[float] = []


def cpu_seconds() -> float:
    return time.process_time() + sum(OTHER_PROCESSES_S)


def parser(description: str | None, seconds: float) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    add_format(arguments)
    arguments.add_argument("--seconds", type=float, default=seconds, help="CPU time for each row")
    return arguments


def rates(works: Mapping[str, Work], seconds: float, rounds: int = 5) -> dict[str, int]:
    """Each work's median rate per CPU-second. They take turns, so a busy spell hits all alike."""
    for work in works.values():
        work()  # compiles and fills caches
    samples: dict[str, list[float]] = {name: [] for name in works}
    with threadpool_limits(1):
        for _ in range(rounds):
            for name, work in works.items():
                done, started = 0.0, cpu_seconds()
                while (spent := cpu_seconds() - started) < seconds / rounds:
                    done += work()
                samples[name].append(done / spent)
    return {name: round(statistics.median(values)) for name, values in samples.items()}


def show(figures: Mapping[str, float], columns: tuple[str, str], style: str) -> None:
    print_table(pd.DataFrame(list(figures.items()), columns=list(columns)), style)
