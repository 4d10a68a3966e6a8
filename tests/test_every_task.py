"""The Task contract, held against every registered task."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from spacectl.config.catalog import catalog
from spacectl.support.files import load_tree, save_tree
from tests.helpers import fly, started_loop

TASKS = list(catalog()["task"])


@pytest.mark.parametrize("task", TASKS)
def test_a_case_depends_on_its_seed_and_index_alone(task):
    few, many = (fly(started_loop(f"task={task}", n=n, split="validation"), 3) for n in (2, 4))
    assert np.isfinite(many).all()
    np.testing.assert_array_equal(few, many[:, :2])


@pytest.mark.parametrize("task", TASKS)
def test_a_restored_loop_continues_exactly(task, tmp_path):
    loop, other = (started_loop(f"task={task}", n=3, split="train", seed=s) for s in (0, 1))
    space = loop.actions.space
    space.seed(0)
    action = np.array([space.sample() for _ in range(3)])
    fly(loop, 5, action)
    save_tree(tmp_path / "state.npz", loop.get_state())
    other.set_state(load_tree(tmp_path / "state.npz"))
    for each in (loop, other):
        each.restart(np.array([1]))
    np.testing.assert_array_equal(fly(loop, 30, action), fly(other, 30, action))


@pytest.mark.parametrize("task", [task for task in TASKS if task != "gym"])
def test_gymnasium_accepts_the_env(task):
    env = gymnasium.make(f"spacectl/{task.title().replace('_', '')}-v0")
    check_env(env.unwrapped, skip_render_check=True)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_vector_env_resets_as_its_mode_says(mode):
    env = gymnasium.make_vec(
        "spacectl/Docking-v0", 3, overrides=["task.max_steps=2"], autoreset_mode=mode
    )
    env.reset(seed=0)
    action = np.ones((3, 3), np.float32)
    before = env.step(action)[0]
    observation, _, _, truncated, info = env.step(action)
    assert truncated.all()
    last = observation if mode == "NextStep" else info["final_obs"]
    np.testing.assert_allclose(last[:, :3], before[:, :3], atol=0.01)
    if mode == "NextStep":
        observation, reward, _, truncated, _ = env.step(action)
        assert not truncated.any()
        assert not reward.any()
    assert np.abs(observation[:, :3] - last[:, :3]).max(axis=1).min() > 0.05
    assert not env.loop.task.steps.any()
