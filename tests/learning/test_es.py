"""`algorithm=es`, and the floor that a hybrid's law sets."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import spacectl
from spacectl.config.compose import Composer, compose
from spacectl.config.resolve import run_id
from spacectl.control.architectures.as_law import is_law
from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.evaluation.batch import Cases
from spacectl.evaluation.population import flat_weights, with_weights
from spacectl.evaluation.runner import run_cases
from spacectl.orchestration.execution.run import Run
from spacectl.orchestration.in_process import train_in_process
from tests.helpers import TINY, trainer

# One step without any reward. It succeeds if u >= x, so the least effort is the mean of x, 0.5.
HURDLE = """
import numpy as np
from spacectl.tasks import Control, Law, Task

class Hurdle(Task):
    higher_is_better = ()

    def __init__(self, config, n, split):
        self.config, self.u = config, np.zeros(n)
        super().__init__(n, observations=["x"], controls=[Control("u", -2, 2)], dt_s=1.0,
                         max_steps=1, context={"x": 0.5})

    def reset(self, rows):
        self.observation[rows, 0] = self.parameter("x")[rows]

    def step(self, controls):
        self.u[:] = controls[:, 0]
        self.success[:] = self.u >= self.parameter("x")

    def metrics(self):
        return {"effort": self.u, "gap": self.parameter("x") - self.u}

    def default_law(self):
        return Constant(self.config, self, self.config.task.baseline)

class Constant(Law):
    def command(self, gains):
        return gains.copy()
"""
SETTINGS = """# @package _global_
task:
  name: hurdle
  file: hurdle.py
  baseline: {height: 1.0}
  ranges: {envelope: {x: {uniform: [0, 1]}}}
