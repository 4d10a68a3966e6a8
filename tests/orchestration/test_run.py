"""Whole runs, in this process."""

import json
import shutil

import numpy as np
import pytest

import spacectl
from spacectl.orchestration.execution.run import Run
from spacectl.orchestration.in_process import train_in_process
from spacectl.store.run_folder import find_runs
from spacectl.support.files import load_tree
from tests.helpers import TINY


def train(output, *overrides):
    return train_in_process(*TINY, f"output={output}", *overrides)


def outcome(run):
    rows = [{key: row[key] for key in row if key != "cpu_seconds"} for row in run.metrics()]
    return run.record()["summary"], rows, load_tree(run.policy / "weights.npz")


def test_one_seed_repeats_and_another_differs(tmp_path, small_sweep):
    _, first, second = find_runs(small_sweep)
    np.testing.assert_equal(outcome(train(tmp_path)[0]), outcome(first))
    assert first.record()["summary"] != second.record()["summary"]


@pytest.mark.parametrize(
    "overrides",
    [
        ["randomization=envelope", "controller=residual"],
        ["network=gru", "actions=discrete", "algorithm.kl_target=0.001"],
        ["algorithm.compiled=false"],
        [
            "avionics=realistic",
            "task.avionics.command_delay_s=[0,4]",
            "controller.command_history=2",
        ],
    ],
    ids=" ".join,
)
def test_an_interrupted_run_ends_as_an_uninterrupted_one(overrides, tmp_path, monkeypatch):
    (whole,) = train(tmp_path / "whole", *overrides)
    log = Run._log

    def die_between_checkpoints(self, row):
        log(self, row)
        if row["steps"] == 1536:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Run, "_log", die_between_checkpoints)
        with pytest.raises(KeyboardInterrupt):
            train(tmp_path / "cut", *overrides)
    (resumed,) = train(tmp_path / "cut", *overrides)
    np.testing.assert_equal(outcome(resumed), outcome(whole))


def test_stock_ppo_goes_through_the_same_pipeline_and_continues(tmp_path):
    train(tmp_path, "algorithm=rllib_ppo", "steps=512")
    (run,) = train(tmp_path, "algorithm=rllib_ppo", "steps=1024")
    assert run.record()["status"] == "finished"
    steps = [row["steps"] for row in run.metrics()]
    assert steps == sorted(set(steps))
    assert 1024 <= steps[-1] < 1400


def test_the_best_validated_policy_is_kept_and_scores_the_same_when_loaded(tmp_path):
    (run,) = train(tmp_path, "evaluation.interval_steps=256", "algorithm.learning_rate=0.03")
    record = run.record()
    assert (
        record["policy_steps"]
        == max(run.metrics(), key=lambda row: row["validation/return"])["steps"]
    )
    for source in (run.path, run.policy):
        assert spacectl.evaluate(source)["return"].item() == record["summary"]["return"]
    assert spacectl.evaluate(run.path, "seed=1")["return"].item() != record["summary"]["return"]


def test_a_diverged_run_fails_with_its_reason_and_the_others_finish(tmp_path):
    bad, good = train(tmp_path, "algorithm.learning_rate=1e30,1e-3")
    assert (bad.record()["status"], good.record()["status"]) == ("failed", "finished")
    assert "NaN" in bad.record()["error"]
    assert "Traceback" in bad.traceback.read_text()


def test_a_later_stage_starts_from_the_labelled_run(tmp_path):
    from spacectl.config.compose import Composer

    (tmp_path / "experiment").mkdir()
    stages = ["label=first", "label=second init_from=first algorithm.learning_rate=1e-12"]
    text = f"# @package _global_\nstudy: {json.dumps({'workstation': stages})}"
    (tmp_path / "experiment" / "staged.yaml").write_text(text)
    runs = train_in_process(
        *TINY, "experiment=staged", f"output={tmp_path}", composer=Composer([str(tmp_path)])
    )
    first, second = (spacectl.Policy.load(run.path).layers[0]["weight"] for run in runs)
    np.testing.assert_allclose(first, second, atol=1e-8)


def test_a_failing_wandb_does_not_end_training(tmp_path, monkeypatch):
    monkeypatch.setattr("wandb.init", lambda **_: 1 / 0)
    (run,) = train(tmp_path, "tracker=wandb")
    assert run.record()["status"] == "finished"
    assert "W&B" in run.record()["warnings"][0]


def test_a_newer_format_is_refused_with_the_remedy(small_sweep, tmp_path):
    policy = shutil.copytree(find_runs(small_sweep)[1].policy, tmp_path / "policy")
    file = policy / "policy.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format_version": 99}))
    with pytest.raises(spacectl.UserError, match="Upgrade"):
        spacectl.Policy.load(policy)
