import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spacectl
from spacectl.assessment.margins.levels import Direction
from spacectl.assessment.margins.search import Edge, Effort, run_together, search
from spacectl.orchestration.in_process import train_in_process
from spacectl.store.run_folder import find_runs
from tests.helpers import TINY

CONF = str(Path(__file__).with_name("conf"))


def pendulum(*overrides, **options):
    table = spacectl.margins("baseline", "task=pendulum", *overrides, config_dirs=[CONF], **options)
    return table.set_index("parameter")


@pytest.fixture(scope="module")
def found():
    return pendulum("episodes=4")


def test_a_linear_loop_has_its_analytic_delay_and_gain_margins(found):
    omega = np.linspace(1e-6, 30, 300_000)
    s = 1j * omega
    # Holding a command for a step delays it by half of one.
    loop = (3.0 + 2.5 * s) / (s**2 - 1.0) / (0.1 * s + 1) ** 2 * np.exp(-s * 0.05 / 2)
    phase_margin_rad = np.angle(-loop)
    crossover = np.argmax(np.abs(loop) < 1)
    delay_s = phase_margin_rad[crossover] / omega[crossover]
    gains = 1 / np.abs(loop[[0, np.argmax(phase_margin_rad < 0)]])

    delays = found.loc[["command_delay_s", "sensor_delay_s"], "high"]
    np.testing.assert_allclose(delays, delay_s, rtol=0.05)
    gain = found.loc["command_gain"]
    np.testing.assert_allclose([gain["low"], gain["high"]], gains, rtol=0.05)
    np.testing.assert_allclose([gain["low_db"], gain["high_db"]], 20 * np.log10(gains), atol=0.4)


def test_the_margin_ends_at_the_first_failure_and_an_end_that_never_fails_is_marked(found):
    notch = found.loc["notch"]
    assert 1.45 < notch["high"] <= 1.5
    assert (notch["high_reached"], notch["holds_beyond"]) == (True, True)
    assert (notch["low"], notch["low_reached"]) == (0.25, False)
    assert not found.drop("notch")["holds_beyond"].any()


def test_a_failure_that_the_scan_s_few_cases_miss_still_sets_the_limit():
    direction = Direction("x", 0.0, 64.0, 8)

    def failures(probes):  # from 3 on, the last two of 100 cases fail; from 20 on, all
        return {
            t: t.cases if t.value > 20 else 2 * (t.value > 3 and t.cases == 100) for t in probes
        }

    limits = run_together(
        {direction: search(direction, direction.levels(1), Effort(100, 1, 5))}, failures
    )
    assert limits[direction] == Edge(3.0, reached=True)


def test_a_stricter_requirement_narrows_the_margin_or_leaves_none(found):
    chosen = {"parameters": ["command_delay_s=0:0.5"]}
    strict = pendulum("episodes=4", require="late_swing_m<=0.01", **chosen)
    assert 0 < strict["high"].item() < 0.95 * found.loc["command_delay_s", "high"]
    none = pendulum("episodes=4", require=["success", "late_swing_m<0"], **chosen)
    assert none[["low", "high"]].isna().all(axis=None)
    assert none["nominal_rate"].item() == 0


def test_a_limit_holds_when_evaluate_simulates_it_again():
    row = spacectl.margins("cubesat", "episodes=12", parameters=["command_delay_s"]).iloc[0]
    delays_s = [row["high"], 1.1 * row["high"]]
    again = spacectl.evaluate("cubesat", "episodes=12", grid={"command_delay_s": delays_s})
    assert again["success_rate"][0] == 1 > again["success_rate"][1]


def test_a_run_keeps_its_own_margins_apart_from_those_of_other_tests(small_sweep, tmp_path, cli):
    run = shutil.copytree(find_runs(small_sweep)[0].path, tmp_path / "sweep" / "run")
    words = "margins", run.parent, "episodes=4", "--require", "delta_v_mps<=5", "--parameter"
    for name in ("command_gain", "mass_kg", "command_gain"):
        code, out, _ = cli(*words, name)
        assert (code, "empirical" in out, "none of 4 cases" in out) == (0, True, True)
    assert "dB" in out
    cli(*words, "sensor_delay_s", "randomization=ood")
    assert "ood" in pd.read_csv(run / "tables" / "other_margins.csv")["conditions"][0]
    kept = pd.read_csv(run / "tables" / "margins.csv")
    assert kept["parameter"].tolist() == ["mass_kg", "command_gain"]


def test_a_run_that_trains_on_keeps_its_margins_and_takes_no_more(small_sweep, tmp_path, cli):
    learned = next(run for run in find_runs(small_sweep) if run.policy.exists())
    (run,) = find_runs(shutil.copytree(learned.path, tmp_path / "run"))
    words = "margins", run.path, "episodes=2", "--parameter", "mass_kg=11:13"
    table = run.path / "tables" / "margins.csv"
    assert (cli(*words)[0], table.exists()) == (0, True)
    run.prepare(replace(run.config(), steps=2 * run.record()["steps"]), [])
    before = table.read_bytes()
    code, _, err = cli(*words)
    assert (code, "does not keep" in err, table.read_bytes()) == (0, True, before)


def test_a_tuned_law_keeps_its_margins(tmp_path, cli):
    poor = "controller=tuned", "baseline.gains.speed_fraction=0.3", "steps=50_000"
    (run,) = train_in_process(*TINY, *poor, f"output={tmp_path}")
    assert run.record()["policy_steps"]  # so its gains are not the configured ones
    code, _, errors = cli("margins", tmp_path, "episodes=4", "--parameter", "command_gain")
    assert (code, errors) == (0, "")
    assert run.table("margins")["parameter"].tolist() == ["command_gain"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("earth_mars", "has no margins"),
        ("docking --parameter mass", "Did you mean 'mass_kg'"),
        ("docking --parameter mass_kg=20:30", "must include its nominal"),
        ("docking --parameter mass_kg=nan:3", "NAME=LOW:HIGH"),
        ("docking --probability 99", "at most 1"),
        ("docking episodes=20000", "limit of 10,000"),
        ("docking episodes=1 --require fuel<3", "which the cases do not have"),
    ],
)
def test_bad_input_is_refused(words, message, cli):
    code, _, err = cli("margins", *words.split())
    assert (code, message in err) == (2, True)
