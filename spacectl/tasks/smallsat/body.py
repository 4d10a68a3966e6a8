"""A rigid hub with reaction wheels and flexible modes, for a batch of satellites.

With the rate w, each wheel's momentum h about its axis a, and each mode's deflection e, coupling d
and momentum p = e' + d.w, the whole satellite's momentum in body axes is

    H = M w + sum(a h) + sum(d p),    M = J - sum(rotor inertia a a^T) - sum(d d^T),

and H' = torque - w x H, h' = motor - friction, p' = -frequency^2 e - 2 damping frequency e'.
"""

import math
from collections.abc import Sequence

import numpy as np

from spacectl.errors import UserError
from spacectl.physics.compiled import inlined_in_order, kernel
from spacectl.physics.rotations import attitude_rate, normalise
from spacectl.physics.vectors import Vec3, add, cross, dot, put3, take3
from spacectl.support.state import Stateful
from spacectl.tasks.smallsat.config import Mode, Wheel, unit_axes

# The columns of `state`: the attitude, H, and then e and p of each mode.
MOMENTUM, MODES = 4, 7
# The columns of `wheels` and of `modes`. Both start with a vector: the axis, or the coupling.
TORQUE, CAPACITY, ROTOR, COULOMB, VISCOUS = range(3, 8)
FREQUENCY, DAMPING = 3, 4
# The fastest mode turns by at most this in a substep. Runge-Kutta then adds under 0.0002 damping.
SUBSTEP_RAD = 0.45
MOST_SUBSTEPS_PER_S = 10_000
# Coulomb friction grows linearly up to this speed, so that a wheel at rest has a linear model.
_BREAKAWAY_RADPS = 1.0


class FlexibleBody(Stateful):
    """To disperse a row, change its `inertia_kgm2`, `wheels` and `modes`, and then call `start`.

    Args:
        n: The number of rows.
        inertia_kgm2: Of the whole, undeformed satellite about its centre of mass.
        wheels: Any number.
        modes: Any number, each with its frequency when the hub is held still.
    """

    def __init__(
        self,
        n: int,
        inertia_kgm2: Sequence[Sequence[float]],
        wheels: Sequence[Wheel],
        modes: Sequence[Mode] = (),
    ):
        wheel_rows = [
            [*axis, w.torque_nm, w.momentum_nms, w.inertia_kgm2, w.coulomb_nm, w.viscous_nms]
            for w, axis in zip(wheels, unit_axes(list(wheels)) if wheels else (), strict=True)
        ]
        mode_rows = [[*m.coupling_sqrt_kgm, math.tau * m.frequency_hz, m.damping] for m in modes]
        # In a tuple, because checkpoints need not hold them.
        self.nominal = (
            np.array(inertia_kgm2, float),
            np.reshape(wheel_rows, (-1, VISCOUS + 1)),
            np.reshape(mode_rows, (-1, DAMPING + 1)),
        )
        self.inertia_kgm2, self.wheels, self.modes = (np.tile(a, (n, 1, 1)) for a in self.nominal)
        self.inverse_hub, self.substep_s = np.zeros((n, 3, 3)), np.ones(n)
        self.state = np.zeros((n, MODES + 2 * len(modes)))
        self.rate_radps = np.zeros((n, 3))
        # Relative to the body, as a tachometer reads it, and relative to the stars.
        self.wheel_nms, self.spin_nms = np.zeros((n, len(wheels))), np.zeros((n, len(wheels)))

    @property
    def attitude(self) -> np.ndarray:
        """Scalar first, from body to inertial axes."""
        return self.state[:, :MOMENTUM]

    def start(
        self, rows: np.ndarray, attitude: np.ndarray, rate_radps: np.ndarray, wheel_nms: np.ndarray
    ) -> None:
        """Put `rows` into this state, with the modes at rest."""
        wheels, modes = self.wheels[rows], self.modes[rows]
        axes, coupling = wheels[..., :3], modes[..., :3]
        hub = self.inertia_kgm2[rows] - coupling.swapaxes(1, 2) @ coupling
        hub -= (axes * wheels[..., ROTOR, None]).swapaxes(1, 2) @ axes
        if (np.linalg.eigvalsh(hub)[:, 0] <= 0).any():
            raise UserError(
                "The modes and rotors of a dispersed satellite take more inertia than it has. "
                "Narrow the ranges of its inertia or of its couplings."
            )
        self.inverse_hub[rows] = np.linalg.inv(hub)
        fastest_radps = resonances_radps(hub, modes).max(axis=1, initial=1.0)
        if fastest_radps.max() > SUBSTEP_RAD * MOST_SUBSTEPS_PER_S:
            raise UserError(
                f"A mode resonates at {fastest_radps.max() / math.tau:,.0f} Hz, which is over the "
                f"limit of {SUBSTEP_RAD * MOST_SUBSTEPS_PER_S / math.tau:.0f} Hz. Leave it out."
            )
        self.substep_s[rows] = SUBSTEP_RAD / fastest_radps
        rate = rate_radps[:, None]
        self.rate_radps[rows], self.wheel_nms[rows] = rate_radps, wheel_nms
        self.spin_nms[rows] = wheel_nms + wheels[..., ROTOR] * (axes * rate).sum(2)
        rigid_nms = (self.inertia_kgm2[rows] * rate).sum(2)
        self.state[rows, :MOMENTUM] = attitude
        self.state[rows, MOMENTUM:MODES] = rigid_nms + (axes * wheel_nms[..., None]).sum(1)
        self.state[rows, MODES::2] = 0.0
        self.state[rows, MODES + 1 :: 2] = (coupling * rate).sum(2)

    def advance(self, motor_nm: np.ndarray, outside_nm: np.ndarray, duration_s: np.ndarray) -> None:
        """Hold the motors' torques on their wheels, and a torque in body axes, for each row's time.

        A motor gives no more than its limit, and stops accelerating a wheel that is full.
        """
        _advance(
            self.state, self.spin_nms, self.wheel_nms, self.rate_radps, self.inverse_hub,
            self.wheels, self.modes, self.substep_s, motor_nm, outside_nm, duration_s,
        )  # fmt: skip


