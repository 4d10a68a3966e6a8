"""The CubeSat against Basilisk, conservation laws, and the paper's equations worked by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import spacectl
from spacectl.config.compose import Composer, compose
from spacectl.config.grid import sweep_points
from spacectl.errors import UserError
from spacectl.evaluation.replay import replay
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.orchestration.planning.plan import make_plan
from spacectl.tasks.cubesat import orbit
from spacectl.tasks.cubesat.body import RPM, STATE_NAMES
from tests.helpers import started_loop

WHEEL_KGM2 = 5.68e-5
PAPER_SLEW = "task.start.attitude=[-0.5,-0.5,-0.5,-0.5]"
NO_DIPOLE = "dynamics.residual_dipole_am2=[0,0,0]"


def cubesat(dynamics, *overrides, n=8):
    return started_loop("task=cubesat", f"dynamics={dynamics}", *overrides, n=n).task


def step(task, torque_nm=0.0, dipole_am2=0.0):
    controls = np.zeros((task.n, 6))
    controls[:, :3], controls[:, 3:] = torque_nm, dipole_am2
    task.steps += 1
    task.step(controls)


def place(task, x_deg=0.0, **state):
    half = np.radians(x_deg) / 2
    task.place(dict.fromkeys(STATE_NAMES, 0.0) | {"q0": np.cos(half), "q1": np.sin(half)} | state)


def attitude(task):
    return Rotation.from_quat(task.state[:, :4], scalar_first=True)


def momentum(task):
    body = task.inertia_kgm2 * task.state[:, 4:7] + WHEEL_KGM2 * task.state[:, 7:]
    return attitude(task).apply(body)


def motor_torque(task, command_nm):
    """What the motors deliver over one step, from the wheels' absolute momentum."""
    before = task.state[:, 4:7] + task.state[:, 7:]
    step(task, command_nm)
    return WHEEL_KGM2 * (task.state[:, 4:7] + task.state[:, 7:] - before)


@pytest.mark.parametrize("case", ["coast", "pulses", "random"])
def test_replay_matches_basilisk(case, reference):
    path = reference / "cubesat" / f"{case}.csv"
    flown = replay(path, compose("task=cubesat", "dynamics=rigid_body"))
    names = list(STATE_NAMES)
    np.testing.assert_allclose(flown[names], pd.read_csv(path)[names], atol=1e-6, rtol=0)


@pytest.mark.parametrize("dynamics", ["rigid_body", "innocube_flight"])
def test_wheels_conserve_angular_momentum(dynamics):
    task = cubesat(dynamics, NO_DIPOLE, "task.start.rate_dps=5", "randomization=envelope")
    before, rng = momentum(task), np.random.default_rng(0)
    for _ in range(60):
        step(task, rng.uniform(-3e-4, 3e-4, (task.n, 3)))
    assert np.abs(task.state[:, 7:]).max() > 100 * RPM
    np.testing.assert_allclose(momentum(task), before, atol=1e-9)


@pytest.mark.parametrize(
    ("dynamics", "command", "total"),
    [
        ("innocube", [0.1, -0.2, 1.0], [0.1, -0.2, 0.35]),
        # One set of coils cannot cancel the X dipole, and has nothing left for a command there.
        ("innocube_flight", [0.1, 0, 0], [-0.109, 0, 0]),
    ],
)
def test_the_dipole_turns_in_the_field(dynamics, command, total):
    task = cubesat(dynamics, "dynamics.compensation_error=0")
    torque = np.cross(attitude(task).apply(total), task.orbit.field_t)
    step(task, dipole_am2=command)
    np.testing.assert_allclose(momentum(task), torque, atol=1e-8)


def test_the_compensation_error_is_a_share_of_each_axis():
    left = cubesat("innocube", n=500).torquers.command(np.zeros((500, 3)))
    np.testing.assert_allclose(np.abs(left).max(0), [0.459 / 4, 0.006, 0.069 / 4], rtol=0.03)


