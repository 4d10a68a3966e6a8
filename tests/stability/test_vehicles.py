"""The margins of the built-in vehicles."""

import control
import numpy as np
import pytest

import spacectl
from spacectl.config.compose import compose
from spacectl.evaluation.batch import Batch, Cases
from spacectl.evaluation.linear.frequency import loop_margins
from spacectl.evaluation.linear.linearise import Lineariser
from spacectl.tasks.smallsat.config import unit_axes

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]
# The model by hand reads the star tracker at every step.
EVERY_STEP = "task.sensors.star_tracker_deg.sample_period_s=0.1"
SATELLITE = "task=smallsat", "baseline=default", "navigation=none", EVERY_STEP


def satellite_loop(task):
    """By hand, from the YAML: a hub with modes, held for a step, under a PID and two filters."""
    gains, dt_s, inertia = task.baseline, task.dt_s, np.array(task.inertia_kgm2)
    axes, count = unit_axes(task.wheels), len(task.modes)
    rotors = axes.T @ np.diag([wheel.inertia_kgm2 for wheel in task.wheels]) @ axes
    coupling = np.array([mode.coupling_sqrt_kgm for mode in task.modes])
    radps = 2 * np.pi * np.array([mode.frequency_hz for mode in task.modes])
    mass = np.block([[inertia - rotors, coupling.T], [coupling, np.eye(count)]])
    stiffness = np.diag([0, 0, 0, *radps**2])
    damping = np.diag([0, 0, 0, *(2 * radps * [mode.damping for mode in task.modes])])
    inverse, n = np.linalg.inv(mass), 3 + count
    a = np.block([[np.zeros((n, n)), np.eye(n)], [-inverse @ stiffness, -inverse @ damping]])
    b, c = np.vstack([np.zeros((n, 3)), inverse[:, :3]]), np.eye(2 * n)[[0, 1, 2, n, n + 1, n + 2]]
    plant = control.c2d(control.ss(a, b, c, 0), dt_s)

    s = control.tf("s")
    resonance = np.sqrt(np.sort(np.linalg.eigvals(inverse @ stiffness).real)[3])
    w, r, width = gains.notch_scale * resonance, 2 * np.pi * gains.roll_off_hz, gains.notch_width
    notch = (s**2 + 0.06 * width * w * s + w**2) / (s**2 + 2 * width * w * s + w**2)
    filters = control.c2d(notch, dt_s, "bilinear", prewarp_frequency=w) * control.c2d(
        r**2 / (s**2 + 1.4 * r * s + r**2), dt_s, "bilinear", prewarp_frequency=r
    )
    omega = np.geomspace(0.01, 0.999 * np.pi / dt_s, 3000)
    z = np.exp(1j * omega * dt_s)
    angle, rate = np.split(plant(z), 2)
    pid = (gains.kp_per_s2 + gains.ki_per_s3 * dt_s / (z - 1)) * angle + gains.kd_per_s * rate
    return omega, inertia @ (filters(z) * pid).transpose(2, 0, 1)


def test_the_satellite_has_the_margins_of_a_model_derived_by_hand():
    table = spacectl.stability("baseline", *SATELLITE, "episodes=1")
    omega, loop = satellite_loop(compose(*SATELLITE).task)
    sensitivity = np.linalg.inv(np.eye(3) + loop)
    for axis, row in table[:3].iterrows():
        alone = control.frd(1 / sensitivity[:, axis, axis] - 1, omega, smooth=True)
        gains, phases, *_ = control.stability_margins(alone, returnall=True)
        assert row["gain_margin_db"] == pytest.approx(np.abs(20 * np.log10(gains)).min(), abs=0.1)
        assert row["phase_margin_deg"] == pytest.approx(np.abs(phases).min(), abs=0.5)
        disk = 1 / np.abs(sensitivity[:, axis, axis] - 0.5).max()
        assert row["disk_margin"] == pytest.approx(disk, 0.01)


def test_the_satellite_diverges_just_past_its_gain_margin():
    words = *SATELLITE, "task.slew.angle_deg=0.001"
    margin_db = spacectl.stability("baseline", *words, "episodes=1")["gain_up_db"][:3].min()
    gains = {"command_gain": 10 ** ((margin_db + np.array([-0.2, 0.2])) / 20)}
    batch = Batch(
        compose(*words, "controller=baseline"), None, Cases("test", np.zeros(2, int), 0, gains)
    )
    torques = []
    for _ in range(4000):
        batch.step()
        torques.append(batch.loop.task.sent_controls.copy())
    early, late = np.ptp(torques[500:1000], axis=0).max(1), np.ptp(torques[-500:], axis=0).max(1)
    assert late[0] < early[0] / 2
    assert late[1] > early[1] * 10


def linearised(task, case, *words, at_s=()):
    law = "controller=baseline", f"task={task}", f"baseline={task}_margins"
    lineariser = Lineariser(compose(*law, "randomization=envelope", *words), None, at_s)
    return lineariser.linearise(Cases("test", np.array([case])))[0][0]


def test_a_response_is_followed_until_its_slow_modes_are_known():
    """A model of this case's first 64 steps fits them to 1e-5, and allows only 2 dB less gain."""
    gains = "kp_per_s2:0.1,ki_per_s3:0.008,kd_per_s:0.5,notch_scale:0.97,notch_width:0.6"
    words = f"baseline.gains={{{gains},roll_off_hz:0.75}}", "avionics=realistic"
    found = linearised("smallsat", 66, *words, "evaluation.seed=77")
    # Routh's criterion for a PID on a rigid body, which the loop is at such low frequencies.
    down_db = 20 * np.log10(0.1 * 0.5 / 0.008)
    for loop in loop_margins(found.model, 0.1)[:3]:
        assert loop["gain_down_db"] == pytest.approx(down_db, abs=2.5)


def test_a_manoeuvre_that_begins_while_a_response_dies_away_is_no_instability():
    words = "avionics=realistic", "evaluation.seed=2026"
    assert linearised("reentry", 7, *words, at_s=[407.43]).stable is not False


def test_a_network_that_chatters_has_no_margins():
    row = spacectl.stability("cubesat", "dynamics=rigid_body", "episodes=2").iloc[0]
    assert (row["stable"], "limit cycle" in row["note"]) == (None, True)


@pytest.mark.parametrize("task", ["cubesat", "smallsat", "reentry"])
def test_the_shipped_laws_keep_their_margins(task):
    words = f"task={task}", f"baseline={task}_margins", "randomization=envelope", "episodes=3"
    at_s = [300] if task == "reentry" else []
    table = spacectl.stability("baseline", *words, "avionics=realistic", at_s=at_s)
    assert (table["gain_margin_db"] >= 6).all()
    assert (table["phase_margin_deg"] >= 30).all()
