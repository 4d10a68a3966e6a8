"""`launcher=slurm` on a real slurmctld with two slurmd."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path
from unittest import mock

import pytest

import spacectl
from spacectl.orchestration.tune.node import python_path
from spacectl.store.run_folder import find_runs
from tests.orchestration.support import (
    OWN_CONF,
    PUCK,
    files_holding,
    free_port,
    logs,
    marked,
    outcomes,
    own_conf,
    records,
    require_loopback_only,
    running,
    wait_for,
)

pytestmark = pytest.mark.slow
SLURM = ("launcher=slurm", "launcher.cpus_per_node=1", "launcher.memory_per_cpu_mb=100")
NODES = ("n1", "n2")
CONFIG = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmUser=root
# Asked for IPv4 alone, getaddrinfo finds nothing on a machine that has only loopback.
CommunicationParameters=EnableIPv6
AuthType=auth/none
CredType=cred/none
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
KillWait=120
MessageTimeout=60
ReturnToService=2
StateSaveLocation={folder}
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/%n.pid
SlurmdSpoolDir={folder}/%n
NodeName=n1 NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[1]} CPUs=1 RealMemory=1000
NodeName=n2 NodeHostname={host} NodeAddr=127.0.0.1 Port={ports[2]} CPUs=1 RealMemory=1000
PartitionName=batch Nodes=ALL Default=YES PriorityTier=1
PartitionName=urgent Nodes=ALL PriorityTier=2 PreemptMode=OFF
"""


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.strip()


@pytest.fixture(scope="module", autouse=True)
def cluster(module_gate):
    if not all(map(shutil.which, ("slurmctld", "slurmd", "sbatch"))) or os.geteuid():
        pytest.skip("needs root, and Debian's slurmctld, slurmd and slurm-client")
    require_loopback_only()
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))
        ports, host = [free_port() for _ in range(3)], socket.gethostname().split(".")[0]
        (folder / "slurm.conf").write_text(CONFIG.format(host=host, ports=ports, folder=folder))
        environment = {"SLURM_CONF": str(folder / "slurm.conf"), "PYTHONPATH": python_path()}
        stack.enter_context(mock.patch.dict(os.environ, environment))
        daemons = [stack.enter_context(running(["slurmctld", "-D"], folder / "log"))]
        for node in NODES:
            (folder / node).mkdir()
            daemons += [stack.enter_context(running(["slurmd", "-D", "-N", node], folder / "log"))]

        def ready():
            assert all(daemon.poll() is None for daemon in daemons), (folder / "log").read_text()
            return slurm("sinfo", "-h", "-p", "batch", "-o", "%D %t") == "2 idle"

        wait_for(ready)
        yield


def test_a_request_that_slurm_refuses_is_passed_on(cli, tmp_path):
    code, _, err = cli("submit", *SLURM, "launcher.partition=nope", f"output={tmp_path / 'runs'}")
    assert (code, "invalid partition" in err.lower(), "sinfo" in err) == (2, True, True), err
    assert not (tmp_path / "runs").exists()


def test_a_waiting_job_is_shown_keeps_its_output_and_can_be_stopped(cli, tmp_path):
    words = ["-cd", OWN_CONF, *PUCK, *SLURM, f"output={tmp_path}"]
    job = cli("submit", *words, "launcher.options=['--hold','--comment=a $(b)']")[1].strip()
    assert slurm("squeue", "-h", "-j", job, "-o", "%k") == "a $(b)"
    assert f"slurm job {job}: pending" in cli("status", tmp_path)[1]
    assert cli("submit", *words)[0] == 2
    assert cli("stop", tmp_path)[0] == 0
    assert f"slurm job {job}: cancelled" in cli("status", tmp_path)[1]


def test_a_sweep_survives_the_time_limit_pre_emption_and_a_stop(
    cli, gate, tmp_path, uninterrupted, monkeypatch
):
    output, conf, key = tmp_path / "a $(touch b) c", own_conf(tmp_path), "5ec2e7" * 6
    monkeypatch.setenv("WANDB_API_KEY", key)
    gate.hold(0, 1)
    words = [*PUCK, *SLURM, "launcher.warning_s=1800", "seed=0,1", f"output='{output}'"]
    code, job, err = cli("submit", "-cd", conf, *words)
    assert code == 0, err
    job = job.strip()
    shutil.rmtree(conf)

    def checkpointed(seed):
        record = records(output)[seed]
        saved = output.glob(f"{record['run_id']}/checkpoints/steps-{record['steps']:012d}.npz")
        return record["status"] == "stopped" and list(saved)

    # One CPU of this machine's several, so one run at a time.
    wait_for(lambda: records(output)[0]["steps"] >= 1024, output)
    assert (records(output)[1]["status"], "with 1 CPU(s)" in logs(output)) == ("planned", True)
    tokens = {process.environ().get("RAY_AUTH_TOKEN") for process in marked(gate)} - {None}
    slurm("scontrol", "update", f"JobId={job}", "TimeLimit=30")  # within the warning from now on
    wait_for(lambda: slurm("squeue", "-h", "-j", job, "-o", "%T") == "PENDING", output)
    assert checkpointed(0), logs(output)
    assert "Restarts=1" in slurm("scontrol", "show", "job", job)
    # Slurm would make a requeued job wait two minutes.
    slurm("scontrol", "update", f"JobId={job}", "TimeLimit=240", "StartTime=now")

    wait_for(lambda: len(gate.visits(0)) == 2, output)
    slurm("sbatch", "-p", "urgent", "-N", "2", "-o", "/dev/null", "--wrap", "true")
    wait_for(lambda: slurm("squeue", "-h", "-j", job, "-o", "%T") == "PENDING", output)
    assert checkpointed(0), logs(output)
    assert "Restarts=2" in slurm("scontrol", "show", "job", job)
    assert "spacectl resume" in cli("stop", output)[2]

    code, job, err = cli("resume", output, "launcher.nodes=2")
    assert code == 0, err
    wait_for(lambda: len(gate.visits(0)) == 3 and gate.visits(1), output)
    assert {gate.visits(seed)[-1].node for seed in (0, 1)} == set(NODES)
    gate.release()
    assert "Ended with 2 of 2" in cli("logs", output, "--follow")[1], logs(output)
    assert outcomes(find_runs(output)) == uninterrupted
    first, second, third = (visit.first_call for visit in gate.visits(0))
    assert first < second < third

    wait_for(lambda: not slurm("squeue", "-h"), output)
    ports = re.findall(r"Ray has started .*:(\d+)", (output / "logs" / "ray.log").read_text())
    assert len(ports) == 3
    assert len(set(ports)) > 1
    assert len(tokens) == 1
    for secret in (key, *tokens):
        assert not files_holding(secret, output)


def test_a_verification_over_two_nodes_equals_one_in_this_process(tmp_path):
    words = ["docking", "episodes=4200"]
    here = spacectl.verify(*words, "launcher.max_concurrent=1")
    assert spacectl.verify(*words, *SLURM, "launcher.nodes=2", output=tmp_path).equals(here)
    assert "Ray has started" in (tmp_path / "work/logs/ray.log").read_text()
