import numpy as np
import pytest
from scipy.integrate import solve_ivp

from spacectl.config.compose import compose
from spacectl.errors import UserError
from spacectl.physics.relative_orbit import orbit_of, propagate_two_body
from tests.helpers import fly, started_loop

MU, N = 3.986004418e14, 0.001027


def hill_frame(chief):
    """Its axes as columns, and its angular velocity."""
    momentum = np.cross(chief[:3], chief[3:])
    x, z = chief[:3] / np.linalg.norm(chief[:3]), momentum / np.linalg.norm(momentum)
    return np.column_stack([x, np.cross(z, x), z]), momentum / (chief[:3] @ chief[:3])


def test_it_equals_two_orbits_integrated_in_inertial_space():
    eccentricity, anomaly, duration_s = 0.3, 1.0, 4000.0
    p, v, push = (5e3, -8e3, 2e3), (1.0, -2.0, 3.0), (4e-3, -8e-3, 2e-3)
    latus_m = (MU / N**2) ** (1 / 3) * (1 - eccentricity**2)
    cos, sin = np.cos(anomaly), np.sin(anomaly)
    chief = np.r_[
        np.array([cos, sin, 0]) * latus_m / (1 + eccentricity * cos),
        np.array([-sin, eccentricity + cos, 0]) * np.sqrt(MU / latus_m),
    ]
    axes, turn = hill_frame(chief)
    deputy = chief + np.r_[axes @ p, axes @ v + np.cross(turn, axes @ p)]

    def rates(_, both):
        gravity = [-MU * r / np.linalg.norm(r) ** 3 for r in (both[:3], both[6:9])]
        return np.r_[both[3:6], gravity[0], both[9:], gravity[1] + hill_frame(both[:6])[0] @ push]

    end = solve_ivp(rates, (0, duration_s), np.r_[chief, deputy], "DOP853", rtol=1e-12).y[:, -1]
    (axes, turn), apart = hill_frame(end[:6]), end[6:] - end[:6]
    p, v, anomaly = propagate_two_body(
        p, v, anomaly, push, orbit_of(MU, N, eccentricity), duration_s
    )
    np.testing.assert_allclose(p, apart[:3] @ axes, atol=1e-2)
    np.testing.assert_allclose(v, (apart[3:] - np.cross(turn, apart[:3])) @ axes, atol=1e-5)
    assert anomaly == pytest.approx(np.arctan2(end[1], end[0]) % (2 * np.pi), abs=1e-8)


def distance_from_cwh_m(task, eccentricity, size=1.0):
    """After 1,000 s under a steady thrust, from the same cases scaled by `size`."""
    ends = []
    for dynamics in (
        ["dynamics=cwh"],
        ["dynamics=two_body", f"dynamics.eccentricity={eccentricity}"],
    ):
        plant = started_loop(f"task={task}", *dynamics).task
        plant.state *= size
        for _ in range(round(1000 / plant.dt_s)):
            plant.step(np.full((8, 3), 0.002 * size))
        ends.append(plant.state[:, :3])
    return np.linalg.norm(ends[0] - ends[1], axis=1).max()


@pytest.mark.parametrize("task", ["docking", "inspection"])
def test_it_tends_to_cwh_when_circular_and_close(task):
    near_m, far_m = (distance_from_cwh_m(task, 0, size) for size in (1, 10))
    assert near_m < 0.02
    assert far_m / near_m == pytest.approx(100, rel=0.01)
    assert distance_from_cwh_m(task, 0.05) > 1


def test_the_sun_moves_by_keplers_law():
    loop = started_loop(
        "task=inspection", "controller=baseline", "dynamics=two_body",
        "dynamics.start_anomaly_deg=[0,0]",
    )  # fmt: skip
    start_rad = loop.task.sun_angle_rad.copy()
    fly(loop, 150)
    half_turn = (loop.task.sun_angle_rad - start_rad) / 2
    eccentric = 2 * np.arctan(np.sqrt(0.95 / 1.05) * np.tan(half_turn))
    np.testing.assert_allclose(eccentric - 0.05 * np.sin(eccentric), N * 1500)


def test_impossible_orbits_are_refused():
    with pytest.raises(UserError, match="under the surface"):
        compose("dynamics=two_body", "dynamics.eccentricity=0.2")
    with pytest.raises(UserError, match="below 1"):
        started_loop("dynamics=two_body", "+randomization.parameters={eccentricity:1.5}")
