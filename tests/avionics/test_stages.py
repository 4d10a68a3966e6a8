"""The two stages alone, against closed forms and a finely stepped reference."""

import numpy as np
import pytest

from spacectl import UserError
from spacectl.avionics.actuators import ActuatorStage
from spacectl.avionics.sensors import Measurement, SensorStage
from spacectl.physics.random import streams

DT_S = 0.2
ROW = np.arange(1)


def delivered(commands, delay_s=0.0, gain=1.0, lag_s=0.0, limits=(-9.0, 9.0), choices=None):
    stage = ActuatorStage(1, DT_S, *np.array(limits)[:, None], [choices])
    stage.reset(ROW, *np.array([[delay_s], [gain], [lag_s]]))
    return np.array([stage.apply(np.array([[command]])).mean.item() for command in commands])


def readings(values, measurements, delay_s=0.0, noise_scale=0.0):
    stage = SensorStage(1, DT_S, measurements)
    stage.rng[:] = streams(1, "test")
    stage.reset(ROW, np.array([delay_s]), np.array([noise_scale]))
    seen = []
    for step, value in enumerate(np.reshape(values, (len(values), 1, -1))):
        stage.read(ROW, np.array([step]), value)
        seen.append(stage.reading[0].copy())
    return np.array(seen)


@pytest.mark.parametrize(("delay_s", "lag_s"), [(0.6, 0), (0.25, 0), (0, 0.3), (0.47, 0.08)])
def test_the_plant_gets_the_mean_of_the_delayed_and_lagged_command(delay_s, lag_s):
    commands, ticks = np.random.default_rng(0).normal(size=12), 2000
    fine = np.r_[np.zeros(round(delay_s / DT_S * ticks)), commands.repeat(ticks)][: 12 * ticks]
    if lag_s:
        output, share = 0.0, DT_S / ticks / lag_s
        fine = np.array([output := output + share * (value - output) for value in fine])
    expected = fine.reshape(12, ticks).mean(axis=1)
    np.testing.assert_allclose(delivered(commands, delay_s, lag_s=lag_s), expected, atol=2e-3)


def test_a_whole_number_of_steps_delays_exactly_and_gain_comes_before_the_limits():
    assert delivered([0.1, 0.7, 0.3, 0.9, 1.0], delay_s=0.6).tolist() == [0, 0, 0, 0.1, 0.7]
    assert delivered([1.0, -4.0, 5.0], gain=2.0).tolist() == [2, -8, 9]


@pytest.mark.parametrize(("delay_s", "expected"), [(0.09, [3, 5, 1]), (0.11, [1, 3, 5])])
def test_a_choice_is_late_by_the_nearest_number_of_steps_and_never_blended(delay_s, expected):
    assert delivered([3, 5, 1], delay_s, limits=(-3.0, 5.0), choices=3).tolist() == expected


def test_a_delayed_sensor_reads_a_ramp_late():
    times_s = DT_S * np.arange(10)
    seen = readings(5 + times_s, [Measurement("x_m")], delay_s=0.53)[:, 0]
    np.testing.assert_allclose(seen, 5 + np.maximum(times_s - 0.53, 0))


def test_angles_and_quaternions_are_interpolated_the_short_way():
    seen = readings([350.0, 10.0], [Measurement("a_deg", period=360)], delay_s=DT_S / 4)
    assert seen[1].item() == pytest.approx(5)
    turns = [[np.cos(0.1), np.sin(0.1), 0, 0], [-np.cos(0.3), -np.sin(0.3), 0, 0]]
    parts = [Measurement(f"q{i}", quaternion=True) for i in range(4)]
    np.testing.assert_allclose(
        readings(turns, parts, DT_S / 2)[1, :2], [-np.cos(0.2), -np.sin(0.2)]
    )
    with pytest.raises(UserError, match="four in a row"):
        readings(turns, parts[:3])


def test_noise_is_white_and_has_the_declared_size_times_the_scale():
    declared = [Measurement("a_m", noise=0.5), Measurement("b_m", noise=3.0), Measurement("count")]
    seen = readings(np.zeros((4000, 3)), declared, delay_s=0.3, noise_scale=2.0)
    np.testing.assert_allclose(seen.std(axis=0), [1, 6, 0], rtol=0.04)
    assert abs(np.corrcoef(seen[1:, 0], seen[:-1, 0])[0, 1]) < 0.05


def batch_readings(measurements, values, n, steps, noise_scale=1.0):
    """Shaped (steps, rows, measurements), at 0.1 s. `values` gives the truth at a step."""
    stage, rows, seen = SensorStage(n, 0.1, measurements), np.arange(n), []
    stage.rng[:] = streams(n, "sensors")
    stage.reset(rows, np.zeros(n), np.full(n, noise_scale))
    for step in range(steps):
        stage.read(rows, np.full(n, step), np.tile(np.array(values(step), float), (n, 1)))
        seen.append(stage.reading.copy())
    return np.array(seen)


def test_a_bias_is_drawn_once_and_a_random_walk_grows_with_the_root_of_time():
    declared = [Measurement("a", bias=2.0), Measurement("b", random_walk=0.5)]
    seen = batch_readings(declared, lambda step: [0, 0], 4000, 41, noise_scale=1.5)
    assert (seen[:, :, 0] == seen[0, :, 0]).all()
    assert seen[0, :, 0].std() == pytest.approx(3.0, rel=0.04)
    assert seen[[0, 10, 40], :, 1].std(axis=1) == pytest.approx([0, 0.75, 1.5], rel=0.04)


def test_slow_sensors_hold_and_coarse_ones_round():
    declared = [Measurement(n, sample_period_s=s) for n, s in (("a", 0.3), ("b", 0.25))]
    declared.append(Measurement("c", resolution=2.5))
    seen = batch_readings(declared, lambda step: [step] * 3, 1, 9)[:, 0].T.tolist()
    assert seen[:2] == [[0, 0, 0, 3, 3, 3, 6, 6, 6], [0, 0, 0, 3, 3, 5, 5, 5, 8]]
    assert seen[2] == [0, 0, 2.5, 2.5, 5, 5, 5, 7.5, 7.5]
    ideal = batch_readings(declared, lambda step: [step] * 3, 1, 9, noise_scale=0.0)
    assert ideal[4, 0].tolist() == [3, 3, 4]


def test_a_lost_quaternion_is_held_whole():
    declared = [Measurement(n, 0.01, quaternion=True, dropout_probability=0.2) for n in "abcd"]
    held = np.diff(batch_readings(declared, lambda step: [0.5] * 4, 500, 21), axis=0) == 0
    assert held.mean() == pytest.approx(0.2, abs=0.015)
    assert (held.all(axis=2) == held.any(axis=2)).all()
