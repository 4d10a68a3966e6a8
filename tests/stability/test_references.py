"""Margins measured on simulated loops, against python-control and against mathematics."""

from pathlib import Path

import control
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

import spacectl
from spacectl.config.compose import Composer
from spacectl.evaluation.batch import Cases
from spacectl.evaluation.linear.figures import loop_table
from spacectl.evaluation.linear.linearise import Lineariser

CONF = str(Path(__file__).parent / "conf")
s = control.tf("s")


@pytest.fixture(scope="module")
def measure():
    config = Composer([CONF]).compose(
        ["task=linear", "controller=baseline", "task.baseline.gain=1"]
    )

    def table(sampled, start=0.0, limit=100.0):
        matrices = {name: getattr(sampled, name.upper()).tolist() for name in "abc"}
        config.task.constants.update(matrices, dt_s=sampled.dt, max_steps=300)
        config.task.constants.update(start=start, limit=limit)
        return loop_table(Lineariser(config, None), Cases("test", np.arange(1))).set_index("loop")

    return table


def sampled(loop, dt_s):
    return control.c2d(control.ss(loop), dt_s)


def delayed(loop, steps):
    return loop * control.ss(control.tf([1], [1] + [0] * steps, loop.dt)) if steps else loop


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "loop",
    [
        sampled(25 / (s**3 + 10 * s**2 + 10 * s + 10), 0.01),
        sampled(6.25 * (s + 3) * (s + 5) / (s * (s + 1) ** 2 * (s**2 + 0.18 * s + 100)), 0.01),
        sampled(2 / (s**3 + 3 * s**2 + 2 * s), 0.05),
        sampled((s**2 + 0.5 * s + 0.05) / s**3, 0.02),
        delayed(sampled(0.5 / (s * (s + 1)), 0.01), 60),
    ],
    ids=["third order", "resonance", "held", "fails at a low gain", "long delay"],
)
def test_one_loop_has_the_margins_that_python_control_finds(measure, loop):
    omega = np.geomspace(1e-2, 0.9999 * np.pi / loop.dt, 4000)
    response = control.frd(loop, omega, smooth=True)
    gains, phases, _, _, crossovers, _ = control.stability_margins(response, returnall=True)
    disk = control.disk_margins(loop, omega)[0]
    row = measure(loop, start=0.01).loc["u0"]
    assert row["gain_margin_db"] == pytest.approx(np.abs(20 * np.log10(gains)).min(), abs=0.02)
    assert row["phase_margin_deg"] == pytest.approx(np.abs(phases).min(), abs=0.05)
    assert row["delay_margin_s"] == pytest.approx(min(np.radians(phases % 360) / crossovers), 0.01)
    assert row["modulus_margin"] == pytest.approx(np.abs(1 + response.frdata).min(), 0.005)
    assert row["disk_margin"] == pytest.approx(disk, 0.005)
    assert row["largest_pole"] == pytest.approx(np.abs(control.feedback(loop).poles()).max(), 1e-5)


def test_loops_that_are_each_robust_are_fragile_together(measure):
    spinning = control.ss([[0, 10], [-10, 0]], np.eye(2), [[1, 10], [-10, 1]], 0)
    table = measure(control.c2d(spinning, 1e-4))
    assert table["disk_margin"].tolist() == pytest.approx([2, 2, 0.09975], 0.03)
    together = table.loc["all"]
    assert together["gain_margin_db"] == pytest.approx(0.867, abs=0.02)
    assert together["phase_margin_deg"] == pytest.approx(5.71, abs=0.1)
    assert together["peak_s_db"] == pytest.approx(20 * np.log10(10.05), abs=0.1)


def test_a_phase_crossing_at_the_nyquist_frequency_counts(measure):
    row = measure(control.ss(1, 0.5, 1, 0, 1.0)).loc["u0"]
    assert row["gain_margin_db"] == pytest.approx(20 * np.log10(4))


@pytest.mark.parametrize(("start", "limit"), [(0.0, 100.0), (1.0, 1e30), (1.0, 1.0)])
def test_an_unstable_loop_has_no_margins_even_if_a_limit_bounds_it(measure, start, limit):
    loop = sampled(250 / (s**3 + 10 * s**2 + 10 * s + 10), 0.05)
    row = measure(loop, start, limit).loc["u0"]
    assert row["stable"] == 0
    assert row["largest_pole"] == pytest.approx(np.abs(control.feedback(loop).poles()).max(), 1e-3)
    assert row[["gain_margin_db", "phase_margin_deg", "disk_margin"]].isna().all()


def test_a_runaway_that_the_commands_do_not_show_is_not_called_stable(monkeypatch):
    config = Composer([CONF]).compose(["task=linear", "controller=baseline"])
    plant = {"a": [[0.5, 0], [0, 1.05]], "b": [[1], [1]], "c": [[1, 0]], "start": 0.0}
    config.task.constants.update(plant)
    lineariser = Lineariser(config, None)
    assert lineariser.linearise(Cases("test", np.arange(1)))[0][0].stable

    step = type(lineariser.task).step

    def step_and_show(task, controls):
        step(task, controls)
        task.observation[:] = task.state[:, 1:]

    monkeypatch.setattr(type(lineariser.task), "step", step_and_show)
    assert "runs away" in lineariser.linearise(Cases("test", np.arange(1)))[0][0].note


