"""Estimators between the sensors and the controller."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import spacectl.control.navigation
from spacectl.config.compose import Composer, compose
from spacectl.control.loop import ControlLoop
from spacectl.control.navigation.mekf import BIAS
from spacectl.errors import UserError
from spacectl.evaluation.task_checks import check_task
from spacectl.tasks.outside.own.scaffold import _write
from tests.helpers import fly, started_loop


def test_the_attitude_filter_s_errors_agree_with_its_covariance():
    noisy = "+randomization.parameters.sensor_noise_scale=1"
    loop = started_loop("task=smallsat", "controller=baseline", noisy, n=300)
    task, mekf = loop.task, loop.task.navigation_stage.estimator
    for steps in (3, 100, 400, 600):  # between samples, in the slew and in the hold
        fly(loop, steps)
        known, true = (
            Rotation.from_quat(q[:, :4], scalar_first=True) for q in (task.measured(), task.truth)
        )
        bias_error = task.sensor_stage.offset[:, 4:7] - mekf.memory[:, BIAS : BIAS + 3]
        errors = np.hstack([(known.inv() * true).as_rotvec(), bias_error])
        weighted = np.linalg.solve(mekf.covariance, errors[..., None])[..., 0]
        # Chi-squared with six degrees of freedom: the mean of 300 has a deviation of 0.2.
        assert (errors * weighted).sum(axis=1).mean() == pytest.approx(6.0, abs=0.7)
    assert np.degrees(errors[:, :3].std()) < 0.4 * 0.003
    assert np.degrees(bias_error.std()) < 0.1 * 0.003


def test_the_radar_s_filter_gives_a_policy_what_it_gives_the_law():
    law = started_loop("task=mars_radar", "controller=baseline", "baseline=radar_gated", n=3)
    pure = started_loop("task=mars_radar", "navigation=radar", n=3)
    assert pure.controller.observation_names[8] == "estimated_x_m"
    for _ in range(60):
        estimates = pure.task.estimates().copy()
        law.step(np.empty((3, 0)))
        np.testing.assert_allclose(estimates, law.controller.baseline.memory[:, 8:14], atol=0.01)
        pure.step(law.applied_controls / pure.task.controls[0].high)
    assert pure.observation[:, 8] == pytest.approx(np.arcsinh(pure.task.measurement("x_m") / 5))


@pytest.fixture
def own(tmp_path):
    templates = Path(spacectl.control.navigation.__file__).parent
    _write("navigation", "smooth", tmp_path, templates / "navigation")
    return lambda *words: Composer([str(tmp_path)]).compose(["navigation=smooth", *words])


@pytest.mark.slow
@pytest.mark.parametrize(
    "task", ["docking", "inspection", "mars_landing", "asteroid_landing", "cubesat", "reentry"]
)
def test_the_observation_and_the_law_read_the_estimates(task, own):
    def flown(config):
        loop = ControlLoop(config, 2, "test")
        loop.start(0)
        return fly(loop, 30), loop.task.sent_controls

    words = f"task={task}", "controller=baseline"
    plain, same = flown(compose(*words)), flown(own(*words, "navigation.gains.new_share=1"))
    frozen = flown(own(*words, "navigation.gains.new_share=0"))
    for part in range(2):
        np.testing.assert_allclose(same[part], plain[part], rtol=1e-5, atol=1e-6)
    assert not np.allclose(frozen[0], plain[0])


def test_check_task_finds_an_estimator_that_is_not_reset(own, tmp_path):
    words = "task=docking", "task.max_steps=10", "baseline=best"
    assert check_task(own(*words))["navigation"] == "ok"
    code = tmp_path / "smooth.py"
    code.write_text(code.read_text().replace("self.filtered[rows] = measured", "pass"))
    assert "remembers the last episode" in check_task(own(*words))["navigation"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("task=docking navigation=mekf", "a quaternion and three"),
        ("task=smallsat navigation.gyro=[q0,q1,q2]", "no measured rate"),
        ("task=docking navigation=radar", "task=mars_radar"),
        ("task=earth_mars navigation=mekf", "no meaning"),
    ],
)
def test_a_filter_that_does_not_fit_is_refused(words, message):
    with pytest.raises(UserError, match=message):
        started_loop(*words.split())
