"""What a study would cost that has not been run, from the CPU time of recorded runs like it."""

import shlex
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from docs.tools.pages.claim_tests import UNDECIDED, Test, comparisons, single_tests
from studies import tables
from studies.selection import filters_in, rows


class Cell(NamedTuple):
    """One line of a preset's study."""

    label: str
    seeds: int
    cpu_s: float


def cells_of(preset: str, like: dict[str, Any]) -> Iterator[Cell]:
    """Those that train. `like` has the table to take the time of a step from; see claims.yaml."""
    file = tables.ROOT / "conf" / "experiment" / f"{preset}.yaml"
    config = yaml.safe_load(file.read_text("utf-8"))
    for line in next(iter(config["study"].values())):
        words = dict(word.split("=", 1) for word in shlex.split(line))
        if "seed" in words:
            first, end = map(int, words["seed"].removeprefix("range(").rstrip(")").split(","))
            same = filters_in(f"{key}={words[key]}" for key in like.get("by", ()) if key in words)
            alike = rows(tables.read(like["table"]), like.get("where", {}) | same)
            steps = (end - first) * float(words.get("steps") or config["steps"])
            step_s = alike["cpu_seconds"].sum() / alike["steps"].sum()
            yield Cell(words["label"], end - first, steps * step_s)


def more_seeds(study: str, tests: list[Test]) -> tuple[int, float]:
    """The seeds a side and the CPU time that would decide a recorded study's open comparisons."""
    every = (one for test in single_tests(tests) for one in comparisons(study, test))
    seeds, cpu_s = 0, 0.0
    for one in (one for one in every if one.verdict == UNDECIDED):
        trained = one.runs[one.runs["steps"] > 0]
        seeds = max(seeds, int(one.seeds_needed))
        cpu_s += one.seeds_needed * trained["cpu_seconds"].sum() / trained["seed"].nunique()
    return seeds, cpu_s


def duration(cpu_s: float) -> str:
    hours = cpu_s / 3600
    if hours < 1:
        return f"{cpu_s / 60:.0f} CPU-minutes"
    return f"{hours:.{int(hours < 10)}f} CPU-hours"
