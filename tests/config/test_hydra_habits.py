"""What a Hydra user types works alike in `train` and `submit`, or is refused with the remedy."""

import io
import os
import subprocess
import sys
from datetime import datetime

import pandas as pd
import pytest
import yaml

from spacectl.cli import completion
from spacectl.config.compose import Composer, compose
from spacectl.errors import UserError, warn
from spacectl.support.files import write_text

GLOBAL = "# @package _global_\n"
# The two commands share their reading of the line, so one of them will do for the dearer tests.
in_submit = pytest.mark.parametrize("command", ["submit"], indirect=True)


@pytest.fixture(params=["train", "submit"])
def command(request, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("spacectl.orchestration.planning.plan._try_building", lambda _: None)
    warn.cache_clear()
    return lambda *words: cli(request.param, *words)


@pytest.fixture
def planned(command):
    def table(*words):
        code, out, err = command(*words, "--dry-run", "--format", "csv")
        assert code == 0, err
        return pd.read_csv(io.StringIO(out), dtype=str), err

    return table


@pytest.mark.slow
def test_now_is_one_moment_for_the_whole_sweep(planned):
    table, _ = planned("controller=baseline,rl", "output=runs/${now:%f}", "label=at ${now:%Y %f}")
    assert len(table) == 2
    (label,) = set(table["label"])
    assert int(label.split()[1]) in range(datetime.now().year - 1, datetime.now().year + 1)


@pytest.mark.slow
@in_submit
def test_hydras_resolver_gives_the_choices_and_the_folder(planned, tmp_path):
    table, _ = planned("controller=baseline,rl", "label=${hydra:runtime.choices.controller}")
    assert list(table["label"]) == ["baseline", "rl"]
    config = compose("seed=3", "output=${hydra:runtime.cwd}/${hydra:job.override_dirname}")
    assert config.output == f"{tmp_path}/seed=3"


@pytest.mark.slow
@in_submit
def test_a_glob_sweeps_the_choices_that_fit_and_names_the_others(planned):
    table, err = planned("task=cubesat", "safety=glob(*)", "controller=glob([base*,rl])")
    assert set(table["controller"]) == {"baseline", "rl"}
    assert set(table["safety"]) < set(Composer().groups["safety"])
    for name in Composer().groups["safety"]:
        assert (name in set(table["safety"])) != (f"safety={name} controller=rl is left" in err)


@pytest.mark.slow
@in_submit
def test_a_number_serves_as_a_label(planned):
    table, _ = planned("label=2024", "seed=0,1", "tracker.tags=[2024]", "output=2024")
    assert list(table["label"]) == ["2024"] * 2
    assert list(planned("label=1.10")[0]["label"]) == ["1.10"]


@pytest.mark.slow
@in_submit
def test_a_presets_sweeper_params_are_its_grid(planned, tmp_path):
    params = "hydra: {sweeper: {params: {seed: 'range(3)', algorithm.epochs: '1,2'}}}"
    write_text(tmp_path / "conf/experiment/grid.yaml", GLOBAL + params)
    assert len(planned("-cd", "conf", "+experiment=grid")[0]) == 6
    assert len(planned("-cd", "conf", "experiment=grid", "seed=7")[0]) == 2


@pytest.mark.slow
@in_submit
def test_every_config_dir_and_a_group_of_ones_own_count(planned, tmp_path):
    write_text(tmp_path / "a/experiment/mine.yaml", GLOBAL + "seed: 5")
    write_text(tmp_path / "b/site/lab.yaml", GLOBAL + "label: lab")
    table, _ = planned(
        "-cd", "a", "-cd", "b", "experiment=mine", "+site=lab", "hydra.mode=MULTIRUN"
    )
    assert table[["seed", "label"]].to_numpy().tolist() == [["5", "lab"]]


@pytest.mark.slow
@in_submit
def test_cfg_shows_every_run_of_a_sweep(command):
    code, out, _ = command("controller=baseline,rl", "seed=0,1", "--cfg", "job")
    found = [(one["controller"]["name"], one["seed"]) for one in yaml.safe_load_all(out)]
    assert (code, found) == (0, [("baseline", 0), ("baseline", 1), ("rl", 0), ("rl", 1)])
    out = command("algorithm.epochs=1,2", "-c", "job", "-p", "algorithm")[1]
    assert [one["epochs"] for one in yaml.safe_load_all(out)] == [1, 2]
    assert "seed: 4" in command("seed=4", "--cfg", "job")[1]


@pytest.mark.parametrize(
    ("typed", "remedy"),
    [
        ("hydra.run.dir=x", "output=DIR"),
        ("hydra.sweep.dir=x", "output=DIR"),
        ("hydra/launcher=submitit_slurm", "launcher=slurm"),
        ("+hydra.launcher.partition=gpu", "launcher.KEY=VALUE"),
        ("hydra/sweeper=optuna", "search=optuna"),
        ("hydra.job.chdir=true", "working folder"),
        ("label=${hydra:job.num}", "runs are named by their ids"),
        ("seed=glob(*)", "for groups only"),
        ("~controller=rl", "controller=NAME"),
        ("task@other=docking", "task=NAME"),
        ("--config-name=mine", "experiment=NAME"),
        ("--resolve", "--cfg job"),
    ],
)
def test_what_cannot_work_is_refused_with_the_way_to_say_it(typed, remedy, command, tmp_path):
    code, _, err = command(typed, "--dry-run")
    assert (code, remedy in err, list(tmp_path.iterdir())) == (2, True, []), err


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("hydra: {sweep: {dir: x}}", "output=DIR"),
        ("defaults: [override /hydra/launcher: submitit_slurm]", "launcher=slurm"),
        ("defaults: [override /hydra/sweeper: basic]", "search=optuna"),
    ],
)
def test_so_is_the_same_in_a_preset(text, remedy, cli, tmp_path):
    write_text(tmp_path / "experiment/mine.yaml", GLOBAL + text)
    code, _, err = cli("train", "-cd", tmp_path, "experiment=mine", "--dry-run")
    assert (code, remedy in err) == (2, True), err


