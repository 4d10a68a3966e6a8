"""W&B, read back from its offline run files. test_wandb_online.py has the uploads."""

import json
import os
import shutil
import struct
from types import SimpleNamespace
from unittest import mock

import pytest

import spacectl
from spacectl.orchestration.execution.run import Run
from spacectl.orchestration.in_process import train_in_process
from spacectl.report.tables import aggregate
from spacectl.store.run_folder import find_runs
from tests.helpers import TINY
from tests.orchestration.support import files_holding, free_port, train_puck

KEY = "5ec2e7" * 6 + "0000"
_BLOCK, _HEADER, _ENDS_A_RECORD = 32768, 7, (1, 4)


def read_records(file):
    """A .wandb file is a LevelDB log of protocol buffers."""
    from wandb.proto.wandb_internal_pb2 import Record

    data, at, pieces = file.read_bytes(), _HEADER, b""
    while at + _HEADER <= len(data):
        if (left := _BLOCK - at % _BLOCK) < _HEADER:
            at += left
            continue
        _, size, kind = struct.unpack_from("<IHB", data, at)
        pieces += data[at + _HEADER : at + _HEADER + size]
        at += _HEADER + size
        if kind in _ENDS_A_RECORD:
            yield Record.FromString(pieces)
            pieces = b""


def values(items):
    return {"/".join(i.nested_key) or i.key: json.loads(i.value_json) for i in items}


def read_back(output, run_id):
    import wandb

    wandb.teardown()  # flushes its files
    (file,) = output.glob(f"wandb/offline-run-*/run-{run_id}*.wandb")
    records = list(read_records(file))
    run = next(record.run for record in records if record.HasField("run"))
    return SimpleNamespace(
        folder=file.parent,
        group=run.run_group,
        tags=list(run.tags),
        config=values(run.config.update),
        history=[values(r.history.item) for r in records if r.HasField("history")],
        summary=values(item for record in records for item in record.summary.update),
    )


def curve(rows):
    return [(row["steps"], row.get("validation/return")) for row in rows]


@pytest.fixture(scope="module", autouse=True)
def environment(tmp_path_factory):
    """Should anything go online, it meets a closed port."""
    home = tmp_path_factory.mktemp("home")
    closed = f"http://127.0.0.1:{free_port()}"
    with mock.patch.dict(os.environ, HOME=str(home), WANDB_API_KEY=KEY, WANDB_BASE_URL=closed):
        os.environ.pop("WANDB_MODE", None)
        yield


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    output = tmp_path_factory.mktemp("tracked")
    tracker = ("tracker=wandb", "tracker.group=study", "tracker.tags=[mine]")
    train_in_process(*TINY, *tracker, "controller=baseline,rl", "seed=0,1", f"output={output}")
    return output


def test_each_trial_is_one_run_with_group_tags_config_curves_and_test_summary(sweep):
    for run in find_runs(sweep):
        logged, config = read_back(sweep, run.run_id), run.config()
        assert logged.group == "study"
        assert {"mine", "task=docking", f"controller={config.controller.name}"} <= set(logged.tags)
        assert (logged.config["seed"], logged.config["task"]["max_steps"]) == (config.seed, 100)
        assert curve(logged.history) == curve(run.metrics())
        assert len(logged.history) == (8 if config.controller.learns else 0)
        assert logged.summary["status"] == "finished"
        assert logged.summary["test/return"] == run.record()["summary"]["return"]


def test_a_finished_sweep_has_a_summary_run_with_the_comparison(sweep):
    logged = read_back(sweep, "summary")
    assert (logged.group, logged.summary["finished"]) == ("study", 3)
    table = json.loads((logged.folder / "files" / logged.summary["comparison"]["path"]).read_text())
    rows = [dict(zip(table["columns"], row, strict=True)) for row in table["data"]]
    expected = aggregate(spacectl.load_results(sweep), ["controller"])
    assert [(r["controller"], r["runs"]) for r in rows] == [("baseline", 1), ("rl", 2)]
    assert [row["return"] for row in rows] == list(expected["return"])
    assert logged.summary["verdict"].splitlines() == spacectl.compare(sweep).attrs["verdict"]
    assert logged.summary["verdicts"]["nrows"] == 1


def test_the_key_is_stored_nowhere(sweep):
    assert not files_holding(KEY, sweep)


def test_a_resumed_run_has_each_point_once(tmp_path, monkeypatch):
    log = Run._log

    def die(self, row):
        log(self, row)
        if row["steps"] == 1536:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Run, "_log", die)
        with pytest.raises(KeyboardInterrupt):
            train_puck(tmp_path, "tracker=wandb", "steps=2048")
    (run,) = train_puck(tmp_path, "tracker=wandb", "steps=2048")
    assert curve(read_back(tmp_path, run.run_id).history) == curve(run.metrics())


def test_sync_refills_untracked_runs_and_twice_is_as_once(small_sweep, tmp_path, cli):
    output = shutil.copytree(small_sweep, tmp_path / "copy")
    for _ in range(2):
        assert cli("sync", output, "tracker.group=late", "--offline")[0] == 0
    for run in find_runs(output):
        logged = read_back(output, run.run_id)
        assert (logged.group, curve(logged.history)) == ("late", curve(run.metrics()))
    assert read_back(output, "summary").summary["runs"] == 3


def test_sync_says_how_to_log_in(small_sweep, cli, monkeypatch):
    import wandb

    monkeypatch.setattr("wandb.init", mock.Mock(side_effect=wandb.errors.UsageError(f"bad {KEY}")))
    code, _, err = cli("sync", small_sweep)
    assert (code, "wandb login" in err, KEY in err) == (2, True, False)