def test_the_field_is_that_of_the_igrf_dipole():
    """The geomagnetic north pole of 2025 lies at 80.8 N, 72.8 W, with 59.5 microtesla downwards."""
    task = cubesat("innocube", n=1)
    latitude, longitude, earth_angle = np.radians([80.8, -72.8, 40.0])
    node = longitude + earth_angle
    altitude_km = orbit.IGRF_RADIUS_KM - orbit.EARTH_RADIUS_KM
    task.orbit.elements[0] = altitude_km, 0, np.pi / 2, node, 0, latitude, earth_angle
    task.orbit.start(task.rows)
    up = Rotation.from_euler("ZY", [node, -latitude]).apply([1, 0, 0])
    np.testing.assert_allclose(task.orbit.field_t[0], -59.47e-6 * up, atol=0.05e-6)


def test_an_orbit_takes_keplers_period():
    task = cubesat("innocube", n=1)
    start, strengths = task.orbit.elements[0].copy(), []
    axis_km = orbit.EARTH_RADIUS_KM + start[orbit.ALTITUDE]
    for _ in range(1000):
        task.orbit.advance(task.rows, 2 * np.pi * np.sqrt(axis_km**3 / 398600.4418) / 1000)
        strengths.append(1e6 * np.linalg.norm(task.orbit.field_t))
    assert task.orbit.elements[0, orbit.ANOMALY] - start[orbit.ANOMALY] == pytest.approx(2 * np.pi)
    assert min(strengths) == pytest.approx(23.6, abs=0.2)  # over the magnetic equator
    assert 45 < max(strengths) < 47.4


def test_wheels_have_a_deadband_and_limits():
    task = cubesat("innocube", n=1)
    np.testing.assert_allclose(
        motor_torque(task, [1.4e-5, -1.6e-5, 1.0])[0], [0, -1.6e-5, 2e-3], atol=1e-15
    )
    place(task, wheel_x_rad_s=16400 * RPM, wheel_y_rad_s=16500 * RPM)
    np.testing.assert_allclose(motor_torque(task, [1e-4, -1e-4, 0])[0], [0, -1e-4, 0], atol=1e-15)


def test_flight_wheels_start_late_and_pull_weakly():
    task = cubesat("innocube_flight", "dynamics.wheel_faults.stall_probability=0", n=300)
    shares, speeds_rpm = [], []
    for _ in range(50):
        speeds_rpm.append(task.state[:, 7:] / RPM)
        shares.append(motor_torque(task, 6e-5) / 6e-5)
    shares, speeds_rpm = np.array(shares), np.array(speeds_rpm)
    first_s = (shares > 1e-6).argmax(axis=0)
    assert (first_s.min(), first_s.max()) in [(4, 19), (4, 20)]
    fast = shares[speeds_rpm > 105]
    np.testing.assert_allclose([fast.min(), fast.max()], [0.75, 1.0], atol=0.01)
    assert np.median(shares[(speeds_rpm > 5) & (speeds_rpm < 15)]) == pytest.approx(0.157, abs=0.01)


def test_flight_wheels_stick_at_some_zero_crossings():
    task = cubesat("innocube_flight", "task.start.wheel_rpm=30", n=600)
    command_nm = -np.sign(task.state[:, 7:]) * 3e-4
    idle = np.array([np.abs(motor_torque(task, command_nm)) < 1e-12 for _ in range(18)])
    assert not idle[0].any(), "spinning wheels have no dead time"
    assert idle.any(axis=0).mean() == pytest.approx(0.125, abs=0.025)
    assert 12 <= idle.sum(axis=0).max() <= 14


def test_spikes_are_in_the_reading_alone():
    task = cubesat("innocube_flight", NO_DIPOLE, n=1000)
    spikes_rpm = []
    for _ in range(30):
        step(task)
        spikes_rpm.append(np.abs(task.sensors.reading[:, 7:10]) / RPM)
    spikes_rpm = np.array(spikes_rpm)
    assert not task.state[:, 4:].any()
    assert (spikes_rpm > 0).mean() == pytest.approx(0.0035, rel=0.2)
    assert 50 <= spikes_rpm[spikes_rpm > 0].min() < spikes_rpm.max() <= 510


