"""Six degrees of freedom over a rotating, spherical Earth, with flaps, delay and sensor lag.

Forty evaluations of the equations a control step are nearly all of the simulator's cost, so they
work on blocks of vehicles (physics/lanes.py).
"""

import math
from typing import NamedTuple

import numpy as np

from spacectl.physics.compiled import inlined_in_order, kernel
from spacectl.physics.lanes import LANES, get1, get3, get4, load, new_block, set1, set3, set4
from spacectl.physics.rotations import attitude_rate, conjugate, normalise, rotate
from spacectl.physics.vectors import Vec3, add, cross, dot, norm, scale
from spacectl.tasks.reentry import columns as c
from spacectl.tasks.reentry.aero import REFERENCE_ALPHA_RAD
from spacectl.tasks.reentry.config import LiftingBodyConfig

# A block's own columns, after those of the table.
_STAGE, _SLOPE, _SUM, _YAW_TORQUE = (c.HELD + i * c.INTEGRATED for i in range(4))
# What `_meet_air` finds: the airspeed, its inverse, the sines and cosines, and alpha and beta.
_SPEED, _PER_SPEED, _ALPHA_SINE, _AIR_ANGLES = (_YAW_TORQUE + i for i in (1, 2, 3, 7))
_SWITCHING, _HELD_COMMAND, _COLUMNS = (_AIR_ANGLES + i for i in (2, 9, 12))


class Model(NamedTuple):
    area_m2: float
    length_m: float
    earth_radius_m: float
    earth_gm_m3ps2: float
    earth_rate_radps: float
    flap_damping_ratio: float
    flap_rate_limit_radps: float
    flap_limit_rad: float
    delta_a_limit_rad: float
    ticks: float
    delay_ticks: float
    tick_s: float
    sensor_share: float

    @classmethod
    def of(cls, dynamics: LiftingBodyConfig, dt_s: float) -> "Model":
        flaps, tick_s = dynamics.flaps, dt_s / dynamics.ticks_per_step
        return cls(
            dynamics.area_m2,
            dynamics.length_m,
            dynamics.earth_radius_m,
            dynamics.earth_gm_m3ps2,
            dynamics.earth_rate_radps,
            flaps.damping_ratio,
            math.radians(flaps.rate_limit_degps),
            math.radians(flaps.limit_deg),
            math.radians(flaps.delta_a_limit_deg),
            float(dynamics.ticks_per_step),
            float(dynamics.delay_ticks),
            tick_s,
            1.0 - math.exp(-tick_s / dynamics.sensor_lag_s),
        )


