import pytest

import spacectl
from spacectl.config.resolve import from_plain
from spacectl.control.loop import ControlLoop
from spacectl.resources import packaged


@pytest.mark.parametrize(
    "folder", sorted(packaged("results/policies").glob("*/")), ids=lambda f: f.name
)
def test_a_shipped_policy_loads_by_name_and_fits_its_task(folder):
    policy = spacectl.Policy.load(folder.name)
    loop = ControlLoop(from_plain(policy.config), 1, "validation")
    loop.admit(policy)
    loop.start(seed=0)
    assert loop.actions.space.contains(policy.act(loop.observation[0]))
