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
            sizes += [(one.seeds_needed, one.runs) for one in found]
    if any(pd.isna(n) for n, _ in sizes):
        raise UserError(f"{study} has a failed run or an exact tie, so no size would decide it.")
    return int(max(n for n, _ in sizes)), sum(n * _cpu_s_a_seed(runs) for n, runs in sizes)


def _cpu_s_a_seed(runs: pd.DataFrame) -> float:
    """Of all sides together, which need not have the same seeds."""
    trained = runs[runs["steps"] > 0]
    if "source" in trained:  # a map has many rows of each run
        trained = trained.drop_duplicates("source")
    by_seed = trained.groupby("seed")["cpu_seconds"].agg(["sum", "count"])
    return float(by_seed.loc[by_seed["count"] == by_seed["count"].max(), "sum"].mean())


def duration(cpu_s: float) -> str:
    hours = cpu_s / 3600
    if hours < 1:
        return f"{cpu_s / 60:.0f} CPU-minutes"
    return f"{hours:.{int(hours < 10)}f} CPU-hours"
