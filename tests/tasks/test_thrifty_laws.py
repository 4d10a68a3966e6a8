"""The laws of the comparison on fuel and time, and the optima beside them."""

import numpy as np
import pytest

from spacectl.config.compose import compose
from spacectl.evaluation.batch import Batch, Cases
from spacectl.tasks.cubesat import identification
from spacectl.tasks.landing import convex_mpc, lander
from studies import optima
from tests.helpers import fly, started_loop
from tests.tasks.test_laws import FAILURE, SLEWS, loop_of, scores

HARD = "randomization=envelope avionics=realistic"
SLEW_AND_HOLD = f"{SLEWS} baseline=slew_and_hold"


@pytest.mark.parametrize(
    ("task", "law", "former", "metric", "share"),
    [
        ("task=inspection", "free_ellipse", "best", "delta_v_mps", 0.35),
        ("task=cubesat", "slew_and_hold", "best", "settling_s", 0.92),
        (FAILURE, "sinking_gate", "best", "fuel_kg", 0.94),
        ("task=mars_radar", "radar_sinking_gate", "best", "fuel_kg", 0.94),
        ("task=asteroid_landing", "shaped_drift", "drift_guidance", "fuel_kg", 1.0),
    ],
)
def test_a_law_beats_the_one_that_it_grew_from(task, law, former, metric, share):
    new, old = (scores(f"{task} {HARD} baseline={name}", 100) for name in (law, former))
    assert new["success_rate"] >= 0.99
    assert new[metric] < share * old[metric]


@pytest.mark.parametrize(
    ("task", "law", "former"),
    [
        (FAILURE, "sinking_gate", "gated"),
        ("task=mars_radar", "radar_sinking_gate", "radar_gated"),
        ("task=asteroid_landing", "shaped_drift", "drift_guidance"),
    ],
)
def test_without_its_trends_a_law_is_the_one_that_it_grew_from(task, law, former):
    old, new = (compose(*task.split(), f"baseline={n}").baseline.gains for n in (former, law))
    gains = " ".join(f"baseline.gains.{name}={old.get(name, 0)}" for name in new)
    np.testing.assert_array_equal(
        fly(loop_of(f"{task} baseline={law} {gains}"), 60),
        fly(loop_of(f"{task} baseline={former}"), 60),
    )


def test_coasting_keeps_the_ellipses_elements():
    loop = started_loop("task=inspection", "controller=rl", "baseline=free_ellipse", n=4)
    law = loop_of("task=inspection baseline=free_ellipse").controller.baseline
    law.task = loop.task
    before = law.estimates(None)
    fly(loop, 5)
    after = law.estimates(None)
    # The drift moves the centre, and so may change the sign that it is given.
    np.testing.assert_allclose(abs(after[:, 0]), abs(before[:, 0]), atol=1e-9)
    np.testing.assert_allclose(after[:, 2:6], before[:, 2:6], atol=1e-9)


def test_the_guards_hold_whatever_the_gains():
    idle = "baseline.gains.velocity_gain_per_s=1e-6 baseline.gains.chase_after_s=12000"
    loop = loop_of(f"task=inspection baseline=free_ellipse {idle}", n=50)
    ranges_m = []
    for _ in range(300):
        fly(loop, 1)
        ranges_m.append(np.linalg.norm(loop.task.state[:, :3], axis=1))
    assert 15 < np.min(ranges_m) < np.max(ranges_m) < 800
    assert np.max(ranges_m) > 700


@pytest.mark.parametrize("delay_s", [0.0, 0.4, 1.3])
def test_the_slew_finds_its_delay_and_the_satellites_strength(delay_s):
    loop = loop_of(f"{SLEW_AND_HOLD} randomization.parameters.command_delay_s={delay_s}", n=30)
    fly(loop, 8)
    memory, task = loop.controller.baseline.memory, loop.task
    assert np.median(abs(memory[:, identification.DELAY_S] - delay_s)) < 0.06
    strength = 1 + memory[:, identification.EXCESS : identification.EXCESS + 3]
    assert np.median(abs(strength * task.inertia_kgm2 / task.dynamics.inertia_kgm2 - 1)) < 0.03


def test_the_hold_is_that_of_cubesat_margins_whatever_the_slews_gains():
    hold = compose("task=cubesat", "baseline=slew_and_hold").baseline.hold
    assert hold == compose("task=cubesat", "baseline=cubesat_margins").baseline.gains
    loop = loop_of(SLEW_AND_HOLD)
    law, gains = loop.controller.baseline, loop.controller.gains
    fly(loop, 10)
    assert (law.command(gains) != law.command(1.5 * gains)).any()
    fly(loop, 70)
    for _ in range(60):
        np.testing.assert_array_equal(law.command(gains), law.command(1.5 * gains))
        assert abs(loop.task.angles_deg).max() < 1
        fly(loop, 1)


def test_the_mpc_learns_the_spin_and_lands():
    words = f"task=asteroid_landing {HARD} baseline=convex_mpc"
    loop = loop_of(words)
    fly(loop, 200)
    weights = np.exp((logs := loop.controller.baseline.log_weights) - logs.max(1, keepdims=True))
    spin = weights @ convex_mpc.SPINS / weights.sum(1, keepdims=True)
    true = 1e3 * loop.task.plant[:, lander.SPIN : lander.SPIN + 3]
    assert np.linalg.norm(spin - true) < 0.4 * np.linalg.norm(true)
    assert scores(words, 6)["success_rate"] == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "law", "near"),
    [
        ("docking", "fuel_mpc baseline.gains={band_mps:0.008,velocity_gain_per_s:0.2}", 0.5),
        ("mars_landing", "sinking_gate", 0.8),
        ("asteroid_landing", "shaped_drift", 0.2),
        ("cubesat", "slew_and_hold", 0.7),
    ],
)
def test_no_flight_beats_the_optimum_of_its_case(name, law, near):
    _, metric, words = optima.SOLVERS[name]
    config = compose(f"task={name}", *words, *f"baseline={law} controller=baseline {HARD}".split())
    flown = Batch(config, None, Cases("test", np.arange(8))).run()[metric]
    least = optima.optima(name, 8, config.evaluation.seed)["cost"]
    assert (least < 1.02 * flown).all()
    assert least.sum() > near * flown.sum()


def test_the_planner_hands_over_to_the_gains_of_drift_guidance():
    planner, drift = (
        compose("task=asteroid_landing", f"baseline={law}").baseline.gains
        for law in ("convex_mpc", "drift_guidance")
    )
    assert dict(drift).items() <= dict(planner).items()
