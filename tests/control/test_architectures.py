import numpy as np
import pytest

import spacectl
from spacectl.config.catalog import catalog
from spacectl.config.compose import compose
from spacectl.config.registry import schemas
from spacectl.control.architectures.supervisor import Detector, RecentObservations
from spacectl.control.loop import ControlLoop
from spacectl.control.policy import Normaliser, Policy
from spacectl.errors import UserError
from spacectl.orchestration.in_process import train_in_process
from tests.helpers import TINY, fly, started_loop, trainer


def controls(loop, steps, level=0.0):
    """What reaches the plant while the policy holds all its outputs at `level`."""
    applied = []
    for _ in range(steps):
        fly(loop, 1, np.full((loop.n, len(loop.actions.names)), level))
        applied.append(loop.applied_controls.copy())
    return np.array(applied)


HYBRIDS = [
    (task, hybrid)
    for task, schema in schemas()["task"].items()
    for hybrid in ("residual", "gain_scheduling")
    if task in catalog()["task"] and hybrid in schema.controller_choices
]


@pytest.mark.parametrize(("task", "hybrid"), HYBRIDS)
def test_a_zero_policy_is_exactly_the_baseline(task, hybrid):
    alone, combined = (
        started_loop(
            f"task={task}", f"controller={name}", "algorithm=ppo", "actions=continuous", n=2
        )
        for name in ("baseline", hybrid)
    )
    expected = controls(alone, 15)
    assert np.abs(expected).max() > 0
    np.testing.assert_array_equal(controls(combined, 15), expected)
    np.testing.assert_array_equal(combined.stream_returns, alone.stream_returns)


def test_a_residual_stays_within_its_authority_and_the_plants_limits():
    alone = controls(started_loop("controller=baseline"), 1)
    pushed = controls(started_loop("controller=residual", "controller.authority=0.2"), 1, level=50)
    np.testing.assert_allclose(pushed, np.minimum(alone + 0.02, 0.1))


@pytest.mark.parametrize(("level", "factor"), [(1, 1.9953), (-9, 0.5012)])
def test_gain_scheduling_scales_the_gains_by_up_to_six_decibels(level, factor):
    strong, slow = "task.thrust_limit_n=100", "task.baseline.speed_fraction={}"
    scheduled = started_loop("controller=gain_scheduling", strong, slow.format(0.4))
    retuned = started_loop(
        "controller=baseline",
        strong,
        slow.format(0.4 * factor),
        f"task.baseline.velocity_gain_per_s={0.2 * factor}",
    )
    np.testing.assert_allclose(controls(scheduled, 5, level), controls(retuned, 5), atol=1e-3)


def test_a_hybrid_sees_the_command_that_the_baseline_is_about_to_give():
    loop = started_loop("controller=residual")
    seen = loop.observation[:, -3:]
    np.testing.assert_allclose(0.1 * seen, controls(loop, 1)[0], rtol=1e-6)


def test_the_detector_knows_correlations_and_its_own_false_alarm_rate():
    rng = np.random.default_rng(0)
    training, fresh = rng.multivariate_normal([5, 0], [[1, 99], [99, 10_000]], (2, 8000))
    detector = Detector.fit(training)
    threshold = np.quantile(detector.distances, 0.99)
    assert np.mean(detector.distance(fresh) > threshold) == pytest.approx(0.01, abs=0.004)
    along, across = detector.distance(np.array([[6, 100], [6, -100]]))
    assert along < threshold < across


def test_the_detector_forgets_early_training():
    recent = RecentObservations(1, span=20_000, seed=0)
    for value in range(100):
        recent.add(np.full((10, 100, 1), value))
    assert recent.extras()["detector"]["mean"] == pytest.approx(89.5, abs=1)


@pytest.mark.parametrize("hold", [1, 8])
def test_the_detectors_sample_spans_as_many_steps_however_long_actions_are_held(hold):
    holding = "algorithm=skip_ppo", f"algorithm.num_skip={hold - 1}"
    ppo = trainer(*TINY, *holding, "steps=1e6", "evaluation.interval_steps=4096")
    assert len(ppo.snapshot()["seen"]["sample"]) * hold == 4096


def supervised(controller, *overrides):
    """Docking, under a detector to which only a first observation above 50 is unfamiliar."""
    config = compose(f"controller={controller}", "controller.supervisor.enabled=true", *overrides)
    loop = ControlLoop(config, 2, "test")
    size = loop.observation.shape[1]
    detector = Detector(np.zeros(size), np.eye(size, 1), np.array([50.0]))
    extras = {"detector": vars(detector)}
    names = list(loop.controller.observation_names)
    loop.attach(Policy([], Normaliser.identity(size), loop.actions, names, {}, extras))
    loop.start(0)
    return loop