"""
SHORT_DOCKING = "algorithm=es", "task.max_steps=30", "randomization=envelope", "avionics=realistic"


@pytest.fixture(scope="module")
def composer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hurdle")
    (folder / "task").mkdir()
    (folder / "hurdle.py").write_text(HURDLE)
    (folder / "task" / "hurdle.yaml").write_text(SETTINGS)
    return Composer([folder, Path(__file__).parents[1] / "stability" / "conf"])


@pytest.fixture
def train(composer, tmp_path):
    def run(*overrides, output="runs"):
        words = "task=hurdle algorithm=es tracker=none randomization=envelope steps=24000 "
        words += "algorithm.pairs=128 evaluation.interval_steps=4000 controller.objective=effort "
        words += "evaluation.validation_episodes=500"
        chosen = {word.partition("=")[0]: word for word in (*words.split(), *overrides)}
        return train_in_process(*chosen.values(), f"output={tmp_path / output}", composer=composer)[
            0
        ]

    return run


@pytest.mark.parametrize(
    "words", ["network.hidden=[5,3] network.activation=elu", "actions=discrete"]
)
def test_each_row_flies_as_its_own_network_would(words):
    search = trainer("algorithm=es", "task=mars_landing", *words.split())
    start, rng = search.policy(), np.random.default_rng(0)
    weights = rng.normal(0, 0.3, (3, len(flat_weights(start.layers))))
    cases = Cases("test", np.arange(30))
    members = cases.numbers % 3
    together = run_cases(search.config, start, replace(cases, weights=weights[members])).figures
    assert len(set(together["episode_steps"])) > 3  # so rows end apart
    for member, own in enumerate(weights):
        policy = replace(start, layers=with_weights(start.layers, own))
        alone = run_cases(search.config, policy, cases[members == member]).figures
        np.testing.assert_allclose(together["return"][members == member], alone["return"], 1e-3)


@pytest.mark.parametrize("words", ["residual", "gain_scheduling", "residual actions=discrete"])
def test_a_hybrid_starts_exactly_as_its_law(words):
    search, cases = (
        trainer(*SHORT_DOCKING, *f"controller={words}".split()),
        Cases("test", np.arange(8)),
    )
    law = run_cases(compose(*SHORT_DOCKING, "controller=baseline"), None, cases).figures
    np.testing.assert_equal(run_cases(search.config, search.policy(), cases).figures, law)


@pytest.mark.parametrize(
    "words", ["controller=residual", "controller=rl controller.requirements=['gap<=0']"]
)
def test_it_nears_the_constrained_optimum_without_a_reward(train, words):
    summary = train(*words.split()).record()["summary"]
    assert summary["success_rate"] >= 0.98
    assert 0.5 < summary["effort"] < 0.7


@pytest.mark.parametrize(("floor", "dearest"), [(0.9, 30), (0.99, 30), (0.998, 150), (1, 300)])
def test_a_stricter_floor_lets_failures_grow_dearer(floor, dearest):
    words = "controller=residual", "controller.objective=delta_v_mps"
    judge = trainer(*SHORT_DOCKING, *words, f"controller.min_success={floor}").judge
    success = np.arange(100) >= 20
    centre = {"success": success, "diverged": 0 * success, "delta_v_mps": np.ones(100)}
    for _ in range(50):
        judge.reprice(centre | {"return": np.zeros(100)})
    assert judge.failure_price == pytest.approx(dearest)


def test_it_keeps_a_limit_that_opposes_the_objective(train):
    run = train("controller=residual", "controller.limits=['gap<=-0.3']")
    assert -0.37 < run.record()["summary"]["gap"] < -0.28


def test_an_interrupted_run_ends_as_an_uninterrupted_one(train, monkeypatch):
    words = "controller=residual", "steps=6000", "controller.limits=['gap<=-0.3']"
    whole, log = train(*words, output="whole"), Run._log

    def die_between_checkpoints(self, row):
        log(self, row)
        if row["steps"] > 5000:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Run, "_log", die_between_checkpoints)
        with pytest.raises(KeyboardInterrupt):
            train(*words)
    rows = [[row | {"cpu_seconds": 0} for row in run.metrics()] for run in (whole, train(*words))]
    assert rows[0] == rows[1]
    assert train(*words, "seed=1").metrics()[-1]["train/gap"] != rows[0][-1]["train/gap"]


def test_it_goes_on_from_another_runs_network(train):
    first = train("controller=residual", "steps=4000", "network.hidden=[4,4]", output="first")
    second = train("controller=residual", "steps=1", f"init_from={first.path}")
    assert second.metrics()[0]["validation/effort"] == first.metrics()[-1]["validation/effort"] < 1


@pytest.mark.slow
def test_it_keeps_the_margins_that_it_would_otherwise_spend(train):
    words = "task=linear controller=gain_scheduling controller.objective=return randomization=none "
    words += "task.constants.a=[[1,1],[0,0.5]] task.baseline.gain=0.1 steps=160000 "
    words += "algorithm.pairs=32 network.hidden=[] evaluation.validation_episodes=2"
    required = "controller.requirements=[success,'gain_margin_db>=12']"
    free, kept = (
        spacectl.stability(train(*words.split(), *more).path).iloc[0] for more in ((), (required,))
    )
    assert free["gain_margin_db"] < 11.5
    assert 12 <= kept["gain_margin_db"] < 13.9  # the law has 14


@pytest.mark.slow
def test_a_worker_changes_neither_the_result_nor_the_id(tmp_path):
    words = *SHORT_DOCKING, "tracker=none", "steps=8000", "evaluation.episodes=8"
    (alone,) = train_in_process(*words, f"output={tmp_path / 'alone'}")
    spacectl.train(*words, "algorithm.num_env_runners=1", f"output={tmp_path / 'shared'}")
    shared = Policy.load(tmp_path / "shared" / alone.run_id)
    assert shared.config["algorithm"]["num_env_runners"] == 1
    assert shared.digest() == Policy.load(alone.path).digest()
    assert not is_law(shared)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("init_from=baseline", "cannot imitate a law"),
        ("network=gru", "cannot work with algorithm=es"),
        ("algorithm.num_gpus=1", "no use for a GPU"),
        ("controller.observes=[law]", "has no law whose estimates"),
        ("controller=residual controller.observes=[law]", "offers no estimates"),
        ("controller.observes=[measurements]", "declares no measurements"),
        ("controller=residual actions=discrete actions.choices=2", "no level of zero"),
    ],
)
def test_what_cannot_work_is_refused(train, words, message):
    with pytest.raises(UserError, match=message):
        train(*words.split())


def test_a_hybrid_that_trades_success_for_the_objective_is_not_chosen(train):
    words = "controller=residual", "controller.min_success=0", "steps=4000"
    assert train(*words, "evaluation.law_as_floor=false").record()["summary"]["success_rate"] < 0.9
    record = train(*words).record()
    assert (record["summary"]["success_rate"], record["summary"]["effort"]) == (1, 1)
    assert any("is the law itself" in warning for warning in record["warnings"])


@pytest.mark.slow
def test_the_floor_holds_for_a_learner_that_does_not_start_as_the_law(tmp_path):
    words = *TINY[:2], *TINY[3:], "controller=residual", "evaluation.select=last"
    words += "controller.authority=1", "algorithm.learning_rate=0.3", f"output={tmp_path}"
    free, floored = train_in_process(*words, "evaluation.law_as_floor=false,true")
    assert free.record()["summary"]["success_rate"] < 0.5
    assert floored.record()["summary"]["success_rate"] == 1
    assert is_law(Policy.load(floored.path))


def test_the_floor_changes_only_a_hybrids_id():
    for controller in ("baseline", "tuned", "rl", "residual"):
        ids = {
            run_id(compose(f"controller={controller}", f"evaluation.law_as_floor={floor}"))
            for floor in (True, False)
        }
        assert len(ids) == 1 + (controller == "residual")
