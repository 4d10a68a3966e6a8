"""Faults that need no Ray to provoke. test_local_faults.py has the others."""

import errno
import json
import subprocess
import sys
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest

from spacectl.config.compose import Composer
from spacectl.errors import UserError, warn
from spacectl.orchestration.execution import run as run_module
from spacectl.orchestration.execution.run import Run
from spacectl.orchestration.in_process import work_in_process
from spacectl.orchestration.jobs.job import claim, open_sweep
from spacectl.orchestration.jobs.progress import Progress
from spacectl.orchestration.planning.records import Resumption
from spacectl.store.output import Output, Stop
from tests.orchestration.support import (
    OWN_CONF,
    PUCK,
    files_holding,
    fingerprint,
    outcomes,
    train_puck,
)

pytestmark = pytest.mark.slow

SHORT = "steps=4096"


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return outcomes(train_puck(tmp_path_factory.mktemp("whole"), SHORT))


@pytest.fixture
def stopped(tmp_path, monkeypatch):
    """A run that was asked to stop between two validations."""
    log = Run._log

    def log_and_stop(self, row):
        log(self, row)
        if row["steps"] == 2560:
            self.output.request_stop(Stop.USER)

    with monkeypatch.context() as patch:
        patch.setattr(Run, "_log", log_and_stop)
        (run,) = train_puck(tmp_path, SHORT)
    assert (run.record()["status"], run.record()["steps"]) == ("stopped", 2560)
    return run


def resume(location, *overrides):
    output = open_sweep(str(location))
    with claim(output):
        Resumption(output, overrides, []).record(carry=False)
        work_in_process(output)
    return output.runs()


def test_a_stopped_run_shows_how_to_resume_and_then_ends_the_same(stopped, whole, tmp_path, cli):
    code, out, _ = cli("status", tmp_path)
    assert code == 0
    assert all(words in out for words in ("1 stopped", "2560", f"spacectl resume {tmp_path}"))
    assert outcomes(resume(tmp_path)) == whole
    assert "finished already" in cli("resume", tmp_path)[2]


def test_resuming_changes_the_launcher_and_nothing_that_decides_results(stopped, tmp_path, cli):
    code, _, err = cli("resume", tmp_path, "seed=3")
    assert (code, "seed cannot change" in err) == (2, True)
    (run,) = resume(tmp_path, "launcher=slurm", "launcher.nodes=3")
    assert run.config().launcher.nodes == 3


def test_a_run_that_resumes_under_other_code_names_both_commits(stopped, tmp_path, monkeypatch):
    before = stopped.record()["commits"]
    monkeypatch.setattr("spacectl.store.run_folder._commit_of_this_process", lambda: "later")
    (run,) = resume(tmp_path)
    assert run.record()["commits"] == [*before, "later"]


def test_a_truncated_checkpoint_gives_way_to_the_one_before(stopped, whole, tmp_path):
    newest = max(stopped.checkpoints.iterdir())
    newest.write_bytes(newest.read_bytes()[:5000])
    (run,) = train_puck(tmp_path, SHORT)
    (warning,) = run.record()["warnings"]
    assert newest.name in warning
    assert outcomes([run]) == whole


@pytest.mark.parametrize("again", [resume, lambda output: train_puck(output, SHORT)])
def test_what_a_power_cut_leaves_does_not_block(again, stopped, whole, tmp_path):
    (stopped.path / "run.json").write_text("")
    (stopped.checkpoints / ".steps.npz.77.part").write_text("half")
    with (stopped.path / "metrics.jsonl").open("ab") as file:
        file.write(b"\0\0\0\n" + b'{"steps": 28')
    assert outcomes(again(tmp_path)) == whole
    assert not list(tmp_path.rglob("*.part"))


