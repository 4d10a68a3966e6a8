import io

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

from spacectl.config.compose import compose
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.physics.cwh import propagate_cwh
from spacectl.tasks.proximity.deputy import STATE_NAMES
from tests.helpers import started_loop


@pytest.mark.parametrize("dt_s", [1.0, 10.0, 3000.0])
def test_propagation_is_the_matrix_exponential(dt_s):
    n = 0.001027
    system = np.zeros((9, 9))
    system[:6, 3:] = np.eye(6)
    system[3, 0], system[3, 4], system[4, 3], system[5, 2] = 3 * n**2, 2 * n, -2 * n, -(n**2)
    start = np.array([50, -80, 20, 0.1, -0.2, 0.3, 0.004, -0.008, 0.002])
    state = start[:6].copy()
    propagate_cwh(state, *start[6:], n, dt_s)
    np.testing.assert_allclose(state, (expm(system * dt_s) @ start)[:6], rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize("case", [1, 2, 3])
def test_replay_matches_the_authors_simulator(case, reference, cli, tmp_path):
    expected = pd.read_csv(reference / "proximity" / f"docking_{case}.csv")
    blank = expected.copy()
    blank.loc[1:, [*STATE_NAMES, "reward_distance", "reward_delta_v"]] = np.nan
    blank.to_csv(tmp_path / "in.csv", index=False)
    code, out, _ = cli("replay", tmp_path / "in.csv", "task=docking", "--format", "csv")
    error = (pd.read_csv(io.StringIO(out)) - expected).abs().max(skipna=False)
    assert code == 0
    assert (error[["x_m", "y_m", "z_m"]] < 1e-7).all()
    assert (error.drop(["x_m", "y_m", "z_m"]) < 1e-9).all()


def test_starts_fill_the_papers_ranges():
    task = started_loop(n=4000).task
    range_m = np.linalg.norm(task.state[:, :3], axis=1)
    fraction = np.linalg.norm(task.state[:, 3:], axis=1) / (0.2 + 0.002054 * (range_m - 10))
    np.testing.assert_allclose(np.quantile(range_m, [0, 0.5, 1]), [100, 125, 150], atol=1.5)
    np.testing.assert_allclose(np.quantile(fraction, [0, 0.5, 1]), [0, 0.4, 0.8], atol=0.02)
    elevation = np.arcsin(task.state[:, 2] / range_m)
    assert np.mean(np.abs(elevation) > np.pi / 4) == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(
    ("y_m", "vy_mps", "ends", "success", "violation", "outcome"),
    [
        (10.05, -0.1, True, 1, 0.0, 2 - 1 / 2000),
        (10.3, -0.3 - 1e-6, True, 0, -0.011, -1.0),
        (110.5, -0.5, False, 0, -0.01 - 0.01 * (0.5 - 0.4054), 0.0),
        (799.9, 0.2, True, 0, 0.0, 0.0),
    ],
    ids=["docks", "crashes", "speeds", "leaves"],
)
def test_endings_and_rewards(y_m, vy_mps, ends, success, violation, outcome):
    loop = started_loop(n=1)
    loop.task.place(dict.fromkeys(STATE_NAMES, 0.0) | {"y_m": y_m, "vy_mps": vy_mps})
    assert bool(loop.step(np.zeros((1, 3))).size) == ends
    assert loop.task.success[0] == success
    np.testing.assert_allclose(loop.task.reward[0, 2:], [violation, outcome], atol=1e-6)


def test_a_timeout_truncates_and_costs_nothing():
    loop = started_loop("task.max_steps=1")
    assert loop.step(np.zeros((8, 3))).size == 8
    assert loop.truncated.all()
    assert not loop.task.terminated.any()
    assert not loop.task.reward[:, 3].any()


def test_the_context_changes_the_vehicle():
    loop = started_loop("+randomization.parameters={mass_kg:24,thrust_scale:0.5}")
    loop.step(np.ones((8, 3)))
    np.testing.assert_allclose(loop.task.delta_v_mps, 3 * 0.1 * 0.5 / 24)


@pytest.mark.parametrize("override", ["task.thrust_limit_n=1", "randomization=envelope"])
def test_the_baseline_docks_within_the_speed_limit(override):
    summary = evaluate_cases(compose("controller=baseline", override), None, "validation").summary
    assert summary["success_rate"] == 1
    assert summary["violation_rate"] == 0
