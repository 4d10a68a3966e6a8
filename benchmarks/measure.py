"""What the benchmarks share: one thread, interleaved timing, and the table."""

import argparse
import time
from collections.abc import Callable, Mapping
from typing import Any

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


def rates(
    works: Mapping[str, Work], seconds: float, rounds: int = 20, digits: int | None = None
) -> dict[str, Any]:
    """Each work's rate per CPU-second. They take short turns, so a busy spell hits all alike.

    One that has overrun its share of the time sits out until the others have caught up.
    """
    for work in works.values():
        work()  # compiles and fills caches
    done, spent = dict.fromkeys(works, 0.0), dict.fromkeys(works, 0.0)
    with threadpool_limits(1):
        for turn in range(1, rounds + 1):
            for name, work in works.items():
                while spent[name] < seconds * turn / rounds:
                    started = cpu_seconds()
                    done[name] += work()
                    spent[name] += cpu_seconds() - started
    return {name: round(done[name] / spent[name], digits) for name in works}


def show(figures: Mapping[str, float], columns: tuple[str, str], style: str) -> None:
    print_table(pd.DataFrame(list(figures.items()), columns=list(columns)), style)
