"""Guidance: angle of attack by Mach number, bank to hold the flight-path angle, and reversals."""

import math
from typing import NamedTuple

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.tasks.reentry import columns as c
from spacectl.tasks.reentry.air_data import bracket
from spacectl.tasks.reentry.config import ReentryConfig
from spacectl.tasks.reentry.motion import Model, clip, normal_coefficient


class Law(NamedTuple):
    dt_s: float
    course_rad: float
    cos_entry_bank: float
    gamma_gain_per_s: float
    lift_floor_mps2: float
    least_bank_rad: float
    most_bank_rad: float
    level_below_mach: float
    full_bank_above_mach: float
    filter_radps: float
    bank_rate_limit_radps: float
    bank_acceleration_limit_radps2: float

    @classmethod
    def of(cls, task: ReentryConfig) -> "Law":
        guidance = task.guidance
        return cls(
            1.0 / task.control_hz,
            math.radians(task.entry.course_deg),
            math.cos(math.radians(task.entry.angles_deg[2])),
            guidance.gamma_gain_per_s,
            guidance.lift_floor_mps2,
            math.radians(guidance.bank_range_deg[0]),
            math.radians(guidance.bank_range_deg[1]),
            guidance.fade_mach[0],
            guidance.fade_mach[1],
            guidance.filter_radps,
            math.radians(guidance.bank_rate_limit_degps),
            math.radians(guidance.bank_acceleration_limit_degps2),
        )


def alpha_schedule(task: ReentryConfig) -> np.ndarray:
    guidance = task.guidance
    return np.column_stack([guidance.alpha_schedule_mach, np.radians(guidance.alpha_schedule_deg)])


@kernel
def guide(flights: np.ndarray, schedule: np.ndarray, law: Law, model: Model) -> None:
    """Move the TARGET angles on by one control step. Guidance reads true values."""
    for row in range(len(flights)):
        mach, speed, gamma = flights[row, c.MACH], flights[row, c.SPEED], flights[row, c.GAMMA]
        low, high, share = bracket(schedule, mach)
        alpha_goal = schedule[low, 1] + share * (schedule[high, 1] - schedule[low, 1])

        sine, cosine = math.sin(flights[row, c.ANGLE]), math.cos(flights[row, c.ANGLE])
        normal = normal_coefficient(flights[row, c.CN1], flights[row, c.CN2], sine, cosine)
        normal += flights[row, c.CN_DE] * 0.5 * (flights[row, c.FLAP] + flights[row, c.FLAP + 1])
        lift_coefficient = normal * cosine - flights[row, c.CA] * sine
        lift = flights[row, c.QBAR] * model.area_m2 * lift_coefficient / flights[row, c.MASS]

        # The upward acceleration that lift must supply for gamma to approach its target.
        radius = model.earth_radius_m + flights[row, c.ALTITUDE]
        upward = (model.earth_gm_m3ps2 / radius - speed * speed) / radius * math.cos(gamma)
        upward -= 2.0 * model.earth_rate_radps * speed * math.sin(flights[row, c.CHI])
        upward += law.gamma_gain_per_s * speed * (flights[row, c.GAMMA_TARGET] - gamma)
        # This is upward / lift, but tends to the entry's bank while there is hardly any lift.
        floor = law.lift_floor_mps2**2
        cos_bank = (upward * lift + law.cos_entry_bank * floor) / (lift * lift + floor)
        bank = min(max(math.acos(clip(cos_bank, 1.0)), law.least_bank_rad), law.most_bank_rad)
        fade_width = max(law.full_bank_above_mach - law.level_below_mach, 1e-9)
        bank *= min(max((mach - law.level_below_mach) / fade_width, 0.0), 1.0)

        off_course = (flights[row, c.CHI] - law.course_rad + math.pi) % math.tau - math.pi
        if flights[row, c.BANK_SIGN] * off_course > flights[row, c.HEADING_BAND]:
            flights[row, c.BANK_SIGN] *= -1.0
        bank *= flights[row, c.BANK_SIGN]

        # Critically damped second-order filters make the goals into targets that can be followed.
        for axis, goal, rate_limit, acceleration_limit in (
            (0, alpha_goal, math.inf, math.inf),
            (2, bank, law.bank_rate_limit_radps, law.bank_acceleration_limit_radps2),
        ):
            target, rate = flights[row, c.TARGET + axis], flights[row, c.TARGET_RATE + axis]
            wanted_rate = clip(0.5 * law.filter_radps * (goal - target), rate_limit)
            acceleration = clip(2.0 * law.filter_radps * (wanted_rate - rate), acceleration_limit)
            rate += law.dt_s * acceleration
            flights[row, c.TARGET_RATE + axis] = rate
            flights[row, c.TARGET + axis] = target + law.dt_s * rate
