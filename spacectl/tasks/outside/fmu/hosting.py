"""The fastest way to host an FMU's instances under which they do not disturb each other.

An FMU's flags cannot be trusted with this: many keep their state in global variables without
saying so, and many crash on a reset or ignore it. So each way is tried, for a few steps.
"""

from contextlib import closing
from functools import cache, partial

import numpy as np

from spacectl.errors import warn
from spacectl.tasks.outside.fmu.model import Variable
from spacectl.tasks.outside.fmu.settings import HOSTINGS
from spacectl.tasks.outside.fmu.simulator import FmuSimulator, Wiring
from spacectl.tasks.outside.hosting.pool import Renewal, SimulatorPool

_TRIAL_STEPS = 4
_RENEWALS = {"new_instance": Renewal.INSTANCE, "new_process": Renewal.PROCESS}
_SHARED = HOSTINGS[:2]


def make_pool(wiring: Wiring, hosting: str, n: int, cpus: int, timeout_s: float) -> SimulatorPool:
    processes = cpus if hosting in _SHARED else n
    renewal = _RENEWALS.get(hosting, Renewal.RESET)
    return SimulatorPool(partial(FmuSimulator, wiring), n, processes, renewal, timeout_s)


def evaluation_rows(hosting: str) -> int:
    """How many instances an evaluation keeps alive: enough to spread the cost of a step."""
    return 256 if hosting in _SHARED else 32


@cache
def find_hosting(
    wiring: Wiring,
    once_per_process: bool,
    start: tuple[tuple[Variable, ...], tuple[float, ...]],
    limits: tuple[tuple[float, float], ...],
    timeout_s: float,
) -> str:
    """`limits` holds each input's low and high."""
    low, high = np.array(limits).T
    inputs = low + np.array([[0.8], [0.3]]) * (high - low)

    def trial(pool: SimulatorPool) -> np.ndarray | None:
        """The first row's outputs in an episode, or None if anything went wrong."""
        rows = np.arange(pool.n)
        pool.start(rows, [(start[0], list(start[1]))] * pool.n)
        seen = []
        for _ in range(_TRIAL_STEPS):
            pool.step(rows, inputs[rows])
            seen.append(pool.outputs[0].copy())
        return None if pool.crashes or pool.failures else np.array(seen)

    with closing(make_pool(wiring, "reset", 1, 1, timeout_s)) as pool:
        pool.describe()
        alone = trial(pool)
    if alone is None:
        return HOSTINGS[-1]
    hosting = HOSTINGS[-1]
    for candidate in HOSTINGS[len(_SHARED) * once_per_process : -1]:
        with closing(make_pool(wiring, candidate, 2, 1, timeout_s)) as pool:
            episodes = (trial(pool) for _ in range(2))
            if all(each is not None and np.array_equal(each, alone) for each in episodes):
                hosting = candidate
                break
    if hosting not in _SHARED and not once_per_process:
        warn(
            f"The instances of the FMU {wiring.identifier} disturb each other or do not repeat, "
            f"so it runs with task.fmu.hosting={hosting}, which is slower."
        )
    return hosting
