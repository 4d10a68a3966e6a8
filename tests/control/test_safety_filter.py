import numpy as np
import pytest
from scipy.optimize import minimize

from spacectl.config.compose import compose
from spacectl.control.loop import concatenate
from spacectl.control.safety_filter.projection import SafeBurns, excess_mps, nearest_safe
from spacectl.errors import UserError
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.tasks.proximity.deputy import STATE_NAMES
from tests.helpers import started_loop

# Actions from positions, velocities and a generator.
BAD_POLICIES = {
    "random": lambda p, v, rng: rng.uniform(-1, 1, p.shape),
    "ram": lambda p, v, rng: -p / np.abs(p).max(axis=1, keepdims=True) - 3 * v * (p * v > 0),
    "flee": lambda p, v, rng: np.sign(p),
    "speed_up": lambda p, v, rng: np.sign(v),
    "spiral_in": lambda p, v, rng: np.sign(np.cross([0, 0, 1], p) - 2 * p),
    "out_and_back": lambda p, v, rng: np.where(
        (np.linalg.norm(p, axis=1) > 400)[:, None] | ((p * v).sum(axis=1) < 0)[:, None],
        -np.sign(p),
        np.sign(p),
    ),
}


def first_episodes(policy, *overrides, n=12):
    """Each row's first episode, with its least range and greatest share of the speed limit."""
    loop, rng = started_loop(*overrides, n=n), np.random.default_rng(0)
    state, (radius_m, speed_mps, slope_per_s) = loop.task.state, loop.task.limit
    flying, batches = np.ones(n, bool), []
    least_m, most = np.full(n, np.inf), np.zeros(n)
    while flying.any():
        ended = loop.step(policy(state[:, :3], state[:, 3:], rng))
        range_m, speed = np.linalg.norm(state.reshape(n, 2, 3), axis=2).T
        least_m = np.minimum(least_m, range_m)
        most = np.maximum(most, speed / (speed_mps + slope_per_s * (range_m - radius_m)))
        if ended.size:
            rows = ended[flying[ended]]
            batches.append(loop.episodes(rows) | {"least_m": least_m[rows], "most": most[rows]})
            flying[rows] = False
            loop.restart(ended)
    return concatenate(batches)


@pytest.mark.parametrize("policy", BAD_POLICIES)
@pytest.mark.parametrize(
    "plant",
    [
        ["task.thrust_limit_n=0.1"],
        ["task.thrust_limit_n=1", "dynamics=two_body", "randomization=envelope"],
    ],
    ids=["nominal", "uncertain"],
)
@pytest.mark.parametrize(("task", "keep_out_m"), [("docking", 0), ("inspection", 15)])
def test_no_policy_breaks_a_limit(task, keep_out_m, plant, policy):
    episodes = first_episodes(BAD_POLICIES[policy], f"task={task}", "safety=filter", *plant)
    assert episodes["most"].max() <= 1
    assert episodes["least_m"].min() > keep_out_m
    assert episodes["intervention_rate"].max() > 0


@pytest.mark.parametrize("task", ["docking", "inspection"])
def test_without_the_filter_ramming_crashes(task):
    episodes = first_episodes(BAD_POLICIES["ram"], f"task={task}")
    assert episodes["most"].min() > 1
    assert (episodes["least_m"] < 15).any()


def test_ramming_through_the_filter_docks():
    assert first_episodes(BAD_POLICIES["ram"], "safety=filter")["success"].all()


def test_a_keep_out_radius_holds_a_docking_deputy_at_its_edge():
    least_m = first_episodes(BAD_POLICIES["ram"], "safety=filter", "safety.keep_out_m=40")[
        "least_m"
    ]
    assert (least_m > 40).all()
    assert (least_m < 42).all()


def test_a_safe_controller_is_left_alone():
    free, filtered = (
        evaluate_cases(
            compose("controller=baseline", f"safety={safety}"), None, "validation"
        ).summary
        for safety in ("none", "filter")
    )
    assert filtered == free | {"intervention_rate": 0, "fallback_rate": 0}


def test_the_intervention_rate_counts_the_changed_commands():
    loop, changed = started_loop("safety=filter"), np.zeros(8)
    for _ in range(80):
        loop.step(np.ones((8, 3)))
        changed += (loop.applied_controls != 0.1).any(axis=1)
    assert 0 < changed.min() < 80
    np.testing.assert_allclose(loop.episodes(np.arange(8))["intervention_rate"], changed / 80)
    loop.restart(np.arange(8))
    assert not loop.safety.metrics()["intervention_rate"].any()


@pytest.mark.parametrize(("vy_mps", "command"), [(-2.0, -1.0), (-0.1, np.nan)])
def test_it_brakes_when_no_thrust_is_safe_or_the_command_is_nan(vy_mps, command):
    loop = started_loop("safety=filter", n=1)
    loop.task.place(dict.fromkeys(STATE_NAMES, 0.0) | {"y_m": 100.0, "vy_mps": vy_mps})
    loop.step(np.array([[0.0, command, 0.0]]))
    assert loop.applied_controls[0, 1] == pytest.approx(0.1)
    assert loop.safety.metrics()["fallback_rate"] == 1


@pytest.mark.parametrize("seed", range(10))
def test_the_projection_is_the_nearest_safe_burn(seed):
    rng = np.random.default_rng(seed)
    coast, outward = (v / np.linalg.norm(v) for v in rng.normal(size=(2, 3)))
    coast, wanted = 0.29 * coast, rng.uniform(-0.4, 0.4, 3)
    safe = SafeBurns(tuple(coast), tuple(outward), 0.3, 0.15, 0.25, 0.6, 1.6)

    def slack(burn):
        after = coast + np.outer([0.6, 1.6], burn)
        return np.r_[0.3 - np.linalg.norm(after, axis=1), 0.15 + after @ outward]

    best = minimize(
        lambda burn: np.sum((burn - wanted) ** 2),
        -coast / 2,
        bounds=[(-0.25, 0.25)] * 3,
        constraints={"type": "ineq", "fun": slack},
        tol=1e-12,
    )
    burn = nearest_safe(safe, tuple(wanted))
    np.testing.assert_allclose(burn, best.x, atol=1e-4)
    assert excess_mps(safe, burn) < 1e-5


@pytest.mark.parametrize(
    ("override", "remedy"),
    [("task=gym", "docking or inspection"), ("safety.keep_out_m=120", "below 100")],
)
def test_impossible_uses_are_refused(override, remedy):
    with pytest.raises(UserError, match=remedy):
        compose("safety=filter", override)
