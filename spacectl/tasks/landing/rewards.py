"""The gaze-heuristic velocity field, the reward, and how an episode ends."""

import math
from typing import NamedTuple

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import Vec3, add, norm, put3, take3
from spacectl.tasks.landing.lander import POSITION, VELOCITY

REWARD_STREAMS = ("tracking", "fuel", "progress", "landing", "glideslope", "precision")
_TRACKING, _FUEL, _PROGRESS, _LANDING, _GLIDESLOPE, _PRECISION = range(6)
# The columns of `guidance`. The velocity error is a vector.
VELOCITY_ERROR, TIME_TO_GO, FIELD_SPEED, NEAREST, GLIDESLOPE, GUIDANCE_COLUMNS = 0, *range(3, 8)
# What the paper's simulator reports until the altitude has changed enough to measure one.
NO_GLIDESLOPE = 100.0
_TINY = 1e-9


class VelocityField(NamedTuple):
    waypoint_m: float
    tau_above_s: float
    tau_below_s: float
    sink_above_mps: float
    sink_below_mps: float
    cube_below_s: float


class Rules(NamedTuple):
    """The keys of `task.reward`, `task.training` and a radar scenario's `glideslope`."""

    max_thrust_n: float
    flyaway_m: float
    glideslope_drop_m: float
    tracking_per_mps: float
    fuel: float
    progress: float
    landing: float
    miss_limit_m: float
    speed_limit_mps: float
    glideslope_limit: float
    precision_bonus: float
    miss_scale_m: float
    soft_speed_mps: float
    speed_scale_mps: float
    steep_glideslope: float
    floor: float = 0.0
    penalty: float = 0.0
    margin: float = 0.0
    decay: float = 1.0


@kernel
def velocity_error(r: Vec3, v: Vec3, speed_mps: float, field: VelocityField) -> tuple[Vec3, float]:
    """v - v_targ and the time to go: Eq. 14, or Eq. 18 without a waypoint."""
    if field.waypoint_m == 0.0 or r[2] > field.waypoint_m:
        offset = r[0], r[1], r[2] - field.waypoint_m
        sink_mps, tau_s = field.sink_above_mps, field.tau_above_s
    else:
        offset = 0.0, 0.0, r[2]
        sink_mps, tau_s = field.sink_below_mps, field.tau_below_s
    distance_m = max(norm(offset), _TINY)
    time_to_go_s = distance_m / max(norm((v[0], v[1], v[2] + sink_mps)), _TINY)
    if time_to_go_s < field.cube_below_s:
        time_to_go_s = time_to_go_s**3
    wanted_mps = speed_mps * (1.0 - math.exp(-time_to_go_s / tau_s))
    return add(v, offset, wanted_mps / distance_m), time_to_go_s


@kernel
def follow_field(
    state: np.ndarray, rows: np.ndarray, field: VelocityField, guidance: np.ndarray
) -> None:
    for row in rows:
        r, v = take3(state, row, POSITION), take3(state, row, VELOCITY)
        error, guidance[row, TIME_TO_GO] = velocity_error(r, v, guidance[row, FIELD_SPEED], field)
        put3(guidance, row, VELOCITY_ERROR, error)


@kernel
def measure_glideslope(
    state: np.ndarray, steps: np.ndarray, drop_m: float, path: np.ndarray, guidance: np.ndarray
) -> None:
    """Height lost over ground covered, since the last step more than `drop_m` higher or lower.

    `path` is (step, row, axis). It wraps around, because a replay may outlast the time limit.
    """
    for row in range(len(state)):
        x, y, z = take3(state, row, POSITION)
        at = steps[row] % len(path)
        path[at, row, 0], path[at, row, 1], path[at, row, 2] = x, y, z
        guidance[row, GLIDESLOPE] = NO_GLIDESLOPE
        for _ in range(min(steps[row], len(path) - 1)):
            at = at - 1 if at else len(path) - 1
            height_m = abs(path[at, row, 2] - z)
            if height_m > drop_m:
                ground_m = norm((path[at, row, 0] - x, path[at, row, 1] - y, 0.0))
                guidance[row, GLIDESLOPE] = height_m / max(ground_m, _TINY)
                break


@kernel
def copy_path(
    source: np.ndarray, rows: np.ndarray, steps: np.ndarray, drop_m: float, path: np.ndarray
) -> None:
    """Only as far back as `measure_glideslope` can look.

    Once the heights span over twice `drop_m`, one of them is that far from any height to come.
    """
    for i, row in enumerate(rows):
        lowest_m, highest_m = math.inf, -math.inf
        for age in range(min(steps[i] + 1, len(path))):
            at = (steps[i] - age) % len(path)
            for axis in range(3):
                path[at, i, axis] = source[at, row, axis]
            lowest_m, highest_m = min(lowest_m, path[at, i, 2]), max(highest_m, path[at, i, 2])
            if highest_m - lowest_m > 2.001 * drop_m:
                break


@kernel
def score(
    state: np.ndarray,
    thrust_n: np.ndarray,
    guidance: np.ndarray,
    rules: Rules,
    reward: np.ndarray,
    terminated: np.ndarray,
    success: np.ndarray,
) -> None:
    """Eq. 15, on the state after the step."""
    for row in range(len(state)):
        range_m, speed_mps = norm(take3(state, row, POSITION)), norm(take3(state, row, VELOCITY))
        glideslope, down = guidance[row, GLIDESLOPE], state[row, POSITION + 2] < 0.0
        landed_well = (
            down
            and range_m < rules.miss_limit_m
            and speed_mps < rules.speed_limit_mps
            and glideslope > rules.glideslope_limit
        )
        error_mps = norm(take3(guidance, row, VELOCITY_ERROR))
        reward[row, _TRACKING] = -rules.tracking_per_mps * error_mps
        reward[row, _FUEL] = -rules.fuel * norm(take3(thrust_n, row, 0)) / rules.max_thrust_n
        reward[row, _PROGRESS] = rules.progress
        reward[row, _LANDING] = rules.landing * landed_well
        reward[row, _GLIDESLOPE] = reward[row, _PRECISION] = 0.0
        if down:
            excess_mps = max(speed_mps - rules.soft_speed_mps, 0.0)
            faults = range_m / rules.miss_scale_m + excess_mps / rules.speed_scale_mps
            reward[row, _PRECISION] = rules.precision_bonus * math.exp(-faults)
            if glideslope < rules.steep_glideslope:
                reward[row, _PRECISION] *= glideslope / rules.steep_glideslope
        too_flat = glideslope < rules.floor
        if glideslope < rules.floor + rules.margin:
            warning = math.exp(-max(glideslope - rules.floor, 0.0) / rules.decay)
            reward[row, _GLIDESLOPE] = -warning - rules.penalty * too_flat

        guidance[row, NEAREST] = min(guidance[row, NEAREST], range_m)
        flew_away = range_m > guidance[row, NEAREST] + rules.flyaway_m
        success[row] = landed_well
        terminated[row] = down or flew_away or too_flat
