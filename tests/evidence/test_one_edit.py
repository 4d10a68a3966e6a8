"""Edit one thing. Old evidence is then current just if it did not rest on that thing."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import spacectl
from spacectl.errors import UserError
from spacectl.report.page.data import PageData
from tests.evidence.probe import PPO, TUNED, edit, train, write_probe

KINDS = {
    "baseline": ("controller=baseline",),
    "tuned": (*TUNED, "task.baseline.kd_nms_per_rad=2"),
    "hybrid": ("controller=residual", *PPO),
    "learned": ("controller=rl", *PPO),
}
WITH_A_LAW, TRAINED = {"baseline", "tuned", "hybrid"}, {"tuned", "hybrid", "learned"}
# What is replaced in which file, and the kinds of run that rest on it.
FILE_EDITS = {
    "task": ("probe.py", "0.5 * acceleration", "{} * acceleration", set(KINDS)),
    "helper": ("plant.py", "1.00 *", "{} *", set(KINDS)),
    "data": ("share.txt", "1.0", "{}", set(KINDS)),
    "law": ("probe.py", "(-kp * angle_rad", "(-{} * kp * angle_rad", WITH_A_LAW),
    "comment in the task": ("probe.py", "# What the flight", "# {} What the flight", set()),
    "comment in the helper": ("plant.py", "def delivered", "# {}\ndef delivered", set()),
}
OVERRIDES = {"gain": "baseline.gains.kp_nm_per_rad={}", "avionics": "avionics=realistic"}
OVERRIDES["seed"] = "evaluation.seed=7"
EDITS = [*FILE_EDITS, *OVERRIDES, "weights", "steps"]
ANYTHING = {"require": "return>0", "probability": 0.5}


@pytest.fixture(autouse=True)
def without_the_document(monkeypatch):
    """Drawing it would take most of the time."""
    monkeypatch.setattr("spacectl.api._report_page", lambda *_: "")


def assess(run, *words, name="verification"):
    spacectl.margins(
        run.path, *words, "episodes=4", parameters={"command_gain": (1, 1.1)}, save=True, **ANYTHING
    )
    return spacectl.verify(run.path, *words, output=run.path.parent / name, **ANYTHING).iloc[0]


def change(what, size, kind, run):
    """Returns the overrides that go with it, and whether the run's evidence is then out of date."""
    if what in FILE_EDITS:
        file, old, new, kinds = FILE_EDITS[what]
        edit(Path("probe", file), old, new.format(size))
        return [], kind in kinds
    if what in OVERRIDES:
        return [OVERRIDES[what].format(size)], False
    if kind not in TRAINED:
        return [], False
    policy = spacectl.Policy.load(run.path)
    if what == "steps":
        train(*KINDS[kind], "steps=8192")
    elif kind == "tuned":
        saved = json.loads((run.policy / "policy.json").read_text())
        saved["config"]["baseline"]["gains"]["kp_nm_per_rad"] *= size
        (run.policy / "policy.json").write_text(json.dumps(saved))
    else:
        policy.layers[0]["bias"] += np.float32(size)
        policy.save(run.policy)
    return [], True


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("what", EDITS)
@settings(max_examples=1, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(size=st.floats(0.2, 0.45).map(lambda size: round(size, 3)))
def test_after_one_edit_no_old_evidence_passes_for_current(what, kind, size):
    for folder in ("probe", "runs"):
        shutil.rmtree(folder, ignore_errors=True)
    write_probe()
    (run,) = train(*KINDS[kind])
    before, tested = assess(run), spacectl.load_results("runs")["fingerprint"][0]
    words, outdated = change(what, size, kind, run)

    page = PageData(["runs"]).read()
    (shown,), (finding,) = page["runs"], page["verifications"][0]["findings"]
    assert bool(finding["stale"]) == outdated
    assert bool(shown["margins"][0]["stale"] or shown["stale"]) == outdated
    retested = what == "steps"
    assert ("stale" in spacectl.load_results("runs")) == (outdated and not retested)

    after = assess(run, *words, name="again")
    another_controller = what == "gain" and kind in WITH_A_LAW
    differs = outdated or another_controller or what in ("avionics", "seed")
    assert (after["fingerprint"] != before["fingerprint"]) == differs
    filed = not (another_controller or (outdated and not retested))
    assert (after["run_id"] == run.run_id) == filed
    evaluated = spacectl.evaluate(run.path, *words).iloc[0]
    assert (evaluated["fingerprint"] != tested) == differs

    if what in ("helper", "data"):  # the run id is the same, so the old run must not be reused
        with pytest.raises(UserError, match="has changed"):
            train(*KINDS[kind])
    elif what == "comment in the helper":
        assert train(*KINDS[kind])[0].record() == run.record()
    train("controller=baseline", "label=rival", "baseline.gains.kd_nms_per_rad=6", *words)
    paired = spacectl.compare("runs")["against"].notna().any()
    assert paired == (what not in ("task", "helper", "data", "avionics", "seed"))
