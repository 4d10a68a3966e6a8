import pytest

from spacectl.config.catalog import catalog
from spacectl.config.compose import Composer, compose
from spacectl.config.recommended import Recommended
from spacectl.config.resolve import applied_tuning
from spacectl.errors import UserError
from spacectl.store.run_folder import find_runs
from spacectl.support.files import write_text
from spacectl.support.resources import packaged


def own(folder, files):
    for name, text in files.items():
        write_text(folder / name, text)
    return Composer([str(folder)])


@pytest.mark.parametrize(
    "file", sorted(packaged("conf").glob("recommended/*")), ids=lambda f: f.stem
)
def test_every_packaged_rule_composes(file):
    assert file.stem in (*catalog()["task"], "any_task")
    task = file.stem.replace("any_task", "docking")
    for rule in Recommended([], catalog()).rules(file):
        chosen = {
            "task": [task],
            "baseline": ["best"] * ("tuned" in rule.when.get("controller", ())),
        }
        assert compose(*(f"{g}={n[-1]}" for g, n in (chosen | rule.when).items() if n)).tuning


def test_a_users_rule_beats_ours_and_loses_to_a_preset_and_the_command_line(tmp_path):
    composer = own(
        tmp_path,
        {
            "recommended/docking.yaml": "- {when: {algorithm: ppo}, set: "
            "{algorithm: {discount: 0.9}}}",
            "experiment/mine.yaml": "# @package _global_\nalgorithm: {discount: 0.8}",
        },
    )
    runs = [composer.compose(o) for o in ([], ["experiment=mine"], ["algorithm.discount=0.7"])]
    assert [run.algorithm.discount for run in runs] == [0.9, 0.8, 0.7]
    assert [applied_tuning(run) for run in runs] == [{"algorithm.discount": 0.9}, {}, {}]


def test_a_users_files_in_the_layout_of_version_0_1_still_apply(tmp_path):
    head = "# @package _global_\n"
    files = {
        "tuning/algorithm/shared.yaml": head + "steps: 5\nalgorithm: {batch_size: 8}",
        "tuning/algorithm/inspection_sac.yaml": head + "defaults: [shared, _self_]\nsteps: 6",
    }
    composer = own(tmp_path, files)
    run = composer.compose(["task=inspection", "algorithm=sac"])
    assert (run.steps, run.algorithm.batch_size) == (6, 8)
    paper = composer.compose(["task=inspection", "algorithm=sac", "budget=paper"])
    assert paper.algorithm.batch_size == 256


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("steps: 5", "list of rules"),
        ("- {when: {}, sett: {}}", "rule 1 needs"),
        ("- {when: {algoritm: ppo}, set: {}}", "'algorithm'"),
        ("- {when: {algorithm: pppo}, set: {}}", "'ppo'"),
        ("- {when: {}, set: {algorithm: {discont: 0.9}}}", "discont"),
        ("- {when: {}, set: {step: 5}}", "step"),
        ("- include: docking", "includes itself"),
    ],
)
def test_a_wrong_rule_is_named(tmp_path, text, words):
    with pytest.raises(UserError, match=words):
        own(tmp_path, {"tuning/docking.yaml": text}).compose([])


def test_a_dry_run_shows_that_two_algorithms_train_on_different_problems(cli):
    code, out, err = cli(
        "train", "task=reentry", "randomization=envelope", "algorithm=ppo,rllib_ppo", "--dry-run"
    )
    assert code == 0
    assert "task.segments.steps" in out
    assert "randomization.train_margin" in out
    assert "algorithm.entropy_weight=0.015" in err


def test_cfg_and_the_record_show_tuned_values(cli, small_sweep):
    assert "discount: 0.997" in cli("train", "task=docking", "--cfg", "job")[1]
    tuned = {"algorithm.discount": 0.997}
    assert [run.record()["tuning"] for run in find_runs(small_sweep)] == [{}, tuned, tuned]
