"""The laws of the `baseline` group, and their prediction through delays."""

import numpy as np
import pytest
from scipy.optimize import linprog

from spacectl.config.compose import compose
from spacectl.errors import UserError
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.physics.cwh import propagate_cwh
from spacectl.tasks.landing import gated, lander
from spacectl.tasks.proximity.impulse_plan import NODES, cheapest_impulses, fill_effects
from tests.helpers import fly, started_loop

FAILURE = "task=mars_landing dynamics=engine_failure"
SLEWS = "task=cubesat randomization=envelope"
REENTRY = "task=reentry randomization=envelope"
LAWS = [
    "task=docking baseline=fuel_mpc",
    "task=docking baseline=dead_band",
    f"{FAILURE} baseline=gated",
    f"{FAILURE} baseline=field_tracker",
    "task=mars_radar baseline=radar_gated",
    "task=asteroid_landing baseline=field_dead_band",
    f"{SLEWS} baseline=braking_curve",
    f"{SLEWS} baseline=cubesat_margins",
    f"{REENTRY} baseline=rate_pid",
    "task=inspection baseline=free_ellipse",
    f"{SLEWS} baseline=slew_and_hold",
    f"{FAILURE} baseline=sinking_gate",
    "task=mars_radar baseline=radar_sinking_gate",
    "task=asteroid_landing baseline=shaped_drift",
    "task=asteroid_landing baseline=convex_mpc",
]


def loop_of(words, n=4):
    return started_loop("controller=baseline", *words.split(), n=n)


def scores(words, cases=40):
    config = compose("controller=baseline", f"evaluation.episodes={cases}", *words.split())
    return evaluate_cases(config, None, "test").summary


def delayed(delay_s, prediction_s):
    return (
        f"randomization.parameters.command_delay_s={delay_s} "
        f"baseline.gains.prediction_s={prediction_s}"
    )


@pytest.mark.parametrize(
    ("words", "at_most"),
    [
        ("task=docking", {"delta_v_mps": 1.02, "violation_rate": 0}),
        ("task=docking actions=discrete", {"violation_rate": 0}),
        ("task=docking actions=discrete task.thrust_limit_n=1", {"violation_rate": 0}),
        (FAILURE, {"miss_m": 0.15, "fuel_kg": 272}),
        ("task=mars_landing dynamics=mass_variation", {"fuel_kg": 1170}),
        ("task=mars_radar", {"miss_m": 1}),
        ("task=asteroid_landing", {"miss_m": 0.15}),
        (SLEWS, {"settling_s": 22.5, "cage_trip_rate": 0}),
    ],
)
def test_the_best_law_succeeds_in_every_case(words, at_most):
    summary = scores(f"baseline=best {words}")
    assert summary["success_rate"] == 1
    for metric, limit in at_most.items():
        assert summary[metric] <= limit, metric


@pytest.mark.slow
def test_the_rate_pid_survives_flaps_that_are_too_slow_for_the_papers():
    slow_flaps = f"{REENTRY} randomization.parameters.flap_bandwidth_radps=13"
    assert scores(slow_flaps, 8)["success_rate"] < 0.5
    assert scores(f"{slow_flaps} baseline=best", 8)["success_rate"] == 1


def test_a_price_on_time_trades_fuel_for_an_earlier_arrival():
    frugal, hurried = (
        scores(f"task=docking baseline=fuel_mpc baseline.gains.time_price_mps2={price}", 20)
        for price in (0, 0.001)
    )
    assert frugal["delta_v_mps"] < 0.4 < hurried["delta_v_mps"]
    assert hurried["episode_steps"] < 0.5 * frugal["episode_steps"]
    assert frugal["success_rate"] == hurried["success_rate"] == 1


@pytest.mark.parametrize("time_s", [20.0, 400.0, 1900.0, 5000.0])
def test_the_planned_impulses_make_the_shift_as_cheaply_as_scipys(time_s):
    n, effects, impulses = 0.001027, np.empty((3 * NODES, 3)), np.empty(3 * NODES)
    fill_effects(effects, time_s, n)
    for shift in np.random.default_rng(0).normal(0, 100, (10, 3)):
        cheapest_impulses(effects, tuple(shift), impulses)
        best = linprog(np.ones(6 * NODES), A_eq=np.hstack([effects.T, -effects.T]), b_eq=shift)
        assert np.abs(impulses).sum() == pytest.approx(best.fun, rel=1e-6)
        state = np.zeros(6)
        for impulse in impulses.reshape(NODES, 3):
            state[3:] += impulse
            propagate_cwh(state, 0.0, 0.0, 0.0, n, time_s / NODES)
        assert state[:3] == pytest.approx(shift, abs=1e-6)


def test_the_dead_band_law_fires_in_full_or_not_at_all():
    loop, seen = loop_of("task=docking baseline=dead_band"), set()
    for _ in range(100):
        fly(loop, 1)
        seen.update(loop.applied_controls.ravel().tolist())
    assert seen == {-0.1, 0.0, 0.1}


def test_the_thrust_estimate_finds_the_failed_engine():
    loop = loop_of(f"{FAILURE} baseline=gated randomization=none", n=20)
    fly(loop, 100)
    task = loop.task
    share = task.plant[:, lander.AXIS_SHARE + 2]
    assert 0 < (share < 1).sum() < 20
    estimate = 1 + loop.controller.baseline.memory[:, gated.EXCESS + 2]
    assert estimate == pytest.approx(share * 2000 / task.state[:, lander.MASS], rel=0.05)


