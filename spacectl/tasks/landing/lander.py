"""A point-mass lander: its thrusters and its motion in the target's frame, z up (Eq. 1)."""

from typing import NamedTuple

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.random import normal
from spacectl.physics.vectors import Vec3, add, cross, norm, put3, scale, take3

STATE_NAMES = ("x_m", "y_m", "z_m", "vx_mps", "vy_mps", "vz_mps", "mass_kg")
POSITION, VELOCITY, MASS = 0, 3, 6

# The columns of `plant`, which holds what stays fixed during an episode. The first four are
# vectors: uniform acceleration, the body's rotation, a steady force, and each axis's share of
# its command. MU is the gravitational parameter of a point mass at the body's centre.
GRAVITY, SPIN, FORCE, AXIS_SHARE = 0, 3, 6, 9
THRUST_SCALE, EXHAUST_SPEED, MU, START_MASS, PLANT_COLUMNS = range(12, 17)


class Vehicle(NamedTuple):
    """What all episodes share."""

    min_thrust_n: float
    max_thrust_n: float
    # Above zero the thrusters are pulsed: an axis fires in full when its command exceeds this.
    firing_n: float
    dry_mass_kg: float
    force_noise_n: float
    substep_s: float
    substeps: int
    target_from_centre_m: Vec3


@kernel
def throttle(command: Vec3, low_n: float, high_n: float) -> Vec3:
    """Keep the direction and bring the size within limits. No command at all points up."""
    size = norm(command)
    if size == 0.0:
        return 0.0, 0.0, low_n
    return scale(command, min(max(size, low_n), high_n) / size)


@kernel
def pulses(commands: np.ndarray, firing_n: float, full_n: float) -> np.ndarray:
    """The thrust that pulsed thrusters are told to give: on each axis all or nothing."""
    thrust_n = np.empty((len(commands), 3))
    for row in range(len(commands)):
        for axis in range(3):
            command_n = commands[row, axis]
            thrust_n[row, axis] = np.sign(command_n) * full_n if abs(command_n) > firing_n else 0.0
    return thrust_n


@kernel
def delivered_thrust(command: Vec3, axis_share: Vec3, vehicle: Vehicle) -> Vec3:
    if vehicle.firing_n > 0.0:
        return command  # `pulses` has made it
    x, y, z = throttle(command, vehicle.min_thrust_n, vehicle.max_thrust_n)
    weakened = x * axis_share[0], y * axis_share[1], z * axis_share[2]
    return throttle(weakened, vehicle.min_thrust_n, vehicle.max_thrust_n)


@kernel
def fly(
    state: np.ndarray,
    commands: np.ndarray,
    plant: np.ndarray,
    rng: np.ndarray,
    vehicle: Vehicle,
    thrust_n: np.ndarray,
    shares: np.ndarray | None,
) -> None:
    """One control period for every row, or up to the substep that ends below the ground.

    With `shares`, each row advances by only that share of a period.

    Gravity and the rotating frame's terms are held over a substep. Only the mass then changes the
    acceleration, and fourth-order Runge-Kutta reduces to Simpson's rule.
    """
    for row in range(len(state)):
        h, gust_n = vehicle.substep_s, vehicle.force_noise_n
        if shares is not None:
            h *= shares[row]
            if h == 0.0:
                continue
            gust_n /= np.sqrt(shares[row])  # shorter gusts, of the same total effect
        thrust = delivered_thrust(take3(commands, row, 0), take3(plant, row, AXIS_SHARE), vehicle)
        thrust = scale(thrust, plant[row, THRUST_SCALE])
        put3(thrust_n, row, 0, thrust)
        burn_kg = h * norm(thrust) / plant[row, EXHAUST_SPEED]
        steady_force = add(thrust, take3(plant, row, FORCE), 1.0)
        gravity, spin, mu = take3(plant, row, GRAVITY), take3(plant, row, SPIN), plant[row, MU]
        r, v, mass = take3(state, row, POSITION), take3(state, row, VELOCITY), state[row, MASS]
        last = 1.0 / mass
        for _ in range(vehicle.substeps):
            force = steady_force
            if vehicle.force_noise_n > 0.0:
                gust = normal(rng, row), normal(rng, row), normal(rng, row)
                force = add(force, gust, gust_n)
            from_centre = add(r, vehicle.target_from_centre_m, 1.0)
            field = add(
                gravity, cross(add(scale(v, 2.0), cross(spin, from_centre), 1.0), spin), 1.0
            )
            if mu != 0.0:
                field = add(field, from_centre, -mu / norm(from_centre) ** 3)
            # An empty tank stops the loss of mass but not the thrust, as in the paper's simulator.
            mass_after = max(mass - burn_kg, min(mass, vehicle.dry_mass_kg))
            first, middle, last = last, 2.0 / (mass + mass_after), 1.0 / mass_after
            r = add(add(r, v, h), add(field, force, (first + 2 * middle) * (1 / 3)), h * h / 2)
            v = add(v, add(field, force, (first + 4 * middle + last) * (1 / 6)), h)
            mass = mass_after
            if r[2] < 0.0:
                break
        put3(state, row, POSITION, r)
        put3(state, row, VELOCITY, v)
        state[row, MASS] = mass
