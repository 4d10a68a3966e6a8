"""`baseline=NAME`, its gains, and the kind of a run."""

from pathlib import Path

import numpy as np
import pytest

import spacectl
from spacectl.config.compose import compose
from spacectl.config.resolve import run_id
from spacectl.control.loop import ControlLoop
from spacectl.errors import UserError

STORED = Path(__file__).parents[1] / "release" / "data" / "runs"


def first_controls(*overrides):
    loop = ControlLoop(compose("controller=baseline", *overrides), 8, "test")
    loop.start(seed=0)
    loop.step(np.empty((8, 0)))
    return loop.applied_controls


def test_a_learned_run_does_not_depend_on_the_law():
    assert run_id(compose("baseline=best")) == run_id(compose())
    changed = "baseline.gains.speed_fraction=0.5"
    assert run_id(compose(changed)) == run_id(compose())
    for user in ("controller=residual", "controller.supervisor.enabled=true"):
        assert run_id(compose(user, changed)) != run_id(compose(user))


def test_best_is_the_only_law_of_a_task_that_has_one():
    task = "task=earth_mars", "controller=baseline"
    assert run_id(compose(*task, "baseline=best")) == run_id(compose(*task))


def test_gains_replace_those_of_the_task_even_from_zero():
    wanted = first_controls("task=cubesat", "task.baseline.dumping_per_s=1e-4")
    for start in (0, 0.5):
        given = f"task.baseline.dumping_per_s={start}", "baseline.gains.dumping_per_s=1e-4"
        np.testing.assert_allclose(first_controls("task=cubesat", *given), wanted)
    with pytest.raises(UserError, match="speed_fraction"):
        first_controls("baseline.gains.speed_fractoin=1")


def test_a_law_is_held_to_the_levels_of_discrete_actions():
    free = first_controls("actions=discrete")
    np.testing.assert_array_equal(free, first_controls())
    rounded = first_controls("actions=discrete", "baseline.ignores_actions=false")
    np.testing.assert_allclose(rounded, np.round(free, 1))


def test_stored_runs_have_a_kind_and_a_law():
    table = spacectl.load_results(STORED)
    assert dict(zip(table["controller"], table["kind"], strict=True)) == {
        "baseline": "classical",
        "affine": "classical",  # by algorithm=direct
        "rl": "learned",
        "residual": "hybrid",
        "gain_scheduling": "hybrid",
    }
    assert set(table.loc[table["kind"] == "hybrid", "baseline"]) == {"default"}
    assert table.loc[table["kind"] == "learned", "baseline"].isna().all()
    assert compose("task=earth_mars", "algorithm=direct").kind == "classical"
    assert compose("task=earth_mars", "algorithm=ppo").kind == "learned"


def test_a_presets_gains_go_over_those_of_the_best_law():
    tuned = compose("task=docking", "baseline=best", "avionics=realistic").baseline.gains
    assert tuned["speed_fraction"] != 0.93
    assert compose("experiment=docking_margin").baseline.gains == tuned | {"speed_fraction": 0.93}
