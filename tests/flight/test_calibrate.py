import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from spacectl.config.compose import Composer, compose
from spacectl.control.loop import ControlLoop
from spacectl.errors import warn
from spacectl.telemetry.grafana import DEGREE, RPM, Telemetry
from spacectl.telemetry.momentum_fit import fit_momentum
from spacectl.telemetry.simulation import fly
from tests.flight.grafana_files import write_exports

INERTIA = np.array([0.048, 0.037, 0.011])
WHEEL_INERTIA = 5.68e-5
DIPOLE = np.array([-0.3, 0.12, 0.2])
CORRECTION_DPS = np.array([-0.25, 0.76, 0.4])


@pytest.fixture(autouse=True)
def fresh_warnings():
    warn.cache_clear()


def flown(inertia=INERTIA, wheel_rpm=(400, 400, 200), dipole=DIPOLE, correction=CORRECTION_DPS):
    """Euler's equation integrated apart from the task, with sensor noise and lost rows."""
    frequencies = np.array([0.11, 0.07, 0.13])
    swing = np.array(wheel_rpm) * RPM

    def field(t, q):
        inertial = 3e-5 * np.array([np.cos(t / 450), 1.5 * np.sin(t / 450), 0.3 + 0 * t]).T
        return Rotation.from_quat(q, scalar_first=True).apply(inertial, inverse=True)

    def slope(t, state):
        q, rate = state[:4], state[4:]
        momentum = inertia * rate + WHEEL_INERTIA * swing * np.sin(frequencies * t)
        reaction = WHEEL_INERTIA * swing * frequencies * np.cos(frequencies * t)
        torque = np.cross(dipole, field(t, q)) - np.cross(rate, momentum) - reaction
        return [-q[1:] @ rate / 2, *(q[0] * rate + np.cross(q[1:], rate)) / 2, *torque / inertia]

    rng = np.random.default_rng(0)
    t = np.arange(0.0, 900, 2)[rng.random(450) > 0.15]
    states = solve_ivp(slope, (0, 900), [1, 0, 0, 0, 0.05, -0.04, 0.08], t_eval=t, rtol=1e-6).y.T
    noise = rng.normal(size=(3, len(t), 3))
    quantities = {
        "rates_radps": states[:, 4:] + (0.012 * noise[0] - correction) * DEGREE,
        "wheels_radps": swing * np.sin(frequencies * t[:, None]) + (swing > 0) * RPM * noise[1],
        "field_t": field(t, states[:, :4]) + 1e-8 * noise[2],
    }
    return Telemetry("flown", t, quantities)


@pytest.fixture(scope="module")
def slewing():
    record = flown()
    record["wheels_radps"][5::40, 2] += 300 * RPM  # spikes in the measurement alone
    return record


@pytest.fixture
def calibrate(cli, tmp_path):
    """Returns the fitted values by name, the dynamics written, and the messages."""

    def run(folder, *words):
        output = tmp_path / "conf/dynamics/mine.yaml"
        code, out, err = cli("calibrate", folder, *words, "-o", output, "--format", "json")
        assert code == 0, err
        config = Composer([tmp_path / "conf"]).compose(["task=cubesat", "dynamics=mine"])
        return {row["parameter"]: row["fitted"] for row in json.loads(out)}, config.dynamics, err

    return run


def test_known_values_are_recovered_in_spite_of_spikes(calibrate, slewing, tmp_path):
    fitted, dynamics, _ = calibrate(write_exports(tmp_path, slewing), "dynamics=innocube_flight")
    assert dynamics.inertia_kgm2 == pytest.approx(INERTIA, rel=0.01)
    assert dynamics.residual_dipole_am2 == pytest.approx(DIPOLE, abs=0.03)
    assert dynamics.gyro_bias_dps == pytest.approx(-CORRECTION_DPS, abs=0.04)
    assert fitted["gyro_correction_y_dps"] == pytest.approx(0.76, abs=0.04)
    assert fitted["inertia_x_over_wheel"] == pytest.approx(INERTIA[0] / WHEEL_INERTIA, rel=0.01)
    keys = "inertia_kgm2", "residual_dipole_am2", "gyro_bias_dps"
    base = compose("task=cubesat", "dynamics=innocube_flight").dynamics
    assert dynamics == replace(base, **{key: getattr(dynamics, key) for key in keys})


