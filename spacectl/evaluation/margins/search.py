"""Find where a requirement stops holding, on each side of each parameter's nominal value.

A scan tries every level of a side on the first few cases. It does not stop at the first failure,
and assumes no order in the outcomes. The last level before that failure is then tried on all cases,
and the gap between the two is halved a few times. So a reported limit has always been simulated.

Each side's search is a generator that yields the trials it needs. That lets the trials of all sides
share one batch, round after round.
"""

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from spacectl.evaluation.margins.levels import Side, rounded

# A limit is found to this share of its distance from nominal, with at most so many halvings.
_TOLERANCE, _HALVINGS = 0.04, 5


class Trial(NamedTuple):
    """One parameter at one value, on the first `cases` test cases."""

    parameter: str
    value: float
    cases: int


class Effort(NamedTuple):
    cases: int
    # Of `cases`, so many may fail.
    allowed_failures: int
    scan_cases: int


@dataclass(frozen=True)
class Limit:
    """The last value at which the requirement holds."""

    value: float
    # Whether it fails just beyond. If not, the search ended there.
    reached: bool
    # Whether it holds again somewhere past that failure.
    holds_beyond: bool = False


# It yields trials, and is sent the number of failed cases in each.
Search = Generator[list[Trial], list[int], Limit]


def search(side: Side, levels: list[float], effort: Effort) -> Search:
    """The limit on one side, given that the requirement holds at nominal."""

    def holds(value: float) -> Generator[list[Trial], list[int], bool]:
        (failures,) = yield [Trial(side.parameter, value, effort.cases)]
        return failures <= effort.allowed_failures

    scan = yield [Trial(side.parameter, value, effort.scan_cases) for value in levels]
    failed = [i for i, failures in enumerate(scan) if failures > effort.allowed_failures]
    first = failed[0] if failed else len(levels)
    while first and not (yield from holds(levels[first - 1])):
        first -= 1
    good = levels[first - 1] if first else side.nominal
    if first == len(levels):
        return Limit(good, reached=False)

    bad = levels[first]
    for _ in range(_HALVINGS):
        middle = rounded((good + bad) / 2, side.nominal)
        if abs(bad - good) <= _TOLERANCE * min(abs(good - side.nominal), abs(good)):
            break
        good, bad = (middle, bad) if (yield from holds(middle)) else (good, middle)

    clean = [levels[i] for i in range(failed[0], len(levels)) if not scan[i]] if failed else []
    return Limit(good, True, bool(clean) and (yield from holds(clean[0])))


def run_together(
    searches: Mapping[Side, Search], simulate: Callable[[list[Trial]], dict[Trial, int]]
) -> dict[Side, Limit]:
    """Drive the searches to their ends. `simulate` counts each trial's failures."""
    limits = {}
    waiting = {side: next(each) for side, each in searches.items()}
    while waiting:
        failures = simulate([trial for trials in waiting.values() for trial in trials])
        for side, trials in list(waiting.items()):
            try:
                waiting[side] = searches[side].send([failures[trial] for trial in trials])
            except StopIteration as stop:
                limits[side] = stop.value
                del waiting[side]
    return limits
