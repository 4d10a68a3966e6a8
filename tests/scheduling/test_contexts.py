import numpy as np
import pytest
from scipy import stats

from spacectl.config.compose import compose
from spacectl.config.resolve import run_id, settings
from spacectl.errors import UserError
from spacectl.fingerprint.fingerprint import plant_and_cases
from spacectl.scheduling.contexts import quantile_function
from tests.helpers import started_loop

ENVELOPE = "randomization=envelope"


@pytest.mark.parametrize(
    ("spec", "law"),
    [
        ({"uniform": [2, 5]}, stats.uniform(2, 3)),
        ([2, 5], stats.uniform(2, 3)),
        ({"log_uniform": [0.1, 10], "each_episode": True}, stats.loguniform(0.1, 10)),
        ({"normal": [1, 3]}, stats.norm(1, 3)),
        ({"choice": [4, 5, 6]}, stats.randint(4, 7)),
        (7, stats.randint(7, 8)),
    ],
)
def test_distributions_have_scipys_quantiles(spec, law):
    shares = np.linspace(0.01, 0.99, 50)
    np.testing.assert_allclose(quantile_function("x", spec)(shares), law.ppf(shares), atol=1e-9)


@pytest.mark.parametrize(
    ("parameter", "message"),
    [
        ("mas_kg=12", "Did you mean 'mass_kg'"),
        ("mass_kg={uniform:[2,1]}", "must be a number"),
        ("mass_kg={gauss:[2,1]}", "must be a number"),
        ("mass_kg=heavy", "must be a number"),
    ],
)
def test_a_bad_distribution_is_refused(parameter, message):
    with pytest.raises(UserError, match=message):
        started_loop(f"randomization.parameters.{parameter}")


@pytest.mark.parametrize("task", ["docking", "reentry"])
def test_training_validation_and_test_contexts_are_disjoint_and_in_range(task):
    loops = [
        started_loop(f"task={task}", ENVELOPE, n=n, split=split)
        for split, n in (("train", 1000), ("validation", 30), ("test", 100))
    ]
    masses = [set(loop.task.parameter("mass_kg")) for loop in loops]
    assert [len(each) for each in masses] == [50, 30, 100]
    assert len(set.union(*masses)) == 180
    for name, spec in loops[0].config.task.ranges["envelope"].items():
        low, high = spec["uniform"]
        assert (
            stats.kstest(loops[2].task.parameter(name), "uniform", (low, high - low)).pvalue > 1e-3
        )


def test_each_episode_parameters_vary_within_a_training_context():
    redrawn = "randomization.parameters.thrust_scale={uniform:[0.5,1],each_episode:true}"
    task = started_loop(
        ENVELOPE, "randomization.train_contexts=2", redrawn, n=40, split="train"
    ).task
    assert [len(set(task.parameter(name))) for name in ("mass_kg", "thrust_scale")] == [2, 40]


def test_without_a_training_set_every_episode_has_a_fresh_context():
    task = started_loop(ENVELOPE, "randomization.train_contexts=null", n=200, split="train").task
    assert len(set(task.parameter("mass_kg"))) == 200


def test_fixing_one_parameter_leaves_the_others_as_they_were():
    free = started_loop(ENVELOPE).task
    fixed = started_loop(ENVELOPE, "randomization.parameters.mass_kg=20").task
    assert set(fixed.parameter("mass_kg")) == {20}
    np.testing.assert_array_equal(fixed.parameter("thrust_scale"), free.parameter("thrust_scale"))


def test_other_test_ranges_leave_validation_on_the_training_ranges():
    validation, test = (
        started_loop("evaluation.randomization=ood", n=50, split=split).task.parameter("mass_kg")
        for split in ("validation", "test")
    )
    assert set(validation) == {12}
    assert test.max() > 20


@pytest.mark.parametrize(("split", "mass_kg"), [("train", 15), ("validation", 14), ("test", 14)])
def test_the_training_margin_widens_training_alone(split, mass_kg):
    overrides = "randomization.parameters.mass_kg=14", "randomization.train_margin=0.5"
    assert set(started_loop(*overrides, split=split).task.parameter("mass_kg")) == {mass_kg}


@pytest.mark.parametrize("ranges", [ENVELOPE, "randomization=none"])
def test_a_training_range_can_be_narrowed_without_the_test(ranges):
    narrow = "randomization.train_parameters.mass_kg=[11,11.5]"
    masses = started_loop(ranges, narrow, n=50, split="train").context_columns()["mass_kg"]
    assert 11 <= masses.min() < masses.max() <= 11.5
    plain, narrowed = compose(ranges), compose(ranges, narrow)
    assert narrowed.distributions("test") == plain.distributions("test")
    assert plant_and_cases(settings(narrowed)) == plant_and_cases(settings(plain))
    assert run_id(narrowed) != run_id(plain)
