"""Avionics on the built-in tasks, from the config to the tables."""

import copy

import numpy as np
import pytest

import spacectl
from spacectl.config.avionics import AVIONICS
from spacectl.config.compose import Composer, compose
from spacectl.config.resolve import run_id
from spacectl.control.loop import ControlLoop
from spacectl.evaluation.batch import Batch, Cases
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.support.files import load_tree, save_tree
from spacectl.tasks import Task
from spacectl.tasks.reentry import columns as c
from tests.helpers import fly, started_loop

WITH_A_LAW = ["docking", "inspection", "cubesat", "mars_landing", "asteroid_landing", "reentry"]
each_task = pytest.mark.parametrize("task", [*WITH_A_LAW, "mars_radar"])


def loop_with(*overrides, n=2, **parameters):
    loop = ControlLoop(compose(*overrides), n, "test")
    loop.start(0, fixed_context={k: np.resize(v, n).astype(float) for k, v in parameters.items()})
    return loop


def hybrid(task):
    return f"task={task}", f"controller={'residual' if task in WITH_A_LAW else 'rl'}"


def some_actions(loop):
    return np.tile(np.linspace(-0.7, 0.9, len(loop.actions.names)), (loop.n, 1))


@each_task
@pytest.mark.slow
def test_an_ideal_row_beside_an_imperfect_one_is_unchanged_to_the_last_bit(task):
    plain = loop_with(*hybrid(task))
    mixed = loop_with(*hybrid(task), **{k: [v, v + 0.3] for k, v in AVIONICS.items()})
    ideal, seen = (fly(loop, 25, some_actions(loop)) for loop in (plain, mixed))
    np.testing.assert_array_equal(seen[:, 0], ideal[:, 0])
    np.testing.assert_array_equal(mixed.stream_returns[0], plain.stream_returns[0])
    assert np.isfinite(seen).all()
    assert (seen[:, 1] != ideal[:, 1]).any()


@each_task
def test_noise_reaches_the_observation_but_not_the_reward(task):
    clean, noisy = (loop_with(f"task={task}", sensor_noise_scale=scale) for scale in (0, 5))
    seen = [fly(loop, 10, some_actions(loop)) for loop in (clean, noisy)]
    assert (seen[0] != seen[1]).any()
    np.testing.assert_array_equal(noisy.stream_returns, clean.stream_returns)
    np.testing.assert_equal(noisy.task.metrics(), clean.task.metrics())


@pytest.mark.parametrize("law", ["default", "best"])
@pytest.mark.parametrize("task", WITH_A_LAW)
@pytest.mark.slow
def test_a_classical_law_knows_the_plant_through_the_sensors_alone(task, law):
    """Two plants are pushed apart, and the laws cannot tell until the readings arrive."""
    overrides = f"task={task}", "controller=baseline", f"baseline={law}"
    late_s = 20 * loop_with(*overrides).task.dt_s
    pushed, weak = (loop_with(*overrides, sensor_delay_s=late_s, command_gain=g) for g in (1, 0.5))
    if task == "reentry":  # the targets are its one declared true input, so they are frozen
        assert pushed.task.true_inputs
        pushed.task._hand_targets = weak.task._hand_targets = lambda: None
    for _ in range(6):
        for loop in (pushed, weak):
            loop.step(np.empty((2, 0)))
        np.testing.assert_array_equal(pushed.applied_controls, weak.applied_controls)
    assert (pushed.task.true_measurements() != weak.task.true_measurements()).any()


@each_task
def test_a_restored_loop_continues_exactly(task, tmp_path):
    overrides = *hybrid(task), "avionics=realistic", "controller.command_history=2"
    loop, other = (started_loop(*overrides, n=3, split="train", seed=seed) for seed in (0, 1))
    fly(loop, 5, some_actions(loop))
    save_tree(tmp_path / "state.npz", loop.get_state())
    other.set_state(load_tree(tmp_path / "state.npz"))
    for each in (loop, other):
        each.restart(np.array([1]))
    np.testing.assert_array_equal(*(fly(each, 20, some_actions(each)) for each in (loop, other)))


def test_a_case_keeps_its_vehicle_and_repeats_whatever_the_batch():
    overrides = "task=mars_landing", "controller=baseline", "evaluation.episodes=40"
    ideal = evaluate_cases(compose(*overrides), None, "test").tables["episodes"]
    config = compose(*overrides, "avionics=realistic")
    real = evaluate_cases(config, None, "test").tables["episodes"]
    assert set(real) - set(ideal) == set(AVIONICS) - {"actuator_gain"}
    assert real["mass_scale"].equals(ideal["mass_scale"])
    assert abs(np.corrcoef(real["mass_scale"], real["command_delay_s"])[0, 1]) < 0.5
    alone = evaluate_cases(config, None, "test", cases=np.array([17])).tables["episodes"]
    assert alone["return"].item() == real["return"][17]


def test_a_batch_with_delay_lines_of_several_lengths_can_shrink():
    cases = Cases("test", np.arange(8), fixed_context={"sensor_delay_s": np.arange(8.0)})
    batch = Batch(compose("controller=baseline"), None, cases)
    batch.running[5:] = False
    assert batch.shrink()


