"""No result speaks of other code, other conditions or another policy than it names."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from spacectl.analysis.page.data import PageData

import spacectl
from spacectl.errors import UserError
from tests.evidence.probe import (
    PPO,
    QUICK,
    TUNED,
    edit,
    train,
    unwrapped,
    verification,
    weaken,
    write_probe,
)

pytestmark = pytest.mark.slow

LAW = """from plant import KD
from spacectl.tasks import Law


class Mine(Law):
    def command(self, gains):
        angle, rate = self.task.measured().T
        return (-gains[:, 0] * angle - KD * rate)[:, None]
"""
LIBRARY = "double share(void) { return %s; }"
LOADS_LIBRARY = """import ctypes
from pathlib import Path

library = ctypes.CDLL(str(Path(__file__).with_name("libshare.so")))
library.share.restype = ctypes.c_double


def delivered(torque_nm):
    return library.share() * torque_nm
"""


def success(*words, dirs=("probe",)):
    return spacectl.evaluate("baseline", *words, "episodes=20", config_dirs=dirs)["success_rate"][0]


def test_two_tasks_in_one_sweep_each_have_their_own_helper(probe):
    weaken(write_probe("other"))
    train("task=probe,other", "controller=baseline", dirs=("probe", "other"))
    rates = spacectl.load_results("runs").set_index("task")["success_rate"]
    assert (rates["probe"], rates["other"] < 0.3) == (1, True)


def test_two_live_tasks_keep_their_helpers_even_if_they_import_them_at_every_step(probe):
    import gymnasium

    weaken(other := write_probe("other"))
    envs = []
    for folder in (probe, other):
        late = "        from plant import delivered\n        torque_nm, dt_s ="
        edit(folder / f"{folder.name}.py", "        torque_nm, dt_s =", late)
        envs.append(gymnasium.make("spacectl/Task-v0", task=folder.name, config_dirs=[folder]))
        envs[-1].reset(seed=0)
    strong, weak = (env.step([1.0])[0][1] for env in envs)
    assert weak == pytest.approx(0.05 * strong)


def test_a_verdict_does_not_depend_on_the_order_of_its_sources(probe):
    runs = [str(train(*words)[0].path) for words in (["controller=baseline"], TUNED)]
    weaken(probe)
    for order in (runs, runs[::-1]):
        command = [sys.executable, "-m", "spacectl", "verify", *order, *QUICK, "--format=json"]
        rows = json.loads(subprocess.run(command, capture_output=True).stdout)
        assert [row["verdict"] for row in rows] == ["not met"] * 2


@pytest.mark.parametrize("words", [["controller=baseline"], TUNED], ids=["baseline", "tuned"])
def test_an_edited_helper_is_flown_and_said_and_not_filed_under_the_run(words, probe, cli):
    (run,) = train(*words)
    weaken(probe)
    code, _, err = cli("verify", run.path, *QUICK)
    (saved,) = verification(run.path / "verification")
    assert (code, saved["run_id"]) == (1, None)
    assert saved["changes"] == ["plant.py of task.file has changed"]
    assert saved["fingerprint"]["plant"] != run.record()["fingerprint"]["plant"]
    for text in (err, (run.path / "verification/verification.html").read_text()):
        assert "plant.py of task.file has changed" in text
    _, _, err = cli("margins", run.path, "--parameter=command_gain", "episodes=10")
    assert "does not keep these margins" in err
    assert not (run.path / "tables/margins.csv").exists()


def test_a_rebuilt_library_is_flown_by_a_new_process_and_refused_by_the_old_one(probe):
    def build(share):
        command = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", probe / "libshare.so"]
        subprocess.run(command, input=LIBRARY % share, text=True, check=True)

    build(1.0)
    (probe / "plant.py").write_text(LOADS_LIBRARY)
    (run,) = train("controller=baseline")
    build(0.05)
    command = [sys.executable, "-m", "spacectl", "verify", run.path, *QUICK]
    verified = subprocess.run(command, capture_output=True, text=True)
    assert (verified.returncode, "libshare.so of task.file has" in verified.stderr) == (1, True)
    with pytest.raises(UserError, match="Start Python again"):
        spacectl.evaluate(run.path)


def test_runs_from_before_and_after_an_edit_are_not_paired(probe):
    train("controller=baseline")
    weaken(probe)
    train(*TUNED)
    table = spacectl.compare("runs")
    assert table["against"].isna().all()
    assert table["fingerprint"].nunique() == 2
    assert table.set_index("controller")["stale"].notna().to_dict() == {
        name: name.startswith("baseline") for name in table["controller"]
    }


def test_an_edit_within_one_process_takes_effect(probe):
    assert success("task=probe") == 1
    weaken(probe)
    assert success("task=probe") < 0.3
    edit(probe / "plant.py", "0.05 *", "1.00 *")
    (probe / "share.txt").write_text("0.0")
    assert success("task=probe") < 0.3


def test_a_gymnasium_module_is_loaded_again_too():
    source = """import gymnasium
