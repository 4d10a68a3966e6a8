"""Find where a requirement stops holding, in each direction from each parameter's nominal value.

A scan tries every level of a direction on the first few cases. It does not stop at the first
failure, and assumes no order in the outcomes. The last level before that failure is then tried on
all cases, and the gap between the two is halved a few times. So a reported limit has always been
simulated.

Each direction's search is a generator that yields the probes it needs. That lets the probes of all
directions share one batch, round after round.
"""

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from spacectl.assessment.margins.levels import Direction, rounded

# A limit is found to this share of its distance from nominal, with at most so many halvings.
_TOLERANCE, _HALVINGS = 0.04, 5


class Probe(NamedTuple):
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
class Edge:
    """The last value at which the requirement holds."""

    value: float
    # Whether it fails just beyond. If not, the search ended there.
    reached: bool
    # Whether it holds again somewhere past that failure.
    holds_beyond: bool = False


# It yields probes, and is sent the number of failed cases in each.
Search = Generator[list[Probe], list[int], Edge]


def search(direction: Direction, levels: list[float], effort: Effort) -> Search:
    """The limit in one direction, given that the requirement holds at nominal."""

    def holds(value: float) -> Generator[list[Probe], list[int], bool]:
        (failures,) = yield [Probe(direction.parameter, value, effort.cases)]
        return failures <= effort.allowed_failures

    scan = yield [Probe(direction.parameter, value, effort.scan_cases) for value in levels]
    failed = [i for i, failures in enumerate(scan) if failures > effort.allowed_failures]
    first = failed[0] if failed else len(levels)
    while first and not (yield from holds(levels[first - 1])):
        first -= 1
    good = levels[first - 1] if first else direction.nominal
    if first == len(levels):
        return Edge(good, reached=False)

    bad = levels[first]
    for _ in range(_HALVINGS):
        middle = rounded((good + bad) / 2, direction.nominal)
        if abs(bad - good) <= _TOLERANCE * min(abs(good - direction.nominal), abs(good)):
            break
        good, bad = (middle, bad) if (yield from holds(middle)) else (good, middle)

    clean = [levels[i] for i in range(failed[0], len(levels)) if not scan[i]] if failed else []
    return Edge(good, True, bool(clean) and (yield from holds(clean[0])))


def run_together(
    searches: Mapping[Direction, Search], simulate: Callable[[list[Probe]], dict[Probe, int]]
) -> dict[Direction, Edge]:
    """Drive the searches to their ends. `simulate` counts each probe's failures."""
    limits = {}
    waiting = {direction: next(each) for direction, each in searches.items()}
    while waiting:
        failures = simulate([probe for probes in waiting.values() for probe in probes])
        for direction, probes in list(waiting.items()):
            try:
                waiting[direction] = searches[direction].send([failures[probe] for probe in probes])
            except StopIteration as stop:
                limits[direction] = stop.value
                del waiting[direction]
    return limits
