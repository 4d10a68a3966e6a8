"""Warn where attitude telemetry has been read without error but makes no physical sense."""

import math
from pathlib import Path

import numpy as np

from spacectl.errors import warn
from spacectl.telemetry.attitudes import Attitudes, turns_rad

# A turn between two rows that stands out from noise, and is too small for a reset.
_CLEAR_TURN_RAD = (math.radians(0.3), math.radians(30))
_MIN_TURNS = 5
# The scalar of an error quaternion within 16 degrees of the goal.
_NEAR_GOAL = 0.99


def check_order(path: Path, attitudes: Attitudes, are_errors: bool) -> None:
    """Warn if the scalar's place was assumed, unless the errors' values bear that out."""
    if not attitudes.order_assumed:
        return
    taken, other = ("last", "first") if attitudes.convention.scalar_last else ("first", "last")
    near = (np.abs(attitudes.quaternions) > _NEAR_GOAL).sum(axis=0)
    if are_errors and near[3 if other == "last" else 1] > near[0]:
        warn(
            f"{path}: the scalar is taken to be {taken}, but the error then rests half a turn from "
            f"the goal. It is probably {other}: add --quaternion-order {other}."
        )
    elif attitudes.needs_target or (not are_errors and taken == "last"):
        warn(
            f"{path} does not say where its scalar stands, so it is taken to be {taken}. If it is "
            f"{other}, the axes are mixed up. Give --quaternion-order first or last."
        )


def check_rates(name: str, time_s: np.ndarray, attitude: np.ndarray, rates: np.ndarray) -> None:
    """Compare the rotation between rows with what the body rates add up to."""
    turned = turns_rad(attitude)
    summed = np.diff(time_s)[:, None] * (rates[:-1] + rates[1:]) / 2
    sizes, summed_sizes = np.linalg.norm(turned, axis=1), np.linalg.norm(summed, axis=1)
    clear = (sizes > _CLEAR_TURN_RAD[0]) & (sizes < _CLEAR_TURN_RAD[1]) & (summed_sizes > 0)
    if clear.sum() < _MIN_TURNS:
        return
    ratio = np.median(summed_sizes[clear] / sizes[clear])
    cosines = (turned * summed).sum(axis=1)[clear] / (sizes * summed_sizes)[clear]
    if not 0.1 < ratio < 10:
        size = f"{ratio:.0f} times too large" if ratio > 1 else f"{1 / ratio:.0f} times too small"
        warn(
            f"{name}: the rates are {size} for the change in attitude. Check the unit of the rates "
            "(degrees and radians differ by 57) and that of the times."
        )
    elif np.median(cosines) < 0.5:
        warn(
            f"{name}: the attitude turns about other axes than the rates say. Check "
            "--quaternion-order, the rates' axes, and that the quaternion is not the inverse."
        )
