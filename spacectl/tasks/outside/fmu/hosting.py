"""The fastest way to host an FMU's instances under which they do not disturb each other.

An FMU's flags cannot be trusted with this: many keep their state or parameters in global variables
without saying so, and many crash on a reset or ignore it. So each way is tried, for a few steps.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from spacectl.errors import warn
from spacectl.tasks.outside.fmu.model import HUGE, Variable
from spacectl.tasks.outside.fmu.settings import HOSTINGS
from spacectl.tasks.outside.fmu.simulator import FmuSimulator, Wiring
from spacectl.tasks.outside.hosting.pool import Renewal, SimulatorPool

_TRIAL_STEPS = 4
_RENEWALS = {"new_instance": Renewal.INSTANCE, "new_process": Renewal.PROCESS}
_SHARED = HOSTINGS[:2]
# Enough to show in the outputs, and little enough for a model to accept.
_NUDGE = 1e-3

Values = tuple[tuple[Variable, float], ...]


@dataclass(frozen=True)
class Trial:
    """An episode under constant inputs."""

    start: Values
    inputs: tuple[float, ...]

    @classmethod
    def at(cls, share: float, start: Values, limits: Sequence[tuple[float, float]]) -> "Trial":
        """With each input at that share of the way from its low to its high."""
        return cls(start, tuple(low + share * (high - low) for low, high in limits))


def make_pool(wiring: Wiring, hosting: str, n: int, cpus: int, timeout_s: float) -> SimulatorPool:
    processes = cpus if hosting in _SHARED else n
    renewal = _RENEWALS.get(hosting, Renewal.RESET)
    return SimulatorPool(partial(FmuSimulator, wiring), n, processes, renewal, timeout_s)


def evaluation_rows(hosting: str) -> int:
    """How many instances an evaluation keeps alive: enough to spread the cost of a step."""
    return 256 if hosting in _SHARED else 32


def fly(pool: SimulatorPool, trials: Sequence[Trial], steps: int) -> np.ndarray | None:
    """The outputs by row, step and variable, or None if anything went wrong."""
    rows = np.arange(pool.n)
    starts = [(tuple(v for v, _ in each.start), [x for _, x in each.start]) for each in trials]
    pool.start(rows, starts)
    seen = []
    for _ in range(steps):
        pool.step(rows, np.array([each.inputs for each in trials]))
        seen.append(pool.outputs.copy())
    return None if pool.crashes or pool.failures else np.stack(seen, axis=1)


def fly_alone(wiring: Wiring, trial: Trial, steps: int, timeout_s: float) -> np.ndarray | None:
    """As `fly`, in a process of its own."""
    with closing(make_pool(wiring, "reset", 1, 1, timeout_s)) as pool:
        pool.describe()
        return fly(pool, [trial], steps)


@cache
def find_hosting(
    wiring: Wiring,
    once_per_process: bool,
    context: Values,
    others: Values,
    limits: tuple[tuple[float, float], ...],
    timeout_s: float,
) -> str:
    """`others` are parameters that a task's `start` may set. `limits` are those of the inputs."""
    hosting = HOSTINGS[-1]
    for usual, changed in _different_starts(context, others):
        # A shared parameter shows in its own value, even if it acts only late in an episode.
        watched = tuple(variable for variable, value in usual if abs(value) < HUGE)
        probe = replace(wiring, outputs=wiring.outputs + watched, reads_back=False)
        trials = [Trial.at(0.8, usual, limits), Trial.at(0.3, changed, limits)]
        alone = [fly_alone(probe, trial, _TRIAL_STEPS, timeout_s) for trial in trials]
        if alone[0] is not None and alone[1] is not None:
            expected = np.concatenate([alone[0], alone[1]])
            candidates = HOSTINGS[len(_SHARED) * once_per_process : -1]
            sound = (c for c in candidates if _reproduces(probe, c, trials, expected, timeout_s))
            hosting = next(sound, hosting)
            break
    if hosting not in _SHARED and not once_per_process:
        warn(
            f"The instances of the FMU {wiring.identifier} disturb each other, fail or do not "
            f"repeat, so it runs with task.fmu.hosting={hosting}, which is slower."
        )
    return hosting


def _reproduces(
    wiring: Wiring, hosting: str, trials: list[Trial], alone: np.ndarray, timeout_s: float
) -> bool:
    """Side by side, and once more with their places swapped."""
    with closing(make_pool(wiring, hosting, 2, 1, timeout_s)) as pool:
        for order in (1, -1):
            found = fly(pool, trials[::order], _TRIAL_STEPS)
            if found is None or not np.array_equal(found, alone[::order]):
                return False
    return True


def _different_starts(context: Values, others: Values) -> Iterator[tuple[Values, Values]]:
    """A model may refuse a change, so the later pairs ask less of it."""
    for usual in dict.fromkeys((context + others, context)):
        for sign in (1, -1):
            yield usual, tuple((v, _nudged(v, value, sign)) for v, value in usual)


def _nudged(variable: Variable, value: float, sign: int) -> float:
    low, high = variable.allowed
    if variable.items:
        return next((item for item in variable.items[::sign] if item != value), value)
    change = sign * (1.0 if variable.is_whole else _NUDGE * (abs(value) or 1.0))
    return next((new for new in (value + change, value - change) if low <= new <= high), value)
