"""What it would cost to decide a claim, from the CPU time of its recorded runs."""

import pandas as pd

from docs.tools.pages.claim_tests import UNDECIDED, Test, comparisons, single_tests
from spacectl.errors import UserError
from studies import tables
from studies.selection import rows

# For a test of bounds. With even odds, so many runs agree only one time in 16.
SEEDS_THAT_AGREE = 5


def more_seeds(study: str, tests: list[Test]) -> tuple[int, float]:
    """The seeds a side and the CPU time of a study that would decide the open tests."""
    sizes: list[tuple[float, pd.DataFrame]] = []
    for test in single_tests(tests):
        if "meets" in test:
            sizes.append((SEEDS_THAT_AGREE, rows(tables.read(study), test["ours"])))
        elif UNDECIDED not in test["expect"]:
            found = (one for one in comparisons(study, test) if one.verdict == UNDECIDED)
            sizes += [(one.seeds_needed, side) for one in found for side in one.sides]
    if any(pd.isna(n) for n, _ in sizes):
        raise UserError(f"{study} has a failed run or an exact tie, so no size would decide it.")
    cpu_s: dict[frozenset[str], float] = {}
    for seeds, side in sizes:  # a side that several comparisons share is trained once
        name = "source" if "source" in side else "run_id"  # a map has many rows of each run
        runs = side[side["steps"] > 0].drop_duplicates(name)
        if len(runs):
            key = frozenset(runs[name])
            a_seed_s = runs.groupby("seed")["cpu_seconds"].sum().mean()
            cpu_s[key] = max(cpu_s.get(key, 0.0), seeds * a_seed_s)
    return int(max(n for n, _ in sizes)), sum(cpu_s.values())


def duration(cpu_s: float) -> str:
    hours = cpu_s / 3600
    if hours < 1:
        return f"{cpu_s / 60:.0f} CPU-minutes"
    return f"{hours:.{int(hours < 10)}f} CPU-hours"
