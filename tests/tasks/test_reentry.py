import math

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import spacectl
from spacectl.config.compose import compose
from spacectl.control.loop import ControlLoop
from spacectl.errors import UserError
from spacectl.evaluation.replay import replay
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.physics.atmosphere import standard_atmosphere
from spacectl.tasks.reentry import columns as c
from spacectl.tasks.reentry.aero import STAND_IN, read_aero
from spacectl.tasks.reentry.motion import arctangent, fly
from spacectl.tasks.reentry.pid import GAINS
from tests.helpers import started_loop

NOMINAL = ("task=reentry", "task.ranges.none={gamma_deg:-1,heading_band_deg:3.25}")
MID_FLIGHT = {
    "altitude_m": 40_000, "speed_mps": 1700, "gamma_deg": -4, "chi_deg": 80,
    "alpha_deg": 38, "beta_deg": 3, "mu_deg": -50,
}  # fmt: skip


def placed(*overrides, **state):
    task = started_loop("task=reentry", *overrides, n=1).task
    task.place(MID_FLIGHT | state)
    return task


def rotation(flight):
    return Rotation.from_quat(flight[c.ATTITUDE : c.ATTITUDE + 4], scalar_first=True)


@pytest.mark.parametrize(
    ("altitude_m", "density", "sound_mps"),
    [(0, 1.2250, 340.29), (10e3, 0.41351, 299.53), (30e3, 0.018410, 301.71),
     (50e3, 1.0269e-3, 329.80), (80e3, 1.8458e-5, 282.54)],
)  # fmt: skip
def test_the_atmosphere_matches_the_1976_tables(altitude_m, density, sound_mps):
    assert standard_atmosphere(float(altitude_m)) == pytest.approx((density, sound_mps), rel=2e-4)


def test_the_arithmetic_arctangent_is_exact_enough():
    for angle in np.linspace(-math.pi / 2, math.pi / 2, 181):
        assert arctangent(math.sin(angle), math.cos(angle)) == pytest.approx(angle, abs=1e-9)


def test_in_a_vacuum_energy_and_angular_momenta_are_conserved():
    task = placed("randomization=ood", altitude_m=200_000, speed_mps=7300)
    flight = task.flights[0]
    flight[c.DENSITY], flight[c.BODY_RATE : c.BODY_RATE + 3] = 0.0, (0.3, -0.2, 0.1)
    inertia = flight[c.INERTIA : c.INERTIA + 9].reshape(3, 3)

    def invariants():
        r, v, rate = flight[:3], flight[3:6], flight[c.BODY_RATE : c.BODY_RATE + 3]
        orbit = v @ v / 2 - 3.986004418e14 / np.linalg.norm(r)
        spin = rotation(flight).apply(inertia @ rate)
        return [orbit, np.linalg.norm(np.cross(r, v)), rate @ inertia @ rate, *spin]

    before = invariants()
    for _ in range(300):
        fly(task.flights, task.mission.model)
    np.testing.assert_allclose(invariants(), before, rtol=1e-9)


def test_the_motion_matches_an_independent_integration():
    """SciPy's, with air and coefficients looked up at every evaluation and a tilted inertia."""
    task = placed("randomization=envelope")
    flight, table = task.flights[0], pd.read_csv(STAND_IN)
    inertia = flight[c.INERTIA : c.INERTIA + 9].reshape(3, 3)
    de, da, torque = 0.07, 0.01, 50.0
    flight[c.FLAP : c.FLAP + 2] = de + da, de - da
    flight[c.OLD_COMMAND : c.COMMAND + 3] = (de, da, torque) * 2
    task.onboard()[0, c.COMMAND : c.COMMAND + 3] = de, da, torque

    def slopes(t, x):
        r, v, attitude, rate = x[:3], x[3:6], x[6:15].reshape(3, 3), x[15:]
        wind = attitude.T @ (v - np.cross([0, 0, 7.292115e-5], r))
        speed = np.linalg.norm(wind)
        a, b = math.atan2(wind[2], wind[0]), math.asin(wind[1] / speed)
        density, sound = standard_atmosphere(np.linalg.norm(r) - 6371e3)
        k = {name: np.interp(speed / sound, table.mach, table[name]) for name in table}
        pressure, (p, q, yaw) = density * speed**2 / 2 * 7.26, rate * 4.4 / (2 * speed)
        normal = k["CN1"] * math.sin(2 * a) / 2 + k["CN2"] * math.sin(a) ** 2 + k["CN_de"] * de
        force = pressure * attitude @ [-k["CA"], k["CY_beta"] * b, -normal]
        moment = [
            k["Cl_beta"] * b + k["Cl_da"] * da + k["Cl_p"] * p,
            k["Cm45"] + k["Cm_alpha"] * (a - math.pi / 4) + k["Cm_de"] * de + k["Cm_q"] * q,
            k["Cn_beta"] * b + k["Cn_da"] * da + k["Cn_r"] * yaw,
        ]
        moment = pressure * 4.4 * np.array(moment) + [0, 0, torque]
        gravity = -3.986004418e14 * r / np.linalg.norm(r) ** 3
        turning = attitude @ np.cross(np.eye(3), rate)
        spin_up = np.linalg.solve(inertia, moment - np.cross(rate, inertia @ rate))
        return [*v, *(gravity + force / flight[c.MASS]), *turning.ravel(), *spin_up]

    start = [*flight[:6], *rotation(flight).as_matrix().ravel(), 0, 0, 0]
    end = solve_ivp(slopes, (0, 2), start, rtol=1e-9, atol=1e-9).y[:, -1]
    for _ in range(28):
        task.step(np.array([[0.0, 0.0, torque]]))
    # Holding the air through each control step shifts the oscillations' phase very slightly.
    assert np.abs(end[15:]).max() > 0.03
    np.testing.assert_allclose(flight[3:6], end[3:6], atol=0.03)
    np.testing.assert_allclose(rotation(flight).as_matrix().ravel(), end[6:15], atol=5e-4)
    np.testing.assert_allclose(flight[c.BODY_RATE : c.BODY_RATE + 3], end[15:], atol=1e-3)


