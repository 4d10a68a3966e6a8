"""The robust trajectories' ensembles: their draws, figures and rewards."""

import math

import numpy as np
import pytest

import spacectl
from spacectl.config.compose import compose
from spacectl.config.resolve import from_plain, run_id
from spacectl.errors import UserError
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.tasks.robust_trajectory.landing import Descent
from spacectl.tasks.robust_trajectory.statistics import quantile
from spacectl.tasks.robust_trajectory.transfer import Transfer
from tests.helpers import started_loop

TASKS = ("earth_mars", "rocket_landing")
QUIET = ("task.noise.position_scale=0", "task.noise.velocity_scale=0")


def problem_of(task, *overrides):
    config = compose(f"task={task}", *overrides)
    return (Transfer if task == "earth_mars" else Descent)(config.task, config.dynamics)


def baseline_loop(task, *overrides, samples=4000):
    sized = f"task.test_samples={samples}"
    return started_loop(f"task={task}", "controller=baseline", sized, *overrides, n=1)


def arrive(loop):
    while not loop.step(np.empty((1, 0))).size:
        pass
    return {name: column.item() for name, column in loop.task.metrics().items()}


@pytest.mark.parametrize(
    ("task", "key", "tight", "loose"),
    [
        ("earth_mars", "violation_tolerance_kmps", 0.01, 0.3),
        ("rocket_landing", "state_tolerance", 0, 15),
    ],
)
def test_the_papers_tolerances_are_reported_beside_the_strict_test(task, key, tight, loose):
    """LQR exceeds the cap on both tasks."""
    assert "within_tolerances" not in arrive(baseline_loop(task, samples=500))
    for tolerance in (tight, loose):
        settings = "task.report_tolerances=true", f"task.reward.{key}={tolerance}"
        figures = arrive(baseline_loop(task, *settings, "task.capture_risk=0.05", samples=500))
        assert (figures["feasible"], figures["within_tolerances"]) == (0, tolerance == loose)


