import numpy as np
import pytest

from spacectl.config.compose import compose
from spacectl.errors import UserError
from spacectl.evaluation.rollouts import evaluate_cases
from tests.helpers import started_loop

CUBESAT = "task=cubesat", "dynamics=rigid_body", "task.torque_command_nm=2e-3"


def docking(*overrides):
    return started_loop("task=docking", "safety=cage", *overrides, n=2)


def push(loop, action, steps):
    """The applied controls, by step."""
    applied = []
    for _ in range(steps):
        loop.step(np.array(action, float))
        applied.append(loop.applied_controls)
    return np.array(applied)


def test_torque_and_wheel_speed_are_clipped():
    loop = started_loop(*CUBESAT, n=2)
    applied = push(loop, [[1, 0, 0, 1, 0, 0], [0, 0, 0.1, 0, 0, 0]], 1)
    np.testing.assert_allclose(applied[0, :, :4], [[5.948e-4, 0, 0, 0.35], [0, 0, 2e-4, 0]])
    push(loop, [[1, 0, 0, 0, 0, 0], [0, -1, 0, 0, 0, 0]], 25)
    signals = loop.task.signals()
    assert signals["wheel_x_rpm"][0] == pytest.approx(1500, abs=1)
    assert signals["wheel_y_rpm"][1] == pytest.approx(-1500, abs=1)
    assert not loop.safety.metrics()["cage_trip_rate"].any()
    assert push(loop, [[-0.1, 0, 0, 0, 0, 0]] * 2, 1)[0, 0, 0] == pytest.approx(-2e-4)


def test_a_breach_latches_idle_until_the_next_episode():
    """Full torque about Z adds 3.48 degrees a second, each second, and passes 20 in the sixth."""
    loop = started_loop(*CUBESAT, n=2)
    action = [[0, 0, 1, 0, 0, 0], [0, 0, 0.01, 0, 0, 0]]
    push(loop, action, 5)
    assert not loop.safety.metrics()["cage_trip_rate"].any()
    assert push(loop, action, 1)[0, 0].any()
    assert loop.safety.metrics()["cage_trip_rate"].tolist() == [1, 0]
    assert push(loop, action, 1).any(axis=(0, 2)).tolist() == [False, True]
    loop.task.state[0, 4:7] = 0.0
    assert not push(loop, action, 3)[:, 0].any()
    assert loop.episodes(np.arange(2))["cage_trip_rate"].tolist() == [1, 0]
    loop.restart(np.array([0]))
    assert push(loop, action, 1)[0, 0].any()


def test_the_time_limit_latches_without_a_trip():
    loop = docking("safety.limits.t_s.trip=3", "safety.limits.fy_N.idle=0.02")
    applied = push(loop, np.ones((2, 3)), 5)
    np.testing.assert_allclose(applied[:, 0], [[0.1] * 3] * 3 + [[0, 0.02, 0]] * 2)
    metrics = loop.safety.metrics()
    assert metrics["cage_timeout_rate"].all()
    assert not metrics["cage_trip_rate"].any()


@pytest.mark.parametrize("bad", [np.nan, 0.9])
def test_a_wild_command_trips_and_never_reaches_the_plant(bad):
    loop = docking("safety.limits.fx_N.trip=0.05")
    assert push(loop, [[bad, 1, 1], [0.1, 1, 1]], 1).any(axis=(0, 2)).tolist() == [False, True]
    assert np.isfinite(loop.observation).all()


def test_any_tasks_signal_can_be_clipped_through_its_control():
    loop = docking("safety.limits.vz_mps={clip:0.45,control:fz_N,control_per_rate:12}")
    push(loop, [[0, 0, 1], [0, 0, -1]], 110)
    np.testing.assert_allclose(loop.task.signals()["vz_mps"], [0.45, -0.45], atol=1e-3)
    assert loop.safety.metrics()["cage_clip_rate"].min() > 0.1


def test_trips_are_counted_in_the_results():
    def summary(*limits):
        config = compose("task=cubesat", "controller=baseline", "evaluation.episodes=20", *limits)
        return evaluate_cases(config, None, "test").summary

    assert summary()["cage_trip_rate"] == 0
    assert 0 < summary("safety.limits.gyro_x_dps.trip=4")["cage_trip_rate"] < 1


def test_given_limits_are_laid_over_the_tasks():
    config = compose(*CUBESAT, "safety.limits.wheel_z_rpm.clip=500", "safety.limits.t_s=null")
    rules = config.safety.rules(config)
    assert (rules["wheel_z_rpm"].clip, rules["wheel_z_rpm"].trip) == (500, 770)
    assert "t_s" not in rules


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("sped_mps.trip=1", "Did you mean 'speed_mps'"),
        ("speed_mps=1", "speed_mps.trip=20"),
        ("speed_mps.trip=-1", "zero or more"),
        ("speed_mps.tirp=1", "takes clip and trip"),
        ("vx_mps.clip=1", "needs the control"),
        ("vx_mps.idle=1", "no meaning"),
    ],
)
def test_bad_limits_are_explained(override, words):
    with pytest.raises(UserError, match=words):
        docking(f"safety.limits.{override}")
