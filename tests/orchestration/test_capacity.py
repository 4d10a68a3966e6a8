"""Requests that Ray cannot meet. test_ray_cluster.py makes one of a real cluster."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from spacectl.orchestration.tune import capacity
from spacectl.store.output import Output
from tests.orchestration.support import OWN_CONF, PUCK, train_puck

RUNNER = {"CPU": 1}


@pytest.mark.parametrize(
    ("bundles", "strategy", "fits"),
    [
        ([{"CPU": 4, "GPU": 0}, RUNNER, RUNNER], "PACK", True),
        ([{"CPU": 4, "GPU": 0}, RUNNER], "STRICT_PACK", False),
        ([{"CPU": 4, "GPU": 0}, RUNNER, RUNNER, RUNNER], "PACK", False),
        ([{"CPU": 5, "GPU": 0}], "PACK", False),
        ([{"CPU": 2, "GPU": 0.5}], "PACK", True),
        ([{"CPU": 3, "GPU": 0.5}], "PACK", False),
    ],
)
def test_a_run_must_fit_the_nodes_and_not_just_their_sum(bundles, strategy, fits):
    nodes = [{}, {"CPU": 2, "GPU": 1}, {"CPU": 4}]
    assert (capacity.shortfall(bundles, strategy, nodes) is None) == fits


def test_a_node_that_comes_in_time_is_waited_for(tmp_path, monkeypatch):
    (run,) = train_puck(tmp_path, "steps=256")
    nodes, clock = [{"Alive": True, "Resources": {"CPU": 1}}], SimpleNamespace()
    monkeypatch.setattr("ray.nodes", lambda: nodes)
    monkeypatch.setattr(capacity, "time", clock)
    asked = {"id": run.run_id, "bundles": [{"CPU": 2}], "strategy": "PACK"}
    trial = SimpleNamespace(status="PENDING", config={"run": asked}, is_finished=lambda: False)
    watcher = capacity.Capacity(Output(tmp_path))

    def given_up_at(seconds):
        clock.monotonic = lambda: seconds
        watcher.on_step_end(0, [trial])
        return watcher.given_up

    assert not any(map(given_up_at, (1, 600)))
    assert "needs 2 CPU(s)" in run.record()["warnings"][0]
    nodes.append({"Alive": True, "Resources": {"CPU": 2}})
    assert not any(map(given_up_at, (700, 5000)))  # the node may be busy with others' work
    nodes[-1]["Alive"] = False
    assert not given_up_at(6000)
    assert "launcher.cpus_per_run" in given_up_at(7000)


def test_a_cluster_with_another_ray_is_refused(cli, tmp_path):
    class OldRay(BaseHTTPRequestHandler):
        def do_GET(self):
            self.wfile.write(b'HTTP/1.0 200 OK\r\n\r\n{"ray_version": "2.9.3"}')

    with HTTPServer(("127.0.0.1", 0), OldRay) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        address = f"launcher.address=http://127.0.0.1:{server.server_port}"
        words = [*PUCK, "launcher=ray", address, f"output={tmp_path / 'runs'}"]
        code, _, err = cli("submit", "-cd", OWN_CONF, *words)
    assert (code, "runs Ray 2.9.3" in err) == (2, True), err
