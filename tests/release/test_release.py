"""What version 0.1.0 stored and offered still works. Nothing in `data/` is ever regenerated."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import spacectl
from spacectl.config.compose import Composer
from spacectl.config.grid import sweep_points
from spacectl.config.resolve import run_id
from spacectl.orchestration.in_process import train_in_process
from spacectl.orchestration.planning import plan
from spacectl.store.checkpoints import load_checkpoint
from spacectl.store.run_folder import find_runs
from tests.release.commands import COMMANDS

DATA = Path(__file__).with_name("data")
OWN = [str(DATA / "probe")]
PRESETS = json.loads((DATA / "preset_runs.json").read_text())
each_output = pytest.mark.parametrize("name", COMMANDS)


@pytest.fixture
def output(name, tmp_path):
    return shutil.copytree(DATA / "runs" / name, tmp_path / name)


def train(name, output, *more):
    return train_in_process(
        *COMMANDS[name].split(), f"output={output}", *more, composer=Composer(OWN)
    )


@each_output
def test_a_stored_run_opens_and_scores_the_same(name, output, cli):
    for run in find_runs(output):
        stored = run.record()["summary"]
        scored = spacectl.evaluate(run.path, config_dirs=OWN).iloc[0]
        assert scored["run_id"] == run.run_id
        expected = {key: np.nan if value is None else value for key, value in stored.items()}
        # Another kind of processor rounds differently.
        assert dict(scored[list(stored)]) == pytest.approx(expected, 1e-3, 1e-5, nan_ok=True)
    assert set(spacectl.load_results(output)["status"]) == {"finished"}
    assert cli("report", output)[0] == cli("status", output)[0] == 0


@each_output
def test_its_command_finds_it_finished(name, output):
    before = {run.run_id: run.record() for run in find_runs(output)}
    assert {run.run_id: run.record() for run in train(name, output)} == before


@each_output
def test_it_trains_on_from_its_checkpoint(name, output):
    (run,) = (run for run in find_runs(output) if run.checkpoints.exists())
    steps, curve = run.record()["steps"], run.metrics()
    train(name, output, f"steps={2 * steps}")
    record = run.record()
    assert (record["status"], record["error"]) == ("finished", None)
    assert not [warning for warning in record["warnings"] if "checkpoint" in warning]
    assert record["steps"] >= 2 * steps
    assert run.metrics()[: len(curve)] == curve


@pytest.mark.parametrize("name", [name for name in COMMANDS if name not in ("own", "direct")])
def test_its_checkpoint_restores_the_network_that_was_trained(name, output):
    (run,) = (run for run in find_runs(output) if run.checkpoints.exists())
    config, stored = run.config(), spacectl.Policy.load(run.path)
    trainer = config.algorithm.build(config)
    trainer.load_snapshot(load_checkpoint(run.checkpoints)[0]["trainer"])
    seen = np.random.default_rng(0).normal(size=(5, len(stored.observation_names)))
    np.testing.assert_allclose(trainer.policy().act(seen), stored.act(seen), atol=1e-6)


def test_stored_data_names_no_machine():
    for file in (*DATA.rglob("*.json*"), *DATA.rglob("*.npz"), *DATA.rglob("*.csv")):
        assert not any(path in file.read_bytes() for path in (b"/tmp/", b"/home/", b"/work/")), file


@pytest.mark.slow
@pytest.mark.parametrize("command", PRESETS)
def test_a_preset_plans_the_runs_that_it_did(command, monkeypatch):
    monkeypatch.setattr(plan, "_try_building", lambda configs: None)
    composer = Composer()
    planned = plan.make_plan(composer, sweep_points(composer, command.split()))
    steps = {name: run.steps for name, run in planned.runs.items()}
    steps |= {name: search.template.steps for name, search in planned.searches.items()}
    assert steps.items() >= PRESETS[command].items()


@pytest.mark.slow
def test_each_combination_of_choices_keeps_its_run_id_and_steps():
    composer = Composer()
    for command, expected in json.loads((DATA / "choice_runs.json").read_text()).items():
        run = composer.compose(command.split())
        assert {run_id(run): run.steps} == expected, command


@pytest.mark.slow
def test_a_program_for_the_release_runs(tmp_path):
    program = [sys.executable, Path(__file__).with_name("program.py")]
    assert subprocess.check_output(program, cwd=tmp_path, text=True).endswith("done\n")


@pytest.mark.slow
def test_a_job_that_the_release_queued_runs(tmp_path):
    output = shutil.copytree(DATA / "queued", tmp_path / "queued")
    subprocess.run(
        [sys.executable, "-m", "spacectl.orchestration.job", output], check=True, cwd=tmp_path
    )
    assert spacectl.load_results(output)["status"].tolist() == ["finished"]