def test_a_tumble_gives_dipole_and_bias_from_field_columns_beside_the_rates(calibrate, tmp_path):
    write_exports(tmp_path, flown(wheel_rpm=(0, 0, 0)))
    (rates,), (field,) = tmp_path.glob("Rates*"), tmp_path.glob("Magnetometer*")
    added = [line.partition(",")[2] for line in field.read_text("utf-8").splitlines()]
    lines = zip(rates.read_text("utf-8").splitlines(), ["Bx,By,Bz", *added[1:]], strict=True)
    rates.write_text("\n".join(map(",".join, lines)), "utf-8")
    field.unlink()
    fitted, dynamics, err = calibrate(tmp_path, f"dynamics.inertia_kgm2={INERTIA.tolist()}")
    assert dynamics.residual_dipole_am2 == pytest.approx(DIPOLE, abs=0.01)
    assert dynamics.gyro_bias_dps == pytest.approx(-CORRECTION_DPS, abs=0.02)
    assert (dynamics.inertia_kgm2, fitted["inertia_x_kgm2"]) == (INERTIA.tolist(), None)
    assert "does not determine inertia_kgm2 on x, y, z" in err


def test_the_simulators_inertia_is_recovered_without_a_magnetometer(calibrate, tmp_path):
    truth = ["task=cubesat", "controller=baseline", f"dynamics.inertia_kgm2={INERTIA.tolist()}"]
    loop = ControlLoop(compose(*truth, "dynamics=innocube_flight"), 1, "test")
    for seed in range(4):
        loop.start(seed)
        write_exports(tmp_path / f"slew {seed}", fly(loop, None, 100), without=["field_t"])
    fitted, dynamics, err = calibrate(tmp_path)
    assert dynamics.inertia_kgm2 == pytest.approx(INERTIA, rel=0.03)
    assert dynamics.residual_dipole_am2 == compose("task=cubesat").dynamics.residual_dipole_am2
    assert (len(fitted), "Without magnetometer data" in err) == (6, True)


def test_an_axis_that_never_turns_keeps_its_inertia(calibrate, tmp_path):
    t = np.arange(0.0, 400, 2)
    wheels = np.outer(40 * np.sin(t / 10), [1, 0, 0])
    noise = np.random.default_rng(0).normal(0, 2e-4, wheels.shape)
    quantities = {"wheels_radps": wheels, "rates_radps": noise - WHEEL_INERTIA * wheels / INERTIA}
    _, dynamics, err = calibrate(write_exports(tmp_path, Telemetry("", t, quantities)))
    configured = compose("task=cubesat").dynamics.inertia_kgm2
    assert dynamics.inertia_kgm2 == pytest.approx([INERTIA[0], *configured[1:]], rel=0.005)
    assert "inertia_kgm2 on y, z" in err


def test_what_cannot_be_fitted_writes_nothing(cli, slewing, tmp_path):
    def error(record, *words, output=tmp_path / "out.yaml", **options):
        folder = write_exports(tmp_path / str(len(list(tmp_path.iterdir()))), record, **options)
        code, _, err = cli("calibrate", folder, "-o", output, *words)
        assert (code, (tmp_path / "out.yaml").exists()) == (2, False)
        return err

    idle = replace(slewing, quantities={**slewing.quantities})
    idle.quantities["wheels_radps"] = 0 * slewing["wheels_radps"]
    assert "nothing can be fitted" in error(idle, without=["field_t"])
    assert "longer time range" in error(slewing.between(0, 30))
    assert "lacks the file 'RW Speeds" in error(slewing, without=["wheels_radps"])
    assert "the other --wheel-sign" in error(slewing, "--wheel-sign", "wheel")
    (tmp_path / "own.yaml").write_text("mine")
    assert "not an earlier calibration" in error(slewing, output=tmp_path / "own.yaml")
    assert (tmp_path / "own.yaml").read_text() == "mine"


def test_innocubes_inertia_is_near_the_papers(calibrate, reference):
    _, dynamics, _ = calibrate(reference / "telemetry", "dynamics.inertia_kgm2=[0.02,0.02,0.02]")
    assert dynamics.inertia_kgm2 == pytest.approx([0.0428, 0.0422, 0.00985], rel=0.07)


def test_a_pass_that_was_exported_twice_is_no_further_evidence(slewing, capsys):
    once, twice = (fit_momentum([slewing] * n, INERTIA, WHEEL_INERTIA) for n in (1, 2))
    np.testing.assert_array_equal(twice.errors, once.errors)
    assert "count once" in capsys.readouterr().err
