"""The robust trajectories' dynamics, and the nominal designs made with them."""

import math

import numpy as np
import pytest

from spacectl.errors import UserError
from spacectl.tasks.robust_trajectory import nominal
from spacectl.tasks.robust_trajectory.kepler import lambert
from spacectl.tasks.robust_trajectory.problem import with_magnitude
from tests.helpers import started_loop
from tests.tasks.test_robust_trajectory import TASKS, problem_of


def scattered(problem, flights=9):
    rng = np.random.default_rng(0)
    offsets = 0.1 * problem.scale * rng.normal(size=(flights, problem.size))
    states = np.vstack([(problem.start + offsets).T, rng.uniform(0.8, 1, flights)]).copy("C")
    return states, with_magnitude(problem.cap * rng.normal(size=(problem.axes, flights)))


def advanced(problem, states, controls):
    moved = states.copy()
    problem.advance(moved, controls)
    return moved


@pytest.mark.parametrize("task", TASKS)
def test_a_segment_matches_an_adaptive_integrator(task):
    problem = problem_of(task)
    states, controls = scattered(problem)
    expected = np.array([problem.integrate(*c) for c in zip(states.T, controls.T, strict=True)])
    error = (advanced(problem, states, controls).T - expected) / np.append(problem.scale, 1)
    assert np.abs(error).max() < 1e-8


def test_a_coast_keeps_energy_and_angular_momentum():
    problem = problem_of("earth_mars")

    def invariants(x):
        energy = (x[3:6] ** 2).sum(0) / 2 - problem.root_mu**2 / np.linalg.norm(x[:3], axis=0)
        return np.vstack([energy, np.cross(x[:3], x[3:6], axis=0)])

    states, controls = scattered(problem)
    after = advanced(problem, states, 0 * controls)
    np.testing.assert_allclose(invariants(after), invariants(states), rtol=1e-10)


def test_in_a_vacuum_the_rocket_follows_the_closed_form():
    problem = problem_of("rocket_landing", "dynamics.density_kgpm3=0")
    states, controls = scattered(problem)
    net, dt_s = controls[:2] - [[0], [9.81]], 0.5
    position = states[:2] + states[2:4] * dt_s + net * dt_s**2 / 2
    mass = states[4] * np.exp(-controls[2] * dt_s / (443 * 9.81))
    expected = np.vstack([position, states[2:4] + net * dt_s, mass])
    np.testing.assert_allclose(advanced(problem, states, controls), expected, rtol=1e-11)


@pytest.mark.parametrize("task", TASKS)
def test_the_adjoint_matches_finite_differences(task):
    problem = problem_of(task)
    states, controls = scattered(problem)
    scale = np.append(problem.scale, 1.0)
    inputs, units = np.vstack([states, controls]), np.append(scale, [problem.cap] * len(controls))
    jacobians = np.concatenate(problem.jacobians(states, controls), axis=2)
    for row, step in enumerate(np.diag(1e-5 * units)):
        up, down = (
            advanced(problem, *np.split(inputs + sign * step[:, None], [len(states)]))
            for sign in (1, -1)
        )
        expected = (up - down).T / 2e-5 / scale
        np.testing.assert_allclose(jacobians[:, :, row] * units[row] / scale, expected, atol=1e-8)


@pytest.mark.parametrize(("degrees", "time"), [(60, 0.4), (60, 3), (180, 4.4), (294, 6)])
def test_the_lambert_arc_arrives_and_turns_the_right_way(degrees, time):
    problem = problem_of("earth_mars")
    problem.root_mu, problem.dt_s = 1.0, time
    start, angle = np.array([1.0, 0, 0]), math.radians(degrees)
    end = 1.5 * np.array([math.cos(angle), math.sin(angle), 0.1 * math.sin(angle)])
    velocity = lambert(start, end, np.array([0.0, 0, 1]), 1.0, time)
    reached = problem.integrate(np.array([*start, *velocity, 1]), np.zeros(4))
    np.testing.assert_allclose(reached[:3], end, atol=1e-6)
    assert velocity[1] > 0


