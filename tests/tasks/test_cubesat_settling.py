import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from spacectl.tasks.cubesat.settling import error_angles_deg, score_manoeuvre
from tests.helpers import started_loop


def about_z(angles_deg):
    half = np.radians(angles_deg) / 2
    return np.column_stack([np.cos(half), 0 * half, 0 * half, np.sin(half)])


def test_error_angles_are_intrinsic_zyx_of_any_multiple():
    quaternions = np.random.default_rng(0).normal(size=(50, 4))
    expected = Rotation.from_quat(quaternions, scalar_first=True).as_euler("ZYX", degrees=True)
    np.testing.assert_allclose(error_angles_deg(quaternions), expected[:, ::-1], atol=1e-9)


def test_steady_state_starts_with_the_first_long_run_and_lasts_to_the_end():
    times_s = [100, 102, 116, 118, 121, 121, 136, 140]
    angles_deg = [9, 0.5, 0.5, -1.1, 0.2, 0.2, -0.8, 3]
    score = score_manoeuvre(times_s, about_z(angles_deg), 1, 15)
    assert (score["steady_start_s"], score["settling_s"]) == (121, 21)
    found = [score[f"z_{name}_deg"] for name in ("min", "max", "mean", "std")]
    np.testing.assert_allclose(found, [-0.8, 3, 0.65, np.std(angles_deg[4:])])


@pytest.mark.parametrize("times_s", [[0, 14.9], []])
def test_a_run_that_is_too_short_scores_nothing(times_s):
    score = score_manoeuvre(times_s, about_z(np.zeros(len(times_s))), 1, 15)
    assert np.isnan(list(score.values())).all()


def test_a_simulated_run_scores_as_its_record_does():
    loop = started_loop("task=cubesat", "controller=baseline", n=12)
    record = [loop.task.sensors.reading[:, :4].copy()]
    while not loop.truncated.any():
        loop.step(np.empty((12, 0)))
        record.append(loop.task.sensors.reading[:, :4].copy())
    times_s = np.arange(len(record))
    scores = [score_manoeuvre(times_s, run, 1, 15)["settling_s"] for run in np.stack(record, 1)]
    assert 0 < loop.task.success.sum() < 12
    np.testing.assert_array_equal(loop.task.metrics()["settling_s"], scores)
    np.testing.assert_array_equal(loop.task.success, np.isfinite(scores))
