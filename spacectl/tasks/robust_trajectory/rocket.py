"""A point-mass rocket in a vertical plane with drag (Eq. 52): one RK4 step, and its adjoint.

The rates depend on the "motion" (vx, vy, mass ratio) alone, and the position follows from it.
"""

import math
from typing import NamedTuple

import numpy as np

from spacectl.physics.compiled import inlined, vector_kernel
from spacectl.physics.vectors import Vec3, add, scale


class Rocket(NamedTuple):
    gravity_mps2: float
    # Half of density, drag coefficient and area, over the initial mass.
    drag_per_m: float
    exhaust_speed_mps: float


@inlined
def _rate(motion: Vec3, control: Vec3, rocket: Rocket) -> Vec3:
    vx, vy, mass = motion
    braking = rocket.drag_per_m * math.sqrt(vx * vx + vy * vy) / mass
    return (
        control[0] - braking * vx,
        control[1] - braking * vy - rocket.gravity_mps2,
        -mass * control[2] / rocket.exhaust_speed_mps,
    )


@inlined
def _rate_adjoint(motion: Vec3, control: Vec3, by_rate: Vec3, rocket: Rocket) -> tuple[Vec3, Vec3]:
    """The derivatives by the motion and by the control."""
    vx, vy, mass = motion
    square = vx * vx + vy * vy + 1e-30
    braking = rocket.drag_per_m * math.sqrt(square) / mass
    work = braking * (by_rate[0] * vx + by_rate[1] * vy)
    by_flow = -by_rate[2] / rocket.exhaust_speed_mps
    by_motion = (
        -braking * by_rate[0] - work / square * vx,
        -braking * by_rate[1] - work / square * vy,
        work / mass + by_flow * control[2],
    )
    return by_motion, (by_rate[0], by_rate[1], by_flow * mass)


@inlined
def _stages(first: Vec3, control: Vec3, rocket: Rocket, dt_s: float) -> tuple[Vec3, Vec3, Vec3]:
    second = add(first, _rate(first, control, rocket), dt_s / 2)
    third = add(first, _rate(second, control, rocket), dt_s / 2)
    return second, third, add(first, _rate(third, control, rocket), dt_s)


@vector_kernel
def descend(states: np.ndarray, controls: np.ndarray, rocket: Rocket, dt_s: float) -> None:
    for i in range(states.shape[1]):
        first = states[2, i], states[3, i], states[4, i]
        control = controls[0, i], controls[1, i], controls[2, i]
        second, third, fourth = _stages(first, control, rocket, dt_s)
        travel = add(add(first, fourth, 1.0), add(second, third, 1.0), 2.0)
        states[0, i] += dt_s / 6 * travel[0]
        states[1, i] += dt_s / 6 * travel[1]
        # The usual sum of four rates, with the first three read back from the stages.
        blend = scale(add(add(add(second, third, 2.0), fourth, 1.0), first, -1.0), 1 / 3)
        last = add(blend, _rate(fourth, control, rocket), dt_s / 6)
        states[2, i], states[3, i], states[4, i] = last


@vector_kernel
def descend_adjoint(
    states: np.ndarray,
    controls: np.ndarray,
    by_state: np.ndarray,
    by_control: np.ndarray,
    rocket: Rocket,
    dt_s: float,
) -> None:
    """`descend` in reverse mode. `by_x` is the derivative of the result by x."""
    for i in range(states.shape[1]):
        first = states[2, i], states[3, i], states[4, i]
        control = controls[0, i], controls[1, i], controls[2, i]
        second, third, fourth = _stages(first, control, rocket, dt_s)
        by_travel = dt_s / 6 * by_state[0, i], dt_s / 6 * by_state[1, i], 0.0
        by_last = by_state[2, i], by_state[3, i], by_state[4, i]
        by_outer = add(by_travel, by_last, 1 / 3)

        by_4, u4 = _rate_adjoint(fourth, control, scale(by_last, dt_s / 6), rocket)
        by_4 = add(by_4, by_outer, 1.0)
        by_3, u3 = _rate_adjoint(third, control, scale(by_4, dt_s), rocket)
        by_3 = add(by_3, by_outer, 2.0)
        by_2, u2 = _rate_adjoint(second, control, scale(by_3, dt_s / 2), rocket)
        by_2 = add(add(by_2, by_outer, 1.0), by_travel, 1.0)
        by_1, u1 = _rate_adjoint(first, control, scale(by_2, dt_s / 2), rocket)
        by_1 = add(add(by_1, by_travel, 1.0), by_last, -1 / 3)

        by_first = add(add(by_1, by_2, 1.0), add(by_3, by_4, 1.0), 1.0)
        by_state[2, i], by_state[3, i], by_state[4, i] = by_first
        total = add(add(u1, u2, 1.0), add(u3, u4, 1.0), 1.0)
        by_control[0, i], by_control[1, i], by_control[2, i] = total
