import io

import numpy as np
import pandas as pd
import pytest

from spacectl.config.compose import compose
from spacectl.errors import UserError
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.support.files import load_tree, save_tree
from spacectl.tasks.proximity.deputy import STATE_NAMES
from spacectl.tasks.proximity.surface import UNSEEN
from tests.helpers import TINY, fly, started_loop, trainer

INSPECTION = "task=inspection"


def placed(*overrides, **state):
    loop = started_loop(INSPECTION, *overrides, n=1)
    loop.task.place(dict.fromkeys(loop.task.state_names, 0.0) | state)
    return loop


@pytest.mark.parametrize("case", [1, 2, 3])
def test_replay_matches_the_authors_simulator(case, reference, cli, tmp_path):
    expected = pd.read_csv(reference / "proximity" / f"inspection_{case}.csv")
    blank = expected.assign(n_inspected=0, new_points="")
    blank.loc[1:, [*STATE_NAMES, "sun_angle_rad"]] = np.nan
    blank.to_csv(tmp_path / "in.csv", index=False)
    code, out, _ = cli("replay", tmp_path / "in.csv", INSPECTION, "--format", "csv")
    assert code == 0
    flown, counts = pd.read_csv(io.StringIO(out)), ["n_inspected", "new_points"]
    pd.testing.assert_frame_equal(flown[counts], expected[counts])
    error = (flown.drop(columns=counts) - expected.drop(columns=counts)).abs().max(skipna=False)
    assert (error[["x_m", "y_m", "z_m"]] < 1e-7).all()
    assert (error.drop(["x_m", "y_m", "z_m"]) < 1e-9).all()


def test_the_points_are_the_authors(reference):
    expected = pd.read_csv(reference / "proximity" / "points.csv", index_col="index")
    np.testing.assert_allclose(started_loop(INSPECTION).task.points, expected, atol=1e-9)


def test_starts_fill_the_papers_ranges_and_never_face_the_sun():
    task = started_loop(INSPECTION, n=4000).task
    range_m, speed_mps = np.linalg.norm(task.state.reshape(-1, 2, 3), axis=2).T
    ends_and_middle = [0, 0.5, 1]
    np.testing.assert_allclose(np.quantile(range_m, ends_and_middle), [50, 75, 100], atol=1.5)
    np.testing.assert_allclose(np.quantile(speed_mps, ends_and_middle), [0, 0.15, 0.3], atol=0.01)
    angle = task.sun_angle_rad
    np.testing.assert_allclose(np.quantile(angle, ends_and_middle) / np.pi, [0, 1, 2], atol=0.05)
    sunward_m = task.state[:, 0] * np.cos(angle) - task.state[:, 1] * np.sin(angle)
    assert np.degrees(np.arccos(-sunward_m / range_m)).min() == pytest.approx(30.5, abs=0.5)


def test_a_point_counts_only_if_lit_and_above_the_horizon():
    task = placed(y_m=-20.0, sun_angle_rad=0.0).task
    x, y, _ = task.points.T
    np.testing.assert_array_equal(task.seen_at[0] != UNSEEN, (y <= -5) & (x > -1e-9))
    assert placed(y_m=-200.0, sun_angle_rad=np.pi / 2).task.inspected[0] > 40
    assert placed(y_m=200.0, sun_angle_rad=np.pi / 2).task.inspected[0] == 0


def test_the_observation_is_the_papers():
    task = placed(x_m=50.0, z_m=-20.0, vy_mps=0.1, sun_angle_rad=7.0).task
    expected = [0.5, 0, -0.2, 0, 0.2, 0, task.inspected[0] / 100, 7 - 2 * np.pi]
    np.testing.assert_allclose(task.observation[0, :8], expected, rtol=1e-6)


def test_the_direction_is_to_the_nearest_k_means_centre_of_the_lit_points_left():
    loop, counts = started_loop(INSPECTION, "controller=baseline", n=16), set()
    task = loop.task
    for _ in range(20):
        fly(loop, 15)
        for row, angle in enumerate(task.sun_angle_rad):
            lit = task.points @ [np.cos(angle), -np.sin(angle), 0] > -0.014142
            left = task.points[lit & (task.seen_at[row] == UNSEEN)]
            centres = task.centres[row].reshape(-1, 3)[: int(np.ceil(len(left) / 10))]
            counts.add(len(centres))
            expected = np.zeros(3)
            if len(left):
                labels = np.linalg.norm(left[:, None] - centres, axis=2).argmin(axis=1)
                means = [left[labels == label].mean(axis=0) for label in range(len(centres))]
                np.testing.assert_allclose(centres, means, atol=1e-9)
                nearest = centres[np.linalg.norm(centres - task.state[row, :3], axis=1).argmin()]
                expected = nearest / np.linalg.norm(nearest)
            np.testing.assert_allclose(task.observation[row, 8:], expected, atol=1e-6)
    assert counts >= {0, 1, 2, 3, 4}


