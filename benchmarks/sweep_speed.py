"""What a sweep costs beyond its training: start-up, parallel use of cores, memory and planning.

These are wall times of whole commands, so the machine must be otherwise idle.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import measure
import release

from spacectl.store.run_folder import find_runs

ONE_ITERATION = ("steps=1", "task.max_steps=64", "launcher.max_concurrent=1")


def command(output: Path, *arguments: str) -> list[str]:
    return [
        sys.executable,
        "-m",
        "spacectl",
        "train",
        "task=docking",
        f"output={output}",
        *arguments,
    ]


def wall_s(output: Path, *arguments: str, **options: Any) -> float:
    started = time.monotonic()
    subprocess.run(command(output, *arguments), check=True, capture_output=True, **options)
    return time.monotonic() - started


def start_up(root: Path) -> dict[str, float]:
    """Medians of three, taking turns with the release. A first round fills the caches."""
    contenders = {"first_step_s": release.ROOT, "release_first_step_s": release.checkout()}
    samples: dict[str, list[float]] = {name: [] for name in contenders}
    for turn in range(4):
        for name, folder in contenders.items():
            started, output = time.time(), root / f"{name}{turn}"
            wall_s(output, *ONE_ITERATION, **release.options(folder))
            (log,) = output.glob("*/metrics.jsonl")
            # The log's first row follows a whole iteration and a validation, so this errs high.
            samples[name].append(log.stat().st_mtime - started)
    return {name: statistics.median(values[1:]) for name, values in samples.items()}


def further_run(root: Path) -> dict[str, float]:
    one, nine = (wall_s(root / f"runs{n}", *ONE_ITERATION, f"seed=range({n})") for n in (1, 9))
    return {"further_run_s": (nine - one) / 8}


def parallel(root: Path) -> dict[str, float]:
    sweep = ("seed=range(8)", "steps=5e6")
    two = wall_s(root / "two", *sweep, "launcher.max_concurrent=2")
    serial = wall_s(root / "serial", *sweep, "launcher.max_concurrent=1")
    return {"eight_runs_serial_s": serial, "eight_runs_two_cores_s": two, "speed_up": serial / two}


def memory(root: Path) -> dict[str, float]:
    """One process throughout, whose peak is read as it passes each mark."""
    peaks: dict[str, float] = {}
    root.mkdir()
    with subprocess.Popen(command(root, "steps=5e7"), stdout=subprocess.DEVNULL) as training:
        while training.poll() is None:
            time.sleep(0.5)
            for record in (run.record() for run in find_runs(root) if run.exists()):
                for millions in (5, 50):
                    if record["steps"] >= millions * 10**6:
                        peaks.setdefault(
                            f"peak_memory_{millions}m_steps_mb", record["peak_memory_mb"]
                        )
    return peaks


def planning(root: Path) -> dict[str, float]:
    grid = (
        "--dry-run",
        "actions=discrete",
        "actions.choices=range(3,51,2)",
        "task.thrust_limit_n=0.1,1",
    )
    small, large = (wall_s(root, *grid, f"seed=range({seeds})") for seeds in (10, 100))
    return {"plan_480_runs_s": small, "plan_4800_runs_s": large}


def main() -> None:
    parts = {part.__name__: part for part in (start_up, further_run, parallel, memory, planning)}
    parser = measure.parser(__doc__, seconds=0)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    arguments = parser.parse_args()
    figures: dict[str, float] = {}
    with tempfile.TemporaryDirectory() as root:
        for name in arguments.only:
            figures |= parts[name](Path(root, name))
    measure.show(
        {k: round(v, 2) for k, v in figures.items()}, ("figure", "value"), arguments.format
    )


if __name__ == "__main__":
    main()
