"""One case's open loop, as a system of python-control."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from spacectl.assessment.sources import open_sources
from spacectl.errors import UserError
from spacectl.evaluation.batch import Cases
from spacectl.evaluation.linear.linearise import Lineariser
from spacectl.evaluation.linear.pulses import half_ranges


def open_loop_of(
    source: str | Path,
    overrides: Sequence[str],
    case: int,
    at_s: float | None,
    config_dirs: Sequence[str],
) -> Any:
    """`spacectl.open_loop` describes the arguments."""
    try:
        import control
    except ImportError as error:
        raise UserError("open_loop needs python-control: pip install control") from error
    if not 0 <= case < 2**62:
        raise UserError(f"There is no case {case}. Cases are numbered from 0.")
    first, *others = open_sources([source], overrides, config_dirs)
    if others:
        raise UserError(f"open_loop takes one run. Name one, such as {first.location}.")
    lineariser = Lineariser(first.config, first.policy, [] if at_s is None else [at_s])
    if len(lineariser.points) > 1:
        raise UserError("This flight has no hold. Choose a time with at_s.")
    found = lineariser.linearise(Cases("test", np.array([case])))[0][0]
    if found.model is None:
        raise UserError(f"Case {case} has no linear loop: {found.note}. Use `spacectl margins`.")
    # The model is of the closed loop, in shares of each control's range.
    (a, b, c), scale = found.model.state_space(), half_ranges(lineariser.task)
    names = [name.replace(".", "_") for name in lineariser.loops]
    return control.ss(
        a - b @ c,
        b / scale,
        -c * scale[:, None],
        0,
        lineariser.task.dt_s,
        inputs=names,
        outputs=[f"{name}_returned" for name in names],
    )
