"""The real command on an embedded Ray, with things going wrong."""

import io
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import spacectl
from spacectl.store.run_folder import find_runs
from tests.orchestration.support import (
    OWN_CONF,
    PATIENCE_S,
    PUCK,
    SPACECTL,
    family,
    fingerprint,
    kill,
    logs,
    marked,
    outcomes,
    records,
    running,
    wait_for,
)

pytestmark = pytest.mark.slow
TRAIN = (*SPACECTL, "train", "-cd", OWN_CONF, *PUCK, "launcher.max_concurrent=1")


def steps_of(output, seed):
    return records(output)[seed]["steps"] if (output / "plan.json").exists() else 0


def test_a_sweep_survives_sigkill_and_ctrl_c(tmp_path, gate, uninterrupted):
    output, log = tmp_path / "runs", tmp_path / "terminal"
    command = [*TRAIN, "seed=0,1", f"output={output}"]
    gate.hold(1)

    with running(command, log) as sweep:
        wait_for(lambda: steps_of(output, 1) > 1024, output)
        processes = family(sweep)
        home = Path(processes[1].cmdline()[-1])
        kill(processes)
    wait_for(lambda: not marked(gate))
    shutil.rmtree(home, ignore_errors=True)
    assert [record["status"] for record in records(output).values()] == ["finished", "running"]
    finished = fingerprint(find_runs(output)[0].path)

    with running(command, log, start_new_session=True) as sweep:
        wait_for(lambda: len(gate.visits(1)) == 2, output)
        os.killpg(sweep.pid, signal.SIGINT)  # as a terminal does
        assert sweep.wait(PATIENCE_S) == 130, log.read_text()
        assert not marked(gate)
    assert f"To continue: spacectl resume {output}" in log.read_text()
    stopped = records(output)[1]
    assert stopped["status"] == "stopped"
    assert list(output.glob(f"*-s1-*/checkpoints/steps-{stopped['steps']:012d}.npz"))

    gate.release()
    with running([*SPACECTL, "resume", output], log) as sweep:
        assert sweep.wait(PATIENCE_S) == 0, log.read_text()
    first, after_kill, after_ctrl_c = (visit.first_call for visit in gate.visits(1))
    assert first == 0 < after_kill < after_ctrl_c == stopped["steps"] // 16
    assert fingerprint(find_runs(output)[0].path) == finished
    assert outcomes(find_runs(output)) == uninterrupted


@pytest.mark.parametrize("ending", ["its first process is killed", "stop --now"])
def test_a_sweep_that_ends_abruptly_leaves_no_process(ending, tmp_path, gate, cli):
    output = tmp_path / "runs"
    gate.hold(0)
    with running([*TRAIN, f"output={output}"], tmp_path / "terminal") as sweep:
        wait_for(lambda: gate.visits(0))
        home = Path(family(sweep)[1].cmdline()[-1])
        if ending == "stop --now":
            assert cli("stop", output, "--now")[0] == 0
            assert sweep.wait(PATIENCE_S) == 130
        else:
            sweep.kill()
        wait_for(lambda: not marked(gate))
    assert not home.exists()
    assert f"To continue: spacectl resume {output}" in cli("status", output)[1]


def test_a_failure_shows_at_once_and_a_full_disk_is_named(tmp_path, gate):
    """On a small file system of its own, in a mount namespace."""
    private = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs -o size=4m disk "$0" && "$@"']
    disk, log = tmp_path / "disk", tmp_path / "terminal"
    disk.mkdir()
    if not shutil.which("unshare") or subprocess.run([*private, disk, "true"]).returncode:
        pytest.skip("needs the right to mount a file system")
    gate.hold(1)
    sweep = [*TRAIN, "seed=13,0,1", f"output={disk / 'runs'}"]
    keep_mounted = ["sh", "-c", '"$@"; echo "exit code $?"; read line', "sh"]
    with running([*private, disk, *keep_mounted, *sweep], log, stdin=subprocess.PIPE) as shell:
        inside = Path(f"/proc/{shell.pid}/root{disk}")
        wait_for(lambda: gate.visits(1) and list(inside.glob("runs/*-s1-*/checkpoints/*.npz")))
        wait_for(lambda: "failed: ZeroDivisionError('the puck is broken')" in log.read_text())
        (broken,), (good,) = (inside.glob(f"runs/*-s{seed}-*") for seed in (13, 0))
        assert "puck.py" in (broken / "traceback.txt").read_text()
        before = fingerprint(good)

        with pytest.raises(OSError, match="No space"):
            (inside / "filler").write_bytes(bytes(5_000_000))
        wait_for(lambda: "exit code" in log.read_text())
        message, code = log.read_text().splitlines()[-2:]
        assert code == "exit code 1"
        assert "no space left" in message
        assert "spacectl resume" in message
        assert "Traceback" not in log.read_text()
        assert fingerprint(good) == before
        assert '"status": "finished"' in (good / "run.json").read_text()


def test_a_search_runs_as_a_background_job_on_s3(s3_output, gate, cli):
    search = [
        "search=optuna",
        "algorithm.learning_rate=tag(log,interval(1e-6,1e-2))",
        "search.trials=6",
        "search.reduction_factor=2",
        "steps=4096",
    ]
    assert cli("submit", *TRAIN[4:], *search, f"output={s3_output}")[0] == 0
    code, out, _ = cli("logs", s3_output, "--follow")
    assert (code, "Ended with 6 of 6" in out) == (0, True), logs(s3_output)
    _, out, err = cli("status", s3_output, "--format", "csv")
    assert set(pd.read_csv(io.StringIO(out))["status"]) == {"finished", "pruned"}
    table = spacectl.load_results(s3_output)
    best = table.loc[table["validation_score"].idxmax()]
    assert best["status"] == "finished"
    assert best["run_id"] in err
    assert table["validation_score"].notna().all()
    wait_for(lambda: not marked(gate))
