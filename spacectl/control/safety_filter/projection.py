"""The burn nearest to the commanded one that leaves the deputy safe after the step.

A burn is the velocity change that a thrust would give the nominal vehicle over one step. The safe
burns are an intersection of convex sets, onto which Dykstra's alternating projections converge.
"""

import math
from typing import NamedTuple

from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import Vec3, add, dot, norm, scale

_MAX_SWEEPS = 200
_SETTLED_MPS = 1e-7


class SafeBurns(NamedTuple):
    """Burns b for which coast + gain * b obeys both limits, at the weakest and strongest gain."""

    coast_mps: Vec3  # the velocity after the step without thrust
    outward: Vec3
    speed_mps: float  # the most allowed after the step
    closing_mps: float  # the most allowed against `outward`
    largest_mps: float  # of a burn, on each axis
    weakest: float
    strongest: float


@kernel
def excess_mps(safe: SafeBurns, burn: Vec3) -> float:
    """By how much the burn breaks the limit that it breaks most; negative if it is safe."""
    weak, strong = (
        add(safe.coast_mps, burn, safe.weakest),
        add(safe.coast_mps, burn, safe.strongest),
    )
    speed_mps = max(norm(weak), norm(strong))
    closing_mps = -min(dot(weak, safe.outward), dot(strong, safe.outward))
    return max(speed_mps - safe.speed_mps, closing_mps - safe.closing_mps)


@kernel
def nearest_safe(safe: SafeBurns, burn: Vec3) -> Vec3:
    """The nearest safe burn. If there is none, the result is within the thrust limit but unsafe."""
    weak = strong = plane = box = (0.0, 0.0, 0.0)  # what each set last took off the burn
    for _ in range(_MAX_SWEEPS):
        burn, weak, moved_1 = _keep(
            burn, weak, _under_speed(safe, add(burn, weak, 1.0), safe.weakest)
        )
        burn, strong, moved_2 = _keep(
            burn, strong, _under_speed(safe, add(burn, strong, 1.0), safe.strongest)
        )
        burn, plane, moved_3 = _keep(burn, plane, _under_closing(safe, add(burn, plane, 1.0)))
        burn, box, moved_4 = _keep(burn, box, _within_thrust(safe, add(burn, box, 1.0)))
        if moved_1 + moved_2 + moved_3 + moved_4 < _SETTLED_MPS:
            break
    return burn


@kernel
def braking(safe: SafeBurns) -> Vec3:
    """As near to a stop as the thrusters allow."""
    return _within_thrust(safe, scale(safe.coast_mps, -2.0 / (safe.weakest + safe.strongest)))


@kernel
def _keep(burn: Vec3, taken: Vec3, projected: Vec3) -> tuple[Vec3, Vec3, float]:
    move = add(projected, burn, -1.0)
    return projected, add(taken, move, -1.0), norm(move)


@kernel
def _under_speed(safe: SafeBurns, burn: Vec3, gain: float) -> Vec3:
    velocity = add(safe.coast_mps, burn, gain)
    if norm(velocity) <= safe.speed_mps:
        return burn
    return add(burn, velocity, (safe.speed_mps / norm(velocity) - 1.0) / gain)


@kernel
def _under_closing(safe: SafeBurns, burn: Vec3) -> Vec3:
    needed_mps = -dot(safe.coast_mps, safe.outward) - safe.closing_mps
    least_mps = max(needed_mps / safe.weakest, needed_mps / safe.strongest)
    return add(burn, safe.outward, max(least_mps - dot(burn, safe.outward), 0.0))


@kernel
def _within_thrust(safe: SafeBurns, burn: Vec3) -> Vec3:
    x, y, z = burn
    most = safe.largest_mps
    return min(max(x, -most), most), min(max(y, -most), most), min(max(z, -most), most)


@kernel
def closing_limit_mps(gap_m: float, closing_mps: float, braking_mps2: float, dt_s: float) -> float:
    """The fastest approach after this step that leaves room to coast one more, and then stop.

    It solves c^2 / (2 a) + c dt = gap - (closing + c) dt / 2 for c, and is negative without room.
    """
    room_m, lead_s = gap_m - closing_mps * dt_s / 2, 1.5 * dt_s
    return 2 * room_m / (lead_s + math.sqrt(lead_s**2 + 2 * max(room_m, 0.0) / braking_mps2))
