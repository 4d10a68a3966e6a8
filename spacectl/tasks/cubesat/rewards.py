"""The paper's four rewards, and a smoother one that trains in minutes."""

import math
from typing import NamedTuple

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import Vec3, add, dot, norm, take3
from spacectl.tasks.cubesat.body import RATE, RPM, WHEEL
from spacectl.tasks.cubesat.sensors import Scales, wheel_error

# In the order of config.REWARDS.
_WHEEL, _TORQUER, _COMBINED, _FLIGHT, _SETTLING = range(5)
# Columns of `history`: the last attitude error (Eq. 12) and its last change (Eq. 13).
ERROR, CHANGE = range(2)


class Weights(NamedTuple):
    kind: int
    goal_error: float
    rate_threshold_dps: float
    excess_rate_weight: float
    smoothness_weight: float
    settling_bonus: float
    settling_penalty_share: float
    band_deg: float


@kernel
def _progress(error: float, change: float, last_change: float, rate: float, goal: float) -> float:
    """Eq. 16. Its conditions overlap; the first that holds counts."""
    if error < goal:
        return 1.0 + 1.0 / (rate + 0.1)
    if change < 0.0:
        return math.exp(-error / 0.14)
    if change < last_change:
        return 0.1 * math.exp(-change / 0.14) - 1.0
    return math.exp(-error / 0.14) - 2.0


@kernel
def _torquer_reward(deviation_rpm: float, dipole_am2: Vec3) -> float:
    effort = (abs(dipole_am2[0]) + abs(dipole_am2[1]) + abs(dipole_am2[2])) / (0.6 * 50)  # Eq. 19
    return (1.0 - effort) / math.sqrt(deviation_rpm + 1.0)  # Eq. 20


@kernel
def _flight_penalty(weights: Weights, rates_radps: Vec3, action_change: float) -> float:
    """Eq. 26 and 27; `action_change` is the squared length."""
    excess = 0.0
    for rate in rates_radps:
        excess += max(abs(math.degrees(rate)) - weights.rate_threshold_dps, 0.0) ** 2
    return weights.excess_rate_weight * excess + weights.smoothness_weight * action_change


@kernel
def pay(
    weights: Weights,
    scales: Scales,
    state: np.ndarray,
    reading: np.ndarray,
    angles_deg: np.ndarray,
    torque_nm: np.ndarray,
    previous_nm: np.ndarray,
    dipole_am2: np.ndarray,
    history: np.ndarray,
    deviation_sum_rpm: np.ndarray,
    reward: np.ndarray,
) -> None:
    """The attitude is the one known on board; rates and wheel speeds are the true ones."""
    half_turn = math.log1p(180 / weights.band_deg)
    for row in range(len(state)):
        error = 1.0 - reading[row, 0]  # Eq. 12
        change, rates = error - history[row, ERROR], take3(state, row, RATE)
        rate = norm(rates)
        progress = 0.0
        if weights.kind != _SETTLING:
            progress = _progress(error, change, history[row, CHANGE], rate, weights.goal_error)
        history[row, ERROR], history[row, CHANGE] = error, change
        deviation_rpm = 0.0  # Eq. 18, which lacks the absolute value
        for speed in take3(state, row, WHEEL):
            deviation_rpm += abs(wheel_error(speed, scales.wheel_target_radps)) / RPM
        deviation_sum_rpm[row] += deviation_rpm

        wheel = progress - rate - 0.1 * error  # Eq. 17
        torquer = _torquer_reward(deviation_rpm, take3(dipole_am2, row, 0))
        step_nm = add(take3(torque_nm, row, 0), take3(previous_nm, row, 0), -1.0)
        penalty = _flight_penalty(weights, rates, dot(step_nm, step_nm) / scales.torque_nm**2)
        if weights.kind == _WHEEL:
            value = wheel
        elif weights.kind == _TORQUER:
            value = torquer
        elif weights.kind == _COMBINED:
            value = wheel / 11 + torquer  # Eq. 21
        elif weights.kind == _FLIGHT:
            precision = 1.0 / (1e5 * error + 0.1) if error < weights.goal_error else 0.0  # Eq. 29
            value = progress + precision - 0.1 * error - penalty - 0.5 * rate**2  # Eq. 30
        else:
            x, y, z = take3(angles_deg, row, 0)
            inside = max(abs(x), abs(y), abs(z)) < weights.band_deg
            angle_deg = math.degrees(2.0 * math.acos(min(reading[row, 0], 1.0)))
            # The logarithm pays as much for halving a small error as for halving a large one.
            value = -math.log1p(angle_deg / weights.band_deg) / half_turn
            value += weights.settling_bonus * inside - weights.settling_penalty_share * penalty
        reward[row, 0] = value
