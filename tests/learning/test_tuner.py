"""`controller=tuned`, and what starts from its gains."""

import numpy as np
import pandas as pd
import pytest

import spacectl
from spacectl.config.compose import Composer, compose
from spacectl.config.grid import sweep_points
from spacectl.config.resolve import run_id
from spacectl.control.architectures.gains import GainSpace
from spacectl.control.loop import ControlLoop
from spacectl.errors import UserError, collecting_warnings
from spacectl.evaluation.objective import Objective
from spacectl.orchestration.in_process import train_in_process
from spacectl.orchestration.planning.plan import make_plan
from spacectl.orchestration.sweep import best_found
from spacectl.store.output import Output

# One step, whose reward peaks at gains that are known. The plant blows up beyond a = 5.
BOWL = """
import numpy as np
from spacectl.tasks import Baseline
from spacectl.tasks import Control
from spacectl.tasks import Task

class Bowl(Task):
    higher_is_better = ()

    def __init__(self, config, n, split):
        self.settings, self.u = config.task.baseline, np.zeros((n, 2))
        controls = [Control("a", -9, 9), Control("b", -9, 9)]
        super().__init__(n, observations=["x"], controls=controls, dt_s=1.0, max_steps=1,
                         context={"luck": 0.0})

    def reset(self, rows):
        self.observation[rows] = 0.0

    def step(self, controls):
        self.u[:] = controls
        self.reward[:, 0] = self.parameter("luck") - ((controls - [2.0, -0.5]) ** 2).sum(axis=1)
        self.observation[:, 0] = np.where(controls[:, 0] > 5, np.nan, 0.0)
        self.success[:] = controls[:, 0] >= 1.5

    def metrics(self):
        return {"effort": self.u[:, 0]}

    def baseline(self):
        return Constant(self)

class Constant(Baseline):
    gain_names = ("a", "b")

    def __init__(self, task):
        self.task = task

    def command(self, gain_scales):
        return gain_scales * [self.task.settings[name] for name in self.gain_names]
"""
SETTINGS = """# @package _global_
steps: 1920
evaluation: {episodes: 4, validation_episodes: 4, interval_steps: 960}
task:
  name: bowl
  file: bowl.py
  baseline: {a: 3.0, b: 0}
  ranges: {envelope: {luck: {uniform: [-1000, 1000]}}}
"""


@pytest.fixture(scope="module")
def composer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bowl")
    (folder / "task").mkdir()
    (folder / "bowl.py").write_text(BOWL)
    (folder / "task" / "bowl.yaml").write_text(SETTINGS)
    return Composer([folder])


@pytest.fixture
def train(composer, tmp_path):
    def run(*overrides, output="runs"):
        words = "task=bowl", "tracker=none", "randomization=envelope", *overrides
        return train_in_process(*words, f"output={tmp_path / output}", composer=composer)

    return run


@pytest.fixture
def tune(train):
    def run(*overrides, output="runs"):
        small = "controller=tuned", "controller.cases=4", "controller.population=12"
        (folder,) = train(*small, *overrides, output=output)
        assert folder.record()["error"] is None
        return folder

    return run


def test_it_finds_a_negative_gain_from_zero_under_noise_that_only_common_cases_cancel(tune):
    run = tune()
    record = run.record()
    assert record["kind"] == "classical"
    assert record["gains"] == pytest.approx({"a": 2.0, "b": -0.5}, abs=0.01)
    assert spacectl.evaluate(run.path)["return"][0] == record["summary"]["return"]
    (line,) = best_found(Output(run.path.parent))
    assert f"baseline.gains={{a:{record['gains']['a']},b:" in line


def test_it_minimises_a_metric_down_to_the_floor_on_success(tune):
    record = tune("controller.objective=effort", "controller.fixed=[b]").record()
    assert record["summary"]["success_rate"] == 1
    assert record["gains"] == pytest.approx({"a": 1.5, "b": 0.0}, abs=0.01)


def test_it_keeps_starting_gains_that_it_cannot_beat(tune):
    record = tune("task.baseline={a:2.0,b:-0.5}", "steps=96").record()
    assert (record["gains"], record["policy_steps"]) == ({"a": 2.0, "b": -0.5}, 0)


def test_it_leaves_gains_that_diverge_and_keeps_within_bounds(tune):
    record = tune("task.baseline.a=6", "controller.bounds.a=[2.5,8]").record()
    assert record["gains"]["a"] == pytest.approx(2.5, abs=0.05)
    assert record["gains"]["a"] >= 2.5


def test_a_resumed_run_equals_an_unbroken_one(tune):
    interval = "evaluation.interval_steps=192"
    tune(interval, "steps=192")
    resumed, whole = tune(interval, "steps=384"), tune(interval, "steps=384", output="whole")
    curves = [pd.DataFrame(run.metrics()).drop(columns="cpu_seconds") for run in (resumed, whole)]
    pd.testing.assert_frame_equal(*curves)
    other = tune(interval, "steps=384", "seed=1", output="other")
    assert resumed.record()["gains"] == whole.record()["gains"] != other.record()["gains"]


