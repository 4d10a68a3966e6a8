"""What a real Slurm cannot be made to say, from scripts that stand in for its commands."""

import os
import subprocess
import sys

import pytest

from spacectl.config.compose import compose
from spacectl.errors import UserError
from spacectl.orchestration.jobs.launchers import slurm
from spacectl.orchestration.tune import node
from spacectl.store import locks
from spacectl.store.output import Output
from tests.orchestration.support import OWN_CONF, PUCK

TIMED_OUT = "echo 'slurm_load_jobs error: Socket timed out on send/recv operation' >&2; exit 1"


class Commands:
    def __init__(self, folder):
        self.folder = folder

    def set(self, name, body):
        script = self.folder / name
        script.write_text(f'#!/bin/sh\necho "$*" >> "$0.calls"\nenv > "$0.env"\n{body}\n')
        script.chmod(0o755)

    def calls(self, name):
        file = self.folder / f"{name}.calls"
        return file.read_text().splitlines() if file.exists() else []

    def environment(self, name):
        return (self.folder / f"{name}.env").read_text()


@pytest.fixture
def commands(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    monkeypatch.setattr(slurm, "RETRY_PAUSE_S", 0.01)
    monkeypatch.setattr("spacectl.orchestration.jobs.job._CLUSTER_POLL_S", 0.01)
    made = Commands(tmp_path / "bin")
    for name, body in {"sbatch": "echo 7", "squeue": "", "scancel": "", "scontrol": ""}.items():
        made.set(name, body)
    return made


@pytest.fixture
def submit(cli, commands, tmp_path):
    words = ["-cd", OWN_CONF, *PUCK, "launcher=slurm", f"output={tmp_path / 'runs'}"]
    return lambda: cli("submit", *words)


@pytest.fixture
def launcher(commands, tmp_path):
    settings = compose("launcher=slurm", "launcher.partition=batch").launcher
    return settings.build(settings, Output(tmp_path / "runs"))


@pytest.mark.slow
def test_a_job_on_a_named_cluster_is_found_and_cancelled_there(submit, commands, cli, tmp_path):
    commands.set("sbatch", "echo '7;west'")
    commands.set(
        "squeue",
        'case "$*" in *--clusters=west*) ;; *) echo "Invalid job id" >&2; exit 1;; esac\n'
        'echo "CLUSTER: west"; test -e "${0%/*}/scancel.calls" && echo CANCELLED || echo PENDING',
    )
    assert submit()[:2] == (0, "7;west\n")
    assert "pending" in cli("status", tmp_path / "runs")[1]
    assert cli("stop", tmp_path / "runs")[0] == 0
    assert commands.calls("scancel") == ["--clusters=west 7"]


@pytest.mark.parametrize(
    ("state", "active"),
    [
        *((name, True) for name in ("STOPPED", "SIGNALING", "SPECIAL_EXIT", "STAGE_OUT", "NEW")),
        *((name, False) for name in ("COMPLETED", "TIMEOUT", "OUT_OF_MEMORY", "")),
    ],
)
def test_only_final_states_count_as_ended(state, active, launcher, commands):
    commands.set("squeue", f"echo {state}")
    assert launcher.state("7").active == active


@pytest.mark.parametrize("silence", [TIMED_OUT, "exec sleep 30"])
@pytest.mark.slow
def test_a_silent_slurm_does_not_free_the_output(
    silence, submit, commands, cli, tmp_path, monkeypatch
):
    assert submit()[0] == 0
    commands.set("squeue", silence)
    with monkeypatch.context() as patch:
        patch.setattr(slurm.SlurmLauncher, "check", lambda self: None)
        patch.setattr(slurm, "TIMEOUT_S", 0.3)
        code, _, err = submit()
        assert (code, "belongs to slurm job 7" in err) == (2, True)
        assert cli("stop", tmp_path / "runs")[0] == 0
    commands.set("squeue", TIMED_OUT)
    assert submit()[0] == 0


def test_a_job_at_its_time_limit_is_requeued_though_slurm_is_busy(launcher, commands, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    busy_twice = f'test $(wc -l < "$0.calls") -gt 2 || {{ {TIMED_OUT}; }}'
    commands.set("squeue", f"{busy_twice}; echo RUNNING None")
    commands.set("scontrol", busy_twice)
    assert launcher.will_run_again()
    assert commands.calls("scontrol") == ["requeue 7"] * 3


def test_the_users_variables_neither_beat_the_settings_nor_hide_the_job(
    launcher, commands, monkeypatch
):
    withheld = ("SQUEUE_PARTITION", "SCANCEL_STATE", "SLURM_MEM_PER_NODE", "SBATCH_WAIT")
    kept = ("SBATCH_ACCOUNT", "SLURM_CONF")
    for name in (*withheld, *kept):
        monkeypatch.setenv(name, "1")
    launcher.output.path.mkdir()
    launcher.cancel(job := launcher.submit())
    launcher.state(job)
    assert {"--partition=batch", "--requeue"} <= set(commands.calls("sbatch")[0].split())
    for command in ("sbatch", "squeue", "scancel"):
        seen = commands.environment(command)
        assert [name for name in (*withheld, *kept) if f"{name}=" in seen] == list(kept)


@pytest.fixture
def allocation(monkeypatch):
    granted = {"JOB_NUM_NODES": 3, "CPUS_PER_TASK": 1, "MEM_PER_CPU": 1, "MEM_PER_NODE": 1}
    for name, value in granted.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    monkeypatch.setenv("SLURMD_NODENAME", "n1")


def test_a_failed_srun_ends_the_job_with_its_message(commands, allocation):
    commands.set("srun", "echo 'srun: fatal: no such step' >&2; exit 1")
    with pytest.raises(UserError, match="no such step"), node.other_nodes("", lambda: 1):
        pass
    assert "SLURM_MEM_PER" not in commands.environment("srun")


def test_nodes_that_never_join_are_counted(commands, allocation, monkeypatch):
    monkeypatch.setattr(node, "JOIN_TIMEOUT_S", 0.1)
    commands.set("srun", "exec cat")
    with node.other_nodes("", lambda: 2) as missing:
        assert missing == 1


def test_a_node_whose_ray_ends_ends_too(commands, allocation):
    commands.set("python", "exit 3")
    script = (
        f"import sys; sys.executable = {str(commands.folder / 'python')!r}\n"
        "from spacectl.orchestration.tune.node import main; main()"
    )
    environment = os.environ | {"RAY_AUTH_TOKEN": "token"}
    command = [sys.executable, "-c", script, "127.0.0.1:1"]
    with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE) as process:
        assert process.wait(60) == 3


def test_a_cray_mount_without_locks_gets_a_warning(tmp_path, monkeypatch, capsys):
    def unsupported(*_):
        raise OSError(524, "Unknown error 524")

    locks.warn.cache_clear()
    monkeypatch.setattr(locks.fcntl, "flock", unsupported)
    with Output(tmp_path).lock():
        assert "has no locks" in capsys.readouterr().err
