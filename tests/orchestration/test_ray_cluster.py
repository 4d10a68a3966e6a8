"""`launcher=ray` on a real head with two worker nodes and token authentication."""

import contextlib
import json
import os
import secrets
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

import spacectl
from spacectl.orchestration.tune.node import private_home, ray_environment
from spacectl.store.checkpoints import load_checkpoint
from spacectl.store.run_folder import find_runs
from tests.orchestration.support import (
    OWN_CONF,
    PUCK,
    family,
    files_holding,
    free_port,
    kill,
    logs,
    outcomes,
    own_conf,
    records,
    require_loopback_only,
    running,
    wait_for,
)

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster(module_gate, s3_server, tmp_path_factory):
    require_loopback_only()
    folder, port, dashboard = tmp_path_factory.mktemp("ray"), free_port(), free_port()
    with contextlib.ExitStack() as stack:
        home = Path(stack.enter_context(private_home()))
        environment = ray_environment(home, nodes=3) | {"WANDB_API_KEY": secrets.token_hex(20)}
        environment["RAY_raylet_start_wait_time_s"] = "200"

        def start(name, *options):
            command = [sys.executable, "-m", "ray.scripts.scripts", "start", "--block", *options]
            command += ["--object-store-memory=100000000", "--min-worker-port=0"]
            command += ["--max-worker-port=0", f"--dashboard-agent-listen-port={free_port()}"]
            log, env = folder / name, environment | {"PUCK_NODE": name}
            node = stack.enter_context(running(command, log, env=env, stdin=subprocess.DEVNULL))
            wait_for(lambda: "Ray runtime started" in log.read_text() or node.poll() is not None)
            assert node.poll() is None, log.read_text()
            return node

        environment["PYTHONUNBUFFERED"] = "1"
        quiet = {"enable_worker_prestart": False, "prestart_worker_first_driver": False}
        head = [f"--port={port}", f"--dashboard-port={dashboard}", f"--temp-dir={home / 'ray'}"]
        start("head", "--head", "--num-cpus=0", *head, f"--system-config={json.dumps(quiet)}")
        workers = {n: start(n, f"--address=127.0.0.1:{port}", "--num-cpus=2") for n in ("a", "b")}
        token = environment["RAY_AUTH_TOKEN"]
        stack.enter_context(mock.patch.dict(os.environ, RAY_AUTH_TOKEN=token))
        yield SimpleNamespace(
            launcher=(
                "launcher=ray",
                f"launcher.address=http://127.0.0.1:{dashboard}",
                f"launcher.python={sys.executable}",
            ),
            workers=workers,
            secrets=(token, environment["WANDB_API_KEY"], os.environ["AWS_SECRET_ACCESS_KEY"]),
        )


