import pytest

import spacectl
from spacectl.support.resources import packaged

NAMES = sorted(folder.name for folder in packaged("results/policies").glob("*/"))
# For an ensemble, success hangs on a quantile that needs the full test, so its spread is checked.
FEW_CASES = {
    "earth_mars": ["episodes=1", "task.test_samples=2000"],
    "rocket_landing": ["episodes=1", "task.test_samples=2000"],
}
CASES = {"mars_radar": 200, "reentry": 8}
# Its published 76% of 1,000 landings, less two standard errors of 200.
LEAST_SUCCESS = {"mars_radar": 0.70}


@pytest.mark.parametrize("name", NAMES)
def test_a_shipped_policy_loads_by_name_and_does_its_task(name):
    task = spacectl.Policy.load(name).config["task"]["name"]
    row = spacectl.evaluate(name, *FEW_CASES.get(task, [f"episodes={CASES.get(task, 40)}"])).iloc[0]
    if task in FEW_CASES:
        assert row["covariance_ratio"] < 1.3
    else:
        assert row["success_rate"] >= LEAST_SUCCESS.get(name, 0.97)
