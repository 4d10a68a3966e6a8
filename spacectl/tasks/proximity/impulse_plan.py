"""The impulses of least delta-v that reach the chief at a given time: a linear program.

Impulses are allowed at NODES even times, and delta-v is summed over axes. The only constraints are
the three of the final position, so the simplex method works on a 3 x 3 basis and takes about a
microsecond. A general solver takes a thousand times as long, which a batch cannot afford.
"""

import math

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import Vec3, cross, dot, put3, scale, take3

NODES = 12
_MOST_PIVOTS = 50


@kernel
def fill_effects(effects: np.ndarray, time_s: float, n: float) -> None:
    """Row 3 x node + axis: how far a unit impulse then moves the position at `time_s` (CWH)."""
    for node in range(NODES):
        angle = n * time_s * (1.0 - node / NODES)
        s, versine = math.sin(angle) / n, (1.0 - math.cos(angle)) / n
        put3(effects, 3 * node, 0, (s, -2.0 * versine, 0.0))
        put3(effects, 3 * node + 1, 0, (2.0 * versine, 4.0 * s - 3.0 * angle / n, 0.0))
        put3(effects, 3 * node + 2, 0, (0.0, 0.0, s))


@kernel
def cheapest_impulses(effects: np.ndarray, shift_m: Vec3, impulses_mps: np.ndarray) -> None:
    """Minimise the sum of |impulses| subject to impulses @ effects = shift."""
    # The last node's three impulses can always make the shift, so they are the first basis.
    last = len(effects) - 3
    basis, signs, sizes = np.arange(last, last + 3), np.ones(3), np.empty(3)
    for pivot in range(_MOST_PIVOTS + 1):
        a, b, c = (
            take3(effects, basis[0], 0),
            take3(effects, basis[1], 0),
            take3(effects, basis[2], 0),
        )
        per_volume = 1.0 / dot(a, cross(b, c))
        inverse = (
            scale(cross(b, c), per_volume),
            scale(cross(c, a), per_volume),
            scale(cross(a, b), per_volume),
        )
        x = y = z = 0.0
        for i in range(3):
            sizes[i] = dot(inverse[i], shift_m)
            if pivot == 0 and sizes[i] < 0.0:
                signs[i] = -1.0
            x, y, z = (
                x + signs[i] * inverse[i][0],
                y + signs[i] * inverse[i][1],
                z + signs[i] * inverse[i][2],
            )

        # The primer vector: an impulse is worth adding where it exceeds 1.
        entering, primer = -1, 1.0 + 1e-9
        for column in range(len(effects)):
            value = dot((x, y, z), take3(effects, column, 0))
            if abs(value) > abs(primer):
                entering, primer = column, value
        if entering < 0 or pivot == _MOST_PIVOTS:
            break
        sign, leaving, nearest = math.copysign(1.0, primer), 0, math.inf
        for i in range(3):
            relief = sign * signs[i] * dot(inverse[i], take3(effects, entering, 0))
            if relief > 1e-12 and abs(sizes[i]) / relief < nearest:
                leaving, nearest = i, abs(sizes[i]) / relief
        basis[leaving], signs[leaving] = entering, sign
    impulses_mps[:] = 0.0
    for i in range(3):
        impulses_mps[basis[i]] = sizes[i]