def test_sensor_errors_have_the_spreads_of_table_iv():
    task = cubesat("innocube", n=2000)
    errors = []
    for _ in range(2):
        step(task)
        gyro = np.degrees(task.sensors.reading[:, 4:7] - task.state[:, 4:7])
        field = task.sensors.reading[:, 10:] - attitude(task).inv().apply(task.orbit.field_t)
        errors.append(100 * np.hstack([gyro, 1e6 * field]))
    noise, bias = (
        np.std(errors[0] - errors[1], 0) / 2**0.5,
        np.mean(errors[0] * errors[1], 0) ** 0.5,
    )
    np.testing.assert_allclose(noise, [1.38, 1.12, 1.06, 0.865, 0.907, 1.13], rtol=0.08)
    np.testing.assert_allclose(bias, [2.01, 1.42, 9.77, 5.48, 8.48, 7.58], rtol=0.08)


@pytest.mark.parametrize(("dynamics", "drift_deg"), [("innocube", 0), ("innocube_flight", 10)])
def test_in_flight_the_known_attitude_drifts_with_the_gyro(dynamics, drift_deg):
    exact = "dynamics.gyro_bias_std_dps=[0,0,0]", "dynamics.gyro_noise_std_dps=[0,0,0]"
    task = cubesat(dynamics, NO_DIPOLE, *exact, "dynamics.gyro_bias_dps=[0.5,0,0]", n=1)
    place(task, x_deg=30)
    for _ in range(20):
        step(task)
    assert task.signals()["error_x_deg"] == pytest.approx(30 + drift_deg, abs=1e-3)
    assert task.metrics()["final_true_error_deg"] == pytest.approx(30)


def test_the_observation_is_table_iii():
    task = cubesat("rigid_body", n=1)
    place(task, x_deg=300, w_y_rad_s=0.02, wheel_x_rad_s=600 * RPM, wheel_z_rad_s=-100 * RPM)
    before = task.observation[0].copy()
    np.testing.assert_allclose(before[:8], [0.75**0.5, -0.5, 0, 0] * 2, atol=1e-7)
    np.testing.assert_allclose(before[29:32] * 16384, [100, -500, 400], rtol=1e-6)
    step(task, [1e-4, 0, -2e-4])
    seen, wheels = task.observation[0], task.state[0, 7:] / RPM / 16384
    field = attitude(task).inv().apply(task.orbit.field_t)[0] / 60e-6
    expected = [
        *(-task.state[0, :4], before[:4], task.state[0, 4:7], [0, 0.02, 0], [0.05, 0, -0.1]),
        *(wheels, before[17:20], field, before[23:26]),
        *(wheels - np.sign(wheels) * 500 / 16384, before[29:32]),
        *(0.5 * np.cross(wheels, field), [np.linalg.norm(field)]),
    ]
    assert len(set(task.observation_names)) == 39
    np.testing.assert_allclose(seen, np.concatenate(expected), atol=1e-7)


def error(angle_deg):
    return 1 - np.cos(np.radians(angle_deg) / 2)


AT_GOAL = 11 - 0.1 * error(0.5)
MOMENTUM = (1 - 0.3 / 30) / np.sqrt(1501)


@pytest.mark.parametrize(
    ("kind", "x_deg", "rate_dps", "expected"),
    [
        ("wheel", 0.5, 0, AT_GOAL),
        ("wheel", 60, -2, np.exp(-error(58) / 0.14) - np.radians(2) - 0.1 * error(58)),
        ("wheel", 60, 2, np.exp(-error(62) / 0.14) - 2 - np.radians(2) - 0.1 * error(62)),
        ("torquer", 60, 0, MOMENTUM),
        ("combined", 0.5, 0, AT_GOAL / 11 + MOMENTUM),
        ("flight", 0.5, 0, AT_GOAL + 1 / (1e5 * error(0.5) + 0.1)),
        (
            "flight",
            60,
            -12,
            np.exp(-error(48) / 0.14) - 0.1 * error(48) - 5 * 2**2 - 0.5 * np.radians(12) ** 2,
        ),
        ("settling", 0.5, 0, 0.2 - np.log(1.5) / np.log(181)),
    ],
)
def test_rewards_equal_hand_worked_values(kind, x_deg, rate_dps, expected):
    no_field = "dynamics.earth_dipole_nt=[0,0,0]"
    task = cubesat("rigid_body", f"task.reward.kind={kind}", no_field, n=1)
    place(task, x_deg, w_x_rad_s=np.radians(rate_dps))
    step(task, dipole_am2=[0.1, -0.2, 0])
    assert task.reward.item() == pytest.approx(expected)


