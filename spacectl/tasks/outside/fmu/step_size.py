"""An FMU with a fixed-step solver stands still in a step that is shorter than its own."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from spacectl.errors import UserError
from spacectl.tasks.outside.fmu.hosting import Trial, fly_alone
from spacectl.tasks.outside.fmu.model import Model
from spacectl.tasks.outside.fmu.simulator import Wiring

# The share by which a step may miss a whole number of the FMU's own.
_TOLERANCE = 0.01
_MOST_STEPS = 200


def check_step(model: Model, wiring: Wiring, trial: Trial, timeout_s: float) -> None:
    step_s, own_s = wiring.dt_s / wiring.substeps, model.internal_step_s or model.step_s
    if not own_s:
        return
    count = step_s / own_s
    is_shorter = count < 1 - 1e-6
    if model.internal_step_s:
        is_wrong = is_shorter or abs(count - round(count)) > _TOLERANCE * count
    else:  # FMI 2 cannot declare it, and most FMUs do take steps under the one that they suggest
        is_wrong = is_shorter and _stalls(wiring, own_s, trial, timeout_s)
    if is_wrong:
        raise UserError(
            f"{model.file.name} moves only in steps of {own_s:g} s, but task.fmu.dt_s / substeps "
            f"is {step_s:g} s. Make that a whole multiple, or export the model with a finer step."
        )


@cache
def _stalls(wiring: Wiring, own_s: float, trial: Trial, timeout_s: float) -> bool:
    """Whether all outputs rest in one of our steps, at a time when they move in its own."""
    steps = min(2 * math.ceil(own_s / wiring.dt_s), _MOST_STEPS)
    ours = fly_alone(wiring, trial, steps, timeout_s)
    own = fly_alone(replace(wiring, dt_s=own_s, substeps=1), trial, 2, timeout_s)
    if ours is None or own is None or np.array_equal(*own[0]):
        return False
    return not np.diff(ours[0, steps // 2 - 1 :], axis=0).any(axis=1).all()