@pytest.mark.parametrize(
    ("y_m", "vy_mps", "ends", "crash"),
    [(16.1, -0.1, False, 0), (15.9, -0.1, True, -1), (799.5, 0.1, True, 0)],
    ids=["passes", "crashes", "leaves"],
)
def test_failures_end_the_episode(y_m, vy_mps, ends, crash):
    loop = placed(y_m=y_m, vy_mps=vy_mps)
    loop.step(np.zeros((1, 3)))
    assert loop.task.terminated[0] == ends
    assert not loop.task.success[0]
    assert loop.task.reward[0, 2] == crash == -loop.task.metrics()["crash_rate"][0]


def test_two_turns_of_the_sun_truncate_the_episode():
    loop = placed(y_m=30.0)
    fly(loop, 1222)
    assert loop.step(np.zeros((1, 3))).size
    assert loop.truncated[0]
    assert loop.task.sun_angle_rad[0] == pytest.approx(4 * np.pi, abs=0.011)


@pytest.mark.parametrize(
    "override", ["task.thrust_limit_n=1", "randomization=envelope", "dynamics=two_body"]
)
def test_the_baseline_sees_every_point_and_is_paid_for_each_once(override):
    config = compose(INSPECTION, "controller=baseline", override)
    episodes = evaluate_cases(config, None, "validation").tables["episodes"]
    assert episodes["success"].all()
    assert episodes["delta_v_mps"].mean() < 1.5
    np.testing.assert_allclose(episodes["return"], 9.9 - 0.1 * episodes["delta_v_mps"])


def test_the_fuel_weight_follows_the_papers_rule():
    task = started_loop(INSPECTION, split="train").task

    def weight_after(points, steps):
        episodes = {"inspected_points": np.array([points])} if points else {}
        return task.adapt(episodes, steps)["fuel_weight"]

    assert weight_after(79, 1500) == 0.001
    assert weight_after(90, 1500) == pytest.approx(0.00105)
    assert weight_after(85, 1500) == pytest.approx(0.00105)
    assert weight_after(None, 1500) == pytest.approx(0.00105)
    assert weight_after(90, 3000) == pytest.approx(0.0012)
    assert weight_after(79, 1500) == pytest.approx(0.00115)
    assert weight_after(99, 10**7) == 0.1


@pytest.mark.parametrize(
    ("split", "weight"), [("train", 0.001), ("validation", 0.1), ("test", 0.1)]
)
def test_only_training_has_cheap_fuel(split, weight):
    loop = started_loop(INSPECTION, split=split)
    loop.step(np.ones((8, 3)))
    np.testing.assert_allclose(loop.task.reward[:, 1], -weight * 3 * 0.1 / 12 * 10)


def test_training_moves_the_curriculum_and_a_checkpoint_keeps_it(tmp_path):
    easy = ("task.curriculum.raise_above=0", "task.curriculum.lower_below=0")
    first, resumed = (trainer(INSPECTION, *TINY, *easy) for _ in range(2))
    first.advance(2048)
    save_tree(tmp_path / "state.npz", first.snapshot())
    resumed.load_snapshot(load_tree(tmp_path / "state.npz"))
    assert resumed.loop.task.fuel_weight == first.loop.task.fuel_weight > 0.001
    logged = [each.advance(4096)["curriculum/fuel_weight"] for each in (first, resumed)]
    assert logged[0] == logged[1]
    first.close()
    resumed.close()


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("task.start_range_m=[10,100]", "above 15 m"),
        ("task.reward.delta_v_per_mps=0", "curriculum.enabled=false"),
        ("task.curriculum.lower_below=0.95", "raise_above"),
        ("task.points_per_ring=[20000]", "10,000"),
    ],
)
def test_impossible_settings_are_refused(override, cause):
    with pytest.raises(UserError, match=cause):
        compose(INSPECTION, override)
