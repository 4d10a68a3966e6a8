"""`verify` and `evaluate --case` on simulated cases."""

import io
import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spacectl
from spacectl.assessment.verify import saving, simulation
from spacectl.cli import main
from spacectl.config.compose import compose
from spacectl.control.loop import ControlLoop
from spacectl.errors import UserError
from spacectl.store.run_folder import find_runs
from spacectl.tasks.task import Task

SLEW = ["baseline", "task=slew", "randomization=ood"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with the scaffold's task in it."""
    monkeypatch.chdir(tmp_path)
    assert main(["new-task", "slew"]) == 0
    return next(tmp_path.rglob("slew.py")).parent


def cases_in(output):
    (file,) = Path(output, "cases").iterdir()
    if file.suffix == ".parquet":
        return pd.read_parquet(file)
    return pd.read_csv(file)


@pytest.mark.slow
def test_the_scaffold_is_verified_and_its_worst_case_replays_exactly(folder):
    words = ["verify", *SLEW, "avionics=realistic", f"--config-dir={folder}"]
    assert main([*words, "-o", "review"]) == 1
    table, cases = pd.read_csv("review/verdicts.csv"), cases_in("review")
    assert list(table.requirement) == ["success", "final_error_deg<1"]
    assert list(table.cases) == [1705, 1705]
    assert table.failures[1] == (cases.final_error_deg >= 1).sum() > 0
    assert table.design_value[1] == pytest.approx(cases.final_error_deg.max())
    assert {"inertia_kgm2", "start_angle_deg"} <= set(cases)
    page = Path("review/verification.html").read_text()
    assert "Worst trajectories" in page
    assert "://" not in page

    record = json.loads(Path("review/verification.json").read_text())
    worst = record["sources"][0]["requirements"][1]["worst"][0]
    assert main([*shlex.split(worst["command"])[1:], "-o", "one.csv"]) == 0
    again = pd.read_csv("one.csv")
    assert again.iloc[0].equals(cases.loc[worst["case"], again.columns])
    assert Path(f"case-{worst['case']}.png").stat().st_size > 10_000
    assert main([*shlex.split(record["command"])[1:], "-o", "again"]) == 1
    assert Path("again/verdicts.csv").read_text() == Path("review/verdicts.csv").read_text()


def test_the_exit_code_is_0_only_if_all_is_met():
    words = ["verify", "docking", "--probability", "0.9"]
    assert main(words) == 0
    assert main([*words, "episodes=10"]) == 1  # undecided
    assert main([*words, "--require", "delta_v<1"]) == 2


def test_verification_cases_are_no_test_cases(tmp_path):
    spacectl.verify("docking", "episodes=50", output=tmp_path)
    spacectl.evaluate("docking", "episodes=50", output=tmp_path / "test.csv")
    test = pd.read_csv(tmp_path / "test.csv")
    assert not set(test.start_x_m) & set(cases_in(tmp_path).start_x_m)
    assert spacectl.evaluate("docking", case=41)["return"][0] == test["return"][41]


@pytest.mark.parametrize(
    "fault", ["self.rate_radps[light] = np.nan", "assert not light.any() or 1 / 0"]
)
@pytest.mark.slow
def test_a_case_that_diverges_fails_and_ends_nothing(folder, fault):
    code, line = (folder / "slew.py").read_text(), "        self.impulse_nms += "
    light = "        light = self.parameter('inertia_kgm2') < 5.6\n"
    (folder / "slew.py").write_text(code.replace(line, f"{light}        {fault}\n{line}"))
    options = {"require": "impulse_Nms<1e9", "config_dirs": [folder], "output": "review"}
    row = spacectl.verify(*SLEW, "episodes=300", **options).iloc[0]
    assert row.failures == (cases_in("review").inertia_kgm2 < 5.6).sum() > 5
    assert row.top_driver == "inertia_kgm2"


@pytest.mark.slow
def test_a_search_finds_the_corner_that_monte_carlo_misses(folder):
    options = {"require": "final_error_deg<1.1455", "config_dirs": [folder]}
    words = [*SLEW, "episodes=100", "task.constants.largest_slew_deg=1"]
    plain = spacectl.verify(*words, **options)
    searched = spacectl.verify(*words, search=True, **options)
    assert plain.failures[0] == 0
    assert searched.equals(plain)
    found = searched.attrs["sources"][0]["requirements"][0]["search"]
    assert found["counterexamples"] > 0
    assert 0.0199 < abs(found["context"]["disturbance_nm"]) <= 0.02
    chosen = {"case": found["case"], "context": found["context"], "config_dirs": [folder]}
    again = spacectl.evaluate(*words, verification=True, **chosen)
    assert again.final_error_deg[0] == found["value"]


@pytest.mark.slow
def test_an_interrupted_job_resumes_and_parts_of_any_size_agree(tmp_path, monkeypatch):
    words = ["mars_engine_failure", "episodes=40"]
    whole = spacectl.verify(*words, require="miss_m<5", output=tmp_path / "whole")
    monkeypatch.setattr(Task, "max_rows", 15)
    monkeypatch.setattr(saving, "MOST_CSV_CASES", 10)
    begun, simulate = [], simulation.simulate_part

    def interrupted(config, policy, start, stop, require):
        begun.append(start)
        if len(begun) == 2:
            raise KeyboardInterrupt
        return simulate(config, policy, start, stop, require)

    monkeypatch.setattr(simulation, "simulate_part", interrupted)
    words.append("launcher.max_concurrent=1")
    with pytest.raises(KeyboardInterrupt):
        spacectl.verify(*words, require="miss_m<5", output=tmp_path / "parts")
    assert spacectl.verify(*words, require="miss_m<5", output=tmp_path / "parts").equals(whole)
    assert begun == [0, 15, 15, 30]
    assert (cases_in(tmp_path / "parts") == cases_in(tmp_path / "whole")).all(axis=None)


def test_a_file_of_cases_is_simulated_row_by_row(tmp_path):
    file = tmp_path / "cases.csv"
    file.write_text("Mass kg;remark;thrust_scale\n10,5;light;0,9\n14;heavy;1,2\n12;;1\n")
    words = ["randomization=csv", f"randomization.file={file}"]
    spacectl.evaluate("docking", *words, output=tmp_path / "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    assert table[["mass_kg", "thrust_scale"]].values.tolist() == [[10.5, 0.9], [14, 1.2], [12, 1]]
    assert set(spacectl.verify("docking", *words).cases) == {3}

    loop = ControlLoop(compose(*words), 200, "train")
    loop.start(0)
    pairs = np.unique(loop.task.context[:, :2], axis=0)
    assert pairs.tolist() == [[10.5, 0.9], [12, 1], [14, 1.2]]
    with pytest.raises(UserError, match="at least one of"):
        spacectl.evaluate("cubesat", *words)


@pytest.mark.slow
def test_a_sweep_keeps_its_verification_and_its_runs_margins_are_shown(small_sweep, tmp_path, cli):
    sweep = Path(shutil.copytree(small_sweep, tmp_path / "sweep"))
    runs = find_runs(sweep)
    cli("margins", runs[0].path, "--parameter=mass_kg=9:17", "episodes=2", "--require=return>-99")
    code, out, _ = cli("verify", sweep, "episodes=4", "--require=success", "--format=csv")
    assert code == 1
    assert out == (sweep / "verification/verdicts.csv").read_text()
    assert list(pd.read_csv(io.StringIO(out)).run_id) == [run.run_id for run in runs]
    assert "<td>17</td>" in (sweep / "verification/verification.html").read_text()
    assert len(find_runs(sweep)) == len(spacectl.evaluate(sweep, "episodes=2")) == len(runs)