@pytest.mark.parametrize("count", [1, 20, 512, 4001])
def test_the_quantile_is_the_order_statistic_of_equation_14(count):
    smooth = np.random.default_rng(count).exponential(size=(3, count))
    values = np.vstack([smooth, smooth.round(), 0 * smooth, smooth**40])
    for percent in (5, 50, 95, 100):
        expected = np.sort(values)[:, -(-percent * count // 100) - 1]
        np.testing.assert_array_equal(quantile(values, percent / 100), expected)


@pytest.mark.parametrize(("name", "kurtosis"), [("gaussian", 3.0), ("uniform", 1.8)])
def test_starts_have_the_stated_moments(name, kurtosis):
    task = baseline_loop("earth_mars", f"randomization={name}", samples=20_000).task
    problem = task.problem
    offsets = (task.ensembles.states[:6, 0, 1:].T - problem.start) / problem.start_sigma
    np.testing.assert_allclose(np.cov(offsets.T), np.eye(6), atol=0.04)
    assert (offsets**4).mean() == pytest.approx(kurtosis, rel=0.04)
    moments = [*offsets.mean(0), *np.cov(offsets.T)[np.triu_indices(6)]]
    assert task.observation.shape == (1, 31)
    np.testing.assert_allclose(task.observation[0, :27], moments, atol=1e-6)


def test_a_file_of_samples_is_the_distribution(tmp_path):
    file, rows = tmp_path / "starts.csv", [f"{950 + i};3000;-118,33;-231,51" for i in range(25)]
    chosen = ("randomization=csv", f"randomization.file={file}")

    def loop_on(lines):
        file.write_text("\n".join(["x_m;y_m;vx_mps;vy_mps", *lines]))
        return baseline_loop("rocket_landing", *chosen)

    loop = loop_on(rows)
    assert set(loop.task.ensembles.states[0, 0, 1:]) == set(range(950, 975))
    assert abs(arrive(loop)["bias_x_m"]) < 0.1
    before = run_id(compose("task=rocket_landing", *chosen))
    assert loop_on(rows[1:]).task.ensembles.states[0, 0, 1:].min() == 951
    assert run_id(compose("task=rocket_landing", *chosen)) != before
    with pytest.raises(UserError, match="too few"):
        loop_on(rows[:5])
    with pytest.raises(UserError, match=r"line 27: .* not offsets"):
        loop_on([*rows, "1;2;0;0"])


def test_process_noise_is_an_integrated_random_walk():
    still = ("task.start_sigma_m=1e-9", "task.start_sigma_mps=1e-9", "dynamics.area_m2=0")
    loop = baseline_loop("rocket_landing", *still, "task.noise.velocity_scale=2", samples=40_000)
    loop.step(np.empty((1, 0)))
    dt_s = 0.5
    axis = (2 * 0.25) ** 2 * np.array([[dt_s**3 / 3, dt_s**2 / 2], [dt_s**2 / 2, dt_s]])
    found = loop.task.ensembles.covariance[0]
    np.testing.assert_allclose(found[::2, ::2], axis, rtol=0.03)
    np.testing.assert_allclose(found[1::2, 1::2], axis, rtol=0.03)


def test_position_and_velocity_noise_scale_separately():
    task = baseline_loop("earth_mars").task
    position, velocity, both = (
        (factors @ factors.mT)[10]
        for factors in (task.linear.noise_factors(*scales) for scales in ((1, 0), (0, 1), (2, 3)))
    )
    assert np.sqrt(position.diagonal()[:3]) == pytest.approx(410, rel=0.03)
    assert np.sqrt(velocity.diagonal()[3:]) == pytest.approx(8.16e-6, rel=0.03)
    np.testing.assert_allclose(both.diagonal(), (4 * position + 9 * velocity).diagonal())
    assert not started_loop("task=earth_mars", n=1, split="train").task.noisy


@pytest.mark.parametrize("task", TASKS)
def test_a_narrow_ensemble_spreads_as_linear_theory_says(task):
    unit = "km" if task == "earth_mars" else "m"
    narrow = (f"task.start_sigma_{unit}=0.1", f"task.start_sigma_{unit}ps=1e-7")
    loop = baseline_loop(task, *narrow, *QUIET, "task.baseline.control_share=1e-3")
    ensembles, linear = loop.task.ensembles, loop.task.linear
    expected = ensembles.covariance[0].copy()
    for closed in (linear.transition + linear.control @ loop.task.lqr_gains)[:8]:
        expected = closed @ expected @ closed.T
        loop.step(np.empty((1, 0)))
    np.testing.assert_allclose(ensembles.covariance[0].diagonal(), expected.diagonal(), rtol=0.02)


def test_the_transfers_figures_and_rewards_follow_from_its_flights():
    loop = baseline_loop("earth_mars", "task.baseline.terminal_weight=0.03", samples=500)
    task, impulses = loop.task, []
    for _ in range(20):
        loop.step(np.empty((1, 0)))
        impulses.append(np.linalg.norm(task.ensembles.controls[:3, 0, 1:], axis=0))
    final = task.ensembles.states[:6, 0, 1:].T - task.problem.target
    leg, miss = np.linalg.norm(final[:, 3:].mean(0)), np.linalg.norm(final[:, :3], axis=1)
    per_node = np.append(np.sort(impulses)[:, 474], leg)
    room = np.diag(task.problem.target_sigma**2) - np.cov(final.T)
    eigenvalues = np.linalg.eigvalsh(room / np.outer(task.problem.scale, task.problem.scale))
    violation = -eigenvalues[eigenvalues < 0].sum()
    assert min(violation, miss.max() - 5.77e5, per_node.max() - 0.76) > 0

    expected = {
        "delta_v_p95_kmps": np.sort(np.sum(impulses, axis=0))[474] + leg,
        "cap_ratio": per_node.max() / 0.76,
        "capture_rate": (miss <= 5.77e5).mean(),
        "covariance_violation": violation,
        "feasible": 0,
    }
    assert {name: task.metrics()[name].item() for name in expected} == pytest.approx(expected)
    rewards = (
        -40 * per_node.sum(),
        -400 * np.maximum(per_node - 0.76, 0).sum(),
        -100 * (miss.max() / 5.77e5 - 1) - 5e7 * violation,
    )
    assert loop.stream_returns[0] == pytest.approx(rewards)


def test_an_undisturbed_landing_pays_for_its_propellant_and_earns_the_bonus():
    still = ("task.start_sigma_m=1e-9", "task.start_sigma_mps=1e-9")
    loop = baseline_loop("rocket_landing", *still, *QUIET, samples=64)
    assert loop.observation.shape == (1, 18)
    assert arrive(loop)["propellant_p95_kg"] == pytest.approx(4894.15, abs=0.5)
    assert loop.stream_returns[0] == pytest.approx([-489.41, 0, 200], abs=0.1)


def test_leaving_the_glide_slope_is_penalised():
    loop = started_loop("task=rocket_landing", "task.test_samples=64", n=1)
    sinking = np.zeros((1, 10))
    sinking[0, 5] = -0.3
    while not loop.step(sinking).size:
        pass
    x_m, y_m = loop.task.ensembles.mean[0, :2]
    assert abs(x_m) > y_m * math.tan(math.radians(70))
    assert loop.task.reward[0, 1] < -1000


def test_training_can_pay_for_the_quantile_of_the_whole_fuel_and_less_for_a_breach():
    def rewards(*overrides, split="train"):
        words = "task=earth_mars", "controller=baseline", "task.test_samples=512", *overrides
        loop = started_loop(*words, n=1, split=split)
        total = np.zeros(3)
        for _ in range(loop.task.max_steps):
            loop.step(np.empty((1, 0)))
            total += loop.task.reward[0]
        return total, loop.task.metrics()

    aids = "task.training.total_fuel=true", "task.training.violation_share=0.1"
    (plain, figures), (aided, _) = rewards(), rewards(*aids)
    assert plain[0] == pytest.approx(-40 * figures["delta_v_node_sum_kmps"][0])
    assert aided[0] == pytest.approx(-40 * figures["delta_v_p95_kmps"][0])
    assert aided[1] == pytest.approx(plain[1] / 10) != 0
    assert list(rewards(*aids, split="test")[0]) == list(rewards(split="test")[0])


def test_the_clipped_result_is_that_of_a_saturated_engine():
    def summary(*overrides):
        sized = ("task=rocket_landing", "controller=baseline", "task.test_samples=2000")
        return evaluate_cases(compose(*sized, *overrides), None, "test").summary

    free, saturated = summary(), summary("task.saturation=true")
    for name in ("propellant_p95_kg", "covariance_ratio", "capture_rate"):
        assert free[f"clipped_{name}"] == pytest.approx(saturated[name], rel=1e-4)
    assert free["covariance_ratio"] < 1 < saturated["covariance_ratio"]
    # The caps are judged on what is applied, and the clipping is reported apart.
    assert free["cap_ratio"] > 1 == saturated["cap_ratio"]
    assert (round(free["all_caps_rate"], 1), saturated["all_caps_rate"]) == (0, 1)
    assert (free["clipping_rate"], round(saturated["clipping_rate"], 1)) == (0, 1)


@pytest.mark.parametrize("task", TASKS)
def test_unstable_gains_give_finite_and_infeasible_results(task):
    loop = started_loop(f"task={task}", n=2, split="train")
    while not loop.step(np.ones((2, len(loop.actions.names)))).size:
        assert np.isfinite(loop.observation).all()
    assert np.isfinite(loop.stream_returns).all()
    assert loop.task.ensembles.lost.all()
    assert not loop.task.success.any()


@pytest.mark.parametrize("task", TASKS)
def test_losing_the_flights_at_the_fence_pays_less_than_no_feedback(task):
    loop = started_loop(f"task={task}", n=2, split="train")
    ensembles, no_feedback = loop.task.ensembles, np.zeros((2, len(loop.actions.names)))
    for _ in range(loop.task.max_steps - 1):
        loop.step(no_feedback)
    ensembles.states[:-1, 0, 1:] += 3 * ensembles.fence[:-1, None]  # all into one corner
    loop.step(no_feedback)
    assert ensembles.lost.tolist() == [True, False]
    lost, flown = loop.task.metrics()["covariance_violation"]
    assert lost > flown > 0
    assert loop.task.reward[0, -1] < loop.task.reward[1, -1]


@pytest.mark.parametrize("task", TASKS)
def test_the_tables_feed_the_plots_and_the_sweep_agrees_with_the_test(task):
    sized = ("controller=baseline", "task.test_samples=1000", "task.noise.sweep=[0,1,100]")
    result = evaluate_cases(compose(f"task={task}", *sized), None, "test", record=True)
    for plot in result.plots:
        assert {plot.x, *plot.y, plot.z or plot.x} <= set(result.tables[plot.table])
    sweep = result.tables["noise_sweep"].query("position_scale == 1")
    quiet, tested, loud = sweep["covariance_ratio"]
    assert tested == pytest.approx(result.summary["covariance_ratio"], rel=1e-4)
    assert loud > quiet
    assert len(result.tables["noise_sweep"]) == (9 if task == "earth_mars" else 3)


@pytest.mark.parametrize("suffix", ["", "_uniform"])
@pytest.mark.parametrize(
    ("name", "fuel", "most"),
    [("earth_mars", "delta_v_p95_kmps", 11.5), ("rocket_landing", "propellant_p95_kg", 4950)],
)
def test_a_shipped_law_meets_every_constraint_for_less_than_the_paper(name, fuel, most, suffix):
    policy = spacectl.Policy.load(name + suffix)
    summary = evaluate_cases(from_plain(policy.config), policy, "test").summary
    assert summary["feasible"] == 1
    assert summary[fuel] <= most
    assert max(summary["cap_ratio"], summary["covariance_ratio"]) <= 1
    assert name == "rocket_landing" or summary["capture_rate"] >= 0.999
