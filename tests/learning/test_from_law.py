"""`init_from=baseline`: imitation, then fine-tuning. The cart's law earns -0.9, and the best 0."""

import numpy as np
import pandas as pd
import pytest

import spacectl
from spacectl.config.compose import Composer
from spacectl.config.grid import sweep_points
from spacectl.errors import UserError
from spacectl.orchestration.execution.run import Run
from spacectl.orchestration.in_process import train_in_process
from spacectl.orchestration.planning.plan import make_plan
from tests.helpers import TINY
from tests.learning.cart import cart_trainer

COPY_ONLY = "init_from=baseline algorithm.imitation.share=1 algorithm.imitation.epochs=12 steps=2e4"


@pytest.fixture(scope="module")
def train(tmp_path_factory):
    return cart_trainer(tmp_path_factory.mktemp("cart"))


def validations(run):
    rows = pd.DataFrame(run.metrics()).dropna(subset="validation/return")
    return rows.set_index("steps")["validation/return"]


def planned(words):
    composer = Composer()
    return make_plan(composer, sweep_points(composer, words.split())).runs


def test_it_copies_the_law_and_then_improves_without_a_dip(train, tmp_path):
    (run,) = train("init_from=baseline algorithm.imitation.epochs=12 steps=1e5", tmp_path)
    curve = validations(run).loc[30_000:]
    assert curve.iloc[0] == pytest.approx(-0.9, abs=0.1)
    assert curve.min() > -1.0
    assert run.record()["summary"]["return"] > -0.3
    assert run.record()["kind"] == "learned"


@pytest.mark.parametrize("words", ["", "network=gru network.unroll=5", "network=split"])
@pytest.mark.slow
def test_the_copy_commands_what_the_law_does(train, tmp_path, words):
    (run,) = train(f"{COPY_ONLY} {words}", tmp_path)
    policy = spacectl.Policy.load(run.path)
    wind = np.array([-0.4, 0.0, 0.4])
    speed = policy.control(np.column_stack([0 * wind, 0 * wind, wind]))[:, 0]
    np.testing.assert_allclose(speed, 0.7 + wind, atol=0.08)


def test_a_discrete_policy_copies_the_nearest_level(train, tmp_path):
    (run,) = train(f"{COPY_ONLY} actions=discrete actions.choices=5", tmp_path)
    speed = spacectl.Policy.load(run.path).control([[0, 0, -0.45], [0, 0, 0.3]])
    assert speed[:, 0].tolist() == [0.0, 1.0]


def test_it_copies_a_tuned_run_of_the_same_sweep(train, tmp_path):
    (tuned,) = train("controller=tuned steps=3e4", tmp_path / "tuned")
    (copy,) = train(f"{COPY_ONLY} init_from={tuned.path}", tmp_path / "copy")
    assert tuned.record()["gains"]["speed"] == pytest.approx(1.0, abs=0.1)
    assert copy.record()["summary"]["distance"] == pytest.approx(
        tuned.record()["summary"]["distance"], abs=0.3
    )


def test_a_hybrid_starts_as_the_law_exactly(train, tmp_path):
    (run,) = train("controller=residual init_from=baseline steps=3e4", tmp_path)
    curve = validations(run)
    assert curve[0] == pytest.approx(-0.9, abs=1e-6)
    assert curve.iloc[-1] > -0.8


@pytest.mark.parametrize("stop_at", [1, 3])
@pytest.mark.slow
def test_a_run_resumed_in_any_phase_equals_an_unbroken_one(train, tmp_path, monkeypatch, stop_at):
    words = "init_from=baseline steps=12e3 evaluation.interval_steps=2e3 controller.min_success=0.9"
    (whole,) = train(words, tmp_path / "whole")
    advance, calls = Run.advance, iter(range(1, 1000))

    def interrupted(run):
        going_on = advance(run)
        if next(calls) == stop_at:
            run.close()  # the next call starts from the checkpoint
        return going_on

    monkeypatch.setattr(Run, "advance", interrupted)
    (resumed,) = train(words, tmp_path / "resumed")
    curves = [pd.DataFrame(run.metrics()).drop(columns="cpu_seconds") for run in (resumed, whole)]
    pd.testing.assert_frame_equal(*curves)


def test_settings_of_imitation_count_only_where_it_happens():
    assert len(planned("init_from=null,baseline algorithm.imitation.noise=0.1,0.2")) == 3


def test_the_law_that_is_copied_counts_in_the_run_id():
    runs = planned("task=docking baseline=default,best init_from=null,baseline")
    assert [config.init_from for config in runs.values()] == [None, "baseline", "baseline"]


def test_laws_in_the_same_sweep_ignore_it():
    words = "task=docking controller=baseline,tuned"
    assert planned(f"{words} init_from=baseline").keys() == planned(words).keys()


def test_a_policy_in_a_folder_named_baseline_is_still_found(tmp_path, monkeypatch):
    (run,) = train_in_process(*TINY, f"output={tmp_path / 'runs'}")
    run.policy.rename(tmp_path / "baseline")
    monkeypatch.chdir(tmp_path)
    (config,) = planned("init_from=baseline").values()
    assert config.init_from == str(tmp_path / "baseline")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("task=gym task.id=Pendulum-v1 init_from=baseline", "no classical law"),
        ("algorithm=sac init_from=baseline", "algorithm=ppo"),
        ("controller.starts_from_law=true", "init_from=baseline"),
    ],
)
def test_mistakes_show_before_anything_starts(words, message):
    with pytest.raises(UserError, match=message):
        planned(words)


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        "task=cubesat baseline=best algorithm=skip_ppo algorithm.num_skip=1 algorithm.gsde=true",
        "task=rocket_landing algorithm=ppo task.test_samples=64",
    ],
)
def test_it_runs_on_other_kinds_of_task(words, tmp_path):
    tiny = [word for word in TINY if not word.startswith("task.")]
    words = *tiny, *words.split(), "init_from=baseline", f"output={tmp_path}"
    (run,) = train_in_process(*words)
    assert run.record()["error"] is None
    assert "learner/imitation_loss" in run.metrics()[0]
