"""Attitudes as errors from a target."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from spacectl.errors import UserError, warn
from spacectl.readers.timestamps import spell
from spacectl.telemetry.attitude_file import read_attitudes
from spacectl.telemetry.attitudes import Attitudes, length_fault, rotations, turns_rad
from spacectl.telemetry.time_systems import convert, typed_moment

FORMS = (
    "`final` for the last row's attitude, a time for the attitude then, four numbers written as "
    "in the file, `identity`, or a file of commanded attitudes"
)
SET_POINTS, SAMPLES = "set-points", "samples"
# A turn between two rows that changes no figure, and one that no sampled plan has.
_NO_TURN_DEG, _JUMP_DEG = 0.001, 5.0
_FEWEST_SAMPLES = 10
# An error of interpolation that would show beside the usual band of one degree.
_COARSE_DEG = 0.05
_NAMES_SET_POINTS = re.compile(r"command|cmd|set[ _-]?point", re.IGNORECASE)


def errors_from(
    target: str,
    attitudes: Attitudes,
    date_order: str | None,
    order: str | None,
    target_rows: str | None = None,
) -> np.ndarray:
    """The body's attitude in the target's axes, so that the identity is the goal.

    `target_rows` says whether a file's rows are SET_POINTS or SAMPLES.
    """
    if target not in ("identity", "final") and Path(target).is_file():
        plan = read_attitudes(Path(target), date_order, order)
        goal = _planned(Path(target), plan, attitudes, target_rows)
    else:
        goal = _fixed(target, attitudes)
    errors: np.ndarray = (goal.inv() * rotations(attitudes.quaternions)).as_quat(scalar_first=True)
    return errors


def _fixed(target: str, attitudes: Attitudes) -> Rotation:
    time_s = attitudes.time_s
    if target == "identity":
        return Rotation.identity()
    if target == "final":
        return rotations(attitudes.quaternions[-1])
    if ":" in target:
        moment_s = typed_moment(target, time_s, attitudes.time_system)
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


def _planned(path: Path, plan: Attitudes, flown: Attitudes, rows: str | None) -> Rotation:
    if plan.frames and flown.frames and plan.frames != flown.frames:
        raise UserError(
            f"{path} gives {plan.frames[1]} in {plan.frames[0]}, but the telemetry gives "
            f"{flown.frames[1]} in {flown.frames[0]}. Export both in the same frames."
        )
    planned_in, flown_in = (a.frames[0] if a.frames else a.table_frame for a in (plan, flown))
    if planned_in and flown_in and planned_in != flown_in:
        raise UserError(
            f"{path} is in {planned_in}, but the telemetry is in {flown_in}. Export both in the "
            "same frames."
        )
    reference = planned_in or flown_in
    body = (plan.frames or flown.frames or ("", "SC_BODY_1"))[1]
    if (planned_in != flown_in and reference != "EME2000") or (
        plan.frames != flown.frames and body != "SC_BODY_1"
    ):
        warn(
            f"Of {path} and the telemetry only one names its frames, so both are taken to give "
            f"{body} in {reference}."
        )
    plan = replace(plan, time_s=convert(plan.time_s, plan.time_system, flown.time_system, path))
    held = (rows or _kind_of_rows(path, plan)) == SET_POINTS
    goal = _at(flown.time_s, plan, str(path), held)
    if not held and (off_deg := _interpolation_error_deg(plan, flown.time_s)) > _COARSE_DEG:
        warn(
            f"{path} is interpolated at a constant rate between its rows, which may be "
            f"{off_deg:.2g} deg off a smooth plan. Export it with shorter steps."
        )
    return goal


def _interpolation_error_deg(plan: Attitudes, time_s: np.ndarray) -> float:
    """A chord over a step h misses a curve by its acceleration times h^2 / 8."""
    step_s = np.diff(plan.time_s)
    step_s[step_s == 0] = np.nan  # a new segment may begin with a jump
    rates = turns_rad(plan.quaternions) / step_s[:, None]
    acceleration = np.linalg.norm(np.diff(rates, axis=0), axis=1) * 2 / (step_s[1:] + step_s[:-1])
    off_rad = np.fmax(np.r_[0, acceleration], np.r_[acceleration, 0])[: len(step_s)] * step_s**2 / 8
    used = np.searchsorted(plan.time_s, np.setdiff1d(time_s, plan.time_s)) - 1
    return float(np.degrees(np.nanmax(off_rad[used], initial=0.0)))


def _kind_of_rows(path: Path, plan: Attitudes) -> str:
    if plan.frames:  # an ephemeris is sampled by definition
        return SAMPLES
    turns_deg = np.degrees(np.linalg.norm(turns_rad(plan.quaternions), axis=1))
    moves = (turns_deg > _NO_TURN_DEG) & (np.diff(plan.time_s) > 0)
    if not moves.any():  # both readings agree, as far as the file goes
        return (
            SET_POINTS if len(plan.time_s) == 1 or _NAMES_SET_POINTS.search(path.stem) else SAMPLES
        )
    jumps = turns_deg[moves] > _JUMP_DEG
    if moves.sum() >= _FEWEST_SAMPLES and not jumps.any() and (moves[1:] & moves[:-1]).any():
        return SAMPLES
    if jumps.all() and moves.sum() < _FEWEST_SAMPLES and _NAMES_SET_POINTS.search(path.stem):
        warn(
            f"The rows of {path} are taken for set points, each held until the next. If they are "
            f"samples of a plan, add --target-rows {SAMPLES}."
        )
        return SET_POINTS
    raise UserError(
        f"{path} does not say what the target is between its rows. Add --target-rows {SET_POINTS} "
        f"if each holds until the next, or --target-rows {SAMPLES} to interpolate them."
    )


def _at(time_s: np.ndarray, attitudes: Attitudes, name: str, held: bool = False) -> Rotation:
    """Of two rows with one time, the first ends what came before and the second starts anew."""
    known_s = attitudes.time_s
    if time_s[0] < known_s[0] or (time_s[-1] > known_s[-1] and not held):
        raise UserError(
            f"{name} runs from {spell(known_s[0])} to {spell(known_s[-1])}, but the target is "
            f"needed from {spell(time_s[0])} to {spell(time_s[-1])}. Give another --target."
        )
    rows = np.searchsorted(known_s, time_s, "right") - 1
    before = rotations(attitudes.quaternions[rows])
    if held:
        return before
    if (lost := rows[np.isin(rows, attitudes.before_gaps) & (time_s > known_s[rows])]).size:
        raise UserError(
            f"{name} has no segment between {spell(known_s[lost[0]])} and "
            f"{spell(known_s[lost[0] + 1])}, where the target is needed. Give another --target."
        )
    shares = (time_s - known_s[rows]) / np.diff(known_s, append=np.inf)[rows]
    turns = np.vstack([turns_rad(attitudes.quaternions), np.zeros(3)])
    return before * Rotation.from_rotvec(shares[:, None] * turns[rows])
