"""DR/DV, the energy-optimal landing law (D'Souza, 1997), as Gaudet and Linares fly it."""

import math

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import Vec3, add, dot, norm, put3, scale, take3
from spacectl.tasks.landing.config import DrDvGains, PulsedDrDvGains
from spacectl.tasks.landing.descent import Descent
from spacectl.tasks.landing.lander import GRAVITY, POSITION, START_MASS, VELOCITY, throttle
from spacectl.tasks.law import Law

# Of Newton's method. Even at a double root, where it gains one bit each time, 60 are enough.
_MOST_ITERATIONS = 200


class DrDv(Law):
    """a = -6 r / t^2 - 4 v / t - g, with the episode's true gravity."""

    gain_names = ("position_gain", "velocity_gain", "time_weight_mps2", "mass_kg")
    uses_gravity = True

    def __init__(self, task: Descent, settings: DrDvGains):
        self.task, self.knows_mass = task, settings.knows_mass
        *own, _ = self.gain_names
        self.own_gains = (*(getattr(settings, name) for name in own), task.model.mass_kg)
        self.true_inputs = ("gravity",) * self.uses_gravity + ("start mass",) * self.knows_mass

    def command(self, gains: np.ndarray) -> np.ndarray:
        vehicle = self.task.vehicle
        # Limited as a vector here, because limiting axis by axis would turn it.
        return _throttle_rows(self._force(gains), vehicle.max_thrust_n)

    def _force(self, gains: np.ndarray) -> np.ndarray:
        if self.knows_mass:
            gains = gains.copy()
            gains[:, -1] = self.task.plant[:, START_MASS] * (gains[:, -1] / self.own_gains[-1])
        # Flight code can be made only of a law that is not handed the plant.
        plant = self.task.plant if self.uses_gravity else np.zeros((len(gains), GRAVITY + 3))
        return _force(self.task.measured(), plant, gains, self.uses_gravity)


class PulsedDrDv(DrDv):
    """Knows no gravity, and fires an axis whose wanted force exceeds a threshold."""

    uses_gravity = False

    def __init__(self, task: Descent, settings: PulsedDrDvGains):
        super().__init__(task, settings)
        # Scaled to the thrusters' own threshold, not rounded, so that a hybrid can shift it.
        self.command_per_n = task.vehicle.firing_n / settings.firing_threshold_n

    def command(self, gains: np.ndarray) -> np.ndarray:
        return self.command_per_n * self._force(gains)


@kernel
def time_to_go(r: Vec3, v: Vec3, weight_mps2: float) -> float:
    """The smallest positive root of f(t) = (w t^2 / 2)^2 - |3 r + v t|^2, to machine precision.

    f starts negative, is concave up to one inflection and convex after it. So Newton's method
    climbs from zero to a root in the concave part, if there is one, and otherwise descends from an
    upper bound to the only root. Either way it ends when rounding stops its progress.
    """
    inflection_s = math.sqrt(2 * dot(v, v) / 3) / weight_mps2
    t = 0.0
    for _ in range(_MOST_ITERATIONS):
        if not t <= inflection_s:
            break
        value, slope = _quartic(t, r, v, weight_mps2)
        if slope <= 0.0:
            break
        later = t - value / slope
        if later <= t:
            return t
        t = later
    t = (norm(v) + math.sqrt(dot(v, v) + 6 * weight_mps2 * norm(r))) / weight_mps2
    for _ in range(_MOST_ITERATIONS):
        value, slope = _quartic(t, r, v, weight_mps2)
        earlier = t - value / slope
        if not earlier < t:
            break
        t = earlier
    return t


@kernel
def _quartic(t: float, r: Vec3, v: Vec3, weight_mps2: float) -> tuple[float, float]:
    fall, lead = weight_mps2 * t * t / 2, add(scale(r, 3.0), v, t)
    return fall * fall - dot(lead, lead), 2 * (fall * weight_mps2 * t - dot(lead, v))


@kernel
def _force(
    state: np.ndarray, plant: np.ndarray, gains: np.ndarray, uses_gravity: bool
) -> np.ndarray:
    force_n = np.empty((len(state), 3))
    for row in range(len(state)):
        r, v = take3(state, row, POSITION), take3(state, row, VELOCITY)
        position_gain, velocity_gain, weight_mps2 = take3(gains, row, 0)
        wanted = scale(take3(plant, row, GRAVITY), -1.0) if uses_gravity else (0.0, 0.0, 0.0)
        t = time_to_go(r, v, weight_mps2)
        if t > 0.0:
            wanted = add(add(wanted, r, -position_gain / (t * t)), v, -velocity_gain / t)
        put3(force_n, row, 0, scale(wanted, gains[row, 3]))
    return force_n


@kernel
def _throttle_rows(force_n: np.ndarray, max_thrust_n: float) -> np.ndarray:
    for row in range(len(force_n)):
        put3(force_n, row, 0, throttle(take3(force_n, row, 0), 0.0, max_thrust_n))
    return force_n