def test_a_full_disk_ends_the_sweep_without_blaming_the_run(stopped, whole, tmp_path, monkeypatch):
    def no_space(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(run_module, "save_checkpoint", no_space)
        with pytest.raises(OSError, match=f"no space left.*spacectl resume {tmp_path}"):
            resume(tmp_path)
    assert stopped.record()["status"] != "failed"
    assert outcomes(resume(tmp_path)) == whole


def test_a_second_command_is_refused_until_the_first_is_dead(tmp_path, cli):
    script = (
        "import sys; from spacectl.store.output import Output\n"
        "with Output(sys.argv[1]).lock(): print(flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], **pipes) as first:
        first.stdout.readline()
        code, _, err = cli("train", "-cd", OWN_CONF, *PUCK, f"output={tmp_path}")
        first.kill()
    assert (code, "Another command is using" in err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == [".lock"]
    assert train_puck(tmp_path, "steps=256")[0].record()["status"] == "finished"


def test_more_steps_continue_a_run_and_say_what_annealing_does(tmp_path, capsys):
    warn.cache_clear()
    (first,) = train_puck(tmp_path, "steps=2048")
    before = first.metrics()
    (run,) = train_puck(tmp_path, SHORT)
    assert (run.path, run.record()["steps"]) == (first.path, 4096)
    assert run.metrics()[: len(before)] == before
    assert "jumps back" in capsys.readouterr().err
    rates = [row.get("learner/learning_rate") for row in run.metrics()]
    assert rates[len(before) - 1] < rates[len(before)] == pytest.approx(0.525e-3)


def test_without_annealing_a_continued_run_equals_a_long_one(tmp_path):
    constant = "algorithm.final_learning_rate_factor=1"
    train_puck(tmp_path / "twice", constant, "steps=2048")
    twice, once = (train_puck(tmp_path / name, constant, SHORT) for name in ("twice", "once"))
    assert outcomes(twice) == outcomes(once)


def test_a_changed_setting_is_a_new_run_and_fewer_steps_change_nothing(tmp_path):
    (first,) = train_puck(tmp_path, "steps=1024")
    before = fingerprint(first.path)
    (other,) = train_puck(tmp_path, "steps=1024", "algorithm.epochs=1")
    train_puck(tmp_path, "steps=512")
    assert other.path != first.path
    assert fingerprint(first.path) == before


def test_the_plan_is_written_first_and_holds_plain_data(tmp_path, monkeypatch):
    monkeypatch.setenv("EPISODES", "5")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Run, "advance", lambda self: sys.exit())
    with pytest.raises(SystemExit):
        train_puck("runs", "seed=0,1,2", "evaluation.episodes=${oc.env:EPISODES}")
    runs = Output(tmp_path / "runs").runs()
    assert [run.record()["status"] for run in runs] == ["planned"] * 3
    monkeypatch.delenv("EPISODES")
    stored = json.loads((runs[0].path / "config.json").read_text())
    assert (stored["evaluation"]["episodes"], stored["output"]) == (5, str(tmp_path / "runs"))
    assert stored["task"]["file"] == str(OWN_CONF.resolve() / "puck.py")


def test_a_stage_does_not_start_from_a_failed_run(tmp_path):
    from spacectl.orchestration.planning.plan import make_plan
    from spacectl.orchestration.planning.records import record_plan

    common = [*PUCK, f"output={tmp_path}", "seed=13"]
    plan = make_plan(Composer([str(OWN_CONF)]), [[*common, "label=a"], [*common, "init_from=a"]])
    record_plan(Output(tmp_path), plan, ["spacectl", "train"])
    first, second = resume(tmp_path)
    assert "the puck is broken" in first.record()["error"]
    assert f"{first.run_id}, which has not finished" in second.record()["error"]


def test_a_run_whose_process_keeps_dying_is_recorded_with_the_reason(stopped, tmp_path):
    from spacectl.orchestration.tune.experiments import _Failures

    error = tmp_path / "error.txt"
    error.write_text("The actor died.\nThe worker ran out of memory.\n")
    trial = SimpleNamespace(config={"run": {"id": stopped.run_id}}, error_file=str(error))
    _Failures(Output(tmp_path)).on_trial_error(0, [], trial)
    assert stopped.record()["status"] == "failed"
    assert stopped.record()["error"].endswith("The worker ran out of memory.")
    assert "The actor died." in stopped.traceback.read_text()


def test_a_terminal_shows_each_running_run_on_one_line(stopped, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "80")
    stopped.update(status="running")
    with Progress(Output(tmp_path)) as progress:
        progress.refresh()
    lines = capsys.readouterr().err.splitlines()
    assert any(stopped.run_id in line and "62%" in line for line in lines)
    assert any("[0/1] 1 running, 0 waiting, 0 failed" in line for line in lines)


def test_a_credential_in_an_error_is_not_stored(tmp_path, monkeypatch):
    key = "0123456789abcdef"
    monkeypatch.setenv("WANDB_API_KEY", key)

    def refuse(self):
        raise UserError(f"the key {key} was refused")

    monkeypatch.setattr(Run, "_test", refuse)
    (run,) = train_puck(tmp_path, "steps=256")
    assert run.record()["error"] == "the key <WANDB_API_KEY> was refused"
    assert not files_holding(key, tmp_path)


def test_env_runners_have_separate_streams_that_repeat():
    from spacectl.control.loop import ControlLoop
    from spacectl.learning.env_runner import Sampler

    def draws(seed, runner):
        config = Composer([str(OWN_CONF)]).compose(PUCK)
        sampler = Sampler(ControlLoop(config, 4, "train"), seed, runner)
        return np.append(sampler.loop.observation, sampler.rng.random(4))

    np.testing.assert_equal(draws(0, 1), draws(0, 1))
    assert len(np.unique([draws(0, 0), draws(0, 1), draws(1, 0)])) == 24


def test_a_long_run_keeps_nothing_for_each_step_and_records_its_peak(tmp_path, monkeypatch):
    import gc

    held, log = {}, Run._log

    def log_and_count(self, row):
        log(self, row)
        if row["steps"] == 2**15:
            tracemalloc.start()
        elif row["steps"] in (2**16, 2**18):
            gc.collect()
            held[row["steps"]] = tracemalloc.get_traced_memory()[0]

    monkeypatch.setattr(Run, "_log", log_and_count)
    wide = ("algorithm.num_envs=512", "algorithm.minibatch_size=8192", "algorithm.epochs=1")
    try:
        (run,) = train_puck(
            tmp_path,
            *wide,
            f"steps={2**18}",
            "evaluation.interval_steps=32768",
            "randomization=none",
        )
    finally:
        tracemalloc.stop()
    assert held[2**18] - held[2**16] < 2**18 - 2**16  # under a byte a step
    assert run.record()["peak_memory_mb"] > 50
