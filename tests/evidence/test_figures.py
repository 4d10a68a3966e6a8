"""Figures and sentences that once were wrong."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spacectl
from spacectl.config.compose import Composer, compose
from spacectl.config.resolve import run_id
from spacectl.control.loop import ControlLoop
from spacectl.errors import UserError
from spacectl.orchestration.in_process import train_in_process
from tests.evidence.probe import PPO, SMALL, TUNED, edit, train, unwrapped
from tests.helpers import TINY

pytestmark = pytest.mark.slow

RAISES = """        if (self.parameter("inertia_kgm2") > 11.5).any():
            raise RuntimeError("the solver gave up")
        torque_nm, dt_s ="""


def cases(name, seeds, value, success=1.0, kind=None, n=40):
    """A table for `compare`. `value` and `success` are numbers, or a row for each seed."""
    shape = len(seeds), n
    noise = np.random.default_rng(len(name)).normal(0, 0.01, shape)
    return pd.DataFrame(
        {
            "controller": name,
            "seed": np.repeat(seeds, n),
            "episode": np.tile(np.arange(n), len(seeds)),
            "return": (np.broadcast_to(value, shape) + noise).ravel(),
            "success": np.broadcast_to(success, shape).ravel(),
            "kind": kind,
        }
    )


def compared(*tables, **options):
    table = spacectl.compare(pd.concat(tables), **options)
    return table.iloc[0], " ".join(table.attrs["verdict"])


def test_a_controller_that_is_never_told_of_a_success_has_had_none():
    row, _ = compared(
        cases("law", [None], 1, 0.0 + (np.arange(40) > 9)), cases("rl", [0, 1], 2, np.nan)
    )
    assert (row["success_rate"], row["verdict"]) == (0, "worse")


def test_a_failed_run_has_no_return():
    row, text = compared(cases("law", [None], 1), cases("rl", [0], np.nan, np.nan))
    assert np.isnan([row["mean"], row["difference"]]).all()
    assert "+0" not in text
    row, _ = compared(
        cases("law", [None], 1), cases("rl", [0, 1], [[5], [np.nan]], [[1], [np.nan]])
    )
    assert (row["mean"], row["verdict"] == "better") == (pytest.approx(5, 0.01), False)


def test_a_difference_says_how_many_cases_were_paired():
    some = np.where(np.arange(40) < 15, 2.0, np.nan)
    assert (
        "the 15 of 40 test cases" in compared(cases("law", [None], 1), cases("rl", [0, 1], some))[1]
    )


def test_a_controller_that_succeeds_less_often_does_not_lead():
    _, text = compared(
        cases("law", [None], 1), cases("residual", [0], 2, 0.0 + (np.arange(40) > 1))
    )
    assert ("leads" in text, "succeeds less often" in text) == (False, True)


def test_a_law_that_was_tuned_once_gives_an_interval_and_a_margin_says_if_it_is_exceeded():
    law = cases("tuned", [0], 1, kind="classical")
    for margin, exceeds in ((2, True), (3, False)):
        row, text = compared(law, cases("rl", [0, 1, 2], 4, kind="learned"), margin=margin)
        assert (row["low"], row["verdict"]) == (pytest.approx(3, 0.02), "better")
        assert (row["exceeds_margin"], "tuned once" in text) == (exceeds, True)


def test_train_sums_up_on_the_objective(probe):
    from spacectl.analysis.verdicts.studies import StoredRun, studies_of
    from spacectl.analysis.verdicts.wording import closing_lines

    runs = train(*TUNED, "controller.objective=impulse_Nms") + train("controller=baseline")
    assert "impulse (N m s)" in closing_lines(studies_of(list(map(StoredRun, runs))))[0]


def test_an_actuator_gain_acts_on_saturated_commands():
    words = ["baseline", "task=docking", "baseline=dead_band", "episodes=50"]
    table = spacectl.margins(
        *words, require="success", parameters=["command_gain", "actuator_gain"]
    )
    before_limit, after_limit = table["high_db"]
    assert (before_limit > 20, 2 < after_limit < 7) == (True, True)


@pytest.mark.parametrize("task", ["docking", "mars_landing", "asteroid_landing", "cubesat"])
def test_an_actuator_gain_scales_what_the_plant_gets_at_the_limit(task):
    loop = ControlLoop(compose(f"task={task}"), 3, "test")
    loop.start(0, fixed_context={"actuator_gain": np.arange(1.0, 4.0)}, cases=np.zeros(3, int))
    loop.step(np.ones((3, len(loop.actions.names))))
    steps = np.diff(loop.task.state, axis=0)
    assert np.abs(steps).max() > 1e-6
    assert np.linalg.norm(steps[1]) == pytest.approx(np.linalg.norm(steps[0]), 0.05)


def test_margins_in_seconds_need_the_length_of_a_step():
    def delay_margin(name):
        words = ["task=gym", f"task.id={name}", "task.max_steps=20", "steps=128", *PPO, *SMALL[:3]]
        (run,) = train_in_process(*words, f"output={name}")
        found = spacectl.margins(run.path, require="return>-1e9", parameters=["command_delay_s"])
        return found["high"][0]

    assert delay_margin("CartPole-v1") == pytest.approx(20 * 0.02)
    with pytest.raises(UserError, match=r"task\.dt_s"):
        delay_margin("MountainCar-v0")


def test_margins_say_what_their_cases_show_and_ask_what_verify_asks(probe, cli):
    words = ["margins", "baseline", "task=probe", "--config-dir=probe", "--parameter=command_gain"]
    for episodes, shown in ((4, "56.2%"), (100, "96.1%")):
        out = unwrapped(cli(*words, f"episodes={episodes}")[1])
        assert (f"shows it for {shown}" in out, "at least 99%" in out) == (True, False)
    assert "success and final_error_deg<1" in out


def test_the_published_margins_are_under_each_controllers_own_avionics():
    table = pd.read_csv(Path(spacectl.__file__).parents[1] / "results/margins.csv")
    delayed = table["source"].str.endswith("_robust")
    assert table["conditions"][delayed].str.contains("realistic avionics").all()


def test_a_metric_that_is_named_as_a_parameter_leaves_both(probe):
    edit(probe / "probe.py", '"impulse_Nms": self', '"inertia_kgm2": self')
    spacectl.evaluate("baseline", "task=probe", "episodes=3", config_dirs=[probe], output="all.csv")
    table = pd.read_csv("all.csv")
    assert (table["context_inertia_kgm2"] == 10).all()
    assert (table["inertia_kgm2"] < 10).all()


def test_the_supervisor_and_the_filter_each_keep_their_fallback_rate():
    (run,) = train_in_process(*TINY, "controller.supervisor.enabled=true", "safety=filter")
    assert {"supervisor_fallback_rate", "filter_fallback_rate"} <= run.record()["summary"].keys()


def test_a_fixed_law_refuses_a_start_that_does_not_exist(probe):
    with pytest.raises(UserError, match="TYPO"):
        train("controller=baseline", "init_from=TYPO")


def test_a_zero_gain_stays_zero_and_its_run_keeps_its_id():
    config = compose("controller=baseline", "task=cubesat", "task.baseline.dumping_per_s=0")
    tuned = Composer().recompose(config, ["baseline.gains.dumping_per_s=0.5"])
    assert tuned.task.baseline.dumping_per_s == 0
    assert run_id(tuned) == run_id(Composer().recompose(tuned, ["task.baseline.dumping_per_s=1"]))


def test_a_floor_that_is_never_reached_is_recorded(probe):
    (run,) = train(*TUNED, "controller.objective=impulse_Nms", "task.constants.max_steps=3")
    assert any("floor of 99% was never reached" in text for text in run.record()["warnings"])


@pytest.mark.parametrize(
    "fault",
    [
        RAISES,
        RAISES.replace(
            'raise RuntimeError("the solver gave up")',
            'self.angle_rad[self.parameter("inertia_kgm2") > 11.5] = np.nan',
        ),
    ],
    ids=["raises", "nan"],
)
def test_a_case_that_breaks_is_one_failed_case_for_every_command(fault, probe, cli):
    edit(probe / "probe.py", "        torque_nm, dt_s =", fault)
    words = [
        "baseline",
        "task=probe",
        "--config-dir=probe",
        "randomization=envelope",
        "episodes=40",
    ]
    code, _, err = cli("evaluate", *words, "-o", "all.csv")
    table = pd.read_csv("all.csv")
    heavy = table["inertia_kgm2"] > 11.5
    assert (code, heavy.any(), f"{table['episode'][heavy].iloc[0]}" in err) == (0, True, True)
    assert table["diverged"].eq(heavy).all()
    assert table["success"].eq(~heavy).all()
    assert "raised or diverged" in cli("verify", *words)[2]
    out = cli("margins", *words[:3], "--parameter=inertia_kgm2", "episodes=4", "--format=csv")[1]
    assert 11.4 < pd.read_csv(io.StringIO(out))["high"][0] <= 11.5
    (run,) = train(*TUNED, "randomization=envelope")
    assert 0 < run.record()["summary"]["diverged"] < 0.5


@pytest.mark.parametrize("task", ["mars_landing", "asteroid_landing"])
def test_a_lander_is_not_told_its_true_start_speed(task):
    loop = ControlLoop(compose(f"task={task}"), 2, "test")
    loop.start(0, fixed_context={"sensor_noise_scale": np.full(2, 50.0)})
    known = loop.task.measured_field().copy()
    loop.task.guidance[:] = np.nan
    np.testing.assert_array_equal(loop.task.measured_field(), known)


@pytest.mark.parametrize(
    ("task", "truth"), [("mars_landing", "true gravity"), ("reentry", "true flight state")]
)
def test_a_verification_lists_what_a_law_takes_from_the_truth(task, truth, cli):
    assert truth in cli("verify", "baseline", f"task={task}", "episodes=1")[2]


def test_the_schedulers_table_ends_where_the_run_did():
    words = ["randomization=envelope", "scheduler=ducb", "evaluation.interval_steps=2000000"]
    (run,) = train_in_process(*TINY, *words)
    assert run.table("scheduler")["steps"].max() == run.record()["steps"]
