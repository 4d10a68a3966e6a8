"""The classical inspection law: circle the chief in step with the sun."""

import math

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.cwh import drift_acceleration
from spacectl.physics.vectors import Vec3, add, cross, dot, norm, put3, scale, take3
from spacectl.tasks.law import Law
from spacectl.tasks.proximity.config import InspectionConfig
from spacectl.tasks.proximity.deputy import STATE_NAMES, ProximityTask

# The column of the measurements that follows position and velocity.
SUN_ANGLE = len(STATE_NAMES)


class SunFollower(Law):
    """Join the natural 2:1 ellipse on its sunlit side, and then coast.

    A coasting deputy circles the chief at the sun's rate and in its sense, so it stays in phase.
    """

    gain_names = ("standoff_m", "steering_gain_per_s", "velocity_gain_per_s")

    def __init__(self, task: ProximityTask, settings: InspectionConfig):
        self.task, self.model = task, task.dynamics
        self.own_gains = tuple(getattr(settings.baseline, name) for name in self.gain_names)

    def command(self, gains: np.ndarray) -> np.ndarray:
        n = self.model.mean_motion_radps
        return self.model.mass_kg * _acceleration(self.task.measured(), gains, n)


@kernel
def _wanted_velocity(position: Vec3, goal: Vec3, goal_velocity: Vec3, gain_per_s: float) -> Vec3:
    """Close on the goal in range and in bearing apart, so that the way leads around the chief."""
    range_m, goal_range_m = max(norm(position), 1e-9), norm(goal)
    outward, bearing = scale(position, 1.0 / range_m), scale(goal, 1.0 / goal_range_m)
    range_rate_mps = dot(goal_velocity, bearing) + gain_per_s * (goal_range_m - range_m)
    axis = cross(outward, bearing)
    angle_rad = math.atan2(norm(axis), dot(outward, bearing))
    goal_turn = scale(cross(bearing, goal_velocity), 1.0 / goal_range_m)
    turn = add(goal_turn, axis, gain_per_s * angle_rad / max(norm(axis), 1e-9))
    return add(cross(turn, position), outward, range_rate_mps)


@kernel
def _acceleration(states: np.ndarray, gains: np.ndarray, n: float) -> np.ndarray:
    acceleration = np.empty((len(states), 3))
    for row, state in enumerate(states):
        standoff_m, steering_per_s, velocity_per_s = take3(gains, row, 0)
        cos, sin = math.cos(state[SUN_ANGLE]), math.sin(state[SUN_ANGLE])
        goal = scale((cos, -2 * sin, 0.0), standoff_m)
        goal_velocity = scale((-sin, -2 * cos, 0.0), n * standoff_m)
        position = take3(states, row, 0)
        wanted = _wanted_velocity(position, goal, goal_velocity, steering_per_s)
        error = add(wanted, take3(states, row, 3), -1.0)
        # On the ellipse the drift is the acceleration wanted, and the two cancel.
        forward = add(scale(position, -n * n), drift_acceleration(state, n), -1.0)
        put3(acceleration, row, 0, add(forward, error, velocity_per_s))
    return acceleration