def test_braking_while_diverging_costs_less_and_so_do_smooth_commands():
    task = cubesat("rigid_body", "task.reward.kind=flight", n=1)
    place(task, 60, w_x_rad_s=0.1)
    step(task)
    before = 1 - task.state[0, 0]
    step(task, [1e-3, 0, 0])
    now, rate = 1 - task.state[0, 0], task.state[0, 4]
    progress = 0.1 * np.exp(-(now - before) / 0.14) - 1
    assert task.reward.item() == pytest.approx(progress - 0.1 * now - 50 * 0.5**2 - 0.5 * rate**2)


def flown(*overrides, episodes=1):
    config = compose("task=cubesat", "controller=baseline", *overrides)
    config.evaluation.episodes = episodes
    return evaluate_cases(config, None, "test").summary


@pytest.mark.parametrize(("deadband_nm", "settling_s"), [(0, 27), (1e-5, 51), (1.5e-5, 71)])
def test_the_pd_law_settles_when_it_does_in_basilisk(deadband_nm, settling_s):
    summary = flown(
        "dynamics=rigid_body",
        f"dynamics.wheel_min_torque_nm={deadband_nm}",
        "task.baseline.dumping_per_s=0",
        PAPER_SLEW,
    )
    assert summary["settling_s"] == pytest.approx(settling_s, abs=1)


def test_dumping_draws_the_wheels_towards_their_target():
    long_hold = "safety=none", "task.max_steps=3000", "task.start.wheel_rpm=1000"
    dumping, without = (
        flown(*long_hold, f"task.baseline.dumping_per_s={gain}", episodes=20)["wheel_error_rpm"]
        for gain in (3e-3, 0)
    )
    assert dumping < 0.6 * without


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("dynamics.inertia_kgm2=[0.04,0.04,1e-5]", "includes the wheels"),
        ("dynamics.orbit.eccentricity=[0,1]", "closed orbit"),
        ("task.start.attitude=[0,0,0,0]", "quaternion"),
        ("task.reward.kind=fligth", "'flight'"),
        ("randomization.parameters.inertia_z_scale=0.001", "lighter than its wheels"),
    ],
)
def test_impossible_settings_are_refused(override, words):
    with pytest.raises(UserError, match=words):
        cubesat("innocube", override)


@pytest.mark.parametrize("budget", ["workstation", "paper"])
def test_each_stage_of_lelar_starts_from_the_one_before(budget):
    composer = Composer()
    runs = make_plan(
        composer, sweep_points(composer, ["experiment=lelar", f"budget={budget}"])
    ).runs
    stages = {
        run.label: (
            run.init_from and runs[run.init_from].label,
            *(run.network.subnetworks[name].state for name in ("wheels", "torquers")),
        )
        for run in runs.values()
    }
    assert stages == {
        "wheels": (None, "ACTIVE", "DISABLED"),
        "torquers": ("wheels", "FROZEN", "ACTIVE"),
        "no_torquers": ("wheels", "FROZEN", "ACTIVE"),
        "joint": ("torquers", "ACTIVE", "ACTIVE"),
        "flight": ("joint", "ACTIVE", "DISABLED"),
    }
    networks = [run.network for run in runs.values()]
    sizes = {repr([n.hidden, n.value_hidden, n.subnetworks["torquers"].hidden]) for n in networks}
    assert len(sizes) == 1, "init_from needs the same sizes throughout"


@pytest.mark.parametrize(("dynamics", "share"), [("innocube", 0.99), ("innocube_flight", 0.95)])
def test_the_shipped_policy_settles(dynamics, share):
    row = spacectl.evaluate("cubesat", f"dynamics={dynamics}").iloc[0]
    assert row["success_rate"] >= share
    if dynamics == "innocube":
        assert row["settling_s"] <= 36
        assert row["cage_trip_rate"] == 0
