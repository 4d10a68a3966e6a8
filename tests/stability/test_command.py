"""`spacectl stability`, and margins as requirements."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spacectl
from spacectl.assessment.stability.stored import stored_stability
from spacectl.config.compose import Composer
from spacectl.errors import UserError
from spacectl.learning.tuner.trainer import Tuner
from spacectl.orchestration.in_process import train_in_process

CONF = str(Path(__file__).parent / "conf")
LAW = "baseline", "task=linear"
MARGINS = "controller.requirements=[success,'gain_margin_db>=6','phase_margin_deg>=30']"


def stability(*words, **keywords):
    return spacectl.stability(*words, config_dirs=[CONF], **keywords)


@pytest.fixture
def train(tmp_path):
    def run(*overrides):
        words = "task=linear", "tracker=none", *overrides, f"output={tmp_path}"
        (folder,) = train_in_process(*words, composer=Composer([CONF]))
        assert folder.record()["error"] is None
        return folder

    return run


def test_each_figure_is_that_of_the_worst_case_which_evaluate_replays(tmp_path):
    words = *LAW, "randomization=envelope", "episodes=12"
    table = stability(*words, output=tmp_path)
    spacectl.evaluate(*words, config_dirs=[CONF], output=tmp_path / "flown.csv")
    strengths = pd.read_csv(tmp_path / "flown.csv")["strength"]
    assert table["loop"].tolist() == ["u0", "all"]
    assert table["worst_case"].tolist() == [strengths.argmax()] * 2
    assert table["gain_margin_db"][0] == pytest.approx(-20 * np.log10(strengths.max() / 4), 1e-4)
    assert len(pd.read_csv(tmp_path / "stability_cases.csv")) == 24
    poles = pd.read_csv(tmp_path / "poles.csv")
    assert poles["size"].tolist() == pytest.approx([np.sqrt(strengths.max() / 4)], 1e-4)
    assert sorted(each.name for each in tmp_path.glob("*.png")) == [
        "bode_baseline_6s.png",
        "nichols_baseline_6s.png",
    ]


def test_one_unstable_case_leaves_no_margins_and_exits_with_one(cli):
    words = "stability", *LAW, "randomization=envelope", "episodes=12", "--config-dir", CONF
    assert cli(*words)[0] == 0
    code, out, _ = cli(*words, "task.baseline.gain=0.9")
    assert (code, "of 12 cases are unstable" in out, "spacectl evaluate" in out) == (1, True, True)
    row = stability(*words[1:5], "task.baseline.gain=0.9").iloc[0]
    assert row["stable"] is False
    assert np.isnan([row["gain_margin_db"], row["phase_margin_deg"], row["disk_margin"]]).all()


def test_a_loop_that_only_its_avionics_make_unstable_is_found_behind_its_limit_cycle():
    words = "task.constants.limit=0.5", "+randomization.parameters.command_delay_s=0.8"
    assert stability(*LAW, *words)["stable"].tolist() == [False, False]


@pytest.mark.parametrize("band", [0.05, 1.0])
def test_a_dead_band_has_no_margins_and_meets_no_requirement(band):
    words = *LAW, f"task.constants.dead_band={band}"
    row = stability(*words).iloc[0]
    assert (row["stable"], "spacectl margins" in row["note"]) == (None, True)
    assert np.isnan(row["gain_margin_db"])
    verdicts = spacectl.verify(*words, "episodes=4", require="disk_margin>=0", config_dirs=[CONF])
    assert verdicts["verdict"].tolist() == ["not met"]
    assert "no linear loop" in " ".join(verdicts.attrs["summary"].split())


def test_verify_takes_margins_unless_the_task_has_a_metric_of_that_name():
    def verdicts(*words):
        require = ["gain_margin_db>=12", "gain_margin_db>=12.1", "stable>=1"]
        keywords = {"require": require, "probability": 0.5, "config_dirs": [CONF]}
        return spacectl.verify(*LAW, *words, **keywords)["verdict"].tolist()

    assert verdicts() == ["met", "not met", "met"]
    assert verdicts("task.constants.metric=gain_margin_db") == ["not met", "not met", "met"]


def test_a_time_outside_the_episode_is_refused():
    with pytest.raises(UserError, match="outside an episode"):
        stability(*LAW, at_s=7)


def test_a_run_keeps_a_row_for_each_time_and_loop(train):
    run = train("controller=baseline")
    for at_s in (0.3, 2, 0.3):
        stability(run.path, at_s=at_s, save=True)
    kept = stored_stability(run)
    assert kept["at_s"].tolist() == [2, 2, 0.3, 0.3]
    assert kept["stale"].isna().all()
    assert kept["stable"].all()


@pytest.mark.slow
def test_tuning_keeps_the_margins_that_it_would_otherwise_spend(train):
    words = "controller=tuned", "controller.population=6", "controller.cases=1"
    words += ("task.constants.a=[[1,1],[0,0.5]]", "task.baseline.gain=0.1")
    required = "controller.requirements=[success,'gain_margin_db>=12']"
    free, kept = (stability(train(*words, *more).path).iloc[0] for more in ((), (required,)))
    assert free["gain_margin_db"] < 11.5
    assert 12 <= kept["gain_margin_db"] < 13.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "caution"),
    [
        ("task.baseline.gain=1.2 controller.bounds.gain=[1.1,2]", "is unstable in 4 of 4"),
        ("task.baseline.gain=0.1 controller.bounds.gain=[0,0.15]", "sit on a bound (gain=0.1"),
        ("task.baseline.gain=0.8 controller.bounds.gain=[0.79,2]", "fails at +1.5 dB"),
        ("task.baseline.gain=0.01 controller.spread=0.05 steps=700", "still improving: gain="),
        ("", None),
    ],
)
def test_the_tuner_says_what_is_wrong_with_its_result(train, words, caution):
    run = train("controller=tuned", "controller.population=6", "controller.cases=1", *words.split())
    warnings = run.record()["warnings"]
    assert any(caution in each for each in warnings) if caution else not warnings


def tuner(*words):
    words = "task=linear", "controller=tuned", "controller.population=4", *words
    return Tuner(Composer([CONF]).compose([*words, "controller.cases=1"]))


def test_a_search_resumes_where_other_candidates_are_drawn():
    first, elsewhere, earlier_release = tuner(), tuner("seed=5"), tuner()
    first.advance(1000)
    elsewhere.load_snapshot(first.snapshot())
    earlier_release.load_snapshot({name: first.snapshot()[name] for name in ("steps", "ranks")})
    assert elsewhere.gains() == earlier_release.gains() == first.gains()


def test_restarts_share_the_steps_keep_the_best_end_and_resume():
    words = "controller.restarts=3", MARGINS
    whole, resumed = tuner(*words), tuner(*words)
    whole.advance(2100)
    resumed.load_snapshot(whole.snapshot())
    for each in (whole, resumed):
        each.advance(3200)
    assert whole.restarted_at == resumed.restarted_at == [5, 9, 13]
    assert np.array_equal(whole.points, resumed.points)
    ends = [whole.space.values(whole.centres[i]) for i in (4, 8, 12, -1)]
    assert whole.gains() == {"gain": max(ends, key=whole._validated)[0]}


@pytest.mark.slow
def test_a_learner_keeps_the_checkpoint_that_has_the_margins(train):
    learner = "controller=residual", "controller.authority=0.00001", "network.hidden=[8]"
    small = "algorithm.num_envs=8", "algorithm.rollout_steps=32", "algorithm.minibatch_size=64"
    run = train(*learner, *small, "controller.requirements=['gain_margin_db>=40']")
    assert any("met gain_margin_db>=40" in each for each in run.record()["warnings"])
    run = train(*learner, *small, "controller.requirements=['gain_margin_db>=6']")
    assert not run.record()["warnings"]
    assert stability(run.path)["gain_margin_db"].min() >= 6
