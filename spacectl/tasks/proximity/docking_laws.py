"""Docking on little fuel, and docking with thrusters that are either off or fully on."""

import math
from typing import ClassVar, NamedTuple

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.physics.compiled import kernel
from spacectl.physics.cwh import drift_acceleration, propagate_cwh
from spacectl.physics.vectors import Vec3, add, norm, put3, scale, take3
from spacectl.tasks.prediction import PredictingLaw
from spacectl.tasks.proximity.deputy import SpeedLimit, speed_limit_mps
from spacectl.tasks.proximity.docking import Docking
from spacectl.tasks.proximity.impulse_plan import NODES, cheapest_impulses, fill_effects

# The columns of `memory`: the planned time to go, the time since planning, the planned velocity.
_TO_GO_S, _AGE_S, _PLANNED, _COLUMNS = 0, 1, 2, 5
_REPLAN_S, _SHORTEST_PLAN_S = 10.0, 20.0
# Arrival times are tried in this ratio: all of them at first, later the present one's neighbours.
_TIME_RATIO = 1.08
_MOST_TIMES = 200  # they span a factor of five million
_TINY = 1e-9


class Deputy(NamedTuple):
    """The nominal one."""

    mass_kg: float
    mean_motion_radps: float
    thrust_limit_n: float
    dt_s: float
    limit: SpeedLimit