def test_schedulers_pick_among_avionics_and_the_training_vehicles_stay():
    overrides = "randomization=envelope", "scheduler=round_robin"
    ideal = started_loop(*overrides, split="train")
    real = started_loop(*overrides, "avionics=realistic", split="train")
    np.testing.assert_array_equal(real.contexts.training_set[:, :3], ideal.contexts.training_set)
    delays_s = real.contexts.training_set[real.contexts.index, 3]
    np.testing.assert_array_equal(real.context_columns()["command_delay_s"], delays_s)
    np.testing.assert_allclose(real.task.actuator_stage.line.share, delays_s, atol=1e-8)


def test_a_delayed_valve_opens_late_and_in_full():
    loop = loop_with("task=asteroid_landing", "randomization=none", n=1, command_delay_s=4.5)
    start = loop.task.state[0].copy()
    loop.step(np.array([[0.5, 0.0, 0.0]]))
    moved_m, gained_mps = loop.task.state[0, 0] - start[0] - 6 * start[3], loop.task.state[0, 3]
    full_mps2, open_s = 2.0 / 500, 1.5
    assert gained_mps - start[3] == pytest.approx(full_mps2 * open_s, rel=1e-4)
    assert moved_m == pytest.approx(full_mps2 * open_s**2 / 2, rel=1e-4)


def test_flap_increments_are_summed_before_they_are_delayed_and_scaled():
    loop = loop_with("task=reentry", n=1, command_delay_s=3 / 14, command_gain=2)
    sent, arrived = [], []
    for step in range(5):
        loop.step(np.array([[0.0, 1.0 * (step == 0), 0.0]]))
        sent.append(np.degrees(loop.task.onboard()[0, c.COMMAND + 1]))
        arrived.append(np.degrees(loop.task.flights[0, c.COMMAND + 1]))
    np.testing.assert_allclose(sent, [15 / 14] * 5)
    np.testing.assert_allclose(arrived, [0, 0, 0, 30 / 14, 30 / 14])


def test_the_cubesat_policy_observes_the_torque_that_it_sent():
    loop = loop_with("task=cubesat", command_delay_s=2)
    loop.step(some_actions(loop))
    column = loop.controller.observation_names.index("last_torque_x")
    np.testing.assert_allclose(loop.observation[:, column], loop.applied_controls[:, 0] / 2e-3)
    assert not loop.task.wheels.command_nm.any()


def test_the_cage_and_the_filter_act_on_measurements():
    caged = loop_with("task=cubesat", sensor_noise_scale=[0, 5000])
    filtered = loop_with("safety=filter", sensor_noise_scale=[0, 500])
    for loop in (caged, filtered):
        fly(loop, 10)
    assert caged.safety.tripped.tolist() == [False, True]
    assert (filtered.safety.interventions > 0).tolist() == [False, True]


def test_the_policy_sees_its_latest_commands_as_they_were_sent():
    loop = started_loop("controller=residual", "controller.command_history=2", n=1)
    assert loop.controller.observation_names[-4:-2] == ("fz_N_sent_1_share", "fx_N_sent_2_share")
    sent = []
    for _ in range(3):
        loop.step(some_actions(loop))
        sent.insert(0, loop.applied_controls[0] / 0.1)
    np.testing.assert_allclose(loop.observation[0, -6:], np.ravel(sent[:2]), rtol=1e-6)
    loop.restart(np.arange(1))
    assert not loop.observation[0, -6:].any()


def test_only_the_avionics_in_use_enter_the_run_id():
    ids = [
        run_id(compose(*words.split()))
        for words in (
            "",
            "avionics=ideal task.avionics.command_gain=2 controller.command_history=0",
            "avionics=realistic",
            "avionics=realistic task.avionics.command_gain=2",
        )
    ]
    assert ids[0] == ids[1]
    assert len(set(ids)) == 3


def test_a_released_policy_takes_realistic_avionics_and_a_grid():
    assert (
        spacectl.evaluate("cubesat", "avionics=realistic", "episodes=20")["success_rate"][0] < 0.9
    )
    grid = spacectl.evaluate("cubesat", grid={"command_delay_s": [0, 1]})
    assert grid["success_rate"].tolist() == [1, 0]


