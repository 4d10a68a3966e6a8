"""Dropping finished rows and splitting into batches must change no case."""

import numpy as np
import pandas as pd
import pytest

from spacectl.assessment.sources import open_sources
from spacectl.config.compose import compose
from spacectl.control.loop import ControlLoop
from spacectl.evaluation import batch
from spacectl.evaluation.batch import Batch, Cases
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.evaluation.runner import run_cases
from spacectl.physics.random import case_streams, normal_rows, normals, streams
from spacectl.tasks.landing import rewards
from spacectl.tasks.task import Task

OWN = """
import numpy as np
from spacectl.physics.random import normal_rows, uniform_rows
from spacectl.tasks import Baseline
from spacectl.tasks import Control
from spacectl.tasks import Task

class Walk(Task):
    def __init__(self, config, n, split):
        super().__init__(
            n, observations=("x",), controls=[Control("u", -1, 1)], dt_s=1.0, max_steps=60
        )
        self.state = np.zeros((2, n))
        self.x, self.rows = self.state[0], np.arange(n)
        {init}

    def reset(self, rows):
        self.x[rows] = uniform_rows(self.rng, rows, 1, 1, 20)[:, 0]
        self.observation[rows, 0] = self.x[rows]

    def step(self, controls):
        self.state[0] += controls[:, 0] + normal_rows(self.rng, self.rows, 1)[:, 0]
        {step}
        self.observation[:, 0], self.reward[:, 0] = self.x, -self.x
        self.terminated[:] = self.success[:] = self.x < 0

    def baseline(self):
        return Down(self)

class Down(Baseline):
    def __init__(self, task):
        self.x = task.x

    def command(self, gain_scales):
        return -np.sign(self.x)[:, None]
"""


@pytest.fixture(autouse=True)
def shrink_early(monkeypatch):
    monkeypatch.setattr(batch, "_WASTED_STEPS", 1)


def simulate(source, numbers, shrink=True):
    cases = Batch(source.config, source.policy, Cases("test", np.array(numbers)))
    cases.may_shrink &= shrink
    return pd.DataFrame(cases.run(), index=numbers), cases.loop.n


def test_a_case_has_its_stream_however_it_is_asked_for():
    for cases in (np.array([900, 17, 17, 300]), np.array([905, 900, 901])):
        assert (case_streams(cases, "a", 1) == streams(1000, "a", 1)[cases]).all()


def test_normal_draws_for_many_rows_are_those_of_each_stream():
    together, rows = streams(300, "a"), np.arange(299, 20, -2)
    apart = together.copy()
    assert (normal_rows(apart, rows, 7) == normals(together, rows, 7).T).all()
    assert (together == apart).all()


def test_a_copied_path_gives_every_later_glideslope():
    """Random walks, which turn back to heights that they have left."""
    n, steps, drop_m = 200, 80, 2.0
    walks = np.random.default_rng(0).normal(size=(steps, n, 3)).cumsum(0)
    path, copy = walks.astype(np.float32), np.full((steps, n, 3), np.nan, np.float32)
    rewards.copy_path(path, np.arange(n), np.full(n, 40), drop_m, copy)
    assert np.isnan(copy[:40]).mean() > 0.5
    for step in range(41, steps):
        whole, short = guidances = np.zeros((2, n, rewards.GUIDANCE_COLUMNS))
        for points, guidance in zip((path, copy), guidances, strict=True):
            rewards.measure_glideslope(walks[step], np.full(n, step), drop_m, points, guidance)
        assert (whole == short).all()


@pytest.mark.parametrize(
    "words",
    [
        "task=docking",
        "task=docking actions=discrete",
        "task=asteroid_landing",
        "task=asteroid_landing avionics=realistic",
    ],
)
def test_a_nan_command_fails_its_case_even_if_the_plant_ignores_it(words):
    config = compose(*words.split(), "controller=baseline")
    gains = ControlLoop(config, 6, "test").controller.gains
    gains[4] = np.nan
    if "asteroid" in words:  # its law commands nothing without a time to go
        gains[4, 2] = gains[0, 2]
    flown = run_cases(config, None, Cases("test", np.arange(10, 16), gains=gains))
    assert flown.figures["diverged"].tolist() == [0, 0, 0, 0, 1, 0]
    assert (flown.figures["success"][4], flown.figures["episode_steps"][4]) == (0, 1)
    assert "(case 14)" in flown.divergence()


@pytest.mark.parametrize(
    "words",
    [
        "docking randomization=ood safety=filter",
        "inspection",
        "mars_engine_failure",
        "mars_radar",
        "asteroid",
        "baseline task=mars_landing",
        "baseline task=inspection",
        "mars_engine_failure_robust dynamics.force_noise_n=50",
    ],
)
def test_a_case_is_the_same_to_the_last_bit_in_any_batch(words):
    name, *overrides = words.split()
    (source,) = open_sources([name], overrides)
    whole, _ = simulate(source, range(12), shrink=False)
    shrunk, rows_left = simulate(source, range(12))
    assert rows_left < 12
    pd.testing.assert_frame_equal(shrunk, whole, check_exact=True)
    pd.testing.assert_frame_equal(simulate(source, [7])[0], whole.loc[[7]], check_exact=True)


def test_a_recorded_test_does_not_depend_on_the_batch_size(monkeypatch):
    (source,) = open_sources(["mars_engine_failure"], ["episodes=20"])
    whole = evaluate_cases(source.config, source.policy, "test", record=True)
    monkeypatch.setattr(Task, "max_rows", 3)
    sizes, start = [], ControlLoop.start
    monkeypatch.setattr(ControlLoop, "start", lambda *a: (sizes.append(a[0].n), start(*a)))
    parts = evaluate_cases(source.config, source.policy, "test", record=True)
    assert sizes.count(3) == 6
    assert parts.summary == whole.summary
    for name, table in whole.tables.items():
        assert (parts.tables[name].to_numpy() == table.to_numpy()).all()


@pytest.mark.parametrize(
    ("init", "step", "shrinks"),
    [
        ("pass", "pass", True),
        ("self.bias = [0.1 * i for i in range(n)]", "self.x -= self.bias", False),
        ("self.bias = 0.1 * np.arange(n)", "self.x -= self.bias", False),
        ("self.noise = np.random.default_rng(0)", "self.x += self.noise.random(self.n)", False),
        ("self.calls = 0", "self.calls += 1; self.x -= 0.1 * self.calls", False),
        ("self.flat = np.zeros(2 * n)", "self.flat += 0.1; self.x -= self.flat[::2]", False),
        ("self.a = self.b = np.zeros(n)", "self.a = self.x / 9; self.x -= self.b", False),
    ],
)
def test_a_users_task_shrinks_only_if_its_state_is_clear(tmp_path, init, step, shrinks):
    (tmp_path / "task").mkdir()
    (tmp_path / "task/walk.yaml").write_text("# @package _global_\ntask: {name: w, file: walk.py}")
    (tmp_path / "walk.py").write_text(OWN.format(init=init, step=step))
    (source,) = open_sources(["baseline"], ["task=walk"], [tmp_path])
    shrunk, rows_left = simulate(source, range(20))
    assert (rows_left < 20) == shrinks
    pd.testing.assert_frame_equal(shrunk, simulate(source, range(20), shrink=False)[0])
