"""`output=s3://...` against moto's server. test_ray_cluster.py runs a cluster on it."""

import os
import threading
import time

import pytest

import spacectl
from spacectl.errors import UserError
from spacectl.orchestration.execution.run import Run
from spacectl.store import locks
from spacectl.store.output import Output
from tests.orchestration.support import OWN_CONF, PUCK, free_port, outcomes, train_puck

pytestmark = pytest.mark.slow


def keys(server, location):
    listing = server.list_objects_v2(Bucket=location.split("/")[2])
    return [item["Key"] for item in listing.get("Contents", ())]


def test_an_interrupted_run_continues_from_the_bucket(
    s3_output, s3_server, tmp_path, monkeypatch, cli
):
    log, logged = Run._log, []

    def die_once(self, row):
        logged.append(row["steps"])
        if logged.count(2560) == 1 and row["steps"] == 2560:
            raise KeyboardInterrupt
        log(self, row)

    monkeypatch.setattr(Run, "_log", die_once)
    with pytest.raises(KeyboardInterrupt):
        train_puck(s3_output, "steps=3072")
    assert "1 interrupted" in cli("status", s3_output)[1]
    resumed = train_puck(s3_output, "steps=3072")
    assert logged.count(2048) == 1
    assert outcomes(resumed) == outcomes(train_puck(tmp_path, "steps=3072"))

    stored = keys(s3_server, s3_output)
    assert sum("/checkpoints/" in key for key in stored) == 2
    assert not [key for key in stored if key.endswith(".lock")]
    here, there = spacectl.load_results(tmp_path), spacectl.load_results(s3_output)
    assert here.drop(columns="cpu_seconds").equals(there.drop(columns="cpu_seconds"))
    assert cli("report", s3_output, "-o", tmp_path / "report.html")[0] == 0
    assert resumed[0].run_id in (tmp_path / "report.html").read_text()


def test_a_lease_refuses_a_second_command_and_is_given_back(s3_output):
    with (
        Output(s3_output).lock(),
        pytest.raises(UserError, match="Another command"),
        Output(s3_output).lock(wait_s=0),
    ):
        pass
    assert not Output(s3_output).mutex.is_held()


def test_a_dead_holders_lease_does_not_block(s3_output, s3_server, monkeypatch):
    output = Output(s3_output)
    lease = output.bucket.address(locks.LOCK)
    host = locks.process_name(os.getpid()).split(":")[0]
    s3_server.put_object(**lease, Body=f"{host}:{os.getpid()}:1000 0")  # an id used again
    assert not output.mutex.is_held()
    with output.lock():
        assert output.mutex.is_held()

    s3_server.put_object(**lease, Body="elsewhere:1:1000 0")
    assert output.mutex.is_held()
    monkeypatch.setattr(locks, "LEASE_S", 2)
    with output.lock(wait_s=0):
        assert host in s3_server.get_object(**lease)["Body"].read().decode()


def test_a_lease_that_another_machine_renews_blocks(s3_output, s3_server):
    output, done = Output(s3_output), threading.Event()

    def write():
        s3_server.put_object(**output.bucket.address(locks.LOCK), Body=f"far:1:1 {time.time()}")

    def renew():
        while not done.wait(0.3):
            write()

    write()
    threading.Thread(target=renew).start()
    try:
        assert not output.mutex.acquire()
    finally:
        done.set()


def test_keys_that_lead_out_of_the_folder_are_ignored(s3_output, s3_server):
    output = Output(s3_output)
    for name in ("../escaped.json", "/rooted.json", "kept.json"):
        s3_server.put_object(**output.bucket.address(name), Body="{}")
    output.fetch("")
    assert [file.name for file in output.path.parent.rglob("*.json")] == ["kept.json"]


@pytest.mark.parametrize("fault", ["bucket", "server", "credentials"])
def test_storage_that_cannot_be_used_is_named_with_the_remedy(fault, s3_output, cli, monkeypatch):
    if fault == "server":
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{free_port()}")
    if fault == "credentials":
        monkeypatch.delenv("AWS_ACCESS_KEY_ID")
        monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    location = "s3://no-such-bucket/runs" if fault == "bucket" else s3_output
    code, _, err = cli("submit", "-cd", OWN_CONF, *PUCK, f"output={location}")
    remedy = "AWS_PROFILE" if fault == "credentials" else "AWS_ENDPOINT_URL"
    assert (code, location in err, remedy in err) == (2, True, True), err


def test_the_metadata_address_is_not_asked_unless_the_user_says_so(s3_output, monkeypatch):
    monkeypatch.delenv("AWS_EC2_METADATA_DISABLED")  # the keys are set, so nothing would ask
    Output(s3_output)
    assert os.environ["AWS_EC2_METADATA_DISABLED"] == "true"