def test_a_released_task_and_a_gymnasium_env_take_the_actuator_parameters():
    composer = Composer(["tests/release/data/probe"])
    for config in (composer.compose(["task=probe"]), compose("task=gym", "task.id=Pendulum-v1")):
        prompt, late = ControlLoop(config, 1, "test"), ControlLoop(config, 1, "test")
        prompt.start(0)
        late.start(0, fixed_context={"command_delay_s": np.array([2 * late.task.dt_s])})
        expected = [fly(prompt, 2), fly(prompt, 3, np.ones((1, 1)))]
        np.testing.assert_array_equal(fly(late, 5, np.ones((1, 1))), np.concatenate(expected))
        with pytest.raises(spacectl.UserError, match=r"has no meaning.*measurements"):
            late.start(0, fixed_context={"sensor_noise_scale": np.ones(1)})


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("task=earth_mars avionics=realistic", "no ranges for avionics=realistic"),
        ("task=earth_mars randomization.parameters.command_gain=2", "whole ensemble"),
        ("task=gym task.id=CartPole-v1 randomization.parameters.command_gain=2", "choices"),
        ("randomization.parameters.command_delay_s=[-1,1]", "0 or above"),
        ("randomization.parameters.sensor_delay_s=5000", "limit of 1,000 steps"),
        ("randomization.parameters.comand_delay_s=1", "Did you mean 'command_delay_s'"),
        ("task.avionics.mass_kg=1", "not an avionics parameter"),
    ],
)
def test_what_has_no_meaning_is_refused_with_the_reason(overrides, words):
    with pytest.raises(spacectl.UserError, match=words):
        started_loop(*overrides.split())


@pytest.mark.parametrize("task", [*WITH_A_LAW, "mars_radar", "smallsat"])
def test_the_on_board_part_runs_alone_on_recorded_inputs(task):
    loop = started_loop(*hybrid(task), "avionics=realistic", n=3)
    plant, rows = loop.task, np.arange(3)
    alone, observation = copy.deepcopy(plant.on_board), np.zeros_like(plant.observation)
    assert not any(isinstance(value, Task) for value in vars(alone).values())
    for _ in range(10):
        before = plant.measured().copy()
        loop.step(some_actions(loop))
        alone.allocate(plant.sent_controls, before)
        if alone.guidance_names:
            alone.guidance[:] = plant.on_board.guidance
        alone.observe(rows, plant.measured().copy(), plant.sent_controls, plant.steps, observation)
        np.testing.assert_array_equal(observation, plant.observation)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "halved", "state"),
    [
        ("task=docking", "task.dt_s=0.5", "state"),
        ("task=docking dynamics=two_body", "task.dt_s=0.5", "state"),
        ("task=mars_landing", "task.dt_s=0.1", "state"),
        ("task=cubesat dynamics=rigid_body safety=none", "task.dt_s=0.5 task.substeps=5", "state"),
        ("task=smallsat task.bias_gain_per_s=0 task.modes.1.damping=0", "task.dt_s=0.05", "truth"),
    ],
)
def test_half_a_step_of_delay_equals_one_step_of_half_the_length(words, halved, state):
    def flown(*more, averaged=False):
        loop = loop_with(*words.split(), *more, n=1, command_delay_s=half_s)
        loop.task.averages_delays = averaged
        for sign in (1, -1, 1, -1, 1):
            for _ in range(round(2 * half_s / loop.task.dt_s)):
                loop.step(0.5 * sign * some_actions(loop))
        return getattr(loop.task, state)[0]

    half_s = loop_with(*words.split()).task.dt_s / 2
    wanted = flown(*halved.split())
    true_error, mean_error = (np.abs(flown(averaged=a) - wanted).max() for a in (False, True))
    assert true_error < 0.02 * mean_error


def test_re_entry_s_yaw_torque_arrives_within_its_step():
    def sideslips(delay_steps):
        loop = loop_with("task=reentry", n=1, command_delay_s=delay_steps / 14)
        return [
            (loop.step(np.array([[0, 0, u]])), loop.task.flights[0, c.ANGLE + 1])[1]
            for u in (1.0, 0, 0)
        ]

    # After a pulse of torque, the angle is late by the delay. Averaging gives that too, but not
    # the angle during the pulse, which grows with the square of the time.
    never = sideslips(9)
    prompt, late = (np.subtract(sideslips(steps), never) for steps in (0, 0.25))
    model = loop_with("task=reentry").task.mission.model
    acted = 1 - model.delay_ticks / model.ticks
    assert late[0] / prompt[0] == pytest.approx(((acted - 0.25) / acted) ** 2, abs=0.03)


def test_delayed_thrust_is_charged_for_both_commands():
    loop = loop_with("task=docking", n=1, command_delay_s=0.5)
    for sign in (1, -1, 1, -1):
        loop.step(np.array([[sign, 0.0, 0.0]]))
    assert loop.task.delta_v_mps[0] == pytest.approx(3.5 * 0.1 / 12)


def test_a_user_s_subclass_of_a_built_in_task_keeps_the_mean_unless_it_asks(tmp_path):
    (tmp_path / "task").mkdir()
    (tmp_path / "task/mine.yaml").write_text(
        "# @package _global_\ntask: {name: mine, file: mine.py}"
    )
    code = """
from spacectl.config.compose import compose
from spacectl.tasks.proximity import docking
class Mine(docking.Docking):
    def __init__(self, config, n, split):
        super().__init__(compose("task=docking"), n, split)
"""
    for added, averages in (("", True), ("    averages_delays = False\n", False)):
        (tmp_path / "mine.py").write_text(code + added)
        config = Composer([str(tmp_path)]).compose(["task=mine"])
        assert ControlLoop(config, 1, "test").task.averages_delays == averages
