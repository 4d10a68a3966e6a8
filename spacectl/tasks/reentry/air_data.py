"""Between the inertial state and what a flight engineer reads: air data, angles, trim."""

import math

import numpy as np

from spacectl.physics.atmosphere import standard_atmosphere
from spacectl.physics.compiled import kernel
from spacectl.physics.rotations import about_axis, multiply
from spacectl.physics.vectors import cross, dot, norm, put3, scale, take3
from spacectl.tasks.reentry import columns as c
from spacectl.tasks.reentry.aero import REFERENCE_ALPHA_RAD
from spacectl.tasks.reentry.motion import Model, air_velocity, clip

_X, _Y, _Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)


@kernel
def bracket(table: np.ndarray, key: float) -> tuple[int, int, float]:
    """The rows around `key` in the rising first column, and the upper one's share. Ends hold."""
    low, high = 0, len(table) - 1
    for _ in range(32):  # halvings, which are enough for any table
        if high - low <= 1:
            break
        middle = (low + high) // 2
        low, high = (middle, high) if table[middle, 0] <= key else (low, middle)
    share = (key - table[low, 0]) / max(table[high, 0] - table[low, 0], 1e-300)
    return low, high, min(max(share, 0.0), 1.0)


@kernel
def read_air(flights: np.ndarray, rows: np.ndarray, aero: np.ndarray, model: Model) -> None:
    """Fill the air data, with the density and coefficients that the next step will hold."""
    for row in rows:
        position = take3(flights, row, c.POSITION)
        wind = air_velocity(position, take3(flights, row, c.VELOCITY), model.earth_rate_radps)
        radius, speed = norm(position), norm(wind)
        density, sound_mps = standard_atmosphere(radius - model.earth_radius_m)
        up = scale(position, 1.0 / radius)
        east = cross(_Z, up)
        flights[row, c.ALTITUDE] = radius - model.earth_radius_m
        flights[row, c.SPEED], flights[row, c.MACH] = speed, speed / sound_mps
        flights[row, c.DENSITY], flights[row, c.QBAR] = density, 0.5 * density * speed * speed
        flights[row, c.GAMMA] = math.asin(clip(dot(wind, up) / speed, 1.0))
        flights[row, c.CHI] = math.atan2(dot(wind, east), dot(wind, cross(up, east)))
        low, high, share = bracket(aero, speed / sound_mps)
        for i in range(1, aero.shape[1]):
            flights[row, c.AERO + i - 1] = aero[low, i] + share * (aero[high, i] - aero[low, i])


@kernel
def feedforward(flights: np.ndarray, row: int) -> float:
    """The flap angle at which the designer's model trims the target angle of attack."""
    offset = flights[row, c.TARGET] - REFERENCE_ALPHA_RAD
    return flights[row, c.FEEDFORWARD_AT_45] + flights[row, c.FEEDFORWARD_SLOPE] * offset


@kernel
def settle(flights: np.ndarray, rows: np.ndarray, trimmed: np.ndarray, model: Model) -> None:
    """Turn each vehicle to its ANGLE columns, rolling as guidance does, with sensors at rest.

    Flaps stand at the true trim where `trimmed`, and elsewhere at the feedforward.
    """
    for i, row in enumerate(rows):
        x, y, z = take3(flights, row, c.POSITION)
        alpha, beta, mu = angles = take3(flights, row, c.ANGLE)
        attitude = about_axis(_Z, math.atan2(y, x))
        for axis, angle in (
            (_Y, -math.atan2(z, math.hypot(x, y)) - math.pi / 2),  # north, east, down
            (_Z, flights[row, c.CHI]),
            (_Y, flights[row, c.GAMMA]),
            (_X, mu),
            (_Z, -beta),
            (_Y, alpha),
        ):
            attitude = multiply(attitude, about_axis(axis, angle))
        for j in range(4):
            flights[row, c.ATTITUDE + j] = attitude[j]
        rates = alpha_rate, _, mu_rate = take3(flights, row, c.TARGET_RATE)
        body_rate = mu_rate * math.cos(alpha), alpha_rate, mu_rate * math.sin(alpha)
        put3(flights, row, c.BODY_RATE, body_rate)
        put3(flights, row, c.MEASURED, angles)
        put3(flights, row, c.MEASURED_RATE, rates)

        delta_e = feedforward(flights, row)
        if trimmed[i]:
            offset = flights[row, c.TARGET] - REFERENCE_ALPHA_RAD
            moment = flights[row, c.CM45] + flights[row, c.CM_ALPHA] * offset
            delta_e = -moment / flights[row, c.CM_DE]
        delta_e = clip(delta_e, model.flap_limit_rad)
        for side in range(2):
            flights[row, c.FLAP + side], flights[row, c.FLAP_RATE + side] = delta_e, 0.0
        put3(flights, row, c.COMMAND, (delta_e, 0.0, 0.0))
        put3(flights, row, c.OLD_COMMAND, (delta_e, 0.0, 0.0))


def launch(flights: np.ndarray, rows: np.ndarray, aero: np.ndarray, model: Model) -> None:
    """Put vehicles over the equator as their ALTITUDE, SPEED, GAMMA and CHI columns say."""
    radius = model.earth_radius_m + flights[rows, c.ALTITUDE]
    speed, gamma, chi = (flights[rows, column] for column in (c.SPEED, c.GAMMA, c.CHI))
    flights[rows, c.POSITION : c.POSITION + 3] = radius[:, None] * _X
    flights[rows, c.VELOCITY] = speed * np.sin(gamma)
    eastward = speed * np.cos(gamma) * np.sin(chi)
    flights[rows, c.VELOCITY + 1] = eastward + model.earth_rate_radps * radius
    flights[rows, c.VELOCITY + 2] = speed * np.cos(gamma) * np.cos(chi)
    read_air(flights, rows, aero, model)