@pytest.mark.parametrize("controller", ["rl", "residual", "gain_scheduling"])
@pytest.mark.parametrize(("resume", "expected"), [("3", "....BBBBB..."), ("null", "....BBBBBBBB")])
def test_the_supervisor_hands_over_and_back_with_hysteresis(controller, resume, expected):
    settings = "controller.supervisor.trip_steps=2", f"controller.supervisor.resume_steps={resume}"
    loop = supervised(controller, *settings, "task.thrust_limit_n=10")
    law, flown_by = loop.task.baseline(), ["", ""]
    for seen in ".?.??.?.....":
        loop.observation[0, 0] = 99 * (seen == "?")
        classical = law.command(np.ones((2, 2)))
        for row, applied in enumerate(controls(loop, 1, level=0.5)[0]):
            flown_by[row] += "B" if np.array_equal(applied, classical[row]) else "."
    assert flown_by == [expected, "." * 12]
    episodes = loop.episodes(np.arange(2))
    assert episodes["fallback_rate"].tolist() == [expected.count("B") / 12, 0]
    assert episodes["handovers"].tolist() == [1, 0]


def test_a_supervisor_needs_a_baseline_and_a_detector():
    enabled = "controller.supervisor.enabled=true"
    with pytest.raises(UserError, match="no classical baseline"):
        compose("task=gym", enabled)
    with pytest.raises(UserError, match="cannot work with"):
        compose("algorithm=rllib_ppo", enabled)
    loop = ControlLoop(compose(enabled), 1, "test")
    names = list(loop.controller.observation_names)
    with pytest.raises(UserError, match=r"holds no .* detector"):
        loop.attach(Policy([], Normaliser.identity(8), loop.actions, names, {}))


@pytest.mark.slow
def test_a_trained_policy_carries_a_detector_that_trips_far_from_its_training(tmp_path):
    (run,) = train_in_process(*TINY, "controller=residual", "steps=20480", f"output={tmp_path}")
    enabled, far = "controller.supervisor.enabled=true", "task.start_range_m=[600,700]"
    assert spacectl.evaluate(run.policy, enabled)["fallback_rate"][0] < 0.2
    assert spacectl.evaluate(run.policy, enabled, far)["fallback_rate"][0] > 0.95


@pytest.mark.slow
def test_the_checkpoint_with_the_best_worst_case_is_kept(tmp_path):
    settings = "evaluation.select=worst_return", "evaluation.interval_steps=256"
    (run,) = train_in_process(
        *TINY, *settings, "algorithm.learning_rate=0.03", f"output={tmp_path}"
    )
    rows = [row for row in run.metrics() if "validation/worst_return" in row]
    best = max(rows, key=lambda row: row["validation/worst_return"])
    assert run.record()["policy_steps"] == best["steps"] < 2048


@pytest.mark.parametrize(
    "words",
    [
        "task=asteroid_landing baseline=drift_guidance",
        "task=mars_landing baseline=gated",
        "task=mars_landing baseline=field_tracker",
        "task=mars_radar baseline=radar_gated",
        "task=reentry baseline=rate_pid",
        "task=smallsat",
    ],
)
def test_a_hybrid_may_see_what_its_law_sees_and_flies_no_differently(words):
    words = *words.split(), "controller=residual", "avionics=realistic"
    plain = started_loop(*words, n=2)
    seeing = started_loop(*words, "controller.observes=[task,measurements,law]", n=2)
    usual, seen = fly(plain, 10)[-1], fly(seeing, 10)[-1]
    names = np.array(seeing.controller.observation_names)
    measured, estimated = (np.char.startswith(names, start) for start in ("measured_", "law_"))
    np.testing.assert_array_equal(seen[:, ~measured & ~estimated], usual)
    np.testing.assert_array_equal(seen[:, measured], seeing.task.measured().astype(np.float32))
    assert seen[:, estimated].any()


def test_a_pure_policy_may_see_a_landers_measured_state_alone():
    words = "task=mars_landing", "avionics=realistic", "controller.observes=[measurements]"
    loop = started_loop(*words, n=2)
    seen = fly(loop, 3)[-1]
    np.testing.assert_array_equal(seen, loop.task.measured().astype(np.float32))
    assert not np.array_equal(seen, loop.task.true_measurements().astype(np.float32))


def test_a_policy_adds_to_a_signed_gain_and_scales_the_others(monkeypatch):
    words = "task=asteroid_landing", "baseline=drift_guidance", "controller=gain_scheduling"
    loop, given = started_loop(*words, "controller.range_db=20", n=1), []
    law = loop.controller.baseline
    monkeypatch.setattr(law, "advance", given.append)
    loop.step(-np.ones((1, len(law.gain_names))))
    gains, start = dict(zip(law.gain_names, given[0][0], strict=True)), loop.config.baseline.gains
    assert gains["braking_s"] == pytest.approx(start["braking_s"] / 10)
    assert gains["drift_turn_s"] == pytest.approx(start["drift_turn_s"] - 400)
