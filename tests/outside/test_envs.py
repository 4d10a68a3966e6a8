"""spacectl's tasks as Gymnasium environments."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import spacectl
from spacectl.tasks.outside.own.scaffold import write_task

IDLE = np.zeros((3, 3))


def batch(mode):
    overrides = ["task.max_steps=2", "randomization=envelope"]
    return gymnasium.make_vec(
        "spacectl/Docking-v0", 3, overrides=overrides, autoreset_mode=mode, render_mode=None
    )


def test_an_own_task_is_an_env(tmp_path):
    write_task("probe", tmp_path)
    settings = {"task": "probe", "config_dirs": [tmp_path], "render_mode": None}
    check_env(gymnasium.make("spacectl/Task-v0", **settings).unwrapped, skip_render_check=True)
    assert gymnasium.make_vec("spacectl/Task-v0", 4, **settings).reset(seed=0)[0].shape == (4, 2)


def test_with_autoreset_disabled_only_the_masked_rows_start_anew():
    env = batch("Disabled")
    env.reset(seed=0)
    env.step(IDLE)
    last, _, _, truncated, info = env.step(IDLE)
    assert truncated.all()
    assert info["episode_steps"].tolist() == [2, 2, 2]
    observation, _ = env.reset(options={"reset_mask": np.array([True, False, True])})
    assert (observation == last).all(axis=1).tolist() == [False, True, False]
    with pytest.raises(gymnasium.error.ResetNeeded, match=r"\[1\]"):
        env.step(IDLE)
    env.reset(options={"reset_mask": np.array([False, True, False])})
    assert not env.step(IDLE)[3].any()


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_a_masked_reset_with_a_seed_repeats_those_rows_and_leaves_the_others(mode):
    env = batch(mode)
    first, _ = env.reset(seed=5)
    moved = env.step(IDLE + 1)[0]
    observation, _ = env.reset(seed=5, options={"reset_mask": np.array([False, True, False])})
    np.testing.assert_array_equal(observation, [moved[0], first[1], moved[2]])
    again, _, _, truncated, _ = env.step(IDLE + 1)
    np.testing.assert_array_equal(again[1], moved[1])
    assert truncated.tolist() == [True, False, True]


def test_same_step_gives_what_gymnasiums_own_vector_env_does():
    ours = batch("SameStep")
    theirs = gymnasium.make_vec(
        "spacectl/Docking-v0",
        3,
        "sync",
        {"autoreset_mode": "SameStep"},
        overrides=["task.max_steps=2", "randomization=envelope"],
    )
    ours.reset(options={"case": [4, 4, 4]})
    theirs.reset(options={"case": 4})
    for _ in range(2):
        own, other = ours.step(IDLE + 1)[4], theirs.step(IDLE + 1)[4]
    np.testing.assert_array_equal(own["final_obs"], np.stack(other["final_obs"]))
    np.testing.assert_array_equal(own["_final_info"], other["_final_info"])
    assert own["final_info"].keys() == other["final_info"].keys()
    for name, values in other["final_info"].items():
        np.testing.assert_array_equal(own["final_info"][name], values)


def test_a_case_must_be_a_whole_number():
    with pytest.raises(spacectl.UserError, match="whole number"):
        gymnasium.make("spacectl/Docking-v0").reset(options={"case": -1})
