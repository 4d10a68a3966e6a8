"""What the avionics cost: each simulator's speed as a share of version 0.1.0's, which had none."""

import statistics
import subprocess
import sys
from typing import Any

import measure
import pandas as pd
import release

from spacectl.cli.options import print_table

TASKS = "docking inspection cubesat mars_landing mars_radar asteroid_landing reentry"
# A line with a task and its overrides starts that simulation. Every line times ten steps.
_WORKER = """
import sys, time
sys.path.insert(0, "benchmarks")
from sim_speed import simulation
for line in sys.stdin:
    if words := line.split():
        work = simulation(words[0], words[1:])
        [work() for _ in range(300)]
    started = time.thread_time()
    [work() for _ in range(10)]
    print(time.thread_time() - started, flush=True)
"""


def _start(**options: Any) -> Any:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", _WORKER], **pipes, **options)


def _seconds(worker: Any, line: str = "") -> float:
    print(line, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def main() -> None:
    parser = measure.parser(__doc__, seconds=1)
    parser.add_argument("--tasks", nargs="+", default=TASKS.split())
    arguments = parser.parse_args()
    old, new = _start(**release.options()), _start(**release.options(release.ROOT))
    rows = []
    for task in arguments.tasks:
        row: dict[str, Any] = {"task": task}
        for avionics in ("ideal", "realistic"):
            _seconds(new, f"{task} avionics={avionics}")
            turns = int(arguments.seconds / _seconds(old, task)) + 1
            shares = (_seconds(old) / _seconds(new) for _ in range(turns))
            row[f"{avionics}_over_release"] = round(statistics.median(shares), 3)
        rows.append(row)
    for worker in (old, new):
        worker.communicate()
    print_table(pd.DataFrame(rows), arguments.format)


if __name__ == "__main__":
    main()