def test_a_placed_state_is_what_the_sensors_find():
    task = placed("task.control_hz=1e6")
    task.step(np.zeros((1, 3)))
    signals = task.signals()
    assert {name: signals[name][0] for name in MID_FLIGHT} == pytest.approx(MID_FLIGHT, abs=1e-3)


def test_the_inertia_is_scaled_then_tilted():
    context = "{inertia_scale_y:1.1,inertia_tilt_deg:20,tilt_axis_z:0.6,tilt_axis_azimuth_deg:90}"
    flight = placed(f"randomization.parameters={context}").flights[0]
    tilt = Rotation.from_rotvec(20 * np.array([0, 0.8, 0.6]), degrees=True).as_matrix()
    expected = tilt @ np.diag([492, 1.1 * 2247, 2358]) @ tilt.T
    np.testing.assert_allclose(flight[c.INERTIA : c.INERTIA + 9], expected.ravel(), atol=1e-9)


def test_flaps_start_late_and_keep_to_their_rate_and_stops():
    task = placed(altitude_m=200_000)
    start, angles = task.flights[0, c.FLAP], []
    for _ in range(40):
        task.step(np.array([[30.0, 0.0, 0.0]]))
        angles.append(math.degrees(task.flights[0, c.FLAP] - start))
    assert angles[:2] == pytest.approx([15 * 7 / 140, 15 * 17 / 140])
    assert task.flights[0, c.FLAP] == pytest.approx(math.radians(25), abs=1e-4)


def test_the_reward_is_the_papers():
    task = placed("task.reward.precision_deg=1")
    task.flights[0, c.TARGET] += 0.02
    task.step(np.array([[0.5, -0.25, 150.0]]))
    errors = [task.signals()[f"{angle}_error_deg"][0] for angle in ("alpha", "beta", "mu")]
    attitude = math.exp(-2 * np.sum(np.divide(errors, [2, 10, 10]) ** 2))
    control = 0.25 + 0.05 * (0.5**2 + 0.25**2) * (14 / 15) ** 2
    assert 0.1 < attitude < 0.9
    precise = attitude * math.exp(-(errors[0] ** 2))
    np.testing.assert_allclose(task.reward[0], [attitude - precise, precise, -control])


@pytest.mark.parametrize(
    ("state", "unsafe", "success"),
    [({}, 0, 0), ({"alpha_deg": 62}, 1, 0), ({"beta_deg": -22}, 1, 0), ({"mu_deg": 93}, 1, 0),
     ({"altitude_m": 10_000.1, "speed_mps": 150}, 0, 1)],
)  # fmt: skip
def test_a_flight_ends_outside_the_safe_domain_or_at_ten_kilometres(state, unsafe, success):
    task = placed(**state)
    task.step(np.zeros((1, 3)))
    assert (task.terminated[0], task.truncated[0], task.success[0]) == (unsafe, success, success)
    assert np.abs(task.observation).max() <= 1


def test_the_designed_gains_match_the_reference(reference):
    expected = pd.read_csv(reference / "reentry/pid_gains.csv")
    expected.columns = expected.columns.str.removeprefix("qbar_")
    schedule = started_loop("task=reentry", "controller=baseline").controller.baseline.schedule
    np.testing.assert_allclose(schedule[:, 0], expected["sigma"], atol=0.01)
    np.testing.assert_allclose(schedule[:, 1:], expected[list(GAINS)], rtol=0.05)


