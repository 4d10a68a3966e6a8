"""The reward, and how a flight ends."""

import math
from typing import NamedTuple

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import Vec3
from spacectl.tasks.reentry import columns as c
from spacectl.tasks.reentry.config import ReentryConfig

REWARD_STREAMS = ("attitude", "precision", "control")


class Rules(NamedTuple):
    dt_s: float
    end_altitude_m: float
    lowest_rad: Vec3
    highest_rad: Vec3
    error_range_rad: Vec3
    integral_limit_rad_s: float
    attitude_weight: float
    attitude_floor: float
    precision_rad: float
    flap_cost_per_deg2: float
    torque_cost_per_nm2: float

    @classmethod
    def of(cls, task: ReentryConfig, flap_step_deg: float, torque_limit_nm: float) -> "Rules":
        reward, safe = task.reward, task.safe
        limits_deg = np.transpose([safe.alpha_deg, safe.beta_deg, safe.mu_deg])
        by_angle = np.radians([*limits_deg, reward.error_ranges_deg]).tolist()
        lowest, highest, error_range = ((alpha, beta, mu) for alpha, beta, mu in by_angle)
        return cls(
            1.0 / task.control_hz,
            task.end_altitude_m,
            lowest,
            highest,
            error_range,
            math.radians(task.observation_scales.integral_deg_s),
            reward.attitude_weight,
            reward.attitude_floor,
            math.radians(reward.precision_deg),
            reward.flap_weight / flap_step_deg**2,
            reward.thruster_weight / torque_limit_nm**2,
        )


@kernel
def note_errors(flights: np.ndarray, rows: np.ndarray) -> None:
    """Fill the ERROR columns, for the signals."""
    for row in rows:
        for i in range(3):
            flights[row, c.ERROR + i] = flights[row, c.TARGET + i] - flights[row, c.MEASURED + i]


@kernel
def judge(
    flights: np.ndarray,
    controls: np.ndarray,
    rules: Rules,
    squared_errors: np.ndarray,
    reward: np.ndarray,
    unsafe: np.ndarray,
    arrived: np.ndarray,
) -> None:
    for row in range(len(flights)):
        cost, safe = 0.0, True
        for i in range(3):
            error = flights[row, c.TARGET + i] - flights[row, c.MEASURED + i]
            squared_errors[row, i] += error * error
            cost += (error / rules.error_range_rad[i]) ** 2
            safe &= rules.lowest_rad[i] <= flights[row, c.ANGLE + i] <= rules.highest_rad[i]
        attitude = max(rules.attitude_floor, math.exp(-rules.attitude_weight * cost))
        # The share earned with alpha nearly exact stands apart, so that a learner can stress it.
        alpha_error = flights[row, c.TARGET] - flights[row, c.MEASURED]
        precise = attitude * math.exp(-((alpha_error / rules.precision_rad) ** 2))
        reward[row, 0], reward[row, 1] = attitude - precise, precise
        flaps = rules.flap_cost_per_deg2 * (controls[row, 0] ** 2 + controls[row, 1] ** 2)
        reward[row, 2] = -flaps - rules.torque_cost_per_nm2 * controls[row, 2] ** 2
        unsafe[row] = not safe
        arrived[row] = flights[row, c.ALTITUDE] <= rules.end_altitude_m