@pytest.mark.slow
def test_a_hybrid_starts_from_tuned_gains_and_keeps_them(tune, train, composer):
    tuned = tune()
    small = "algorithm.num_envs=4 algorithm.rollout_steps=8 algorithm.minibatch_size=16 steps=32"
    start = f"init_from={tuned.path.parent}", *small.split()
    (hybrid,) = train("controller=residual", "controller.authority=1e-6", *start, output="hybrid")
    wanted = pytest.approx(tuned.record()["summary"]["return"], abs=1e-3)
    assert hybrid.record()["summary"]["return"] == wanted
    assert spacectl.evaluate(hybrid.policy)["return"][0] == wanted

    def warnings_of(*words):
        said, words = [], ("task=bowl", "controller=residual", f"init_from={hybrid.path}", *words)
        with collecting_warnings(said.append):
            make_plan(composer, sweep_points(composer, words))
        return " ".join(said)

    assert "other gains" not in warnings_of()
    assert "other gains" in warnings_of("+baseline.gains.a=1.0")


def test_a_sweep_s_folder_stands_for_its_tuned_run_of_the_same_seed(tune, composer):
    runs = [tune("steps=96", f"seed={seed}") for seed in (0, 1)]

    def planned(*words):
        words = "task=bowl", "controller=residual", f"init_from={runs[0].path.parent}", *words
        return make_plan(composer, sweep_points(composer, words)).runs.values()

    gains = [config.baseline.gains for config in planned("seed=0,1")]
    assert gains == [run.record()["gains"] for run in runs]
    (fixed,) = planned("controller=baseline", "seed=1")
    assert fixed.baseline.gains == gains[1]
    with pytest.raises(UserError, match="one run's folder"):
        planned("seed=2")


def test_a_search_gives_each_controller_the_keys_that_it_uses(composer):
    def planned(*words):
        words = "task=bowl", "search=optuna", "controller=baseline,residual,rl", *words
        plan = make_plan(composer, sweep_points(composer, words))
        spaces = {s.template.controller.name: list(s.space) for s in plan.searches.values()}
        return spaces, {c.controller.name: c.task.baseline["a"] for c in plan.runs.values()}

    gain, discount = "task.baseline.a", "algorithm.discount"
    searched = {"baseline": [gain], "residual": [gain]}
    assert planned(f"{gain}=interval(0.5,4.0)") == (searched, {"rl": 3.0})
    searched = {"residual": [discount], "rl": [discount]}
    assert planned(f"{discount}=interval(0.9,0.99)") == (searched, {"baseline": 3.0})


@pytest.mark.slow
def test_a_search_varies_the_gains_of_a_fixed_law(train):
    search = "search=optuna", "search.trials=12", "task.baseline.a=interval(0.5,4.0)"
    runs = train("controller=baseline", *search, "algorithm.discount=interval(0.9,0.99)")
    table = spacectl.load_results(runs[0].path.parent)
    assert table["task.baseline.a"].nunique() == 12
    best = table.loc[table["validation_score"].idxmax(), "task.baseline.a"]
    assert best == min(table["task.baseline.a"], key=lambda a: abs(a - 2))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("controller.objective=efort", "effort"),
        ("controller.requirements=['efort<=1']", "effort"),
        ("controller.fixed=[c]", "not a gain"),
        ("controller.fixed=[a,b]", "no gain to tune"),
        ("controller.bounds.a=[0,1]", "outside its bounds"),
    ],
)
def test_mistakes_show_before_anything_starts(tune, tmp_path, override, message):
    with pytest.raises(UserError, match=message):
        tune(override)
    assert not (tmp_path / "runs").exists()


def test_success_comes_first_but_only_up_to_the_floor(composer):
    words = "task=bowl controller=tuned controller.objective=effort controller.min_success=0.5"
    config = composer.compose(words.split())
    loop = ControlLoop(config, 1, "train")
    loop.start(0)

    def score(success, effort):
        episodes = pd.DataFrame({"success": success, "effort": effort, "return": 0.0})
        return Objective(config.controller, loop).score(episodes)

    assert score([1, 0], 1.0) > score([1, 1], 2.0) > score([0, 0], 0.0)


def test_a_gain_moves_by_factors_and_through_zero():
    config = compose("controller=tuned")
    space = GainSpace(
        config, config.controller, ControlLoop(config, 1, "train").controller.baseline
    )
    np.testing.assert_array_equal(space.values(np.zeros(2)), [0.98, 0.2])
    np.testing.assert_allclose(space.values(np.ones(2)), np.e * space.start, rtol=0.01)
    assert (space.values(np.full(2, -4.0)) < 0).all()


def test_the_learner_s_settings_do_not_count():
    tuned = run_id(compose("controller=tuned"))
    assert tuned == run_id(compose("controller=tuned", "algorithm.discount=0.5", "network=gru"))
    assert tuned != run_id(compose("controller=tuned", "seed=1"))
