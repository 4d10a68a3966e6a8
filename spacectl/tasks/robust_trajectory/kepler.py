"""Keplerian arcs in universal variables (Battin): a step, its adjoint, and Lambert's problem.

Inside, velocities are divided and times multiplied by the root of mu, which makes mu one.
"""

import math

import numpy as np

from spacectl.physics.compiled import inlined, vector_kernel
from spacectl.physics.vectors import Vec3, add, dot, norm, scale

Universal = tuple[float, float, float, float, float, float]
# The series of Stumpff's functions c4 and c5, highest power first.
_C4, _C5 = (tuple((-1) ** k / math.factorial(2 * k + n) for k in range(5, -1, -1)) for n in (4, 5))


@inlined
def _universal(chi: float, alpha: float) -> Universal:
    """U0 to U5, by series: without branches, and exact to rounding for arcs up to a radian."""
    square = chi * chi
    z, c4, c5 = alpha * square, 0.0, 0.0
    for k in range(len(_C4)):
        c4, c5 = c4 * z + _C4[k], c5 * z + _C5[k]
    u4, u5 = square * square * c4, square * square * chi * c5
    u2, u3 = square / 2 - alpha * u4, square * chi / 6 - alpha * u5
    return 1 - alpha * u2, chi - alpha * u3, u2, u3, u4, u5


@inlined
def _column(table: np.ndarray, row: int, flight: int) -> Vec3:
    return table[row, flight], table[row + 1, flight], table[row + 2, flight]


@inlined
def _kicked(
    states: np.ndarray, impulses: np.ndarray, flight: int, root_mu: float
) -> tuple[Vec3, Vec3]:
    """Position and velocity just after the impulse (Eq. 27)."""
    velocity = add(_column(states, 3, flight), _column(impulses, 0, flight), 1.0)
    return _column(states, 0, flight), scale(velocity, 1 / root_mu)


@vector_kernel
def _solve(states: np.ndarray, impulses: np.ndarray, root_mu: float, time: float) -> np.ndarray:
    """Rows of radius, sigma, alpha and anomaly: Kepler's equation by Halley's method.

    Each iteration is a loop of its own, short enough for the processor to overlap its rounds.
    """
    arcs = np.empty((4, states.shape[1]))
    for i in range(arcs.shape[1]):
        r, v = _kicked(states, impulses, i, root_mu)
        radius, sigma = norm(r), dot(r, v)
        chi = time / radius
        arcs[0, i], arcs[1, i], arcs[2, i] = radius, sigma, 2 / radius - dot(v, v)
        arcs[3, i] = chi - sigma * chi * chi / (2 * radius)  # right to second order
    for _ in range(2):
        for i in range(arcs.shape[1]):
            radius, sigma, alpha = _column(arcs, 0, i)
            u0, u1, u2, u3, _u4, _u5 = _universal(arcs[3, i], alpha)
            error, slope = radius * u1 + sigma * u2 + u3 - time, radius * u0 + sigma * u1 + u2
            bend = sigma * u0 + (1 - alpha * radius) * u1
            arcs[3, i] -= error * slope / (slope * slope - 0.5 * error * bend)
    return arcs


@inlined
def _lagrange(arcs: np.ndarray, flight: int, time: float) -> tuple[float, ...]:
    """The radius reached, then f, g and their rates."""
    radius, sigma, alpha = _column(arcs, 0, flight)
    u0, u1, u2, u3, _u4, _u5 = _universal(arcs[3, flight], alpha)
    reached = radius * u0 + sigma * u1 + u2
    return reached, 1 - u2 / radius, time - u3, -u1 / (reached * radius), 1 - u2 / reached


@vector_kernel
def coast(states: np.ndarray, impulses: np.ndarray, root_mu: float, dt_s: float) -> None:
    """Apply each column's impulse, then follow its orbit for `dt_s`."""
    time = root_mu * dt_s
    arcs = _solve(states, impulses, root_mu, time)
    for i in range(states.shape[1]):
        r, v = _kicked(states, impulses, i, root_mu)
        _, f, g, f_dot, g_dot = _lagrange(arcs, i, time)
        states[0, i], states[1, i], states[2, i] = add(scale(r, f), v, g)
        states[3, i], states[4, i], states[5, i] = scale(add(scale(r, f_dot), v, g_dot), root_mu)