@pytest.mark.parametrize("words", LAWS)
def test_asking_a_law_for_its_command_changes_nothing_and_a_checkpoint_holds_it_all(words):
    plain, asked, restored = loop_of(words), loop_of(words), loop_of(words)
    fly(plain, 15)
    for _ in range(15):
        asked.controller.baseline.command(1.5 * asked.controller.gains)
        fly(asked, 1)
    restored.set_state(plain.get_state())
    expected = fly(plain, 15)
    np.testing.assert_array_equal(fly(asked, 15), expected)
    np.testing.assert_array_equal(fly(restored, 15), expected)


DEFAULT_LAWS = [f"task={task}" for task in ("docking", "inspection", "asteroid_landing")]


@pytest.mark.parametrize("words", [*LAWS, *DEFAULT_LAWS, FAILURE, SLEWS, REENTRY])
def test_a_law_reads_nothing_but_the_measurements_and_what_it_declares(words):
    loop = loop_of(f"{words} randomization.parameters.sensor_noise_scale=1")
    fly(loop, 10)
    law, gains, task = loop.controller.baseline, loop.controller.gains, loop.task
    expected = law.command(gains).copy()
    gravity = task.plant[:, :3].copy() if hasattr(task, "plant") else None
    for name in ("state", "flights", "plant", "context", "readings", "inertia_kgm2", "guidance"):
        if isinstance(getattr(task, name, None), np.ndarray):
            getattr(task, name)[:] = np.nan
    if "gravity" in law.true_inputs:
        assert np.isnan(law.command(gains)).all()
        task.plant[:, :3] = gravity
    if hasattr(task, "sensors"):
        task.sensors.reading[:] = np.nan
    np.testing.assert_array_equal(law.command(gains), expected)


@pytest.mark.parametrize("delay_s", [1.0, 3.0])
def test_prediction_gives_the_state_that_a_delayed_command_meets(delay_s):
    loop = loop_of(f"task=docking baseline=fuel_mpc {delayed(delay_s, delay_s)}")
    law, gains = loop.controller.baseline, loop.controller.gains
    fly(loop, 5)
    law.command(gains)
    state = law.measure(law.memory, gains)
    for command, duration_s in law.under_way(gains):
        law.propagate(state, law.memory, command, duration_s)
    fly(loop, int(delay_s))
    assert state == pytest.approx(loop.task.state, abs=1e-12)


@pytest.mark.parametrize(
    ("words", "delay_s"),
    [
        (f"{FAILURE} baseline=gated", 0.7),
        (f"{SLEWS} baseline=braking_curve", 1.5),
        pytest.param(
            f"{REENTRY} baseline=rate_pid task.baseline.tuning=gentle", 0.15, marks=pytest.mark.slow
        ),
    ],
)
def test_prediction_restores_a_law_that_a_delay_defeats(words, delay_s):
    assert scores(f"{words} {delayed(delay_s, 0)}", 8)["success_rate"] < 0.5
    assert scores(f"{words} {delayed(delay_s, delay_s)}", 8)["success_rate"] == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"{FAILURE} baseline=gated baseline.gains.prediction_s=2", "limit of 8 steps"),
        (f"{FAILURE} baseline=gated baseline.gains.prediction_s=-1", "0 or more"),
        (f"{FAILURE} baseline=gated baseline.gains.time_weight_mps2=0", "above 0"),
        ("task=docking baseline=gated", "mars_landing"),
        (f"{SLEWS} baseline=slew_and_hold ~baseline.hold.trim_per_s2", "needs a value"),
        (f"{SLEWS} baseline=slew_and_hold baseline.hold.braking_share=-1", "from 0.1 to 1.2"),
        (f"{SLEWS} baseline=slew_and_hold baseline.slew_beyond_deg=1", "must exceed"),
        ("task=inspection baseline=free_ellipse task.max_range_m=300", "15 and 300 m"),
        ("task=asteroid_landing baseline=convex_mpc task.time_limit_s=1800", "arrival_s"),
        (f"{SLEWS} baseline=slew_and_hold baseline.hold.rate_gian_per_s=1", "rate_gain_per_s"),
        ("task=mars_radar baseline=best task.pointing=velocity", "task.pointing=target"),
    ],
)
def test_a_law_refuses_what_it_cannot_do(words, message):
    with pytest.raises(UserError, match=message):
        loop_of(words)


def test_drift_guidance_estimates_the_drift_while_it_fires():
    gravity = "randomization.parameters.gravity_x_mps2=-2e-4 baseline.delay_s=0"
    loop = loop_of(f"task=asteroid_landing baseline=drift_guidance randomization=none {gravity}")
    fly(loop, 100)
    assert loop.task.metrics()["fuel_kg"].min() > 0.1
    drift_mps2 = loop.controller.baseline.memory[:, 1:4]
    np.testing.assert_allclose(drift_mps2, [[-2e-4, 0, 0]] * 4, atol=1e-5)


def test_drift_guidance_lands_on_much_less_fuel_than_the_dead_band():
    words = "task=asteroid_landing avionics=realistic baseline="
    drifting, plain = scores(f"{words}drift_guidance"), scores(f"{words}best")
    assert drifting["success_rate"] == 1
    assert drifting["fuel_kg"] < 0.85 * plain["fuel_kg"]
