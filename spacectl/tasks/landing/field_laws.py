"""Laws that follow the reward's velocity field, from the velocity error that a policy observes."""

from typing import ClassVar

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import add, put3, scale, take3
from spacectl.tasks.landing.descent import Descent
from spacectl.tasks.landing.lander import POSITION, VELOCITY, throttle
from spacectl.tasks.landing.mars import MarsDescent
from spacectl.tasks.landing.rewards import VelocityField, velocity_error
from spacectl.tasks.prediction import PredictingLaw, accelerate


class FieldLaw(PredictingLaw):
    """`memory` holds the integrators, if any: the acceleration that the nominal vehicle lacks."""

    memory_columns = 3

    def __init__(self, config: RunConfig, task: Descent, gravity_mps2: float):
        super().__init__(config, task)
        self.vehicle, self.field = task.vehicle, task.field
        self.mass_kg, self.gravity_mps2 = task.model.mass_kg, gravity_mps2

    def measure(self, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        return self.task.measured().copy()

    def propagate(
        self, state: np.ndarray, memory: np.ndarray, command: np.ndarray, duration_s: np.ndarray
    ) -> None:
        acceleration_mps2 = command / self.mass_kg + memory
        acceleration_mps2[:, 2] -= self.gravity_mps2
        accelerate(state, acceleration_mps2, duration_s)

    def velocity_errors(self, state: np.ndarray) -> np.ndarray:
        return _velocity_errors(state, self.task.field_speeds_mps(), self.field)


class FieldTracker(FieldLaw):
    """Proportional and integral feedback, on top of the nominal weight."""

    gain_bounds: ClassVar = {
        "lateral_gain_per_s": (0.1, 10.0),
        "vertical_gain_per_s": (0.1, 10.0),
        "lateral_integral_per_s2": (0.0, 10.0),
        "vertical_integral_per_s2": (0.0, 10.0),
        "integral_limit_mps2": (0.0, 10.0),
        "prediction_s": (0.0, 0.8),
    }
    gain_names = tuple(gain_bounds)
    estimate_names = tuple(f"integral_{axis}_mps2" for axis in "xyz")

    def __init__(self, config: RunConfig, task: MarsDescent):
        super().__init__(config, task, task.mars.gravity_mps2)

    def estimates(self, gains: np.ndarray) -> np.ndarray:
        return self.memory[:, :3]

    def steer(self, state: np.ndarray, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        return _track(
            self.velocity_errors(state), memory, gains, self.mass_kg, self.gravity_mps2,
            self.vehicle.min_thrust_n, self.vehicle.max_thrust_n, self.task.dt_s,
        )  # fmt: skip


class FieldDeadBand(FieldLaw):
    """Fire an axis against its velocity error when that leaves a band. It knows no gravity."""

    gain_bounds: ClassVar = {
        "band_mps": (0.001, 0.1),
        "prediction_s": (0.0, 24.0),
    }
    gain_names = tuple(gain_bounds)

    def __init__(self, config: RunConfig, task: Descent):
        super().__init__(config, task, 0.0)

    def steer(self, state: np.ndarray, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        errors_mps = self.velocity_errors(state)
        outside = np.abs(errors_mps) > gains[:, :1]
        return -self.vehicle.max_thrust_n * np.sign(errors_mps) * outside


@kernel
def _velocity_errors(state: np.ndarray, speed_mps: np.ndarray, field: VelocityField) -> np.ndarray:
    errors_mps = np.empty((len(state), 3))
    for row in range(len(state)):
        r, v = take3(state, row, POSITION), take3(state, row, VELOCITY)
        put3(errors_mps, row, 0, velocity_error(r, v, speed_mps[row], field)[0])
    return errors_mps


@kernel
def _track(
    errors_mps: np.ndarray,
    integrals_mps2: np.ndarray,
    gains: np.ndarray,
    mass_kg: float,
    gravity_mps2: float,
    min_thrust_n: float,
    max_thrust_n: float,
    dt_s: float,
) -> np.ndarray:
    force_n = np.empty((len(errors_mps), 3))
    for row in range(len(errors_mps)):
        lateral_per_s, vertical_per_s, limit_mps2 = gains[row, 0], gains[row, 1], gains[row, 4]
        for axis in range(3):
            integral_per_s2 = gains[row, 3 if axis == 2 else 2]
            integral = integrals_mps2[row, axis] + integral_per_s2 * errors_mps[row, axis] * dt_s
            integrals_mps2[row, axis] = min(max(integral, -limit_mps2), limit_mps2)
        x, y, z = take3(errors_mps, row, 0)
        wanted = -lateral_per_s * x, -lateral_per_s * y, gravity_mps2 - vertical_per_s * z
        wanted = add(wanted, take3(integrals_mps2, row, 0), -1.0)
        put3(force_n, row, 0, throttle(scale(wanted, mass_kg), min_thrust_n, max_thrust_n))
    return force_n
