"""Verification cases as a table, in which a case that breaks the simulation is just a failure."""

from contextlib import closing

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from spacectl.config.schema import RunConfig
from spacectl.control.policy import Policy
from spacectl.errors import Diverged, UserError, warn
from spacectl.evaluation.batch import VERIFICATION_STREAM, Batch, Cases
from spacectl.tasks.task import Columns, build_task

# What numerical code raises when a state has run away.
NUMERICAL = (ArithmeticError, ValueError, Diverged)
# If so many cases raise before any has finished, the code is at fault and not the cases.
_MOST_RAISING = 32


def verification_cases(numbers: np.ndarray, fixed_context: Columns | None = None) -> Cases:
    """They are drawn as test cases are, from a stream that has chosen no policy."""
    return Cases("test", numbers, VERIFICATION_STREAM, fixed_context or {})


def max_rows(config: RunConfig) -> int:
    with closing(build_task(config, 1, "test")) as task:
        return task.max_rows


def simulate(config: RunConfig, policy: Policy | None, cases: Cases) -> pd.DataFrame:
    """One row a case: `episode`, its context and start state, then from `return` on its results."""
    size = max_rows(config)
    waiting = [cases[start : start + size] for start in range(0, len(cases), size)][::-1]
    tables: list[pd.DataFrame] = []
    raised = 0
    with threadpool_limits(1), np.errstate(all="ignore"):
        while waiting:
            batch = Batch(config, policy, part := waiting.pop())
            inputs = {"episode": part.numbers, **batch.contexts, **batch.start_state()}
            try:
                tables.append(pd.DataFrame(inputs | batch.run(strict=False)))
            except NUMERICAL as error:
                if isinstance(error, UserError) or raised == len(tables) >= _MOST_RAISING:
                    raise
                if len(part) > 1:  # halve it until the case is found
                    waiting += [part[len(part) // 2 :], part[: len(part) // 2]]
                    continue
                warn(f"A case raised {type(error).__name__} ({error}), and counts as diverged.")
                failure = {"return": np.nan, "success": 0.0, "diverged": 1}
                tables.append(pd.DataFrame(inputs | failure))
                raised += 1
    return pd.concat(tables, ignore_index=True)
