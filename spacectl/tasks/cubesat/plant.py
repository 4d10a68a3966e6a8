"""One control step of the wheels and the body together."""

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.lanes import LANES, get1, get3, load, new_block, set3, store
from spacectl.physics.vectors import add, scale
from spacectl.tasks.cubesat import actuators, body
from spacectl.tasks.cubesat.actuators import WHEEL_BLOCK_COLUMNS, WheelModel

# The last columns of a block: the two dipoles, when the second arrives, and the actuators' gain.
_BEFORE, _AFTER, _SWITCH = range(WHEEL_BLOCK_COLUMNS, WHEEL_BLOCK_COLUMNS + 7, 3)
_GAIN, _COLUMNS = _SWITCH + 1, _SWITCH + 2


@kernel
def advance(
    state: np.ndarray,
    inertia_kgm2: np.ndarray,
    wheel_kgm2: float,
    field_t: np.ndarray,
    model: WheelModel,
    commands: tuple[np.ndarray, ...],
    faults: tuple[np.ndarray, ...],
    gain: np.ndarray,
    before_am2: np.ndarray,
    after_am2: np.ndarray,
    switch_s: np.ndarray,
    rng: np.ndarray,
    dt_s: float,
    substeps: int,
) -> None:
    """The substep in which a delayed command arrives gets the mean of the old and the new.

    `gain` and `switch_s` have one column.
    """
    block, substep_s = new_block(_COLUMNS), dt_s / substeps
    for first in range(0, len(state), LANES):
        for column, table in (
            (body.ATTITUDE, state),
            (body.FIELD, field_t),
            (body.INERTIA, inertia_kgm2),
            (_BEFORE, before_am2),
            (_AFTER, after_am2),
            (_SWITCH, switch_s),
            (_GAIN, gain),
        ):
            load(block, column, table, first)
        actuators.load_wheels(block, commands, first)
        body.take_out_wheels(block, wheel_kgm2)
        has_faults = faults[0][first : first + LANES].any()
        for substep in range(substeps):
            actuators.drive(block, model, dt_s, substep * substep_s, substep_s)
            if has_faults:
                actuators.add_faults(block, model, faults, rng, first, substep_s)
            for lane in range(LANES):
                early = min(max(get1(block, _SWITCH, lane) / substep_s - substep, 0.0), 1.0)
                before, after = get3(block, _BEFORE, lane), get3(block, _AFTER, lane)
                set3(block, body.DIPOLE, lane, add(after, add(before, after, -1.0), early))
                motor_nm = scale(get3(block, body.MOTOR, lane), get1(block, _GAIN, lane))
                set3(block, body.MOTOR, lane, motor_nm)
            body.advance(block, wheel_kgm2, substep_s)
        store(block, body.ATTITUDE, state, first)
