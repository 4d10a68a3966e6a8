"""The flexible satellite, against conservation laws and closed forms."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from spacectl.config.compose import Composer, compose
from spacectl.control.loop import ControlLoop
from spacectl.errors import UserError, collecting_warnings
from spacectl.evaluation.batch import Cases
from spacectl.evaluation.runner import run_cases
from spacectl.tasks.smallsat.allocation import Allocation
from spacectl.tasks.smallsat.body import MODES, MOMENTUM, FlexibleBody
from spacectl.tasks.smallsat.config import Mode, Wheel, unit_axes
from spacectl.tasks.smallsat.pointing import PointingIndices, at_level
from tests.helpers import fly, started_loop

INERTIA = np.array([[18.0, 0.4, -0.3], [0.4, 14.0, 0.5], [-0.3, 0.5, 22.0]])
PYRAMID = [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [1, -1, 1]]
LAW = "task=smallsat", "controller=baseline", "baseline=best"
ROW, LEVEL = np.array([0]), np.array([[1.0, 0, 0, 0]])


def wheels(axes=PYRAMID, **values):
    values = {"torque_nm": 0.1, "momentum_nms": 1.5, "inertia_kgm2": 0.003} | values
    return [Wheel(axis=axis, **values) for axis in axes]


def mode(frequency_hz, coupling, damping=0.0):
    return Mode(frequency_hz=frequency_hz, damping=damping, coupling_sqrt_kgm=coupling)


def advance(body, motor_nm, duration_s):
    body.advance(np.array([motor_nm], float), np.zeros((1, 3)), np.array([duration_s]))


def momentum_and_energy(body):
    """From the rates, as a textbook has them, and not from the integrated momentum."""
    rate, (axes, coupling) = body.rate_radps[0], (body.wheels[0, :, :3], body.modes[0, :, :3])
    deflection, speed = body.state[0, MODES::2], body.state[0, MODES + 1 :: 2] - coupling @ rate
    wheel_nms = body.wheel_nms[0]
    momentum = INERTIA @ rate + wheel_nms @ axes + speed @ coupling
    energy = rate @ INERTIA @ rate / 2 + rate @ (wheel_nms @ axes + speed @ coupling)
    energy += (wheel_nms @ wheel_nms / 0.003 + speed @ speed) / 2
    energy += np.sum((body.modes[0, :, 3] * deflection) ** 2) / 2
    return Rotation.from_quat(body.attitude[0], scalar_first=True).apply(momentum), energy


@pytest.mark.parametrize(("step_s", "tolerance"), [(0.1, 1e-3), (0.005, 1e-6)])
def test_a_tumbling_satellite_keeps_its_momentum_and_energy(step_s, tolerance):
    body = FlexibleBody(
        1, INERTIA, wheels(), [mode(0.8, [1.7, 0, 0.3]), mode(1.5, [0.2, 0.8, 1.4])]
    )
    body.start(ROW, LEVEL, np.array([[0.1, -0.2, 0.15]]), np.array([[0.03, -0.02, 0.01, 0.0]]))
    body.state[0, MODES::2] = 0.02, 0.005
    momentum, energy = momentum_and_energy(body)
    for _ in range(round(30 / step_s)):
        advance(body, [0] * 4, step_s)
    assert momentum_and_energy(body)[1] == pytest.approx(energy, rel=tolerance)
    for _ in range(100):  # the motors do work, but only move momentum about
        advance(body, [0.05, -0.1, 0.02, 0.0], step_s)
    assert momentum_and_energy(body)[0] == pytest.approx(momentum, rel=1e-6)


def test_a_mode_rings_at_its_free_frequency_with_its_damping():
    body = FlexibleBody(1, np.diag([18.0, 14.0, 22.0]), [], [mode(0.8, [2.0, 0, 0], 0.01)])
    body.start(ROW, LEVEL, np.zeros((1, 3)), np.zeros((1, 0)))
    body.state[0, MODES] = 0.01
    stiffening = 1 / math.sqrt(1 - 2.0**2 / 18.0)
    frequency, damping = math.tau * 0.8 * stiffening, 0.01 * stiffening
    ringing = frequency * math.sqrt(1 - damping**2)
    for t_s in 0.1 * np.arange(1, 101):
        advance(body, [], 0.1)
        wave = math.cos(ringing * t_s) + damping * frequency / ringing * math.sin(ringing * t_s)
        wanted = 0.01 * math.exp(-damping * frequency * t_s) * wave
        assert body.state[0, MODES] == pytest.approx(wanted, abs=3e-5)
    assert not body.state[0, MOMENTUM:MODES].any()


def test_a_wheel_keeps_to_its_limits_and_runs_down_by_friction():
    body = FlexibleBody(1, 1e4 * INERTIA, wheels(np.eye(3).tolist(), coulomb_nm=0.01))
    body.start(ROW, LEVEL, np.zeros((1, 3)), np.array([[0.1, 0.1, 0.1]]))
    seen = []
    for _ in range(200):
        advance(body, [5.0, 0.03, 0.0], 0.1)
        seen.append(body.wheel_nms[0].copy())
    assert seen[49] == pytest.approx([0.1 + 5 * 0.09, 0.1 + 5 * 0.02, 0.05], rel=1e-5)
    assert seen[-1] == pytest.approx([1.5, 0.5, 0.0], abs=1e-6)


@pytest.mark.parametrize("ok", [[1, 1, 1, 1], [1, 0, 1, 1]])
def test_allocation_gives_the_torque_or_at_least_its_direction(ok):
    allocation, wanted = Allocation(wheels(bias_nms=0.2), 0.05), np.array([[0.02, -0.01, 0.03]])
    small, large = (
        allocation.motor_nm(size * wanted, np.array([[0.3, 0, 0, 0]]), np.array([ok], float))
        for size in (1, 50)
    )
    assert -(small * ok) @ unit_axes(wheels()) == pytest.approx(wanted)
    assert np.abs(large).max() == pytest.approx(0.1)
    assert np.cross((large * ok) @ unit_axes(wheels()), wanted) == pytest.approx(np.zeros((1, 3)))


def test_a_failed_wheel_gives_nothing_and_is_reported_later():
    failure = "+randomization.parameters={failed_wheel:2,failure_s:1}"
    loop = started_loop(*LAW, failure, "task.slew.axis=[1,0,0]", n=1)
    wheel_nms, ok = [], []
    for _ in range(30):
        fly(loop, 1)
        wheel_nms.append(loop.task.body.spin_nms[0, 1])
        ok.append(loop.task.measurement("wheel_2_ok")[0])
    torque_nm = np.abs(np.diff(wheel_nms)) / 0.1
    assert torque_nm[8] > 0.005
    assert torque_nm[9:].max() < 6e-4  # its friction
    assert ok.index(0) == 14


def test_the_running_indices_equal_their_definitions():
    errors = np.random.default_rng(0).normal(size=(200, 2, 3)).cumsum(axis=0)
    indices = PointingIndices(2, 20)
    for step, error in enumerate(errors):
        assert np.isnan(indices.worst[:, 1:]).all() == (step < 20)
        indices.add(np.arange(2), error)
    windows = np.lib.stride_tricks.sliding_window_view(errors, 20, axis=0)
    means = windows.mean(axis=3, keepdims=True)
    wanted = [np.abs(index).max(axis=(0, 2, 3)) for index in (windows, means, windows - means)]
    assert indices.worst == pytest.approx(np.transpose(wanted))


def test_the_three_interpretations_of_a_sine_with_a_uniform_amplitude():
    errors = np.linspace(0, 10, 1001)[:, None] * np.sin(np.linspace(0, math.pi, 2001))
    found = [at_level(errors, 0.95, kind) for kind in ("ensemble", "temporal", "mixed")]
    assert found == pytest.approx([9.5, 9.969, 8.154], abs=0.005)


def test_the_law_holds_across_the_envelope_with_failed_wheels():
    config = compose(*LAW, "randomization=envelope", "avionics=realistic")
    flown = run_cases(config, None, Cases("test", np.arange(40)))
    assert set(flown.contexts["failed_wheel"]) == {0, 1, 2, 3, 4}
    assert flown.figures["success"].all()
    assert (flown.figures["settling_s"] > 10).all()


def test_the_shipped_ranges_and_law_fit_three_wheels_and_no_modes():
    three = ",".join(
        f"{{axis:{axis},torque_nm:0.1,momentum_nms:2,inertia_kgm2:0.003}}"
        for axis in ("[1,0,0]", "[0,1,0]", "[0,0,1]")
    )
    config = compose(*LAW, "randomization=envelope", f"task.wheels=[{three}]", "task.modes=[]")
    assert run_cases(config, None, Cases("test", np.arange(4))).figures["success"].all()


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("task.inertia_kgm2=[[5,0,0],[0,6,0],[0,0,20]]", "sum of the other two"),
        ("task.inertia_kgm2=[[9,1,0],[0,9,0],[0,0,9]]", "not symmetric"),
        ("task.inertia_kgm2=[[2,0,0],[0,2,0],[0,0,2]]", "take more inertia"),
        ("task.wheels.0.axis=[1,-1,1] task.wheels.2.axis=[0,0,1]", "do not span three axes"),
        ("task.wheels=[]", "do not span three axes"),
        ("task.disturbance.period_s=0.1", "would be aliased"),
        ("task.slew.angle_deg=170 randomization=envelope", "at most 60 in its place"),
        ("task.slew.angle_deg=170 evaluation.randomization=ood", "at most 90 in its place"),
    ],
)
def test_an_impossible_satellite_is_refused(override, message):
    with pytest.raises(UserError, match=message):
        compose("task=smallsat", *override.split())


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("task.slew.deadline_s=130", "never starts"),
        ("task.slew.deadline_s=119.9", "hold of only 0.1 s"),
        ("+randomization.parameters.inertia_z_scale=1.6", "no real body"),
        ("+randomization.parameters={failed_wheel:1,failure_s:500}", "after the episode's end"),
        ("randomization=envelope", None),
    ],
)
def test_a_hold_that_shows_nothing_and_an_impossible_draw_are_warned_of(override, message):
    heard = []
    with collecting_warnings(heard.append):
        ControlLoop(compose(*LAW, override), 8, "test").start(0)
    assert any(message in each for each in heard) if message else not heard


def test_a_slew_that_never_settles_has_no_settling_time():
    config = compose(*LAW, "task.max_steps=100", "task.slew.deadline_s=0")
    assert np.isnan(
        run_cases(config, None, Cases("test", np.arange(2))).figures["settling_s"]
    ).all()


def test_a_wheel_fails_at_any_time_of_the_episode():
    config = compose(*LAW, "randomization=envelope", "task.max_steps=6000")
    assert config.distributions("test")["failure_s"] == {"uniform": [0, 600]}


def test_a_dispersed_period_is_not_aliased_either():
    config = compose(*LAW, "+randomization.parameters.disturbance_period_s=0.5")
    with pytest.raises(UserError, match="would be aliased"):
        ControlLoop(config, 1, "test").start(0)


def test_an_own_satellite_replaces_a_distribution_by_another_kind(tmp_path):
    (tmp_path / "task").mkdir()
    (tmp_path / "task/mine.yaml").write_text(
        "# @package _global_\ndefaults: [smallsat]\ntask:\n"
        "  ranges: {envelope: {inertia_x_scale: {normal: [1, 0.01]}}}\n"
        "  avionics: {command_delay_s: {choice: [0.1]}}\n"
    )
    words = ["task=mine", "randomization=envelope", "avionics=realistic"]
    drawn = Composer([str(tmp_path)]).compose(words).distributions("test")
    assert drawn["inertia_x_scale"] == {"normal": [1, 0.01]}
    assert drawn["command_delay_s"] == {"choice": [0.1]}
