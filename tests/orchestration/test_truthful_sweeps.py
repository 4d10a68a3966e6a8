"""A run's id and record tell the truth about its code, data and budget, and keep its warnings."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from spacectl.config.compose import Composer
from spacectl.errors import UserError, warn
from spacectl.fingerprint.discovery import neighbours
from spacectl.orchestration.execution.run import Run
from spacectl.orchestration.in_process import train_in_process, work_in_process
from spacectl.orchestration.jobs import start
from spacectl.orchestration.jobs.progress import Progress
from spacectl.orchestration.planning import carry
from spacectl.store.output import Output, Stop
from spacectl.store.run_folder import find_runs
from tests.orchestration.support import OWN_CONF, PUCK, outcomes, own_conf, train_puck

pytestmark = pytest.mark.slow

WORK = (
    "import sys; from spacectl.store.output import Output\n"
    "from spacectl.orchestration.in_process import work_in_process\n"
    "work_in_process(Output(sys.argv[1]))"
)


@pytest.fixture
def conf(tmp_path):
    return own_conf(tmp_path)


@pytest.fixture
def train(cli, conf, tmp_path, monkeypatch):
    """`spacectl train`, with `before_runs` called once the plan is written."""

    def run(*words, before_runs=lambda: None, work=work_in_process):
        def carry_out(output, _):
            before_runs()
            work(output)
            return output.stop_request()

        warn.cache_clear()
        monkeypatch.setattr(start, "run_in_foreground", carry_out)
        return cli("train", "-cd", conf, *PUCK, "steps=256", f"output={tmp_path / 'runs'}", *words)

    return run


def replace_in(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_a_local_sweep_does_not_see_edits(train, conf, tmp_path):
    assert train(before_runs=lambda: replace_in(conf / "puck.py", "-np.abs", "np.abs"))[0] == 0
    unedited = train_puck(tmp_path / "unedited", "steps=256")
    assert outcomes(find_runs(tmp_path / "runs")) == outcomes(unedited)


def test_nor_does_a_worker_that_starts_in_the_edited_folder(train, conf, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", f"{conf}:{OWN_CONF.parents[2]}")
    code, _, err = train(
        before_runs=lambda: (conf / "puck_gate.py").write_text("raise KeyError"),
        work=lambda output: subprocess.run([sys.executable, "-c", WORK, output.path], check=True),
    )
    assert code == 0, err


@pytest.mark.parametrize("name", ["puck.py", "puck_gate.py"])
def test_a_folder_too_large_to_copy_trains_but_an_edit_fails_the_run(
    name, train, conf, tmp_path, monkeypatch
):
    monkeypatch.setattr(carry, "MAX_FILES", 2)
    code, _, err = train()
    assert (code, "too large to copy" in err) == (0, True)
    log = Run._log

    def log_and_edit(self, row):
        log(self, row)
        (conf / name).write_text((conf / name).read_text() + "EDITED = True\n")

    monkeypatch.setattr(Run, "_log", log_and_edit)
    assert train("seed=1")[0] == 1
    edited = find_runs(tmp_path / "runs")[1]
    assert edited.record()["error"].startswith(name)
    assert not list(edited.checkpoints.glob("*"))


def test_a_folder_or_program_that_a_task_names_stays_where_it_is(train, conf, tmp_path):
    (logs := tmp_path / "logs").mkdir()
    (program := tmp_path / "simulator").touch(0o755)
    constants = f"task.constants={{logs:{logs},program:{program}}}"
    assert train(constants, before_runs=(logs / "new").touch)[0] == 0
    (run,) = find_runs(tmp_path / "runs")
    assert run.config().task.constants == {"logs": str(logs), "program": str(program)}


def test_a_learned_run_trains_on_after_an_edit_to_the_law_beside_its_task(train, conf, tmp_path):
    law = "\n\nclass Push(Baseline):\n    def command(self, gains):\n        return {}\n"
    replace_in(conf / "puck.py", "import Control", "import Baseline, Control")
    task = (conf / "puck.py").read_text()
    for version, steps in enumerate((256, 512)):
        (conf / "puck.py").write_text(task + law.format(version))
        assert train(f"steps={steps}")[0] == 0
    assert [run.record()["steps"] for run in find_runs(tmp_path / "runs")] == [512]


def test_a_data_file_that_changes_under_a_run_fails_it(tmp_path, monkeypatch):
    file, begin = tmp_path / "map.npy", Run._start
    np.save(file, np.zeros((41, 41)))
    monkeypatch.setattr(Run, "_start", lambda s: (np.save(file, np.ones((41, 42))), begin(s)))
    terrain = [f"file={file}", "cell_m=200", "target_m=[4000,4000]"]
    monkeypatch.setattr("spacectl.orchestration.planning.plan._try_building", lambda _: None)
    words = ["task=mars_radar", "tracker=none", *(f"task.terrain.{text}" for text in terrain)]
    (run,) = train_in_process(*words, f"output={tmp_path / 'runs'}")
    assert run.record()["error"].startswith("map.npy has changed")


@pytest.mark.parametrize("again", ["seed=0", "seed=1", "--dry-run"])
def test_runs_of_an_edited_helper_module_do_not_pass_for_the_same(again, train, conf):
    assert train()[0] == 0
    replace_in(conf / "puck_gate.py", "= 64", "= 65")
    code, _, err = train(again)
    assert (code, "puck_gate.py of task.file has changed" in err) == (2, True), err


def test_code_brings_the_modules_and_data_that_it_names(tmp_path):
    files = {
        "task.py": "import os, model.aero\nfrom gains import K\nopen(__file__ / 'data' / 'a.csv')",
        "gains.py": "import task",
        "model/__init__.py": "",
        "model/aero.py": "from . import tables",
        "model/tables.py": "",
        "data/a.csv": "",
        "unused.py": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    found = {str(path.relative_to(tmp_path)) for path in neighbours(tmp_path / "task.py")}
    assert found == files.keys() - {"task.py", "unused.py"}


def test_a_sweep_that_meets_another_budget_says_so(train, tmp_path):
    assert "budget" not in train("steps=1024")[2]
    code, out, err = train("seed=0,1", "--dry-run", "--format", "csv")
    rows = pd.read_csv(io.StringIO(out))[["status", "steps"]].to_numpy().tolist()
    assert (code, rows) == (0, [["finished", 1024], ["planned", 256]])
    for said in (err, train("seed=0,1")[2], train("seed=2")[2]):
        assert "has trained for 1,024 steps already" in said
    code, out, err = train("seed=0,1,2", "steps=1024", "--dry-run")
    assert (out.count("to continue"), "unequal" in err) == (2, False)


def test_an_extended_run_is_marked(tmp_path):
    for steps in (256, 256, 512, 768):
        (run,) = train_puck(tmp_path, f"steps={steps}")
    assert (run.record()["extended_from"], run.record()["planned_steps"]) == ([256, 512], 768)


def test_a_run_that_is_cut_short_does_not_claim_the_smaller_budget(tmp_path):
    (run,) = train_puck(tmp_path, "steps=1024")
    run.update(status="stopped", planned_steps=4096)
    train_puck(tmp_path, "steps=256")
    assert (run.record()["extended_from"], run.record()["planned_steps"]) == ([4096], 1024)


@pytest.mark.filterwarnings("default")
def test_warnings_in_a_worker_reach_every_runs_record_and_the_terminal(conf, tmp_path, capsys):
    raising = (
        "self.calls += 1; import warnings; from spacectl.errors import warn; warn('low fuel'); "
        "warnings.warn('hot'); warnings.warn('old', DeprecationWarning)"
    )
    replace_in(conf / "puck.py", "self.calls += 1", raising)
    words = [*PUCK, "steps=256", "seed=0,1", f"output={tmp_path / 'runs'}"]
    for run in train_in_process(*words, composer=Composer([str(conf)])):
        own, pythons = json.loads((run.path / "run.json").read_text())["warnings"]
        assert (own, pythons[:13], pythons[-5:]) == ("low fuel", "puck.py, line", ": hot")
        run.update(status="running")
    warn.cache_clear()
    capsys.readouterr()
    Progress(Output(tmp_path / "runs")).refresh()
    assert capsys.readouterr().err.count("warning: low fuel") == 1


def test_a_retried_command_leaves_a_stopped_sweep_stopped(train, tmp_path):
    output = Output(tmp_path / "runs")
    assert train("--keep-stopped", before_runs=lambda: output.request_stop(Stop.PAUSE))[0] == 130
    assert train("--keep-stopped", before_runs=lambda: output.request_stop(Stop.USER))[0] == 0
    code, _, err = train("--keep-stopped")
    assert (code, "spacectl resume" in err, output.has_work()) == (0, True, True)
    assert (train()[0], output.has_work()) == (0, False)


def test_a_retrained_starting_policy_is_noticed(tmp_path):
    (first,) = train_puck(tmp_path / "first", "steps=256")
    train_puck(tmp_path / "second", "steps=256", f"init_from={first.path}")
    train_puck(tmp_path / "first", "steps=1024")
    with pytest.raises(UserError, match="of init_from has changed"):
        train_puck(tmp_path / "second", "steps=256", f"init_from={first.path}")
