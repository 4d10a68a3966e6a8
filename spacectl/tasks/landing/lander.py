"""A point-mass lander: its thrusters and its motion in the target's frame, z up (Eq. 1)."""

from typing import NamedTuple

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.lanes import LANES, get1, get3, new_block, set1, set3
from spacectl.physics.random import normal
from spacectl.physics.vectors import Vec3, add, cross, norm, put3, scale, take3

STATE_NAMES = ("x_m", "y_m", "z_m", "vx_mps", "vy_mps", "vz_mps", "mass_kg")
POSITION, VELOCITY, MASS = 0, 3, 6

# The columns of `plant`, which holds what stays fixed during an episode. The first four are
# vectors: uniform acceleration, the body's rotation, a steady force, and each axis's share of
# its command. MU is the gravitational parameter of a point mass at the body's centre.
GRAVITY, SPIN, FORCE, AXIS_SHARE = 0, 3, 6, 9
THRUST_SCALE, EXHAUST_SPEED, MU, START_MASS, PLANT_COLUMNS = range(12, 17)
# The columns of a block (physics/lanes.py), after the state's. A lane whose substep is zero rests.
_GRAVITY, _SPIN, _STEADY_FORCE, _FORCE, _COMMAND, _AXIS_SHARE = range(7, 25, 3)
_MU, _SUBSTEP, _BURN, _PER_MASS, _GUST, _THRUST_SCALE, _EXHAUST_SPEED = range(25, 32)
_BLOCK_COLUMNS = 32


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
    """
    block = new_block(_BLOCK_COLUMNS)
    for first in range(0, len(state), LANES):
        count = min(LANES, len(state) - first)
        for lane in range(count):
            row = first + lane
            set1(block, _SUBSTEP, lane, vehicle.substep_s)
            set1(block, _GUST, lane, vehicle.force_noise_n)
            if shares is not None:
                set1(block, _SUBSTEP, lane, vehicle.substep_s * shares[row])
                # Shorter gusts, of the same total effect.
                set1(block, _GUST, lane, vehicle.force_noise_n / np.sqrt(shares[row]))
            set3(block, POSITION, lane, take3(state, row, POSITION))
            set3(block, VELOCITY, lane, take3(state, row, VELOCITY))
            set1(block, MASS, lane, state[row, MASS])
            set3(block, _GRAVITY, lane, take3(plant, row, GRAVITY))
            set3(block, _SPIN, lane, take3(plant, row, SPIN))
            set1(block, _MU, lane, plant[row, MU])
            set3(block, _STEADY_FORCE, lane, take3(plant, row, FORCE))
            set3(block, _COMMAND, lane, take3(commands, row, 0))
            set3(block, _AXIS_SHARE, lane, take3(plant, row, AXIS_SHARE))
            set1(block, _THRUST_SCALE, lane, plant[row, THRUST_SCALE])
            set1(block, _EXHAUST_SPEED, lane, plant[row, EXHAUST_SPEED])
        _ignite(block, vehicle)
        has_mu = False
        for lane in range(count):
            has_mu |= get1(block, _MU, lane) != 0.0
            if get1(block, _SUBSTEP, lane):
                put3(thrust_n, first + lane, 0, get3(block, _COMMAND, lane))
        for _ in range(vehicle.substeps):
            for lane in range(count if vehicle.force_noise_n > 0.0 else 0):
                if get1(block, _SUBSTEP, lane):
                    row = first + lane
                    gust = normal(rng, row), normal(rng, row), normal(rng, row)
                    steady_force = get3(block, _STEADY_FORCE, lane)
                    set3(block, _FORCE, lane, add(steady_force, gust, get1(block, _GUST, lane)))
            _substep(block, vehicle, has_mu)
        for lane in range(count):
            put3(state, first + lane, POSITION, get3(block, POSITION, lane))
            put3(state, first + lane, VELOCITY, get3(block, VELOCITY, lane))
            state[first + lane, MASS] = get1(block, MASS, lane)


@kernel
def _ignite(block: np.ndarray, vehicle: Vehicle) -> None:
    """Put the delivered thrust in the command's place, and work out what follows from it."""
    for lane in range(LANES):
        command, axis_share = get3(block, _COMMAND, lane), get3(block, _AXIS_SHARE, lane)
        thrust = delivered_thrust(command, axis_share, vehicle)
        thrust = scale(thrust, get1(block, _THRUST_SCALE, lane))
        burn_kg = get1(block, _SUBSTEP, lane) * norm(thrust) / get1(block, _EXHAUST_SPEED, lane)
        force = add(thrust, get3(block, _STEADY_FORCE, lane), 1.0)
        set3(block, _COMMAND, lane, thrust)
        set3(block, _STEADY_FORCE, lane, force)
        set3(block, _FORCE, lane, force)
        set1(block, _BURN, lane, burn_kg)
        set1(block, _PER_MASS, lane, 1.0 / get1(block, MASS, lane))


@kernel
def _substep(block: np.ndarray, vehicle: Vehicle, has_mu: bool) -> None:
    """Gravity and the rotating frame's terms are held over a substep.

    Only the mass then changes the acceleration, and fourth-order Runge-Kutta reduces to Simpson's
    rule.
    """
    for lane in range(LANES):
        r, v = get3(block, POSITION, lane), get3(block, VELOCITY, lane)
        h, mass = get1(block, _SUBSTEP, lane), get1(block, MASS, lane)
        force, spin = get3(block, _FORCE, lane), get3(block, _SPIN, lane)
        from_centre = add(r, vehicle.target_from_centre_m, 1.0)
        turning = cross(add(scale(v, 2.0), cross(spin, from_centre), 1.0), spin)
        field = add(get3(block, _GRAVITY, lane), turning, 1.0)
        if has_mu:
            mu, distance_m = get1(block, _MU, lane), norm(from_centre)
            pull = -mu / (distance_m * distance_m * distance_m)
            field = add(field, from_centre, pull if mu else 0.0)
        # An empty tank stops the loss of mass but not the thrust, as in the paper's simulator.
        mass_after = max(mass - get1(block, _BURN, lane), min(mass, vehicle.dry_mass_kg))
        first, middle = get1(block, _PER_MASS, lane), 2.0 / (mass + mass_after)
        last = 1.0 / mass_after
        r = add(add(r, v, h), add(field, force, (first + 2 * middle) * (1 / 3)), h * h / 2)
        v = add(v, add(field, force, (first + 4 * middle + last) * (1 / 6)), h)
        if h:
            set3(block, POSITION, lane, r)
            set3(block, VELOCITY, lane, v)
            set1(block, MASS, lane, mass_after)
            set1(block, _PER_MASS, lane, last)
            set1(block, _SUBSTEP, lane, 0.0 if r[2] < 0.0 else h)