@pytest.mark.parametrize(("token", "words"), [("not-the-token", "refused your"), ("", "needs a")])
def test_a_wrong_or_missing_token_is_named(token, words, cluster, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", token)
    monkeypatch.setenv("HOME", str(tmp_path))
    code, _, err = cli("submit", *cluster.launcher, f"output={tmp_path / 'runs'}")
    assert (code, f"{words} token" in err, "RAY_AUTH_TOKEN" in err) == (2, True, True), err
    assert "not-the-token" not in err
    assert not (tmp_path / "runs").exists()


def test_a_job_that_cannot_start_says_why(cluster, cli, tmp_path):
    words = [*PUCK, *cluster.launcher, "launcher.python=no-such-python", f"output={tmp_path}"]
    code, _, err = cli("train", "-cd", OWN_CONF, *words)
    assert (code, "no-such-python: not found" in err) == (1, True), err


def test_a_run_that_no_node_can_hold_says_so_and_can_be_stopped(cluster, cli, tmp_path):
    words = [*PUCK, *cluster.launcher, "launcher.cpus_per_run=3", f"output={tmp_path}"]
    assert cli("submit", "-cd", OWN_CONF, *words)[0] == 0
    wait_for(lambda: "needs 3 CPU(s)" in cli("logs", tmp_path)[1], tmp_path)
    assert "spacectl resume" in cli("stop", tmp_path)[2]


def test_ppo_learns_with_two_remote_env_runners_though_one_dies(cluster, gate, cli, tmp_path):
    output = tmp_path / "a $(touch b) c"
    remember_all = ("scheduler.gamma=1", "scheduler.window=2000")
    words = [*PUCK, *remember_all, "tracker=wandb", "algorithm.num_env_runners=2"]
    gate.hold(0)
    assert cli("submit", "-cd", OWN_CONF, *words, *cluster.launcher, f"output='{output}'")[0] == 0
    wait_for(lambda: records(output)[0]["steps"] >= 1024, output)
    os.kill(gate.visits(0)[0].pid, signal.SIGKILL)
    gate.release()
    assert "Ended with 1 of 1" in cli("logs", output, "--follow")[1], logs(output)
    (run,) = find_runs(output)
    assert [visit.first_call > 0 for visit in gate.visits(0)] == [False, False, True, True]
    assert run.record()["warnings"][0].endswith("the puck is at the gate")  # from a runner
    assert run.metrics()[1]["train/return"] < -5 < -3 < run.record()["summary"]["return"]

    runners = load_checkpoint(run.checkpoints)[0]["trainer"]["runners"]
    one, other = (runner["sampler"]["loop"] for runner in runners)
    assert not np.isin(one["task"]["x"], other["task"]["x"]).any()
    episodes, contexts = run.table("scheduler")["episodes"].sum(), 4
    for loop in (one, other):
        # A context's first episode only starts its history.
        assert loop["contexts"]["scheduler"]["weights"].sum() == episodes - contexts > 700
    assert list(output.glob("wandb/offline-run-*/*.wandb"))
    for secret in cluster.secrets:
        assert not files_holding(secret, output)


def test_a_sweep_on_s3_survives_a_lost_node_and_a_stop(
    cluster, gate, cli, s3_output, tmp_path, uninterrupted
):
    """The last test here, since it leaves the cluster a node short."""
    conf = own_conf(tmp_path)
    gate.hold(1)
    words = [*PUCK, "seed=0,1", *cluster.launcher, "launcher.max_concurrent=1"]
    code, job, _ = cli("submit", "-cd", conf, *words, f"output={s3_output}")
    assert code == 0
    shutil.rmtree(conf)
    assert cli("resume", s3_output)[0] == 2  # it is in use

    wait_for(lambda: records(s3_output)[1]["steps"] > 1024, s3_output)
    assert f"ray job {job.strip()}: running" in cli("status", s3_output)[1]
    kill(family(cluster.workers[gate.visits(1)[0].node]))
    wait_for(lambda: len(gate.visits(1)) == 2, s3_output)
    before, after = gate.visits(1)
    assert {before.node, after.node} == {"a", "b"}
    assert after.first_call > 0

    assert "spacectl resume" in cli("stop", s3_output)[2]
    assert [record["status"] for record in records(s3_output).values()] == ["finished", "stopped"]
    gate.release()
    assert cli("resume", s3_output)[0] == 0
    _, log, _ = cli("logs", s3_output, "--follow")
    assert "Stopped with 1 of 2" in log
    assert "Ended with 2 of 2" in log, logs(s3_output)
    assert outcomes(find_runs(s3_output)) == uninterrupted
    assert not any(secret in logs(s3_output) for secret in cluster.secrets)


def test_a_verification_runs_on_the_workers_from_s3(cluster, s3_output, s3_server, tmp_path):
    (tmp_path / "cases.csv").write_text("mass_kg\n10\n12\n14\n")
    words = ["docking", "randomization=csv", f"randomization.file={tmp_path / 'cases.csv'}"]
    words.append("episodes=4200")
    here = spacectl.verify(*words, "launcher.max_concurrent=1", output=tmp_path)
    assert spacectl.verify(*words, *cluster.launcher, output=s3_output).equals(here)
    bucket, _, folder = s3_output.removeprefix("s3://").partition("/")
    saved = s3_server.get_object(Bucket=bucket, Key=f"{folder}/cases/docking.csv")["Body"].read()
    assert saved == (tmp_path / "cases/docking.csv").read_bytes()