class DockingLaw(PredictingLaw):
    def __init__(self, config: RunConfig, task: Docking):
        super().__init__(config, task)
        model = task.dynamics
        self.deputy = Deputy(
            model.mass_kg, model.mean_motion_radps, task.controls[0].high, task.dt_s, task.limit
        )

    def measure(self, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        return self.task.measured().copy()

    def propagate(
        self, state: np.ndarray, memory: np.ndarray, command: np.ndarray, duration_s: np.ndarray
    ) -> None:
        _propagate(state, command, duration_s, self.deputy)


class FuelMpc(DockingLaw):
    """Plan the cheapest impulses and arrival time, make the first impulse, and plan again."""

    gain_bounds: ClassVar = {
        "time_price_mps2": (0.0, 0.1),
        "deadline_share": (0.2, 0.98),
        "aim_share": (0.0, 0.9),
        "speed_fraction": (0.3, 0.995),
        "velocity_gain_per_s": (0.05, 1.0),
        "band_mps": (0.0, 0.01),
        "prediction_s": (0.0, 4.0),
    }
    gain_names = tuple(gain_bounds)
    memory_columns = _COLUMNS

    def steer(self, state: np.ndarray, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        task = self.task
        left_s = (gains[:, 1] * task.max_steps - task.steps) * task.dt_s
        return _follow_plan(state, memory, gains, left_s, self.deputy)


class DockingDeadBand(DockingLaw):
    """Head for the chief, and fire an axis in full when its velocity error leaves a band."""

    gain_bounds: ClassVar = {
        "speed_fraction": (0.3, 1.0),
        "band_pulses": (0.5, 4.0),
        "prediction_s": (0.0, 4.0),
    }
    gain_names = tuple(gain_bounds)

    def steer(self, state: np.ndarray, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        return _pulse(state, gains, self.deputy)


@kernel
def _propagate(
    states: np.ndarray, thrust_n: np.ndarray, duration_s: np.ndarray, deputy: Deputy
) -> None:
    for row, state in enumerate(states):
        if duration_s[row] == 0.0:
            continue
        x, y, z = scale(take3(thrust_n, row, 0), 1.0 / deputy.mass_kg)
        propagate_cwh(state, x, y, z, deputy.mean_motion_radps, duration_s[row])


@kernel
def _plan(
    state: np.ndarray, time_s: float, gains: np.ndarray, deputy: Deputy, work: tuple
) -> tuple[float, Vec3]:
    """The cost of arriving after `time_s`, in m/s, and the velocity after the first impulse."""
    effects, impulses_mps, path = work
    n, limit, node_s = deputy.mean_motion_radps, deputy.limit, time_s / NODES
    price_mps2, aim_m, fraction = gains[0], gains[2] * limit.radius_m, gains[3]
    path[:] = state
    propagate_cwh(path, 0.0, 0.0, 0.0, n, time_s)
    # Any point within `aim_m` of the chief will do, so take the one nearest to where coasting ends.
    miss = path[0], path[1], path[2]
    fill_effects(effects, time_s, n)
    cheapest_impulses(
        effects, scale(miss, min(aim_m / max(norm(miss), _TINY), 1.0) - 1.0), impulses_mps
    )

    # Where the plan breaks the speed limit the deputy will brake, which costs fuel and time.
    path[:] = state
    cost_mps, slowest = 0.0, 1.0
    for node in range(NODES):
        for axis in range(3):
            path[3 + axis] += impulses_mps[3 * node + axis]
            cost_mps += abs(impulses_mps[3 * node + axis])
        propagate_cwh(path, 0.0, 0.0, 0.0, n, node_s)
        range_m = max(norm((path[0], path[1], path[2])), limit.radius_m)
        speed_mps = max(norm((path[3], path[4], path[5])), _TINY)
        share = min(fraction * speed_limit_mps(limit, range_m) / speed_mps, slowest)
        cost_mps += (slowest - share) * (abs(path[3]) + abs(path[4]) + abs(path[5]))
        cost_mps += price_mps2 * node_s / share
        slowest = share
    first = impulses_mps[0], impulses_mps[1], impulses_mps[2]
    velocity = add((state[3], state[4], state[5]), first, 1.0)
    allowed_mps = fraction * speed_limit_mps(limit, norm((state[0], state[1], state[2])))
    return (cost_mps if norm(velocity) < _TIME_RATIO * allowed_mps else 1e6 / time_s), velocity


@kernel
def _follow_plan(
    states: np.ndarray, memory: np.ndarray, gains: np.ndarray, left_s: np.ndarray, deputy: Deputy
) -> np.ndarray:
    thrust_n = np.empty((len(states), 3))
    work = np.empty((3 * NODES, 3)), np.empty(3 * NODES), np.empty(6)
    for row, state in enumerate(states):
        planned_s = memory[row, _TO_GO_S]
        if planned_s <= 0.0 or memory[row, _AGE_S] >= _REPLAN_S:
            time_s, shortest_s, least_mps = left_s[row], _SHORTEST_PLAN_S, math.inf
            if planned_s > 0.0:
                time_s = min(time_s, planned_s * _TIME_RATIO)
                shortest_s = max(shortest_s, planned_s / _TIME_RATIO**1.5)
            time_s = max(time_s, shortest_s)
            for _ in range(_MOST_TIMES):
                if not time_s >= shortest_s:
                    break
                cost_mps, velocity = _plan(state, time_s, gains[row], deputy, work)
                if cost_mps < least_mps:
                    least_mps, memory[row, _TO_GO_S] = cost_mps, time_s
                    put3(memory, row, _PLANNED, velocity)
                time_s /= _TIME_RATIO
            memory[row, _AGE_S] = 0.0

        fraction, gain_per_s, band_mps = take3(gains, row, 3)
        planned = take3(memory, row, _PLANNED)
        allowed_mps = fraction * speed_limit_mps(deputy.limit, norm(take3(states, row, 0)))
        wanted = scale(planned, min(allowed_mps / max(norm(planned), _TINY), 1.0))
        largest_n = deputy.thrust_limit_n
        for axis in range(3):
            error_mps = wanted[axis] - state[3 + axis]
            error_mps -= min(max(error_mps, -band_mps), band_mps)
            thrust_n[row, axis] = deputy.mass_kg * min(gain_per_s, 1.0 / deputy.dt_s) * error_mps
            largest_n = max(largest_n, abs(thrust_n[row, axis]))
        # Scaling all axes together keeps the velocity on a straight path inside the limit.
        put3(thrust_n, row, 0, scale(take3(thrust_n, row, 0), deputy.thrust_limit_n / largest_n))

        drift = drift_acceleration(state, deputy.mean_motion_radps)
        put3(memory, row, _PLANNED, add(planned, drift, deputy.dt_s))
        memory[row, _TO_GO_S] -= deputy.dt_s
        memory[row, _AGE_S] += deputy.dt_s
    return thrust_n


@kernel
def _pulse(states: np.ndarray, gains: np.ndarray, deputy: Deputy) -> np.ndarray:
    thrust_n = np.zeros((len(states), 3))
    pulse_mps = deputy.thrust_limit_n * deputy.dt_s / deputy.mass_kg
    for row in range(len(states)):
        position, velocity = take3(states, row, 0), take3(states, row, 3)
        range_m, band_mps = max(norm(position), _TINY), gains[row, 1] * pulse_mps
        inward = scale(position, -1.0 / range_m)
        # The band is a box around the wanted velocity, whose farthest corner must keep the limit.
        corner = abs(inward[0]) + abs(inward[1]) + abs(inward[2])
        allowed_mps = gains[row, 0] * speed_limit_mps(deputy.limit, range_m)
        spare = math.sqrt(max(allowed_mps**2 - (3.0 - corner**2) * band_mps**2, 0.0))
        error = add(velocity, inward, corner * band_mps - spare)
        for axis in range(3):
            if abs(error[axis]) > band_mps:
                thrust_n[row, axis] = -math.copysign(deputy.thrust_limit_n, error[axis])
    return thrust_n
