"""The affine law of Eq. 10, applied to every flight of an ensemble, and its adjoint.

A law is one matrix a node: the feed-forward control in its first column, then the gains. Flight 0
of an ensemble is the undisturbed reference of Eq. 9, from which the others deviate.
"""

import math

import numpy as np

from spacectl.physics.compiled import vector_kernel


@vector_kernel
def command(
    states: np.ndarray,
    laws: np.ndarray,
    cap: float,
    saturation: bool,
    smoothing: float,
    controls: np.ndarray,
    load: np.ndarray,
) -> None:
    """Fill `controls` and `load`, the commanded magnitude over the cap at the flight's mass.

    `states` and `controls` are shaped (row, ensemble, flight). `smoothing` rounds off the
    magnitude's corner at zero, for an optimiser's sake.
    """
    size, axes, flights = len(states) - 1, len(controls) - 1, states.shape[2]
    for e in range(len(laws)):
        magnitude = controls[axes, e]
        for i in range(flights):
            magnitude[i] = smoothing * smoothing
        for axis in range(axes):
            control = controls[axis, e]
            for i in range(flights):
                control[i] = laws[e, axis, 0]
            for row in range(0, size, 2):  # two at a time, which halves the stores
                first, second = states[row, e], states[row + 1, e]
                gain_1, gain_2 = laws[e, axis, 1 + row], laws[e, axis, 2 + row]
                origin_1, origin_2 = first[0], second[0]
                for i in range(flights):
                    control[i] += gain_1 * (first[i] - origin_1) + gain_2 * (second[i] - origin_2)
            for i in range(flights):
                magnitude[i] += control[i] * control[i]
        for i in range(flights):
            magnitude[i] = math.sqrt(magnitude[i])
            load[e, i] = magnitude[i] * states[size, e, i] / cap
        if saturation:
            for row in range(axes + 1):
                for i in range(flights):
                    controls[row, e, i] /= max(load[e, i], 1.0)


@vector_kernel
def command_adjoint(
    states: np.ndarray,
    law: np.ndarray,
    saturation: bool,
    controls: np.ndarray,
    load: np.ndarray,
    by_control: np.ndarray,
    by_load: np.ndarray,
    by_state: np.ndarray,
    by_law: np.ndarray,
) -> None:
    """`command` for one ensemble in reverse mode: adds to `by_state` and fills `by_law`.

    `by_control` and `by_load` are used up.
    """
    size, axes, flights = len(states) - 1, len(controls) - 1, states.shape[1]
    if saturation:
        for row in range(axes + 1):
            for i in range(flights):
                if load[i] > 1.0:
                    by_load[i] -= by_control[row, i] * controls[row, i] / load[i]
    for i in range(flights):
        by_state[size, i] += by_load[i] * load[i] / states[size, i]
        # From here on, the derivative by the magnitude, over the magnitude.
        by_load[i] = (by_control[axes, i] + by_load[i] * load[i] / controls[axes, i]) / controls[
            axes, i
        ]
    for axis in range(axes):
        total = 0.0
        for i in range(flights):
            cut = max(load[i], 1.0) if saturation else 1.0
            by_control[axis, i] = (by_control[axis, i] + by_load[i] * controls[axis, i]) / cut
            total += by_control[axis, i]
        by_law[axis, 0] = total
        for row in range(size):
            gain, reference, by_gain = law[axis, 1 + row], states[row, 0], 0.0
            for i in range(flights):
                by_gain += by_control[axis, i] * (states[row, i] - reference)
                by_state[row, i] += gain * by_control[axis, i]
            by_state[row, 0] -= gain * total
            by_law[axis, 1 + row] = by_gain
