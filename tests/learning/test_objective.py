"""Training for a requirement. On the cart, covering a distance d costs at least d^2 / 10."""

import numpy as np
import pandas as pd
import pytest

from spacectl.config.compose import compose
from spacectl.config.resolve import run_id
from spacectl.errors import UserError
from spacectl.learning.objective_loop import training_loop
from tests.learning.cart import cart_trainer

LEAST_EFFORT = "controller.objective=effort"


@pytest.fixture(scope="module")
def train(tmp_path_factory):
    return cart_trainer(tmp_path_factory.mktemp("cart"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("controller", "distance"), [("rl steps=2e5", 5), ("rl steps=2e5", 12), ("tuned", 5)]
)
def test_both_sides_find_the_constrained_optimum(train, tmp_path, controller, distance):
    limits = f"controller.min_success=0 controller.limits=['distance>={distance}']"
    (run,) = train(f"controller={controller} {LEAST_EFFORT} {limits}", tmp_path)
    summary = run.record()["summary"]
    assert summary["distance"] > 0.97 * distance
    assert summary["effort"] < 1.2 * distance**2 / 10


def test_the_floor_on_success_stops_it_from_saving_all_effort(train, tmp_path):
    (run,) = train(f"{LEAST_EFFORT} steps=2e5", tmp_path)
    summary = run.record()["summary"]
    assert summary["success_rate"] >= 0.99
    assert 1.6 <= summary["effort"] < 3.0  # the reward alone would spend 10.8
    assert pd.DataFrame(run.metrics())["multiplier/success"].nunique() > 1


def test_a_policy_trained_for_the_return_can_go_on_for_an_objective(train, tmp_path):
    (first,) = train("steps=3e4", tmp_path / "first")
    (second,) = train(f"{LEAST_EFFORT} init_from={first.path} steps=5e4", tmp_path / "second")
    assert second.record()["summary"]["effort"] < 0.7 * first.record()["summary"]["effort"]


def test_each_stream_sums_to_its_figure_of_the_episode():
    words = "controller.objective=delta_v_mps", "controller.limits=['episode_steps>=3']"
    loop = training_loop(compose("task=docking", "task.max_steps=20", *words), 4)
    loop.start(0)
    for _ in range(2):
        paid = np.zeros((4, 3))
        for action in np.random.default_rng(0).uniform(-1, 1, (20, 4, 3)):
            finished = loop.step(action)
            paid += loop.reward[:, -3:]
        episodes = loop.episodes(finished)
        wanted = episodes["success"] - 1, -episodes["delta_v_mps"], episodes["episode_steps"]
        np.testing.assert_allclose(paid, np.column_stack(wanted))
        assert episodes["return"] == pytest.approx(loop.stream_returns.sum(axis=1))
        loop.restart(finished)


def test_a_figure_that_some_episodes_lack_trains_without_nan(train, tmp_path):
    (run,) = train("controller.objective=arrival steps=2e4", tmp_path)
    assert run.record()["summary"]["success_rate"] == 1


def test_an_objective_makes_another_run_and_its_default_does_not():
    plain = run_id(compose())
    assert plain == run_id(compose("controller.objective=return", "controller.limits=[]"))
    assert plain != run_id(compose("controller.objective=delta_v_mps"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("controller.objective=efort", "effort"),
        ("controller.limits=['distanse>=1']", "distance"),
        ("controller.limits=[success]", "min_success"),
        ("controller.limits=[effort]", "COLUMN<=NUMBER"),
    ],
)
def test_mistakes_show_before_anything_starts(train, tmp_path, words, message):
    with pytest.raises(UserError, match=message):
        train(words, tmp_path / "runs")
    assert not (tmp_path / "runs").exists()


def test_other_learners_refuse_an_objective():
    with pytest.raises(UserError, match="algorithm=ppo"):
        compose("algorithm=sac", "controller.objective=delta_v_mps")
