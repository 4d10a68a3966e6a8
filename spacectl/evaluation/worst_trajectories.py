"""The trajectories of a test's worst cases, which are known only once the test is over."""

import pandas as pd

from spacectl.config.schema import RunConfig
from spacectl.control.policy import Policy
from spacectl.evaluation.batch import Batch, Cases
from spacectl.evaluation.recorder import Recorder

WORST_TABLE = "worst_trajectories"
_WORST_CASES = 3


def worst_trajectories(
    config: RunConfig, policy: Policy | None, episodes: pd.DataFrame
) -> pd.DataFrame:
    """Simulate again the failures of least return, or else the successes; the worst comes first."""
    ranked = episodes.sort_values(["success", "return"], kind="stable")
    numbers = ranked["episode"].to_numpy()[:_WORST_CASES]
    batch = Batch(config, policy, Cases("test", numbers))
    recorder = Recorder(batch.loop)
    batch.run(recorder, strict=False)
    paths = recorder.paths()
    return paths.assign(episode=numbers[paths["episode"]])
