"""What `submit` does before a cluster has the job. The real clusters have files of their own."""

import json
import os
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from spacectl.orchestration.in_process import work_in_process
from spacectl.orchestration.jobs.launchers import ray_jobs
from spacectl.orchestration.jobs.launchers.launcher import JobState
from spacectl.orchestration.jobs.launchers.local import LocalLauncher
from spacectl.orchestration.planning import carry
from spacectl.orchestration.tune import node
from spacectl.store.output import Output
from spacectl.store.run_folder import find_runs
from spacectl.support.files import write_text
from tests.orchestration.support import OWN_CONF, PUCK, free_port, own_conf, train_puck

pytestmark = pytest.mark.slow

AWKWARD = """it's "a b" $(touch hacked) `touch hacked`; #"""


def quoted(text):
    return "'" + str(text).replace("'", "\\'") + "'"


@pytest.fixture
def submit(cli, tmp_path):
    def run(*words, conf=OWN_CONF):
        return cli("submit", "-cd", conf, *PUCK, f"output={tmp_path / 'runs'}", *words)

    return run


@pytest.fixture
def queue(monkeypatch):
    """Local jobs that never start, as if they waited in a cluster's queue."""
    jobs = []
    monkeypatch.setattr(LocalLauncher, "submit", lambda self: jobs.append("7") or "7")
    monkeypatch.setattr(LocalLauncher, "state", lambda self, job: JobState(job in jobs, "pending"))
    monkeypatch.setattr(LocalLauncher, "cancel", lambda self, job: jobs.remove(job))
    return jobs


def test_a_dry_run_prints_the_runs_and_the_script_and_writes_nothing(submit, tmp_path):
    slurm = ["launcher=slurm", "launcher.nodes=3", "launcher.options=['--comment=a b']"]
    code, out, _ = submit(*slurm, "launcher.account=42", "seed=0,1", "--dry-run")
    assert (code, out.count("puck-rl-s")) == (0, 2)
    for line in (
        "--nodes=3",
        "--signal=B:USR1@180",
        "--requeue",
        '--comment="a b"',
        "--account=42",
    ):
        assert f"\n#SBATCH {line}\n" in out
    assert not (tmp_path / "runs").exists()


def test_a_launcher_chosen_in_an_experiment_file_applies(submit, tmp_path, cli, monkeypatch):
    conf = own_conf(tmp_path)
    (conf / "launcher").mkdir()
    (conf / "launcher" / "site.yaml").write_text("defaults: [slurm]\naccount: gnc\n")
    (conf / "experiment").mkdir()
    (conf / "experiment" / "big.yaml").write_text(
        "# @package _global_\ndefaults: [override /launcher: site]\nlauncher: {nodes: 5}\n"
    )
    script = submit("experiment=big", "--dry-run", conf=conf)[1]
    assert "#SBATCH --nodes=5" in script
    assert "#SBATCH --account=gnc" in script
    monkeypatch.setenv("PATH", str(tmp_path))
    code, _, err = cli("train", "-cd", conf, *PUCK, "experiment=big", f"output={tmp_path / 'runs'}")
    assert (code, "sbatch was not found" in err) == (2, True)


@pytest.mark.parametrize("launcher", ["slurm", "ray"])
def test_an_awkward_output_reaches_the_job_as_text(launcher, submit, tmp_path):
    python = tmp_path / "my python"
    python.write_text('#!/bin/sh\nprintf "%s" "$3"\n')
    python.chmod(0o755)
    words = [f"launcher.python={quoted(python)}", f"output={quoted(tmp_path / AWKWARD)}"]
    _, _, script = submit(f"launcher={launcher}", *words, "--dry-run", "--format", "csv")
    shell = subprocess.run(["bash"], input=script, cwd=tmp_path, capture_output=True, text=True)
    assert shell.stdout == str(tmp_path / AWKWARD)
    assert not (tmp_path / "hacked").exists()


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["launcher=slurm", "launcher.partition='a\nb'"], "a name without spaces"),
        (["launcher=slurm", "launcher.options=['--qos=a\nrm x']"], "like --qos=long"),
        (["launcher=slurm", "launcher.time_limit_min=3"], "leaves no time to train"),
        (["launcher=slurm", "launcher.cpus_per_run=9"], "Raise launcher.cpus_per_node"),
        (["launcher=slurm", "algorithm.num_env_runners=8"], "Raise launcher.cpus_per_node"),
        (["launcher=slurm", "algorithm.num_gpus=1"], "Raise launcher.gpus_per_node"),
        (["launcher=ray", "launcher.address=ray://127.0.0.1:10001"], "http://HOST:8265"),
        (["launcher=ray", "launcher.address=http://me:hunter2@127.0.0.1:1"], "RAY_AUTH_TOKEN"),
        (["launcher=ray", "launcher.token=hunter2"], "launcher.token is not a key"),
        (["output=gs://bucket/runs"], "s3://BUCKET/FOLDER"),
        (["output=s3://"], "s3://BUCKET/FOLDER"),
    ],
)
def test_a_job_that_cannot_work_is_refused(overrides, words, submit, tmp_path):
    code, _, err = submit(*overrides)
    assert (code, words in err, "hunter2" in err) == (2, True, False), err
    assert not (tmp_path / "runs").exists()