@pytest.mark.parametrize(("stiffness", "dead_band"), [(30.0, 0.2), (-1e-4, 0.0)])
def test_a_stable_rate_loop_does_not_hide_an_unstable_angle_loop(monkeypatch, stiffness, dead_band):
    config = Composer([CONF]).compose(["task=linear", "controller=baseline"])
    plant = {"a": [[1, 0.1], [0, 1]], "b": [[0.005, 0], [0.1, 0]], "c": np.eye(2).tolist()}
    config.task.constants.update(plant, start=0.01)
    task = type(Lineariser(config, None).task)
    monkeypatch.setattr("spacectl.evaluation.linear.pulses.opened_controls", lambda task: [0])

    def command(law, gains):
        angle, rate = law.task.measured().T
        felt = np.sign(angle) * np.maximum(np.abs(angle) - dead_band, 0)
        return np.column_stack([-stiffness * felt - 1.4 * rate, 0 * rate])

    monkeypatch.setitem(
        task.default_law.__globals__,
        "Proportional",
        type("Damped", (task.default_law.__globals__["Proportional"],), {"command": command}),
    )
    closed = np.array(plant["a"]) - np.outer([0.005, 0.1], [stiffness, 1.4])
    assert np.abs(np.linalg.eigvals(closed)).max() > 1
    found = Lineariser(config, None).linearise(Cases("test", np.arange(1)))[0][0]
    assert found.stable is False or "does not return" in found.note


@pytest.mark.parametrize("damping", [0.02, -1e-5])
def test_a_delay_within_a_step_is_part_of_the_loop(monkeypatch, damping):
    """The loop is still ringing at its hold, so the two commands of a step differ."""
    plant = control.ss((3 + 2.5 * s) / s**2 - 0.002 * s / (s**2 + 24 * damping * s + 144))
    whole, before, after = (control.c2d(plant, seconds) for seconds in (0.1, 0.04, 0.06))
    a = np.block([[whole.A, after.A @ before.B], [np.zeros((1, 5))]])
    loop = control.ss(a, np.vstack([after.B, 1]), np.hstack([whole.C, [[0]]]), 0, 0.1)
    delay = "+randomization.parameters.command_delay_s=0.04"
    config = Composer([CONF]).compose(
        ["task=linear", "controller=baseline", "task.baseline.gain=1", delay]
    )
    config.task.constants.update({name: getattr(whole, name.upper()).tolist() for name in "abc"})
    lineariser = Lineariser(config, None)

    def step(task, controls):
        for held, seconds in task.spans(controls):
            part = before if np.allclose(seconds, 0.04) else after
            task.state[:] = task.state @ part.A.T + held @ part.B.T
        task.observation[:] = task.sense()

    monkeypatch.setattr(type(lineariser.task), "step", step)
    row = loop_table(lineariser, Cases("test", np.arange(1))).iloc[0]
    assert row["stable"] == (damping > 0) == (largest_pole(loop) < 1)
    assert row["largest_pole"] == pytest.approx(largest_pole(loop), abs=1e-7)
    if damping > 0:
        assert largest_pole(loop, 10 ** (row["gain_up_db"] / 20)) == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
def test_a_slow_slosh_that_rises_at_first_is_not_called_unstable(measure):
    plant = 1 / s**2 - 0.01 / (s**2 + 0.002 * s + 0.01)
    loop = sampled((1 + 1.5 * s) * plant, 0.01)
    assert largest_pole(loop) < 1
    assert measure(loop, start=0.01).loc["u0", "stable"] != 0


def random_loop(seed):
    """Slow, resonant and unstable modes behind a delay, often at a gain near the edge."""
    rng, modes = np.random.default_rng(seed), []
    for _ in range(rng.integers(1, 4)):
        size = 1 - rng.choice([1, 1, 1, 1, 0, -0.1]) * 10 ** rng.uniform(-3, -0.3)
        turn = 10 ** rng.uniform(-2, 0.4)
        pair = size * np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
        modes.append(pair if rng.random() < 0.5 else [[size]])
    a = block_diag(*modes)
    b, c = rng.normal(size=(len(a), 1)), rng.normal(size=(1, len(a)))
    loop = delayed(control.ss(a, 10 ** rng.uniform(-3, 0) * b, c, 0, 0.1), rng.integers(12))
    gains = np.geomspace(0.03, 30, 40)
    unstable = np.array([largest_pole(loop, gain) >= 1 for gain in gains])
    edges = gains[1:][unstable[1:] != unstable[:-1]]
    return loop * (edges[0] * rng.uniform(0.7, 1.05) if edges.size else 1.0), rng.choice([0, 0.1])


def largest_pole(loop, gain=1.0):
    return np.abs(np.linalg.eigvals(loop.A - gain * loop.B @ loop.C)).max()


@pytest.mark.slow
@settings(max_examples=80, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
@example(531200)  # its limit cycle repeats after seven steps, and small pulses die away along it
def test_no_verdict_on_a_random_loop_is_wrong(measure, seed):
    loop, start = random_loop(seed)
    row = measure(loop, start).loc["u0"]
    assert row["stable"] != (largest_pole(loop) >= 1)
    assert largest_pole(loop) > 0.999 or row["stable"] == 1
    if row["stable"] == 1:
        for decibels in (min(row["gain_up_db"], 40), -min(row["gain_down_db"], 40)):
            assert largest_pole(loop, 10 ** ((decibels - 0.1 * np.sign(decibels)) / 20)) < 1 + 1e-9


def test_python_control_gets_the_open_loop():
    loop = spacectl.open_loop("baseline", "task=linear", config_dirs=[CONF])
    z = np.exp(1j * np.array([0.05, 0.5, 2.0]))
    assert (loop.dt, loop.input_labels) == (0.1, ["u0"])
    assert loop(z) == pytest.approx(0.25 / (z * (z - 1)), 1e-6)
