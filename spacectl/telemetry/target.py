"""Attitudes as errors from a target."""

import re
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from spacectl.errors import UserError
from spacectl.readers.timestamps import read_moment, spell
from spacectl.telemetry.attitude_file import read_attitudes
from spacectl.telemetry.attitudes import Attitudes, length_fault, rotations

FORMS = (
    "`final` for the last row's attitude, a time for the attitude then, four numbers written as "
    "in the file, `identity`, or a file of commanded attitudes"
)


def errors_from(
    target: str, attitudes: Attitudes, date_order: str | None, order: str | None
) -> np.ndarray:
    """The body's attitude in the target's axes, so that the identity is the goal."""
    goal = _goal(target, attitudes, date_order, order)
    errors: np.ndarray = (goal.inv() * rotations(attitudes.quaternions)).as_quat(scalar_first=True)
    return errors


def _goal(target: str, attitudes: Attitudes, date_order: str | None, order: str | None) -> Rotation:
    time_s = attitudes.time_s
    if target == "identity":
        return Rotation.identity()
    if target == "final":
        return rotations(attitudes.quaternions[-1])
    if Path(target).is_file():
        return _at(time_s, read_attitudes(Path(target), date_order, order), target)
    if ":" in target:
        moment_s = read_moment(target, time_s[0], time_s[-1])
        return _at(np.array([moment_s]), attitudes, "The telemetry")[0]
    try:
        numbers = [float(word) for word in re.split(r"[\s,]+", target.strip("[]() "))]
    except ValueError:
        numbers = []
    if len(numbers) != 4:
        raise UserError(f"--target {target} is not understood. Give {FORMS}.")
    if length_fault(numbers):
        raise UserError(f"--target {target} is not of unit length. Check the numbers.")
    return rotations(attitudes.convention.quaternions(np.array(numbers)))


def _at(time_s: np.ndarray, attitudes: Attitudes, name: str) -> Rotation:
    known_s, rows = np.unique(attitudes.time_s, return_index=True)
    if len(known_s) < 2 or time_s[0] < known_s[0] or time_s[-1] > known_s[-1]:
        raise UserError(
            f"{name} runs from {spell(known_s[0])} to {spell(known_s[-1])}, but the target is "
            f"needed from {spell(time_s[0])} to {spell(time_s[-1])}. Give another --target."
        )
    return Slerp(known_s, rotations(attitudes.quaternions[rows]))(time_s)
