"""W&B's real client against a stand-in for its server."""

import json
import os
import shutil
from unittest import mock

import pytest

from spacectl.orchestration.execution.run import Run
from spacectl.orchestration.tracking import client
from spacectl.store.run_folder import find_runs
from tests.orchestration.support import OWN_CONF, PUCK, train_puck
from tests.orchestration.wandb_server import WandbServer

pytestmark = pytest.mark.slow
ONLINE = ("tracker=wandb", "tracker.mode=online")


@pytest.fixture(scope="module")
def module_server(tmp_path_factory):
    import wandb

    server, home = WandbServer(), tmp_path_factory.mktemp("home")
    wandb.teardown()  # the client reads its environment once
    with mock.patch.dict(
        os.environ, HOME=str(home), WANDB_API_KEY="0" * 40, WANDB_BASE_URL=server.url
    ):
        os.environ.pop("WANDB_MODE", None)
        yield server
        wandb.teardown()
    server.close()


@pytest.fixture
def server(module_server):
    module_server.reset()
    return module_server


def curve(rows):
    return [(row["steps"], row["cpu_seconds"]) for row in rows]


def mirrored(server, run):
    """The W&B runs that hold this folder's curve and test result."""
    return [
        stored
        for stored in server.named(run.run_id)
        if curve(stored.history) == curve(run.metrics())
        and stored.summary.get("test/return") == run.record()["summary"]["return"]
    ]


def as_released(run):
    record = run.record()
    del record["wandb_id"]
    (run.path / "run.json").write_text(json.dumps(record))


def test_two_folders_with_the_same_run_ids_stay_apart(server, tmp_path):
    short = train_puck(tmp_path / "a" / "runs", *ONLINE, "steps=512", "seed=0,1")
    long = train_puck(tmp_path / "b" / "runs", *ONLINE, "steps=1024", "seed=0,1")
    assert [len(mirrored(server, run)) for run in short + long] == [1] * 4
    assert [r.summary["finished"] for r in server.runs.values() if "summary" in r.name] == [2, 2]


def test_a_moved_run_goes_on_in_its_wandb_run_and_a_copy_in_its_own(server, tmp_path):
    train_puck(tmp_path / "a", *ONLINE, "steps=512")
    (tmp_path / "a").rename(tmp_path / "moved")
    (moved,) = train_puck(tmp_path / "moved", *ONLINE, "steps=768")
    assert len(server.runs) == len(mirrored(server, moved)) == 1
    shutil.copytree(tmp_path / "moved", tmp_path / "copy")
    (copy,) = train_puck(tmp_path / "copy", *ONLINE, "steps=1024")
    assert len(mirrored(server, moved)) == len(mirrored(server, copy)) == 1


def test_a_released_folder_keeps_its_wandb_run_and_another_does_not_join_it(server, tmp_path, cli):
    (first,), (second,) = (train_puck(tmp_path / f"{n}", f"steps={n}") for n in (512, 1024))
    for run in (first, second):  # as fast as each other, so only the figures tell them apart
        rows = [row | {"cpu_seconds": row["steps"] / 10_000} for row in run.metrics()]
        run.rewind_metrics(0)
        for row in rows:
            run.append_metrics(row)
    for run in (first, second, second):
        if "wandb_id" in run.record():
            as_released(run)
        assert cli("sync", run.path)[0] == 0
    (tmp_path / "512").rename(tmp_path / "moved")
    (first,) = train_puck(tmp_path / "moved", *ONLINE, "steps=768")
    assert mirrored(server, first) == [server.runs[first.run_id]]
    assert (len(mirrored(server, second)), len(server.runs)) == (1, 2)


def test_a_resumed_wandb_run_is_sent_only_what_it_lacks(server, tmp_path, monkeypatch):
    import wandb

    train_puck(tmp_path, *ONLINE, "steps=512")
    log, sent = wandb.Run.log, []
    monkeypatch.setattr(wandb.Run, "log", lambda *a, **k: sent.append(k["step"]) or log(*a, **k))
    (run,) = train_puck(tmp_path, *ONLINE, "steps=1024")
    assert (sent, len(mirrored(server, run))) == ([768, 1024], 1)


def test_sync_replaces_a_deleted_run_and_goes_on_after_a_refused_one(server, tmp_path, cli):
    deleted, refused, good = train_puck(tmp_path, "steps=256", "seed=0,1,2")
    server.deleted.add(deleted.record()["wandb_id"])
    server.refused.add(refused.record()["wandb_id"])
    code, _, err = cli("sync", tmp_path)
    assert (code, f"did not take {refused.run_id}" in err) == (2, True), err
    server.refused.clear()
    assert cli("sync", tmp_path)[0] == 0
    assert [len(server.named(run.run_id)) for run in (deleted, refused, good)] == [1, 1, 1]
    assert all(mirrored(server, run) for run in (deleted, refused, good))


@pytest.mark.parametrize("outage", ["503", "silence"])
@pytest.mark.parametrize("ends", [False, True])
def test_a_sweep_waits_for_an_outage_twice_at_most(
    outage, ends, server, tmp_path, monkeypatch, capsys
):
    assert 2 * client.TIMEOUT_S < 30
    monkeypatch.setattr(client, "TIMEOUT_S", 3.0)
    test, close, open_run, opened = Run._test, Run.close, client.open_run, []

    def fail_from_the_first_test_on(self):
        server.outage = outage
        test(self)

    def recover_after_the_last_run(self):
        close(self)
        if ends and self.config.seed == 3:
            server.outage = None

    def count(*arguments, **more):
        opened.append(server.outage)
        return open_run(*arguments, **more)

    monkeypatch.setattr(Run, "_test", fail_from_the_first_test_on)
    monkeypatch.setattr(Run, "close", recover_after_the_last_run)
    monkeypatch.setattr(client, "open_run", count)
    runs = train_puck(tmp_path, *ONLINE, "steps=256", "seed=range(4)")
    assert [run.record()["status"] for run in runs] == ["finished"] * 4
    # One wait to finish the first run, and if W&B stays down, one more when the sweep ends.
    assert opened.count(outage) == (not ends)
    assert [bool(run.record()["warnings"]) for run in runs] == [not ends] * 4
    assert (f"spacectl sync {tmp_path}" in capsys.readouterr().err) != ends
    assert [len(mirrored(server, run)) for run in runs] == [int(ends)] * 4


def test_sync_ends_at_an_outage_and_can_be_repeated(server, tmp_path, cli):
    runs = train_puck(tmp_path, "steps=256", "seed=0,1")
    server.outage = "503"
    code, _, err = cli("sync", tmp_path)
    assert (code, err.count("HTTP 503")) == (2, 1), err
    server.outage = None
    assert cli("sync", tmp_path)[0] == 0
    assert all(mirrored(server, run) for run in runs)


@pytest.mark.parametrize(
    ("override", "words"),
    [
        (f"tracker.tags=[{'x' * 65}]", "W&B takes 1 to 64"),
        ("tracker.project=lab/docking", "tracker.entity"),
        (f"tracker.group={'x' * 129}", "at most 128"),
    ],
)
def test_what_wandb_would_refuse_is_refused_in_planning(override, words, cli, tmp_path):
    code, _, err = cli("train", "-cd", OWN_CONF, *PUCK, *ONLINE, override, f"output={tmp_path}")
    assert (code, words in err, find_runs(tmp_path)) == (2, True, []), err
