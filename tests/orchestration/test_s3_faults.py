"""S3 stores that are down, older than Amazon's, or differ from it: moto behind a proxy."""

import http.client
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from spacectl.errors import warn
from spacectl.orchestration.execution.run import Run
from spacectl.store import bucket, locks
from spacectl.store.output import Output
from tests.orchestration.support import OWN_CONF, PUCK, outcomes, records, train_puck, wait_for


class Proxy(BaseHTTPRequestHandler):
    """`server.refusal(headers)` gives the status to answer with, 0 to hang up, or None."""

    protocol_version = "HTTP/1.1"

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status, headers, data = self.server.refusal(self.headers), [], b""
        if status == 0:
            self.close_connection = True
            return
        if status is None:
            moto = http.client.HTTPConnection(self.server.moto)
            moto.request(self.command, self.path, body, dict(self.headers))
            reply = moto.getresponse()
            status, headers, data = reply.status, reply.getheaders(), reply.read()
            moto.close()
        self.send_response_only(status)
        for name, value in headers:
            if name.lower() not in ("content-length", "connection", "transfer-encoding"):
                self.send_header(name, value)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write(data)

    do_GET = do_PUT = do_DELETE = relay


@pytest.fixture
def store(s3_output, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        proxy.moto = os.environ["AWS_ENDPOINT_URL"].removeprefix("http://")
        proxy.refusal = lambda headers: None
        threading.Thread(target=proxy.serve_forever, args=[0.02], daemon=True).start()
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{proxy.server_port}")
        monkeypatch.setattr(bucket, "QUICK_ATTEMPTS", 1)
        monkeypatch.setattr(bucket, "FIRST_PAUSE_S", 0.01)
        warn.cache_clear()
        yield proxy
        proxy.shutdown()


@pytest.mark.parametrize(
    ("refusal", "warned"),
    [
        (lambda headers: 412 if '"' in headers.get("If-Match", "") else None, False),  # Ceph
        (lambda headers: 501 if "If-Match" in headers else None, True),
    ],
)
def test_a_lease_is_taken_over_and_renewed_whatever_if_match_does(
    refusal, warned, store, s3_output, s3_server, monkeypatch, capsys
):
    store.refusal, output = refusal, Output(s3_output)
    lease = output.bucket.address(locks.LOCK)
    host = locks.process_name(os.getpid()).split(":")[0]
    s3_server.put_object(**lease, Body=f"{host}:{os.getpid()}:1000 0")  # of a dead process
    monkeypatch.setattr(locks, "_RENEWALS_PER_LEASE", 1000)
    with output.lock(wait_s=0):
        first = s3_server.head_object(**lease)["ETag"]
        wait_for(lambda: s3_server.head_object(**lease)["ETag"] != first)
    assert ("conditional writes" in capsys.readouterr().err) == warned


def test_a_store_without_the_newer_checksums_takes_uploads(store, s3_output):
    store.refusal = lambda headers: 400 if "checksum" in " ".join(headers).lower() else None
    Output(s3_output).write("plan.json", {"runs": []})
    other = Output(s3_output)
    other.fetch_records()
    assert other.plan()["runs"] == []


@pytest.mark.parametrize("status", [503, 0])
def test_an_outage_is_waited_out_for_ten_minutes_with_growing_pauses(
    status, store, s3_output, monkeypatch
):
    pauses = []
    monkeypatch.setattr(bucket, "FIRST_PAUSE_S", 1.0)
    clock = {"sleep": pauses.append, "monotonic": lambda: 1 + sum(pauses)}
    monkeypatch.setattr(bucket, "time", type("Clock", (), clock))
    store.refusal = lambda headers: status if sum(pauses) < 600 else None
    Output(s3_output, patient=True).write("plan.json", {})
    assert (pauses[:3], len(pauses) < 60) == ([1, 2, 4], True)

    store.refusal, output = lambda headers: status, Output(s3_output, patient=True)
    with pytest.raises(bucket.Outage, match=f"spacectl resume {s3_output}"):
        output.fetch_records()
    waited = len(pauses)
    with pytest.raises(bucket.Outage):
        output.write("plan.json", {})
    assert len(pauses) == waited  # one outage is waited for once


def test_a_refusal_is_not_waited_for(store, s3_output):
    store.refusal = lambda headers: 403
    with pytest.raises(bucket.StorageError, match="your credentials"):
        Output(s3_output, patient=True).fetch_records()


def test_a_run_goes_on_after_an_outage(store, s3_output, tmp_path, monkeypatch):
    log, refused = Run._log, []

    def log_and_fail(self, row):
        log(self, row)
        store.refusal = lambda headers: refused.append(1) or 503 if len(refused) < 6 else None

    with monkeypatch.context() as patch:
        patch.setattr(Run, "_log", log_and_fail)
        (run,) = train_puck(s3_output, "steps=512")
    assert len(refused) >= 6
    assert outcomes([run]) == outcomes(train_puck(tmp_path, "steps=512"))
    assert "does not answer" in run.record()["warnings"][0]


@pytest.mark.slow
def test_an_outage_that_lasts_ends_the_sweep_and_says_how_to_resume(
    store, s3_output, gate, cli, tmp_path, monkeypatch
):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\nif 'spacectl' in ' '.join(sys.orig_argv):\n"
        "    from spacectl.store import bucket; bucket.PATIENCE_S = 2"
    )
    monkeypatch.syspath_prepend(tmp_path)  # and so that of the driver and the workers
    monkeypatch.setattr(bucket, "PATIENCE_S", 2)
    gate.hold(0)
    store.refusal = lambda headers: 503 if gate.visits(0) else None
    code, _, err = cli("train", "-cd", OWN_CONF, *PUCK, "seed=0", f"output={s3_output}")
    assert (code, f"spacectl resume {s3_output}" in err) == (2, True), err
    assert len(gate.visits(0)) == 1  # no restart was used up
    store.refusal = lambda headers: None
    assert records(s3_output)[0]["status"] == "running"  # not failed: it is to be continued
