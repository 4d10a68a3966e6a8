"""Basilisk pins older libraries than ours, so these tests run in the environment made for it."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import spacectl

ROOT = Path(__file__).parents[2]
PYTHON = Path(os.environ.get("SPACECTL_BASILISK_PYTHON", ROOT / ".venv-basilisk/bin/python"))
needs_basilisk = pytest.mark.skipif(not PYTHON.exists(), reason="needs `make install-basilisk`")

# Open loop, so that no dead band turns a rounding error into another command.
BOTH_PLANTS = """
import numpy as np, pandas as pd
from tests.helpers import fly, started_loop
start = "task=cubesat", "safety=none", "task.start.rate_dps=2"
start += ("randomization.parameters.inertia_z_scale=[1,2]",)
on = "dynamics.basilisk.enabled=true"
plants = {
    "ours": [],
    "basilisk": [on],
    "in_workers": [on, "launcher.cpus_per_run=2"],
    "gradient": [on, "dynamics.basilisk.gravity_gradient=true"],
    "friction": [on, "dynamics.basilisk.wheel_viscous_friction_nms=1e-7"],
}
states = {}
for name, overrides in plants.items():
    loop = started_loop(*start, "task.start.wheel_rpm=500", *overrides, n=2)
    actions = np.random.default_rng(0).uniform(-1, 1, (30, 2, 6))
    actions[::3, :, 0] = 0.02  # inside the wheels' dead band
    for action in actions:
        loop.step(action)
    states[name] = np.hstack([loop.task.state, 1e6 * loop.task.orbit.field_t]).T.ravel()
print(pd.DataFrame(states).to_csv(index=False))
"""
TRAINING = """
import spacectl
from spacectl.orchestration.in_process import train_in_process
(run,) = train_in_process(
    "task=gym", "task.id=nadir_scan:NadirScan-v0", "task.metrics.battery_share=min", "steps=64",
    "algorithm.num_envs=4", "algorithm.rollout_steps=16", "algorithm.minibatch_size=32",
    "evaluation.episodes=3", "evaluation.validation_episodes=1", "tracker=none", "output={output}",
)
again = spacectl.evaluate(run.path, "launcher.cpus_per_run=2")
spacectl.load_results(run.path).assign(again=again["return"]).to_csv("{output}/table.csv")
"""


def run(program, folder=ROOT):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    words = {"cwd": folder, "env": environment, "capture_output": True, "text": True}
    done = subprocess.run([PYTHON, "-c", program], **words, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
@needs_basilisk
def test_basilisk_moves_the_cubesat_as_our_model_does():
    states = pd.read_csv(io.StringIO(run(BOTH_PLANTS)))
    apart = states.sub(states["basilisk"], axis=0).abs()
    attitude, rate, wheels, field = slice(0, 8), slice(8, 14), slice(14, 20), slice(20, 26)
    # We hold the field over a step, and Basilisk over a substep.
    assert apart["ours"][attitude].max() < 2e-3
    assert apart["ours"][rate].max() < 1e-4
    assert apart["ours"][wheels].max() < 1e-4
    assert apart["ours"][field].max() < 1e-2
    assert apart["in_workers"].max() == 0
    assert 1e-7 < apart["gradient"][rate].max() < 1e-3
    assert apart["friction"][wheels].max() > 1


@pytest.mark.slow
@needs_basilisk
def test_basilisk_s_hinged_panel_moves_as_a_mode_of_the_small_satellite():
    apart = json.loads(run(Path(__file__).with_name("hinged_panel.py").read_text()))
    assert max(apart["attitude"], apart["rate"], apart["wheels"]) < 1e-3  # of each one's peak
    assert apart["panel"] < 1e-2


@pytest.mark.slow
@needs_basilisk
def test_a_bsk_rl_environment_trains_and_its_score_repeats_in_workers(tmp_path):
    run(TRAINING.format(output=tmp_path), ROOT / "examples" / "bsk_rl")
    (row,) = pd.read_csv(tmp_path / "table.csv").to_dict("records")
    assert row["status"] == "finished"
    assert row["again"] == pytest.approx(row["return"], abs=1e-9)
    assert 0 <= row["battery_share"] < 1


def test_without_basilisk_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "Basilisk", None)
    with pytest.raises(spacectl.UserError, match="pip install bsk"):
        spacectl.evaluate("cubesat", "dynamics.basilisk.enabled=true")