def test_the_nominal_designs_are_the_papers():
    assert nominal.design(problem_of("earth_mars")).delta_v == pytest.approx(10.0585, abs=0.001)
    final_mass_kg = 55_000 * nominal.design(problem_of("rocket_landing")).states[-1, -1]
    assert final_mass_kg == pytest.approx(50_105.85, abs=0.5)


def test_a_users_own_transfer_costs_what_hohmanns_does():
    outer = 1.2
    unit = problem_of("earth_mars").scale
    length_km, speed_kmps = unit[0], unit[-1]
    days = math.pi * ((1 + outer) / 2) ** 1.5 * length_km / speed_kmps / 86_400
    problem = problem_of(
        "earth_mars",
        f"task.flight_time_days={days}",
        "task.impulse_limit_kmps=3",
        f"task.start_position_km=[{length_km},0,0]",
        f"task.start_velocity_kmps=[0,{speed_kmps},0]",
        f"task.target_position_km=[{-outer * length_km},0,0]",
        f"task.target_velocity_kmps=[0,{-speed_kmps / math.sqrt(outer)},0]",
    )
    root = math.sqrt(2 / (1 + outer))
    hohmann = root * math.sqrt(outer) - 1 + (1 - root) / math.sqrt(outer)
    assert nominal.design(problem).delta_v == pytest.approx(hohmann * speed_kmps, abs=1e-3)


def test_a_tight_glide_slope_is_kept_and_costs_fuel():
    drifting = ("task.start_velocity_mps=[-50,-231.51]", "task.flight_time_s=24")
    free, tight = (
        nominal.design(problem_of("rocket_landing", *drifting, f"task.glide_slope_deg={degrees}"))
        for degrees in (70, 22)
    )
    free_deg, tight_deg = (
        np.degrees(np.arctan2(np.abs(each.states[0, :-1]), each.states[1, :-1])).max()
        for each in (free, tight)
    )
    assert tight_deg < 22.1 < free_deg
    assert tight.delta_v > free.delta_v


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("task=earth_mars task.impulse_limit_kmps=0.3", "No trajectory"),
        ("task=rocket_landing task.thrust_limit_n=8e5", "No trajectory"),
        ("task=rocket_landing task.segments=4 dynamics.area_m2=100", "task.segments"),
        ("task=rocket_landing task.glide_slope_deg=10", "outside the glide slope"),
        ("task=earth_mars task.start_position_km=[0,0,0]", "no orbit"),
        ("task=earth_mars randomization=none", "randomization=gaussian"),
        ("task=earth_mars randomization=csv", "randomization.file"),
        ("task=earth_mars evaluation.episodes=1000", "at most 20"),
        ("task=earth_mars controller=residual", "algorithm=ppo"),
        ("task=docking controller=affine", "controller=affine cannot work"),
        ("task=docking algorithm=direct", "task=earth_mars"),
        ("task=docking randomization=uniform", "task=earth_mars"),
    ],
)
def test_what_cannot_work_is_refused(overrides, words):
    with pytest.raises(UserError, match=words):
        started_loop(*overrides.split(), n=1, split="train")


def test_a_design_is_cached_by_its_inputs_and_made_again_if_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    designed, design = [], nominal.design
    monkeypatch.setattr(nominal, "design", lambda p: designed.append(p) or design(p))
    first = nominal.nominal_for(problem_of("rocket_landing"))
    again = nominal.nominal_for(problem_of("rocket_landing", "task.risk=0.01"))
    assert len(designed) == 1
    np.testing.assert_array_equal(first.states, again.states)
    (file,) = tmp_path.rglob("*.npz")
    file.write_bytes(b"damaged")
    assert nominal.nominal_for(problem_of("rocket_landing")).valid
    assert nominal.nominal_for(problem_of("rocket_landing", "dynamics.area_m2=13")).valid
    assert len(designed) == 3
