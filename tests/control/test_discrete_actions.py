import numpy as np
import pytest

from spacectl.config.compose import Composer, compose
from spacectl.config.grid import sweep_points
from spacectl.control.actions import ActionMap
from spacectl.control.network import dense
from spacectl.control.policy import Normaliser, Policy
from spacectl.errors import UserError
from spacectl.evaluation.actor import SamplingActor
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.physics.random import streams
from spacectl.tasks.task import Control
from tests.helpers import TINY, started_loop, trainer

DISCRETE = "actions=discrete"


@pytest.mark.parametrize(
    ("overrides", "thrusts_n"),
    [
        ([], [-0.1, 0, 0.1]),
        (["actions.choices=5", "task.thrust_limit_n=1"], [-1, -0.5, 0, 0.5, 1]),
        (["actions.choices=101"], np.arange(-50, 51) / 500),
        (["actions.levels=[-1,-0.1,0,0.1,1]", "task.thrust_limit_n=2"], [-2, -0.2, 0, 0.2, 2]),
    ],
)
def test_each_choice_gives_its_thrust_and_zero_is_exact(overrides, thrusts_n):
    loop = started_loop(DISCRETE, *overrides, n=len(thrusts_n))
    choices = np.arange(loop.n)
    loop.step(np.column_stack([choices, choices[::-1], choices]))
    expected = np.outer(thrusts_n, [1, -1, 1])
    np.testing.assert_allclose(loop.applied_controls, expected, rtol=1e-12, atol=0)
    assert loop.actions.space.nvec.tolist() == [loop.n] * 3


def test_levels_span_each_controls_own_range_and_a_plants_own_choices_stand():
    controls = [Control("throttle", 2.0, 10.0), Control("valve", 0.0, 1.0, choices=2)]
    actions = ActionMap.of(compose(DISCRETE).actions, controls)
    logits = np.array([[0, 3, 1, 5, 4], [9, 0, 1, 0, 1]])
    np.testing.assert_array_equal(actions.values(actions.best(logits)), [[6, 0], [2, 1]])


@pytest.mark.parametrize(("choices", "warns"), [(4, True), (5, False)])
def test_an_even_number_of_choices_gets_a_warning(choices, warns, capsys):
    compose(DISCRETE, f"actions.choices={choices}")
    assert ("no choice is zero" in capsys.readouterr().err) == warns


@pytest.mark.parametrize(
    "override", ["choices=1", "choices=null", "levels=[0]", "levels=[0,0,1]", "levels=[0,2]"]
)
def test_impossible_choices_are_refused(override):
    with pytest.raises(UserError, match=f"actions.{override.partition('=')[0]}"):
        compose(DISCRETE, f"actions.{override}")


def test_a_trained_policy_uses_its_levels_alone():
    overrides = (*TINY, DISCRETE, "actions.levels=[-1,0,0.5]")
    learner = trainer(*overrides)
    learner.advance(512)
    result = evaluate_cases(compose(*overrides), learner.policy(), "test", record=True)
    learner.close()
    histogram = result.tables["controls"].set_index("control_over_limit")["share_of_commands"]
    assert histogram[[-1, 0, 0.5]].sum() == pytest.approx(1)


@pytest.mark.parametrize("task", ["docking", "inspection"])
def test_the_paper_budget_plans_the_papers_grid(task):
    points = sweep_points(Composer(), [f"experiment=choice_{task}", "budget=paper"])
    learned = [point for point in points if "controller=baseline" not in point]
    assert len(learned) == (11 * 2 + 2) * 10
    last = compose(*learned[-1])
    assert (last.task.name, last.steps, last.seed) == (task, 5_000_000, 9)


def policy_with_odds(odds):
    """Whatever it observes, it gives each axis's choices these odds."""
    loop = started_loop(DISCRETE)
    names = list(loop.task.observation_names)
    layer = dense(np.zeros((9, len(names))), np.log(np.tile(odds, 3)))
    return Policy([layer], Normaliser.identity(len(names)), loop.actions, names, {})


def test_choices_are_sampled_by_their_odds():
    actor = SamplingActor(policy_with_odds([1, 6, 3]), streams(4000, "test"))
    choices = actor.act(np.zeros((4000, len(actor.policy.observation_names))))
    assert np.bincount(choices.ravel()) / choices.size == pytest.approx([0.1, 0.6, 0.3], abs=0.015)


def test_a_test_reports_the_likeliest_and_the_sampled_choice():
    def tested(episodes):
        config = compose(DISCRETE, "task.max_steps=200", f"evaluation.episodes={episodes}")
        return evaluate_cases(config, policy_with_odds([1, 2, 1]), "test", record=True)

    result = tested(20)
    assert result.summary["delta_v_mps"] == 0
    # Half of the draws fire 0.1 N for a second, on three axes of 12 kg.
    expected_mps = result.summary["sampled_episode_steps"] * 0.5 * 0.1 * 3 / 12
    assert result.summary["sampled_delta_v_mps"] == pytest.approx(expected_mps, rel=0.03)
    assert "sampled_success_rate" in result.higher_is_better
    few = tested(3).tables["episodes"]["sampled_return"]
    assert list(few) == list(result.tables["episodes"]["sampled_return"][:3])
