"""The loop's delay and each axis's strength, by least squares on the gyro's first few changes."""

import numpy as np

from spacectl.physics.compiled import inlined_in_order, kernel
from spacectl.physics.vectors import add, put3, take3
from spacectl.tasks.cubesat.body import RATE
from spacectl.tasks.cubesat.braking_curve import Satellite, disturbance_nm

_STEPS_FITTED = 6  # the law remembers the commands of eight
# The columns of a law's `memory`, after the trim's three. An axis accelerates by (1 + excess) times
# what the nominal satellite would. _SEEN holds the torques that the gyro saw, three a step.
_STEPS, DELAY_S, EXCESS, _LAST_RATE, _SEEN = 3, 4, 5, 8, 11
COLUMNS = _SEEN + 3 * _STEPS_FITTED
_DELAYS_TRIED, _DELAY_SPACING_STEPS = 39, 0.05
_PRIOR_SHARE = 0.15  # the nominal satellite counts as one step at this share of the full torque
_LARGEST_EXCESS = 0.5


@inlined_in_order
def _fit(
    memory: np.ndarray,
    sent: np.ndarray,
    row: int,
    axis: int,
    steps: int,
    delay_steps: float,
    prior_nm2: float,
) -> tuple[float, float]:
    """The strength that fits an axis best at this delay, and the squares that it explains."""
    whole = int(delay_steps)
    late = delay_steps - whole
    products, squares = prior_nm2, prior_nm2
    for step in range(_STEPS_FITTED):
        if step < steps:
            age = steps - 1 - step + whole
            acted_nm = (1.0 - late) * sent[row, age, axis] + late * sent[row, age + 1, axis]
            products -= acted_nm * memory[row, _SEEN + 3 * step + axis]
            squares += acted_nm * acted_nm
    return products / squares, products * products / squares


@kernel
def identify(
    measured: np.ndarray, sent: np.ndarray, memory: np.ndarray, satellite: Satellite, dt_s: float
) -> None:
    """Called once a step. `sent` has the commands, the latest first."""
    prior_nm2 = (_PRIOR_SHARE * satellite.max_torque_nm) ** 2
    for row in range(len(measured)):
        steps, rate = int(memory[row, _STEPS]), take3(measured, row, RATE)
        if steps > _STEPS_FITTED:
            continue
        change = add(rate, take3(memory, row, _LAST_RATE), -1.0)
        put3(memory, row, _LAST_RATE, rate)
        memory[row, _STEPS] += 1.0
        if steps == 0:
            continue
        dipole = sent[row, 0, 3], sent[row, 0, 4], sent[row, 0, 5]
        disturbance = disturbance_nm(measured, row, dipole, satellite)
        for axis in range(3):
            seen_nm = satellite.inertia_kgm2[axis] * change[axis] / dt_s - disturbance[axis]
            memory[row, _SEEN + 3 * (steps - 1) + axis] = seen_nm

        best_steps, most = 0.0, 0.0
        for i in range(_DELAYS_TRIED):
            delay_steps, explained = i * _DELAY_SPACING_STEPS, 0.0
            for axis in range(3):
                explained += _fit(memory, sent, row, axis, steps, delay_steps, prior_nm2)[1]
            if explained > most:
                best_steps, most = delay_steps, explained
        memory[row, DELAY_S] = best_steps * dt_s
        for axis in range(3):
            excess = _fit(memory, sent, row, axis, steps, best_steps, prior_nm2)[0] - 1.0
            memory[row, EXCESS + axis] = min(max(excess, -_LARGEST_EXCESS), _LARGEST_EXCESS)
