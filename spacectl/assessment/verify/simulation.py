"""Verification cases as a table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from spacectl.config.schema import RunConfig
from spacectl.control.policy import Policy
from spacectl.errors import warn
from spacectl.evaluation.batch import VERIFICATION_STREAM, Cases
from spacectl.evaluation.linear.figures import required_figures
from spacectl.evaluation.requirements import Requirement, parse_requirement
from spacectl.evaluation.runner import run_cases
from spacectl.tasks.task import Columns

# Of the validation split: a study's cases, apart from those that chose each run's checkpoint.
_SCREENING_STREAM = 3


def verification_cases(numbers: np.ndarray, fixed_context: Columns | None = None) -> Cases:
    """They are drawn as test cases are, from a stream that has chosen no policy."""
    return Cases("test", numbers, VERIFICATION_STREAM, fixed_context or {})


def simulate(
    config: RunConfig,
    policy: Policy | None,
    cases: Cases,
    extreme: bool = False,
    require: Sequence[Requirement] = (),
) -> pd.DataFrame:
    """One row a case: `episode`, its context and start state, then from `return` on its results.

    They include the stability margins if `require` limits one.
    """
    with threadpool_limits(1):
        flown = run_cases(config, policy, cases, starts=True, extreme=extreme)
        flown.figures |= required_figures(require, flown.figures, config, policy, cases)
    for error in flown.raised.values():
        warn(f"A case raised {type(error).__name__} ({error}), and counts as diverged.")
    return flown.table(starts=True)


def simulate_part(
    config: RunConfig, policy: Policy | None, start: int, stop: int, require: Sequence[str] = ()
) -> pd.DataFrame:
    cases = verification_cases(np.arange(start, stop))
    return simulate(config, policy, cases, require=list(map(parse_requirement, require)))


def screening_part(
    config: RunConfig, policy: Policy | None, start: int, stop: int, require: Sequence[str] = ()
) -> pd.DataFrame:
    """As `simulate_part`, on the validation cases with which a study chooses among its runs."""
    cases = Cases("validation", np.arange(start, stop), _SCREENING_STREAM)
    return simulate(config, policy, cases, require=list(map(parse_requirement, require)))