@kernel
def clip(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@kernel
def arctangent(sine: float, cosine: float) -> float:
    """atan2 on the unit circle, to 1e-9 within 90 degrees of zero, in plain arithmetic."""
    half_cosine = math.sqrt(0.5 * abs(1.0 + cosine)) + 1e-300
    t = sine / (2.0 * half_cosine * (1.0 + half_cosine))  # the tangent of a quarter of the angle
    s = t * t
    # Gauss's continued fraction for atan, cut after seven terms.
    above = 15015.0 + s * (19250.0 + s * (5943.0 + s * 256.0))
    below = 15015.0 + s * (24255.0 + s * (11025.0 + s * 1225.0))
    return 4.0 * t * above / below


@kernel
def air_velocity(position: Vec3, velocity: Vec3, earth_rate_radps: float) -> Vec3:
    """The air turns with the Earth, about the z axis."""
    return add(velocity, (-position[1], position[0], 0.0), -earth_rate_radps)


@kernel
def normal_coefficient(cn1: float, cn2: float, sin_alpha: float, cos_alpha: float) -> float:
    return sin_alpha * (cn1 * cos_alpha + cn2 * abs(sin_alpha))


@kernel
def _times(block: np.ndarray, tensor: int, lane: int, vector: Vec3) -> Vec3:
    return (
        dot(get3(block, tensor, lane), vector),
        dot(get3(block, tensor + 3, lane), vector),
        dot(get3(block, tensor + 6, lane), vector),
    )


@inlined_in_order
def _meet_air(block: np.ndarray, state: int, model: Model) -> None:
    """For the state whose columns begin at `state`.

    Each root and division waits for the last. In short loops the processor overlaps the lanes.
    """
    for lane in range(LANES):
        position, velocity = (
            get3(block, state + c.POSITION, lane),
            get3(block, state + c.VELOCITY, lane),
        )
        wind = air_velocity(position, velocity, model.earth_rate_radps)
        speed = norm(wind)
        set1(block, _SPEED, lane, speed)
        set1(block, _PER_SPEED, lane, 1.0 / speed)
        set3(block, _ALPHA_SINE, lane, scale(wind, 1.0 / speed))
    for lane in range(LANES):
        to_body = conjugate(get4(block, state + c.ATTITUDE, lane))
        u, sin_beta, w = rotate(to_body, get3(block, _ALPHA_SINE, lane))
        cos_beta = math.sqrt(u * u + w * w)
        cos_alpha, _, sin_alpha = scale((u, 0.0, w), 1.0 / cos_beta)
        set4(block, _ALPHA_SINE, lane, (sin_alpha, cos_alpha, sin_beta, cos_beta))
    for lane in range(LANES):
        sin_alpha, cos_alpha, sin_beta, cos_beta = get4(block, _ALPHA_SINE, lane)
        set1(block, _AIR_ANGLES, lane, arctangent(sin_alpha, cos_alpha))
        set1(block, _AIR_ANGLES + 1, lane, arctangent(sin_beta, cos_beta))


@kernel
def _slopes(block: np.ndarray, model: Model) -> None:
    """The equations of motion: the _SLOPE columns from the _STAGE columns."""
    _meet_air(block, _STAGE, model)
    for lane in range(LANES):
        position = get3(block, _STAGE + c.POSITION, lane)
        velocity = get3(block, _STAGE + c.VELOCITY, lane)
        attitude = get4(block, _STAGE + c.ATTITUDE, lane)
        rate = get3(block, _STAGE + c.BODY_RATE, lane)
        right, left = get1(block, c.FLAP, lane), get1(block, c.FLAP + 1, lane)
        delta_e, delta_a = 0.5 * (right + left), 0.5 * (right - left)

        speed, per_speed = get1(block, _SPEED, lane), get1(block, _PER_SPEED, lane)
        sin_alpha, cos_alpha, _, _ = get4(block, _ALPHA_SINE, lane)
        alpha, beta = get1(block, _AIR_ANGLES, lane), get1(block, _AIR_ANGLES + 1, lane)
        pressure_n = 0.5 * get1(block, c.DENSITY, lane) * speed * speed * model.area_m2

        cn1, cn2, axial = get3(block, c.CN1, lane)
        normal = normal_coefficient(cn1, cn2, sin_alpha, cos_alpha)
        normal += get1(block, c.CN_DE, lane) * delta_e
        force = rotate(attitude, (-axial, get1(block, c.CY_BETA, lane) * beta, -normal))
        radius = norm(position)
        gravity = scale(position, -model.earth_gm_m3ps2 / (radius * radius * radius))
        acceleration = add(gravity, force, pressure_n / get1(block, c.MASS, lane))

        p, q, r = scale(rate, 0.5 * model.length_m * per_speed)
        pitching = dot(get3(block, c.CM_ALPHA, lane), (alpha - REFERENCE_ALPHA_RAD, delta_e, q))
        coefficients = (
            dot(get3(block, c.CL_BETA, lane), (beta, delta_a, p)),
            get1(block, c.CM45, lane) + pitching,
            dot(get3(block, c.CN_BETA, lane), (beta, delta_a, r)),
        )
        thrusters = 0.0, 0.0, get1(block, _YAW_TORQUE, lane)
        moment = add(thrusters, coefficients, pressure_n * model.length_m)
        moment = add(moment, cross(rate, _times(block, c.INERTIA, lane, rate)), -1.0)

        set3(block, _SLOPE + c.POSITION, lane, velocity)
        set3(block, _SLOPE + c.VELOCITY, lane, acceleration)
        set4(block, _SLOPE + c.ATTITUDE, lane, attitude_rate(attitude, rate))
        set3(block, _SLOPE + c.BODY_RATE, lane, _times(block, c.INVERSE_INERTIA, lane, moment))


@kernel
def _runge_kutta(block: np.ndarray, model: Model) -> None:
    for i in range(c.INTEGRATED * LANES):
        block[_STAGE * LANES + i] = block[i]
        block[_SUM * LANES + i] = 0.0
    for ahead, weight in ((0.5, 1 / 6), (0.5, 1 / 3), (1.0, 1 / 3), (0.0, 1 / 6)):
        _slopes(block, model)
        for i in range(c.INTEGRATED * LANES):
            change = model.tick_s * block[_SLOPE * LANES + i]
            block[_STAGE * LANES + i] = block[i] + ahead * change
            block[_SUM * LANES + i] += weight * change
    for i in range(c.INTEGRATED * LANES):
        block[i] += block[_SUM * LANES + i]
    for lane in range(LANES):
        set4(block, c.ATTITUDE, lane, normalise(get4(block, c.ATTITUDE, lane)))


@kernel
def _flap(angle: float, rate: float, wanted: float, omega: float, model: Model) -> tuple:
    acceleration = omega * (omega * (wanted - angle) - 2.0 * model.flap_damping_ratio * rate)
    rate = clip(rate + model.tick_s * acceleration, model.flap_rate_limit_radps)
    return clip(angle + model.tick_s * rate, model.flap_limit_rad), rate


@kernel
def _actuate(block: np.ndarray, model: Model) -> None:
    """Follow the command that has reached the actuators, which stands in OLD_COMMAND."""
    for lane in range(LANES):
        delta_e, delta_a, torque = get3(block, c.OLD_COMMAND, lane)
        omega = get1(block, c.FLAP_BANDWIDTH, lane)
        right, left, right_rate, left_rate = get4(block, c.FLAP, lane)
        right, right_rate = _flap(right, right_rate, delta_e + delta_a, omega, model)
        left, left_rate = _flap(left, left_rate, delta_e - delta_a, omega, model)
        set4(block, c.FLAP, lane, (right, left, right_rate, left_rate))
        set1(block, _YAW_TORQUE, lane, torque)


@kernel
def _sense(block: np.ndarray, model: Model) -> None:
    _meet_air(block, 0, model)
    for lane in range(LANES):
        position = get3(block, c.POSITION, lane)
        to_body = conjugate(get4(block, c.ATTITUDE, lane))
        sin_alpha, cos_alpha, sin_beta, cos_beta = get4(block, _ALPHA_SINE, lane)
        # Bank is the direction of "down" in the wind frame's y-z plane.
        down = rotate(to_body, scale(position, -1.0))
        y = dot(down, (-cos_alpha * sin_beta, cos_beta, -sin_alpha * sin_beta))
        z = dot(down, (-sin_alpha, 0.0, cos_alpha))
        per_length = 1.0 / math.sqrt(y * y + z * z)
        angles = (
            get1(block, _AIR_ANGLES, lane),
            get1(block, _AIR_ANGLES + 1, lane),
            arctangent(y * per_length, z * per_length),
        )
        measured = get3(block, c.MEASURED, lane)
        change = scale(add(angles, measured, -1.0), model.sensor_share)
        set3(block, c.ANGLE, lane, angles)
        set3(block, c.MEASURED, lane, add(measured, change, 1.0))
        set3(block, c.MEASURED_RATE, lane, scale(change, 1.0 / model.tick_s))


@kernel
def _switch(block: np.ndarray, tick: int, model: Model) -> None:
    """The tick in which a delayed command arrives gets the mean of the old and the new."""
    is_held = tick < model.delay_ticks  # the vehicle's own delay holds the last step's commands
    for lane in range(LANES):
        left = get1(block, _SWITCHING + 6, lane) / model.tick_s + model.delay_ticks - tick
        old = get3(block, _SWITCHING, lane), get3(block, _HELD_COMMAND, lane)
        new = get3(block, _SWITCHING + 3, lane), get3(block, c.COMMAND, lane)
        before, after = old if is_held else new
        early = min(max(left - model.ticks if is_held else left, 0.0), 1.0)
        set3(block, c.OLD_COMMAND, lane, add(after, add(before, after, -1.0), early))


@kernel
def fly(flights: np.ndarray, model: Model, switching: np.ndarray | None = None) -> None:
    """Advance every vehicle by one control step, in which COMMAND replaces OLD_COMMAND.

    Under a delay, `switching` holds the commands that came before those two within their steps,
    older first, and then for how many seconds.
    """
    block = new_block(_COLUMNS)
    for first in range(0, len(flights), LANES):
        count = min(LANES, len(flights) - first)
        load(block, 0, flights[:, : c.HELD], first)
        if switching is not None:
            load(block, _SWITCHING, switching, first)
            for lane in range(LANES):
                set3(block, _HELD_COMMAND, lane, get3(block, c.OLD_COMMAND, lane))
        for tick in range(int(model.ticks)):
            if tick == model.delay_ticks:
                for i in range(3 * LANES):
                    block[c.OLD_COMMAND * LANES + i] = block[c.COMMAND * LANES + i]
            if switching is not None:
                _switch(block, tick, model)
            _actuate(block, model)
            _runge_kutta(block, model)
            _sense(block, model)
        for lane in range(count):
            row = first + lane
            for column in range(c.MOVING):
                flights[row, column] = block[column * LANES + lane]
            for i in range(3):
                flights[row, c.OLD_COMMAND + i] = flights[row, c.COMMAND + i]