def test_the_nominal_flight_matches_the_reference(reference):
    expected = pd.read_csv(reference / "reentry/nominal_trajectory.csv")[:-1]
    config = compose(*NOMINAL, "controller=baseline", "evaluation.episodes=1")
    flown = evaluate_cases(config, None, "test", record=True).tables["trajectories"]
    for ours, theirs, tolerance in (
        ("altitude_m", "altitude_m", 60),
        ("speed_mps", "speed_m_s", 5),
        ("alpha_deg", "alpha_deg", 0.15),
    ):
        values = np.interp(expected.t_s, flown.t_s, flown[ours])
        np.testing.assert_allclose(values, expected[theirs], atol=tolerance)


@pytest.mark.parametrize(("tuning", "flies"), [("standard", [1, 1, 0]), ("gentle", [1, 1, 1])])
def test_the_pid_flies_until_the_flaps_are_too_slow_for_its_tuning(tuning, flies):
    config = compose(*NOMINAL, "controller=baseline", f"task.baseline.tuning={tuning}")
    bandwidths = {"flap_bandwidth_radps": np.array([30, 16, 13.5])}
    episodes = evaluate_cases(config, None, "test", fixed_context=bandwidths).tables["episodes"]
    assert episodes["success"].tolist() == flies
    assert episodes["return"][0] > 10_600


def test_the_pid_follows_a_users_table(tmp_path):
    """With flaps that act the other way and half as strongly, the stand-in's gains would crash."""
    table = pd.read_csv(STAND_IN).drop(columns="Cm45_design")
    table[["Cm_de", "Cl_da", "Cn_da", "CN_de"]] *= -0.5
    table[::-1].to_csv(tmp_path / "mine.csv", sep=";", decimal=",", index=False)
    own = f"dynamics.aero_csv={tmp_path / 'mine.csv'}"
    config = compose(*NOMINAL, own, "controller=baseline", "evaluation.episodes=1")
    summary = evaluate_cases(config, None, "test").summary
    assert summary["success_rate"] == 1
    assert summary["alpha_error_rms_deg"] < 0.1


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.drop(columns="Cm_q"), "lacks the column.*Cm_q"),
        (lambda table: pd.concat([table, table[3:4]]), "Mach 1.5 twice"),
        (lambda table: table.assign(mach=table.mach - 1), "below zero"),
        (lambda table: table.assign(Cl_da=table.mach - 3), "Cl_da is zero or changes sign"),
        (lambda table: table.assign(CA="high"), "line 2, column CA"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(spoil, message, tmp_path):
    spoil(pd.read_csv(STAND_IN)).to_csv(tmp_path / "bad.csv", index=False)
    with pytest.raises(UserError, match=message):
        read_aero(tmp_path / "bad.csv")


def test_no_pid_is_designed_for_a_vehicle_that_never_comes_down():
    with pytest.raises(UserError, match="does not come down"):
        ControlLoop(
            compose(*NOMINAL, "controller=baseline", "task.entry.speed_mps=12e3"), 1, "test"
        )


def test_segments_cover_the_flight_in_training_and_nowhere_else():
    overrides = "task=reentry", "randomization=envelope", "task.segments.steps=50"
    train, test = (started_loop(*overrides, n=200, split=s).task for s in ("train", "test"))
    assert np.histogram(train.signals()["mach"], [0, 1, 5, 15, 25, 30])[0].min() > 5
    np.testing.assert_allclose(test.signals()["altitude_m"], 93_000)
    assert (train.max_steps, test.max_steps) == (50, 16_000)


def test_replay_repeats_a_flight(tmp_path):
    task, controls = placed(), np.array([[0.2, -0.1, 40.0]])
    for _ in range(4):
        task.step(controls)
    names = [control.name for control in task.controls]
    pd.DataFrame([MID_FLIGHT | dict(zip(names, controls[0], strict=True))] * 5).to_csv(
        tmp_path / "flight.csv"
    )
    last = replay(tmp_path / "flight.csv", compose("task=reentry")).iloc[-1]
    assert last["mu_deg"] == pytest.approx(task.signals()["mu_deg"][0])
    assert abs(last["mu_deg"] - MID_FLIGHT["mu_deg"]) > 0.1


@pytest.mark.parametrize("name", ["reentry_residual", "reentry_rl"])
def test_the_shipped_policies_fly_flaps_too_slow_for_the_pid(name):
    table = spacectl.evaluate(name, "episodes=4", grid={"flap_bandwidth_radps": [13.5]})
    assert table["success_rate"][0] == 1
    assert table["alpha_error_rms_deg"][0] < 0.3