from gymnasium.envs.classic_control import PendulumEnv
class Paid(PendulumEnv):
    def step(self, action):
        seen, _, *rest = super().step(action)
        return seen, 1.0, *rest
gymnasium.register("Paid-v0", "paid:Paid", max_episode_steps=5)
"""
    import gymnasium

    for pay in (1, 2):
        Path("paid.py").write_text(source.replace("1.0", f"{pay}.0"))
        env = gymnasium.make("spacectl/Task-v0", task="gym", overrides=["task.id=paid:Paid-v0"])
        env.reset(seed=0)
        assert env.step([0.0])[1] == pay


@pytest.mark.parametrize("moved", [False, True])
def test_a_run_opens_by_a_relative_path_with_its_own_files_or_else_its_copy(moved, probe, cli):
    (run,) = train("controller=baseline")
    if moved:
        shutil.rmtree(probe)
    source = f"runs/{run.run_id}"
    assert cli("verify", source, *QUICK)[0] == cli("evaluate", source)[0] == 0
    assert cli("margins", source, "--parameter=command_gain", "episodes=10")[0] == 0
    assert verification(run.path / "verification")[0]["run_id"] == run.run_id


def test_a_tuned_run_that_goes_on_leaves_its_evidence_stale_but_there(probe, cli):
    words = [*TUNED, "task.baseline.kd_nms_per_rad=2"]
    (run,) = train(*words)
    gains = run.record()["gains"]
    cli("verify", "runs", "--require=return>0", "--probability=0.8")
    cli("margins", "runs", "--parameter=command_gain", "episodes=10", "--require=return>0")
    train(*words, "steps=20000")
    assert run.record()["gains"] != gains
    page = PageData(["runs"]).read()
    assert page["verifications"][0]["findings"][0]["stale"]
    assert page["runs"][0]["margins"][0]["stale"]


def test_another_verification_keeps_the_earlier_cases(cli):
    for words in (["episodes=60"], ["episodes=12", "--require=delta_v_mps<9"]):
        cli("verify", "baseline", "task=docking", *words, "-o", "review")
    assert len(pd.read_csv("review/earlier/1/cases/baseline.csv")) == 60
    assert len(pd.read_csv("review/cases/baseline.csv")) == 12
    assert 'href="earlier/1/verification.html"' in Path("review/verification.html").read_text()


def test_a_verification_shows_the_margins_of_its_own_conditions(probe, cli):
    (run,) = train("controller=baseline")

    def page():
        cli("verify", run.path, "avionics=realistic", *QUICK)
        return (run.path / "verification/verification.html").read_text()

    cli("margins", run.path, "--parameter=command_delay_s", "episodes=10")
    assert "<td>command_delay_s</td>" not in page()
    cli("margins", run.path, "avionics=realistic", "--parameter=actuator_lag_s", "episodes=10")
    assert "<td>actuator_lag_s</td>" in page()


def test_a_met_requirement_does_not_hide_failed_tasks(cli):
    words = ["task=docking", "task.max_steps=20", "--require=delta_v_mps<99", "--probability=0.8"]
    code, _, err = cli("verify", "baseline", *words)
    assert (code, "11 of 11 cases (100%) failed the task" in err) == (0, True)


def test_a_verdict_states_its_conditions(cli):
    err = cli("verify", "docking", "episodes=5")[2]
    assert "(nothing is dispersed) and ideal avionics, in episodes of up to 2,000 s" in err


@pytest.mark.parametrize("command", ["verify", "margins"])
def test_a_share_of_successes_points_to_the_probability(command, cli):
    code, _, err = cli(command, "docking", "--require=success>=0.9999")
    assert (code, "--probability 0.9999" in err) == (2, True)


def test_rows_that_training_has_seen_are_said_to_be_so(probe, cli):
    for name, first in (("seen", 8), ("fresh", 9)):
        Path(f"{name}.csv").write_text(f"inertia_kgm2\n{first}\n10\n12\n")
    (run,) = train(*TUNED, "randomization=csv", "randomization.file=seen.csv")
    said = "tuned on these same rows"
    assert said in cli("verify", run.path, *QUICK)[2]
    assert said not in cli("verify", run.path, "randomization.file=fresh.csv", *QUICK)[2]


@pytest.mark.parametrize("moves", [3, 20, 36, 45])
def test_an_interrupted_export_leaves_the_earlier_one_whole(moves, cli, monkeypatch):
    def files():
        return {file.name: file.read_bytes() for file in Path("flight").iterdir()}

    cli("export", "docking", "-o", "flight")
    before, replace, left = files(), Path.replace, iter(range(moves, -999, -1))

    def failing(self, target):
        if next(left) == 0:
            raise KeyboardInterrupt
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", failing)
    assert cli("export", "cubesat", "-o", "flight")[0] == 130
    assert files() == before


def test_every_file_of_an_export_names_its_run(probe, cli):
    (run,) = train("controller=residual", *PPO)
    cli("export", run.path, "-o", "flight")
    fingerprint = spacectl.load_results("runs")["fingerprint"][0]
    for file in set(Path("flight").iterdir()) - {Path("flight/policy.bin")}:
        assert all(word.encode() in file.read_bytes() for word in (run.run_id, fingerprint)), file


@pytest.mark.parametrize(
    "reading",
    [
        'open(os.path.join(os.path.dirname(__file__), "data", "share.txt")).read()',
        'next((Path(__file__).parent / "data").glob("*.txt")).read_text()',
        '(Path(__file__).parent / f"data/{NAME}.txt").read_text()',
        '(Path(__file__).parent / "data" / (NAME + ".txt")).read_text()',
        'importlib.import_module("data.value").TEXT',
        'sys.path.append(str(Path(__file__).parent / "data")) or __import__("value").TEXT',
    ],
)
def test_data_is_covered_however_the_code_finds_it(reading, probe, capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (probe / "data").mkdir()
    start = 'import importlib, os, sys\nfrom pathlib import Path\nNAME = "share"\n'
    (probe / "plant.py").write_text(f"{start}K = float({reading})\ndelivered = lambda u: K * u")
    rows = []
    for share in ("1.0", "0.0"):
        (probe / "data/share.txt").write_text(share)
        (probe / "data/value.py").write_text(f"TEXT = '{share}'")
        rows.append(spacectl.evaluate("baseline", "task=probe", config_dirs=[probe]).iloc[0])
    assert rows[0]["fingerprint"] != rows[1]["fingerprint"]
    assert rows[0]["success_rate"] > 0.9 > rows[1]["success_rate"]
    assert "does not cover" not in capsys.readouterr().err


def test_a_file_that_the_fingerprint_misses_is_named(probe, capsys):
    edit(probe / "plant.py", '"share.txt"', '"txt.erahs"[::-1]')
    success("task=probe")
    assert "share.txt is read, but the fingerprint" in unwrapped(capsys.readouterr().err)


def test_a_laws_helper_is_covered_though_the_task_has_one_of_its_name(probe):
    Path("laws/baseline").mkdir(parents=True)
    Path("laws/baseline/mine.yaml").write_text("file: mine.py\ngains: {kp: 1.0}\n")
    Path("laws/mine.py").write_text(LAW)
    Path("laws/plant.py").write_text("KD = 7.0")
    (run,) = train("controller=baseline", "baseline=mine", dirs=("probe", "laws"))
    Path("laws/plant.py").write_text("KD = 0.0")
    row = spacectl.evaluate(run.path).iloc[0]
    assert (row["success_rate"] < 0.5, row["run_id"].endswith("-edited")) == (True, True)


def test_a_plant_that_the_overrides_change_is_named_wherever_it_is_kept(probe, cli):
    (run,) = train("controller=baseline")
    change = "task.constants.torque_limit_nm=0.5"
    assert f"changed to {change}" in cli("verify", run.path, change, *QUICK)[2]
    cli("evaluate", run.path, change, "--grid=inertia_kgm2=8,12", "--save")
    assert change in run.record()["plots"][-1]["title"]


def test_an_edit_is_named_by_grouped_results_and_by_a_start_from_the_run(probe, cli, capsys):
    (run,) = train(*TUNED)
    weaken(probe)
    assert "plant.py of task.file has changed" in cli("results", "runs", "--by=controller")[1]
    train("controller=baseline", f"init_from={run.path}")
    assert "may fit no more" in capsys.readouterr().err


def test_data_from_elsewhere_is_named_even_if_it_is_read_in_a_step(probe, capsys):
    Path("far.txt").write_text("1.0")
    edit(probe / "plant.py", "1.00 *", 'float(open("far.txt").read()) *')
    edit(probe / "task/probe.yaml", "  constants:\n", f"  constants:\n    logs: {Path.cwd()}\n")
    assert success("task=probe") == 1
    assert "far.txt is read, but the fingerprint" in unwrapped(capsys.readouterr().err)