def resonances_radps(hub_kgm2: np.ndarray, modes: np.ndarray) -> np.ndarray:
    """The modes' frequencies when the hub is free, in rising order."""
    coupling, frequency = modes[..., :3], modes[..., FREQUENCY]
    softening = np.eye(modes.shape[-2]) + coupling @ np.linalg.solve(
        hub_kgm2, coupling.swapaxes(-1, -2)
    )
    return np.sqrt(np.linalg.eigvalsh(frequency[..., None] * softening * frequency[..., None, :]))


@inlined_in_order
def _vector(table: np.ndarray, row: int, i: int) -> Vec3:
    return table[row, i, 0], table[row, i, 1], table[row, i, 2]


@inlined_in_order
def _rate(
    x: np.ndarray, stored_nms: Vec3, inverse_hub: np.ndarray, modes: np.ndarray, row: int
) -> Vec3:
    hub_nms = add((x[MOMENTUM], x[MOMENTUM + 1], x[MOMENTUM + 2]), stored_nms, -1.0)
    for k in range(modes.shape[1]):
        hub_nms = add(hub_nms, _vector(modes, row, k), -x[MODES + 2 * k + 1])
    return (
        dot(_vector(inverse_hub, row, 0), hub_nms),
        dot(_vector(inverse_hub, row, 1), hub_nms),
        dot(_vector(inverse_hub, row, 2), hub_nms),
    )


@inlined_in_order
def _net_torque_nm(
    wheels: np.ndarray, row: int, i: int, motor_nm: float, wheel_nms: float, step_s: float
) -> float:
    rotor, coulomb, limit = wheels[row, i, ROTOR], wheels[row, i, COULOMB], wheels[row, i, TORQUE]
    speed = wheel_nms / rotor
    friction = coulomb * min(abs(speed) / _BREAKAWAY_RADPS, 1.0) + wheels[row, i, VISCOUS] * abs(
        speed
    )
    friction = math.copysign(min(friction, abs(wheel_nms) / step_s), speed)  # it cannot reverse it
    room_nm = (wheels[row, i, CAPACITY] - abs(wheel_nms)) / step_s + abs(friction)
    if motor_nm * speed > 0.0:
        limit = min(limit, max(room_nm, 0.0))
    return min(max(motor_nm, -limit), limit) - friction


@kernel
def _advance(
    state: np.ndarray,
    spin_nms: np.ndarray,
    wheel_nms: np.ndarray,
    rate_radps: np.ndarray,
    inverse_hub: np.ndarray,
    wheels: np.ndarray,
    modes: np.ndarray,
    substep_s: np.ndarray,
    motor_nm: np.ndarray,
    outside_nm: np.ndarray,
    duration_s: np.ndarray,
) -> None:
    size = state.shape[1]
    x, trial, slope, total = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for row in range(len(state)):
        if duration_s[row] <= 0.0:
            continue
        substeps = math.ceil(duration_s[row] / substep_s[row])
        h = duration_s[row] / substeps
        # The wheels' torques are held, so their momentum is linear in time.
        stored, storing = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        for i in range(wheels.shape[1]):
            net = _net_torque_nm(
                wheels, row, i, motor_nm[row, i], wheel_nms[row, i], duration_s[row]
            )
            stored = add(stored, _vector(wheels, row, i), spin_nms[row, i])
            storing = add(storing, _vector(wheels, row, i), net)
            spin_nms[row, i] += net * duration_s[row]
        for j in range(size):
            x[j] = state[row, j]
        for _ in range(substeps):
            for j in range(size):
                trial[j], total[j] = x[j], 0.0
            # Classical Runge-Kutta: each stage's time, weight, and the time of the next.
            for at, weight, ahead in (
                (0.0, 1.0, 0.5),
                (0.5, 2.0, 0.5),
                (0.5, 2.0, 1.0),
                (1.0, 1.0, 0.0),
            ):
                rate = _rate(trial, add(stored, storing, at * h), inverse_hub, modes, row)
                turning = attitude_rate((trial[0], trial[1], trial[2], trial[3]), rate)
                slope[0], slope[1], slope[2], slope[3] = turning
                gyroscopic = cross(rate, (trial[4], trial[5], trial[6]))
                slope[4], slope[5], slope[6] = add(take3(outside_nm, row, 0), gyroscopic, -1.0)
                for k in range(modes.shape[1]):
                    e, frequency = MODES + 2 * k, modes[row, k, FREQUENCY]
                    slope[e] = trial[e + 1] - dot(_vector(modes, row, k), rate)
                    slope[e + 1] = -frequency * (
                        frequency * trial[e] + 2.0 * modes[row, k, DAMPING] * slope[e]
                    )
                for j in range(size):
                    total[j] += weight * slope[j]
                    trial[j] = x[j] + ahead * h * slope[j]
            for j in range(size):
                x[j] += h / 6.0 * total[j]
            stored = add(stored, storing, h)
        x[0], x[1], x[2], x[3] = normalise((x[0], x[1], x[2], x[3]))
        for j in range(size):
            state[row, j] = x[j]
        rate = _rate(x, stored, inverse_hub, modes, row)
        put3(rate_radps, row, 0, rate)
        for i in range(wheels.shape[1]):
            carried_nms = wheels[row, i, ROTOR] * dot(_vector(wheels, row, i), rate)
            wheel_nms[row, i] = spin_nms[row, i] - carried_nms