def test_an_unreachable_or_silent_cluster_is_named_with_the_remedy(submit, tmp_path, monkeypatch):
    assert ray_jobs.TIMEOUT_S < 30
    monkeypatch.setattr(ray_jobs, "TIMEOUT_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for port, reason in ((free_port(), "refused"), (silent.getsockname()[1], "timed out")):
            code, _, err = submit("launcher=ray", f"launcher.address=http://127.0.0.1:{port}")
            assert (code, reason in err, "launcher.address" in err) == (2, True, True), err
    assert not (tmp_path / "runs").exists()


def test_a_missing_sbatch_is_named_with_the_remedy(submit, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    code, _, err = submit("launcher=slurm")
    assert (code, "sbatch was not found" in err, "login node" in err) == (2, True, True)
    assert not (tmp_path / "runs").exists()


def test_a_queued_job_keeps_its_output_until_it_is_stopped(submit, queue, cli, tmp_path):
    assert submit()[:2] == (0, "7\n")
    assert "local job 7: pending" in cli("status", tmp_path / "runs")[1]
    code, _, err = submit("seed=1")
    assert (code, "belongs to local job 7" in err) == (2, True)
    assert "spacectl resume" in cli("stop", tmp_path / "runs")[2]
    assert not queue
    assert cli("resume", tmp_path / "runs")[:2] == (0, "7\n")


@pytest.mark.parametrize("command", ["status", "logs", "stop", "resume", "sync"])
def test_a_folder_without_a_sweep_is_refused(command, cli, tmp_path):
    code, _, err = cli(command, tmp_path)
    assert (code, "Give the `output` of a training" in err) == (2, True)
    assert not list(tmp_path.iterdir())


def test_a_submission_carries_the_users_files_and_no_others(submit, queue, tmp_path):
    (earlier,) = train_puck(tmp_path / "earlier", "steps=256")
    conf = own_conf(tmp_path)
    (conf / ".env").write_text("WANDB_API_KEY=secret")
    shutil.copytree(tmp_path / "earlier", conf / "old runs")
    overrides = ["steps=256", f"init_from={earlier.path}", f"label={quoted(AWKWARD)}"]
    assert submit(*overrides, conf=conf)[0] == 0
    shutil.rmtree(conf)
    shutil.rmtree(tmp_path / "earlier")
    moved = (tmp_path / "runs").rename(tmp_path / "mounted elsewhere")

    work_in_process(Output(moved))
    (run,) = find_runs(moved)
    assert (run.record()["status"], run.record()["label"]) == ("finished", AWKWARD)
    names = {file.name for file in moved.glob("carried/**/*.*") if file.suffix != ".pyc"}
    assert names == {"puck.py", "puck_gate.py", "puck.yaml", "policy.json", "weights.npz"}
    shared = json.loads((run.policy / "policy.json").read_text())["config"]
    assert shared["task"]["file"] == str(conf / "puck.py")


def test_a_huge_config_folder_is_refused(submit, queue, monkeypatch):
    monkeypatch.setattr(carry, "MAX_FILES", 2)
    code, _, err = submit()
    assert (code, "too large to submit" in err, queue) == (2, True, [])


def test_ray_is_sized_from_the_allocation_not_from_the_machine(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(128), raising=False)
    monkeypatch.delenv("SLURM_CPUS_ON_NODE", raising=False)
    quota = tmp_path / "sys/fs/cgroup/cpu.max"
    quota.parent.mkdir(parents=True)
    quota.write_text("max 100000\n")
    assert node.usable_cpus(tmp_path) == 128
    quota.write_text("350000 100000\n")
    assert node.usable_cpus(tmp_path) == 4
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "1")
    assert node.usable_cpus(tmp_path) == 1


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("4:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": "250000", "cpu/cpu.cfs_period_us": "100000"}),
        (
            "4:cpu,cpuacct:/a/b",
            {
                "cpu,cpuacct/a/b/cpu.cfs_quota_us": "-1",
                "cpu,cpuacct/a/b/cpu.cfs_period_us": "100000",
                "cpu,cpuacct/a/cpu.cfs_quota_us": "150000",
                "cpu,cpuacct/a/cpu.cfs_period_us": "50000",
            },
        ),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "other/cpu.max": "100000 100000"}),
    ],
)
def test_every_kind_of_control_group_limits_ray(membership, files, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(128), raising=False)
    monkeypatch.delenv("SLURM_CPUS_ON_NODE", raising=False)
    write_text(tmp_path / "proc/self/cgroup", f"{membership}\n")
    for name, text in files.items():
        write_text(tmp_path / "sys/fs/cgroup" / name, f"{text}\n")
    assert node.usable_cpus(tmp_path) == 3


def test_each_job_has_its_own_temporary_folder_and_token():
    with node.private_home() as one, node.private_home() as other:
        first, second = (node.ray_environment(Path(home)) for home in (one, other))
    assert all(first[key] != second[key] for key in ("HOME", "RAY_AUTH_TOKEN"))