def test_python_and_the_other_commands_refuse_it_too():
    with pytest.raises(UserError, match="output=DIR"):
        compose("hydra.run.dir=x")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("spacectl su", ["submit"]),
        ("spacectl train --dry", ["--dry-run"]),
        ("spacectl results --format j", ["json"]),
        ("spacectl train ste", ["steps="]),
        ("spacectl train contr", ["controller="]),
        ("spacectl submit task=cube", ["task=cubesat"]),
        ("spacectl train controller=rl,base", ["controller=rl,baseline"]),
        ("spacectl train launcher=slurm launcher.cpus_per_n", ["launcher.cpus_per_node="]),
        ("spacectl train -cd conf experiment=mi", ["experiment=mine"]),
        ("spacectl status co", ["conf/"]),
        ("spacectl train task=nope task.", []),
        ("spacectl train 'seed=ra", []),
    ],
)
def test_completion(line, expected, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_text(tmp_path / "conf/experiment/mine.yaml", GLOBAL)
    code, out, _ = cli("completion", f"--line={line}")
    assert (code, out.split()) == (0, expected)


def test_bash_completes_after_an_equals_sign(cli):
    script = cli("train", "-sc", "install=bash")[1]
    assert script.strip() == completion.script("bash")
    asking = (
        'spacectl() { "$PYTHON" -m spacectl "$@"; }; COMP_LINE="spacectl train task=cube seed=1"; '
        'COMP_POINT=24; _spacectl; echo "${COMPREPLY[@]}"'
    )
    environment = os.environ | {"PYTHON": sys.executable}
    done = subprocess.run(["bash", "-c", script + asking], env=environment, capture_output=True)
    assert done.stdout == b"cubesat\n", done.stderr
