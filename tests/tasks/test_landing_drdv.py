"""DR/DV against its own algebra and against the published figures."""

from fractions import Fraction

import numpy as np
import pytest

from spacectl.config.compose import compose
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.tasks.landing.drdv import time_to_go


def flown(*overrides, episodes=2000):
    config = compose("controller=baseline", f"evaluation.episodes={episodes}", *overrides)
    return evaluate_cases(config, None, "test").summary


def quartic(r, v, weight):
    return [weight**2 / 2, 0, -2 * v @ v, -12 * v @ r, -18 * r @ r]


def test_time_to_go_is_the_smallest_root_to_machine_precision():
    rng, several = np.random.default_rng(0), 0
    for case in range(400):
        r = rng.normal(size=3) * 10 ** rng.uniform(-3, 3)
        # Heading almost straight for the target, and fast, gives three positive roots.
        v = (rng.normal(size=3) - 20 * (case % 2) * r / np.linalg.norm(r)) * 10 ** rng.uniform(
            -2, 1
        )
        t = time_to_go(tuple(r), tuple(v), 3.71)
        roots = np.roots(quartic(r, v, 3.71))
        positive = roots[(roots.imag == 0) & (roots.real > 0)].real
        several += len(positive) > 1
        assert t == pytest.approx(positive.min(), rel=1e-6)
        exact = quartic(*(np.array([Fraction(x) for x in a]) for a in (r, v)), Fraction(3.71))
        below, above = (np.polyval(exact, Fraction(t * (1 + e))) for e in (-4e-15, 4e-15))
        assert below < 0 < above
    assert several > 10


def test_time_to_go_at_rest():
    assert time_to_go((0.0, 0.0, 0.0), (0.0, 0.0, 0.0), 3.71) == 0
    assert time_to_go((0.0, 0.0, 6.0), (0.0, 0.0, 0.0), 4.0) == pytest.approx(3)


def test_nominal_mars_matches_the_authors_notebook():
    summary = flown("task=mars_landing")
    assert summary["miss_m"] < 0.05
    assert summary["touchdown_speed_mps"] == pytest.approx(0.524, rel=0.1)
    assert summary["fuel_kg"] == pytest.approx(255.2, rel=0.02)


def test_engine_failure_matches_table_12():
    summary = flown("task=mars_landing", "dynamics=engine_failure", episodes=10_000)
    assert summary["miss_m"] == pytest.approx(123, rel=0.15)
    assert summary["touchdown_speed_mps"] == pytest.approx(20.07, rel=0.15)
    assert summary["fuel_kg"] == pytest.approx(213, rel=0.03)


def test_mass_variation_matches_table_13():
    summary = flown("task=mars_landing", "dynamics=mass_variation")
    assert summary["miss_m"] < 1
    assert summary["touchdown_speed_mps"] == pytest.approx(0.63, rel=0.25)
    assert summary["fuel_kg"] == pytest.approx(1362, rel=0.03)


def test_the_asteroid_matches_the_authors_notebook():
    """That has a point mass that repels, no uniform gravity and a faster spin."""
    parameters = ["point_mass_kg:[-2e11,-2e10]"]
    for axis in "xyz":
        parameters += [f"gravity_{axis}_mps2:0", f"spin_{axis}_radps:[-1.1e-3,1.1e-3]"]
    summary = flown(
        "task=asteroid_landing",
        "task.time_limit_s=3000",
        f"randomization.parameters={{{','.join(parameters)}}}",
    )
    assert summary["touchdown_speed_mps"] == pytest.approx(0.075, rel=0.1)
    assert summary["fuel_kg"] == pytest.approx(1.25, rel=0.02)


def test_the_asteroid_shows_table_7s_occasional_large_miss():
    summary = flown("task=asteroid_landing")
    assert 1 < summary["fuel_kg"] < 2
    assert summary["miss_m"] < 2
    assert summary["miss_max_m"] > 10