@vector_kernel
def coast_adjoint(
    states: np.ndarray,
    impulses: np.ndarray,
    by_state: np.ndarray,
    root_mu: float,
    dt_s: float,
) -> None:
    """`coast` in reverse mode. `by_x` is the derivative of the result by x."""
    time = root_mu * dt_s
    arcs = _solve(states, impulses, root_mu, time)
    for i in range(states.shape[1]):
        r, v = _kicked(states, impulses, i, root_mu)
        (radius, sigma, alpha), chi = _column(arcs, 0, i), arcs[3, i]
        u0, u1, u2, u3, u4, u5 = _universal(chi, alpha)
        reached, f, g, f_dot, g_dot = _lagrange(arcs, i, time)

        a, b = _column(by_state, 0, i), scale(_column(by_state, 3, i), root_mu)
        by_f, by_g, by_f_dot, by_g_dot = dot(a, r), dot(a, v), dot(b, r), dot(b, v)
        by_reached = (by_g_dot * u2 / reached - by_f_dot * f_dot) / reached
        by_u0 = by_reached * radius
        by_u1 = by_reached * sigma - by_f_dot / (reached * radius)
        by_u2 = by_reached - by_f / radius - by_g_dot / reached
        by_u3 = -by_g
        # The anomaly moves so as to keep Kepler's equation true.
        by_equation = (alpha * u1 * by_u0 - u0 * by_u1 - u1 * by_u2 - u2 * by_u3) / reached
        by_alpha = 0.5 * (
            -by_u0 * chi * u1
            + (by_u1 + by_equation * radius) * (u3 - chi * u2)
            + (by_u2 + by_equation * sigma) * (2 * u4 - chi * u3)
            + (by_u3 + by_equation) * (3 * u5 - chi * u4)
        )
        by_sigma = by_reached * u1 + by_equation * u2
        by_radius = by_reached * u0 + by_equation * u1 - by_f_dot * f_dot / radius
        by_radius += (by_f * u2 - 2 * by_alpha) / (radius * radius)

        by_r = add(add(add(scale(a, f), b, f_dot), r, by_radius / radius), v, by_sigma)
        by_v = add(add(add(scale(a, g), b, g_dot), r, by_sigma), v, -2 * by_alpha)
        by_state[0, i], by_state[1, i], by_state[2, i] = by_r
        by_state[3, i], by_state[4, i], by_state[5, i] = scale(by_v, 1 / root_mu)


def lambert(
    start: np.ndarray, end: np.ndarray, pole: np.ndarray, root_mu: float, time_s: float
) -> np.ndarray:
    """The first velocity of the arc from `start` to `end` that turns about `pole`, under once."""
    first, last = np.linalg.norm(start), np.linalg.norm(end)
    angle = math.acos(np.clip(start @ end / (first * last), -1, 1))
    if np.cross(start, end) @ pole < 0:
        angle = 2 * math.pi - angle
    chord_term = math.sqrt(2 * first * last) * math.cos(angle / 2)

    # The flight time grows with z, the square of the change in eccentric anomaly.
    low, high, y = -100.0, 4 * math.pi**2, 0.0
    for _ in range(60):
        z = (low + high) / 2
        root = np.emath.sqrt(z)
        c2, c3 = ((1 - np.cos(root)) / z).real, ((root - np.sin(root)) / root**3).real
        y = first + last + chord_term * (z * c3 - 1) / math.sqrt(c2)
        too_soon = y < 0 or (y / c2) ** 1.5 * c3 + chord_term * math.sqrt(y) < root_mu * time_s
        low, high = (z, high) if too_soon else (low, z)

    # Radial and transverse parts stay finite at half a turn, where the plane is the pole's.
    normal = np.cross(start, end) * math.copysign(1, math.pi - angle) + 1e-9 * first * last * pole
    along = np.cross(normal, start)
    transverse = math.sin(angle / 2) * math.sqrt(2 * last / (first * abs(y)))
    radial = (chord_term / first - (1 - z * c3) / math.sqrt(c2)) / math.sqrt(abs(y))
    return root_mu * (radial * start / first + transverse * along / np.linalg.norm(along))
