"""Wall time, CPU time and the largest process of `spacectl verify`, with its report.

python benchmarks/verify_scale.py --cases 100000 1000000
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import psutil
import release

from spacectl.cli.options import add_format, print_table

MARS = ["mars_engine_failure"]


def measure(words: list[str], cases: int, checkout: Path = release.ROOT) -> dict[str, float]:
    """Ray's processes are no children that the system accounts for, so they are sampled."""
    cpu_s: dict[int, float] = {}
    peak, started = 0, time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "spacectl", "verify", *words, f"episodes={cases}"]
        job = psutil.Popen(
            [*command, "-o", folder], stdout=subprocess.DEVNULL, **release.options(checkout)
        )
        while job.poll() is None:
            with contextlib.suppress(psutil.Error):
                for process in [job, *job.children(recursive=True)]:
                    cpu_s[process.pid] = sum(process.cpu_times()[:2])
                    peak = max(peak, _peak_bytes(process))
            time.sleep(0.5)
        failures = pd.read_csv(Path(folder, "verdicts.csv"))["failures"].max()
    wall_s = time.monotonic() - started
    figures = {"wall_s": wall_s, "cpu_s": sum(cpu_s.values()), "peak_mb": peak // 10**6}
    return {"cases": cases, **figures, "failures": failures}


def beside_release(cases: int) -> pd.DataFrame:
    """Mars landings, and a tenth as many to show whether memory grows."""
    old = release.checkout(release.COMMIT_0_2)
    for checkout in (release.ROOT, old):
        measure(MARS, 100, checkout)  # compiles
    runs = (
        ("present", cases // 10, release.ROOT),
        ("present", cases, release.ROOT),
        ("0.2.0", cases, old),
    )
    return pd.DataFrame({"version": name, **measure(MARS, n, folder)} for name, n, folder in runs)


def _peak_bytes(process: psutil.Process) -> int:
    """Linux keeps the high-water mark, so no spike between two samples is missed."""
    with contextlib.suppress(OSError, IndexError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return 1024 * int(status.partition("VmHWM:")[2].split()[0])
    return int(process.memory_info().rss)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", default=MARS)
    parser.add_argument("--cases", nargs="+", type=int, default=[100_000, 1_000_000])
    add_format(parser)
    arguments = parser.parse_args()
    rows = [measure(arguments.words, cases) for cases in arguments.cases]
    print_table(pd.DataFrame(rows), arguments.format)


if __name__ == "__main__":
    main()
