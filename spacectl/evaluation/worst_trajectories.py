"""The trajectories of a test's worst cases, which are known only once the test is over."""

import pandas as pd

from spacectl.config.schema import RunConfig
from spacectl.control.policy import Policy
from spacectl.evaluation.batch import Cases
from spacectl.evaluation.recorder import POINTS_PER_TRAJECTORY
from spacectl.evaluation.runner import run_cases

WORST_TABLE = "worst_trajectories"
_WORST_CASES = 3


def worst_trajectories(
    config: RunConfig, policy: Policy | None, episodes: pd.DataFrame
) -> pd.DataFrame:
    """Simulate again the failures of least return, or else the successes; the worst comes first."""
    ranked = episodes.sort_values(["success", "return"], kind="stable", na_position="first")
    numbers = ranked["episode"].to_numpy()[:_WORST_CASES]
    flown = run_cases(config, policy, Cases("test", numbers), points=POINTS_PER_TRAJECTORY)
    if flown.recorder is None:  # none of them could even start
        return pd.DataFrame({"episode": numbers})
    paths = flown.recorder.paths()
    return paths.assign(episode=numbers[paths["episode"]])
