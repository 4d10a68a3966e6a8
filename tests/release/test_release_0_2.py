"""What version 0.2.0 stored and offered still works. Nothing in `data_0_2/` is ever regenerated."""

import json
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spacectl
from spacectl.config.compose import Composer
from spacectl.orchestration.in_process import train_in_process
from spacectl.report.page.data import PageData
from spacectl.store.checkpoints import load_checkpoint
from spacectl.store.run_folder import find_runs
from tests.release.commands import COMMANDS_0_2

DATA = Path(__file__).with_name("data_0_2")
each_output = pytest.mark.parametrize("name", COMMANDS_0_2)


@pytest.fixture
def output(name, tmp_path):
    return shutil.copytree(DATA / "runs" / name, tmp_path / name)


def train(name, output, *more):
    words = [*COMMANDS_0_2[name].split(), f"output={output}", *more]
    return train_in_process(*words, composer=Composer([str(DATA / "slew")]))


@each_output
def test_a_stored_run_scores_the_same_unless_a_correction_is_named(name, output, cli):
    """The user's own folder has gone, so this reads the run's copy."""
    table = spacectl.load_results(output).set_index("run_id")
    assert table["fingerprint"].str.contains("/unknown/").all()
    for run in find_runs(output):
        scored, stored = spacectl.evaluate(run.path).iloc[0], run.record()["summary"]
        if name == "noisy_lander":
            assert "measured-start-speed" in scored["changes"]
            assert "measured-start-speed" in table["stale"][run.run_id]
            continue
        expected = {key: np.nan if value is None else value for key, value in stored.items()}
        assert dict(scored[list(stored)]) == pytest.approx(expected, 1e-3, 1e-5, nan_ok=True)
        assert (
            scored["fingerprint"].split("/")[::2]
            == table["fingerprint"][run.run_id].split("/")[::2]
        )
        assert "stale" not in table
    assert cli("report", output)[0] == cli("status", output)[0] == 0


@each_output
def test_its_command_finds_it_finished_and_trains_it_on(name, output):
    before = {run.run_id: run.record() for run in find_runs(output)}
    assert {run.run_id: run.record() for run in train(name, output)} == before
    (run,) = (run for run in find_runs(output) if run.checkpoints.exists())
    steps, curve = run.record()["steps"], run.metrics()
    train(name, output, f"steps={2 * steps}")
    assert (run.record()["status"], run.record()["error"]) == ("finished", None)
    assert run.metrics()[: len(curve)] == curve


@pytest.mark.parametrize("name", ["in_torch"])
def test_a_checkpoint_of_torchs_optimiser_keeps_every_moment(name, output):
    (run,) = (run for run in find_runs(output) if run.checkpoints.exists())
    saved = load_checkpoint(run.checkpoints)[0]["trainer"]
    trainer = run.config().build_trainer()
    trainer.load_snapshot(saved)

    def moments(snapshot):
        state = snapshot["learner"]["optimiser"]["state"]
        return np.concatenate([state[key]["exp_avg"].ravel() for key in sorted(state, key=int)])

    np.testing.assert_array_equal(moments(trainer.snapshot()), moments(saved))


@pytest.mark.parametrize("name", ["tuned", "tuned_own"])
def test_its_margins_and_verification_are_shown_and_outlive_new_ones(name, output, cli):
    page = PageData([output]).read()
    (finding,), (margin,) = page["verifications"][0]["findings"], page["runs"][0]["margins"]
    assert (finding["verdict"], finding["stale"], finding["fingerprint"]) == ("met", None, None)
    assert "did not record which code" in finding["notes"][-1]
    assert (margin["parameter"], margin["stale"]) == ("command_gain", None)

    earlier = (output / "verification/verification.json").read_bytes()
    assert cli("verify", output, "--require=return>=-999", "--probability=0.5")[0] == 0
    assert (output / "verification/earlier/1/verification.json").read_bytes() == earlier
    assert cli("margins", output, "--parameter=command_delay_s", "episodes=2")[0] == 0
    kept = pd.read_csv(next(output.glob("*/tables/margins.csv")))
    assert kept["parameter"].tolist() == ["command_gain", "command_delay_s"]


@pytest.mark.parametrize("name", ["in_torch"])
def test_its_runs_pair_with_new_ones_of_the_same_helper_only(name, output, tmp_path):
    words = [*COMMANDS_0_2[name].split(), "controller=baseline", f"output={output}"]
    folder = shutil.copytree(DATA / "slew", tmp_path / "slew")
    for gain, conditions in ((2, 1), (3, 2)):
        train_in_process(
            *words, f"baseline.gains.kp_nm_per_rad={gain}", composer=Composer([folder])
        )
        assert spacectl.compare(output)["fingerprint"].nunique() == conditions
        (folder / "plant.py").write_text("delivered = lambda torque_nm: 0.5 * torque_nm")


@pytest.mark.parametrize(("name", "kind"), [("noisy_lander", "hybrid"), ("tuned", "tuned")])
def test_an_export_is_made_again_as_it_was_and_replaces_the_old_one(name, kind, output, cli):
    folder = shutil.copytree(DATA / "exports" / kind, output.parent / "flight")
    before = json.loads((folder / "export.json").read_text())
    weights = [file.read_bytes() for file in folder.glob("policy.bin")]
    assert cli("export", find_runs(output)[0].path, "-o", folder)[0] == 0
    after = json.loads((folder / "export.json").read_text())
    assert set(before.pop("files")) <= set(after["files"])
    assert {key: after[key] for key in before} == before
    assert [file.read_bytes() for file in folder.glob("policy.bin")] == weights


def test_stored_data_names_no_machine():
    for file in filter(Path.is_file, DATA.rglob("*")):
        assert not any(path in file.read_bytes() for path in (b"/tmp/", b"/home/", b"/work/")), file


@pytest.mark.parametrize(
    "name",
    [
        "analysis.results:load_results",
        "analysis.scoring:evaluate",
        "analysis.compare:distinguishing",
        "analysis.verdicts.judging:Finding",
        "files:read_json",
        "flight.export:export",
        "tasks.fmu.task:FmuTask",
        "verification.verify:verify",
    ],
)
def test_a_module_that_has_moved_is_found_under_its_former_name(name):
    module, _, attribute = name.partition(":")
    assert hasattr(import_module(f"spacectl.{module}"), attribute)


@pytest.mark.slow
def test_a_program_for_the_release_runs(tmp_path):
    program = [sys.executable, Path(__file__).with_name("program_0_2.py")]
    assert subprocess.check_output(program, cwd=tmp_path, text=True).endswith("done\n")
