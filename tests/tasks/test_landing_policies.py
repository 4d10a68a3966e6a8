"""The shipped landing policies still fly as well as the paper's, on the first test cases."""

import pytest

import spacectl
from spacectl.config.compose import compose
from spacectl.config.resolve import from_plain
from spacectl.control.policy import Policy
from spacectl.evaluation.rollouts import evaluate_cases


@pytest.mark.parametrize(
    ("name", "miss_m", "speed_mps", "fuel_kg"),
    [
        ("mars_engine_failure", 0.3, 1.0, 295),
        ("mars_mass_variation", 0.6, 1.1, 1227),
        ("asteroid", 0.3, 0.042, 1.43),
        ("mars_radar", 1.0, 2.0, 219),
    ],
)
def test_a_shipped_policy_lands_near_softly_and_cheaply(name, miss_m, speed_mps, fuel_kg):
    policy = Policy.load(name)
    config = from_plain(policy.config)
    config.evaluation.episodes = 300
    summary = evaluate_cases(config, policy, "test").summary
    assert summary["touchdown_rate"] == 1
    assert summary["miss_m"] < miss_m
    assert summary["touchdown_speed_mps"] < speed_mps
    assert summary["fuel_kg"] < fuel_kg


def test_the_thrifty_policy_saves_fuel_over_the_shipped_gains_that_it_schedules():
    words = "asteroid_thrifty", "episodes=100"
    hybrid = spacectl.evaluate(*words).iloc[0]
    law = spacectl.evaluate(*words, "controller=baseline").iloc[0]
    assert hybrid["fuel_kg"] < 0.87 * law["fuel_kg"]
    shipped = compose("task=asteroid_landing", "baseline=drift_guidance").baseline.gains
    assert spacectl.Policy.load(words[0]).config["baseline"]["gains"] == shipped
