"""CPU time and peak memory of `evaluate`, here and in version 0.1.0, which take turns."""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import release

from spacectl.cli.options import add_format, print_table

POLICIES = ("docking", "cubesat", "mars_engine_failure")
MEASURE = """
import json, resource, sys, spacectl
spacectl.evaluate(sys.argv[1], "episodes=8")  # compiles
row = spacectl.evaluate(sys.argv[1], f"episodes={sys.argv[2]}").iloc[0]
unit = 1 if sys.platform == "darwin" else 1024
peak = unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
failures = round((1 - row["success_rate"]) * int(sys.argv[2]))
print(json.dumps({"cpu_s": row["cpu_seconds"], "peak_mb": peak // 10**6, "failures": failures}))
"""


def measure(checkout: Path, policy: str, episodes: int) -> dict[str, float]:
    command = [sys.executable, "-c", MEASURE, policy, str(episodes)]
    return dict(json.loads(subprocess.check_output(command, **release.options(checkout))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=100_000)
    add_format(parser)
    arguments = parser.parse_args()
    rows = []
    for policy in POLICIES:
        old = measure(release.checkout(), policy, arguments.episodes)
        here = measure(release.ROOT, policy, arguments.episodes)
        rows.append({"policy": policy, **here, **{f"release_{k}": v for k, v in old.items()}})
    table = pd.DataFrame(rows)
    table.loc[len(table)] = {"policy": "all", **table[["cpu_s", "release_cpu_s"]].sum()}
    print_table(table.assign(speed_up=table.release_cpu_s / table.cpu_s), arguments.format)


if __name__ == "__main__":
    main()
