"""The classical docking law: track a velocity field that points at the chief."""

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.cwh import drift_acceleration
from spacectl.physics.vectors import norm, take3
from spacectl.tasks.law import Law
from spacectl.tasks.proximity.config import DockingConfig
from spacectl.tasks.proximity.deputy import ProximityTask, SpeedLimit, speed_limit_mps


class ApproachLaw(Law):
    """Close at a fixed fraction of the speed limit, cancelling the nominal vehicle's drift."""

    gain_names = ("speed_fraction", "velocity_gain_per_s")

    def __init__(self, task: ProximityTask, settings: DockingConfig):
        self.task, self.limit, self.model = task, task.limit, task.dynamics
        self.thrust_limit_n = settings.thrust_limit_n
        self.own_gains = tuple(getattr(settings.baseline, name) for name in self.gain_names)

    def command(self, gains: np.ndarray) -> np.ndarray:
        return _command(
            self.task.measured(),
            gains,
            self.limit,
            self.model.mass_kg,
            self.model.mean_motion_radps,
            self.thrust_limit_n,
        )


@kernel
def _command(
    states: np.ndarray,
    gains: np.ndarray,
    limit: SpeedLimit,
    mass_kg: float,
    mean_motion_radps: float,
    thrust_limit_n: float,
) -> np.ndarray:
    thrust_n = np.empty((len(states), 3))
    for row, state in enumerate(states):
        fraction, gain_per_s = gains[row, 0], gains[row, 1]
        range_m = max(norm(take3(states, row, 0)), 1e-9)
        wanted_mps = fraction * speed_limit_mps(limit, range_m)
        # The wanted speed falls as the range does; feeding that forward removes the lag.
        braking_mps2 = fraction * limit.slope_per_s * wanted_mps
        drift = drift_acceleration(state, mean_motion_radps)
        largest_n = thrust_limit_n
        for axis in range(3):
            outward = state[axis] / range_m
            error_mps = -wanted_mps * outward - state[3 + axis]
            acceleration = gain_per_s * error_mps + braking_mps2 * outward - drift[axis]
            thrust_n[row, axis] = mass_kg * acceleration
            largest_n = max(largest_n, abs(thrust_n[row, axis]))
        # Scaling all axes together keeps the velocity on a straight path inside the limit.
        for axis in range(3):
            thrust_n[row, axis] *= thrust_limit_n / largest_n
    return thrust_n
