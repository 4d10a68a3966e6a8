"""The landers' physics, rewards and endings."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from spacectl.config.compose import compose
from spacectl.errors import UserError
from spacectl.tasks.landing import lander
from spacectl.tasks.landing.asteroid import GRAVITATIONAL_CONSTANT
from tests.helpers import fly, started_loop

MARS = ("task=mars_landing", "randomization=none")
EXHAUST_MPS = 210 * 9.81


def placed(overrides, r, v, mass_kg=2000.0, n=1, split="test"):
    task = started_loop(*overrides, n=n, split=split).task
    task.place(dict(zip(lander.STATE_NAMES, map(float, [*r, *v, mass_kg]), strict=True)))
    return task


def push(task, thrust_n, steps=1):
    for _ in range(steps):
        task.steps += 1
        task.step(np.tile(np.array(thrust_n, float), (task.n, 1)))
    return dict(zip(task.reward_streams, task.reward[0], strict=True))


def test_a_steady_burn_follows_the_rocket_equation():
    task = placed(MARS, (0, 0, 2000), (0, 0, -50))
    push(task, (0, 0, 12000), 100)
    t, flow = 20.0, 12000 / EXHAUST_MPS
    mass = 2000 - flow * t
    gained = EXHAUST_MPS * math.log(2000 / mass)
    climbed = EXHAUST_MPS * t - mass / flow * gained
    expected = [2000 - 50 * t - 3.7114 * t * t / 2 + climbed, -50 - 3.7114 * t + gained, mass]
    np.testing.assert_allclose(task.state[0, [2, 5, 6]], expected, rtol=1e-10)
    assert task.metrics()["fuel_kg"][0] == pytest.approx(flow * t)


def test_a_coast_near_a_spinning_asteroid_is_keplerian_in_inertial_axes():
    spin, mass_kg = np.array([6e-4, -8e-4, 5e-4]), 1e11
    parameters = [f"spin_{axis}_radps:{rate}" for axis, rate in zip("xyz", spin, strict=True)]
    context = f"randomization.parameters={{{','.join(parameters)},point_mass_kg:{mass_kg}}}"
    r, v, centre = np.array([200, -100, 900.0]), np.array([0.1, 0.2, -0.1]), [0, 0, 250]
    task = placed(("task=asteroid_landing", "randomization=none", context), r, v, 500)
    push(task, (0, 0, 0), 50)

    def inertial(_, y):
        return [*y[3:], *(-GRAVITATIONAL_CONSTANT * mass_kg * y[:3] / np.linalg.norm(y[:3]) ** 3)]

    start = [*(r + centre), *(v + np.cross(spin, r + centre))]
    end = solve_ivp(inertial, (0, 300), start, rtol=1e-10, atol=1e-10).y[:3, -1]
    expected = Rotation.from_rotvec(-300 * spin).apply(end) - centre
    assert np.linalg.norm(expected - (r + 300 * v)) > 30
    np.testing.assert_allclose(task.state[0, :3], expected, atol=0.1)


@pytest.mark.parametrize(
    ("command", "thrust"),
    [((15000, 0, 15000), (15000 / 2**0.5, 0, 15000 / 2**0.5)), ((0, -10, 0), (0, -2000, 0)),
     ((0, 0, 0), (0, 0, 2000))],
)  # fmt: skip
def test_the_engine_throttles_within_its_limits(command, thrust):
    task = placed(MARS, (0, 0, 2000), (0, 0, -50))
    push(task, command)
    np.testing.assert_allclose(task.thrust_n[0], thrust)


def test_a_failed_engine_weakens_every_command_in_half_of_all_episodes():
    task = placed((*MARS, "dynamics=engine_failure"), (0, 0, 2000), (0, 0, -50), n=4000)
    push(task, (6000, 6000, 6000))
    thrusts, counts = np.unique(task.thrust_n.round(6), axis=0, return_counts=True)
    np.testing.assert_array_equal(thrusts, [[3000, 6000, 4000], [6000, 3000, 4000], [6000] * 3])
    np.testing.assert_allclose(counts / 4000, [0.25, 0.25, 0.5], atol=0.025)
    burnt_kg = 0.2 * np.linalg.norm(task.thrust_n, axis=1) / EXHAUST_MPS
    np.testing.assert_allclose(task.metrics()["fuel_kg"], burnt_kg)


def test_pulsed_thrusters_fire_in_full_or_not_at_all():
    task = placed(("task=asteroid_landing",), (0, 0, 900), (0, 0, 0), 500)
    push(task, (0.7, -0.7, 0.6))
    np.testing.assert_array_equal(task.thrust_n[0], [2, -2, 0])


def test_mass_stops_at_the_dry_mass():
    task = placed((*MARS, "dynamics=mass_variation"), (0, 0, 2000), (0, 0, 0), 205)
    push(task, (0, 0, 15000), 2)
    assert task.state[0, lander.MASS] == 200


def test_a_disturbing_force_has_its_bias_and_spread():
    noisy = ("dynamics.force_noise_n=100", "randomization.parameters.force_x_n=50")
    task = placed((*MARS, *noisy), (0, 0, 2000), (0, 0, 0), n=4000)
    push(task, (0, 0, 2000))
    force_n = task.state[:, 3] * 2000 / 0.2
    assert force_n.mean() == pytest.approx(50, abs=3)
    assert force_n.std() == pytest.approx(100 / math.sqrt(4), rel=0.05)


@pytest.mark.parametrize(
    ("r", "v", "offset", "time_to_go_s", "tau_s"),
    [
        ((300, 0, 415), (-30, 0, -42), (300, 0, 400), 10, 20),
        ((3, 4, 10), (0, 0, -3), (0, 0, 10), 5, 100),
    ],
)
def test_the_observation_is_the_error_from_the_velocity_field(r, v, offset, time_to_go_s, tau_s):
    wanted_mps = np.linalg.norm(v) * (1 - math.exp(-time_to_go_s / tau_s))
    error = v + wanted_mps * np.array(offset) / np.linalg.norm(offset)
    plain = placed((*MARS, "task.observation_knees=null"), r, v).observation[0]
    np.testing.assert_allclose(plain, [*error, time_to_go_s, r[2]], rtol=1e-6)
    compressed = placed(MARS, r, v)
    np.testing.assert_allclose(np.sinh(compressed.observation[0]) * compressed.knees, plain, 1e-5)


@pytest.mark.parametrize(
    ("x_m", "v", "good"),
    [(1, (0, 0, -1.5), True), (6, (0, 0, -1.5), False), (1, (0, 0, -2.5), False),
     (1, (0.5, 0, -1.5), False)],
)  # fmt: skip
def test_the_bonus_needs_a_near_slow_and_steep_touchdown(x_m, v, good):
    task = placed(MARS, (x_m, 0, 3), v)
    while not task.terminated[0]:
        reward = push(task, (0, 0, 3.7114 * task.state[0, lander.MASS]))
    assert v[2] * 0.05 <= task.state[0, 2] < 0  # within one substep of the ground
    assert (task.success[0], reward["landing"]) == (good, 10 * good)
    assert reward["fuel"] == pytest.approx(-0.05 * task.signals()["thrust_N"][0] / 15000)
    assert reward["tracking"] == pytest.approx(-0.01 * task.signals()["velocity_error_mps"][0])
    if v[0]:
        assert task.metrics()["glideslope"][0] == pytest.approx(3, rel=0.01)


@pytest.mark.parametrize("split", ["train", "validation", "test"])
def test_the_precision_bonus_is_paid_in_training_only(split):
    task = placed(MARS, (0, 0, 0.1), (0, 0, -1), split=split)
    assert (push(task, (0, 0, 7400))["precision"] > 0) == (split == "train")


def test_the_precision_bonus_can_prefer_a_steep_touchdown():
    bonuses = []
    for vx_mps in (0.0, 0.5):
        radar = ("task=mars_radar", "randomization=none", "task.training.steep_glideslope=10")
        task = placed(radar, (-3 * vx_mps, 0, 3), (vx_mps, 0, -1), split="train")
        while not task.terminated[0]:
            reward = push(task, (0, 0, 3.7114 * task.state[0, lander.MASS]))
        bonuses.append(reward["precision"])
    assert bonuses[1] / bonuses[0] == pytest.approx(2 / 10, rel=0.05)


def test_flying_away_ends_the_episode():
    task = placed(MARS, (0, 0, 1000), (0, 0, 100))
    while not task.terminated[0]:
        push(task, (0, 0, 7400))
    assert 1500 < task.state[0, 2] < 1525
    assert not task.metrics()["touchdown_rate"][0]


def test_a_flat_approach_is_punished_when_the_radar_follows_the_velocity():
    for pointing, ends in (("velocity", True), ("target", False)):
        task = placed(
            ("task=mars_radar", f"task.pointing={pointing}"), (900, 0, 900), (-60, 0, -20)
        )
        assert push(task, (0, 0, 7400))["glideslope"] == -51 * ends
        assert task.terminated[0] == ends


def test_asteroid_starts_fill_the_cone_or_the_box():
    cone = started_loop("task=asteroid_landing", n=500).task.state
    range_m = np.linalg.norm(cone[:, :3], axis=1)
    polar_deg = np.degrees(np.arccos(cone[:, 2] / range_m))
    np.testing.assert_allclose([range_m.min(), range_m.max()], [900, 1100], atol=5)
    np.testing.assert_allclose(np.percentile(polar_deg, [0, 50, 100]), [0, 22.5, 45], atol=2.5)
    box = started_loop("task=asteroid_landing", "task.start.shape=box", n=50).task.state
    assert (np.abs(box[:, :3] - 1000) <= 100).all()


@pytest.mark.parametrize("task", ["mars_landing", "asteroid_landing"])
@pytest.mark.parametrize("hybrid", ["residual", "gain_scheduling"])
def test_a_hybrid_at_rest_flies_as_the_baseline_does(task, hybrid):
    loops = [started_loop(f"task={task}", f"controller={name}") for name in ("baseline", hybrid)]
    for loop in loops:
        fly(loop, 40)
    np.testing.assert_array_equal(loops[0].task.state, loops[1].task.state)
    fly(loops[0], 5)
    fly(loops[1], 5, np.ones((8, len(loops[1].actions.names))))
    assert not np.allclose(loops[0].task.state, loops[1].task.state)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("task=mars_radar controller=baseline", "no classical baseline"),
        ("task=mars_radar controller=residual", "no classical baseline"),
        ("task=mars_landing dynamics=asteroid", "engine_failure"),
        ("task=mars_landing dynamics.min_thrust_n=2e4", "exceeds"),
        ("task=mars_landing dynamics.mass_kg=100", "no propellant"),
        ("task=mars_landing task.time_limit_s=1e9", "10,000 steps"),
        ("task=mars_landing task.observation_knees=[1]", "one value for each"),
        ("task=mars_landing task.start.position_m.2=[-5,5]", "reaches the ground"),
        ("task=asteroid_landing task.start.polar_angle_deg=[0,120]", "reaches the ground"),
    ],
)
def test_impossible_settings_are_refused(overrides, words):
    with pytest.raises(UserError, match=words):
        started_loop(*overrides.split())


def test_the_papers_printed_constants_are_reachable():
    config = compose(
        "task=mars_landing",
        "dynamics.isp_s=225",
        "randomization.parameters.mass_scale=[0.9,1.1]",
        "task.baseline.knows_mass=true",
        "controller=baseline",
    )
    task = config.task.build(config, 2, "test")
    task.parameter("mass_scale")[:] = 0.9, 1.1
    task.reset(np.arange(2))
    task.state[:, :6] = 0, 0, 100, 0, 0, -10
    command = task.baseline().command(np.ones((2, 4)))
    assert command[1, 2] / command[0, 2] == pytest.approx(1.1 / 0.9)
    assert task.plant[0, lander.EXHAUST_SPEED] == pytest.approx(225 * 9.81)
