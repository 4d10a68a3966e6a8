"""Attitudes over time, however a file wrote them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

# Two printed digits explain this much.
_LENGTH_TOLERANCE = 0.01


@dataclass(frozen=True)
class Convention:
    """How a file's four numbers stand for an attitude."""

    scalar_last: bool = False
    # Set if they give the reference frame's attitude in the body's.
    inverse: bool = False

    def quaternions(self, written: np.ndarray) -> np.ndarray:
        """Of unit length, Hamilton, scalar first, turning body axes into the reference frame."""
        ordered = np.roll(written, 1, axis=-1) if self.scalar_last else written
        unit = ordered / np.linalg.norm(ordered, axis=-1, keepdims=True)
        return unit * [1, -1, -1, -1] if self.inverse else unit


@dataclass(frozen=True)
class Attitudes:
    time_s: np.ndarray
    quaternions: np.ndarray
    convention: Convention
    # Only the position of its columns, or their numbers, told which is the scalar.
    order_assumed: bool = False
    # A table with named columns holds errors unless a target is given. Other files never do.
    needs_target: bool = True
    time_system: str = "UTC"
    # The reference frame and the spacecraft's. Only an ephemeris names both.
    frames: tuple[str, str] | None = None
    # The rows after which an ephemeris says nothing until its next segment.
    before_gaps: tuple[int, ...] = ()
    # The reference frame alone, if a table names it.
    table_frame: str | None = None


def length_fault(quaternion: list[float]) -> str | None:
    length = math.hypot(*quaternion)
    if abs(length - 1) <= _LENGTH_TOLERANCE:
        return None
    return (
        f"the quaternion's length is {length:.4g}, not 1. Check the row, and that a spreadsheet "
        "has not taken decimal points for thousands separators."
    )


def rotations(quaternions: np.ndarray) -> Rotation:
    return Rotation.from_quat(quaternions, scalar_first=True)


def turns_rad(quaternions: np.ndarray) -> np.ndarray:
    """The rotation vector from each row to the next, in body axes."""
    if len(quaternions) < 2:
        return np.zeros((0, 3))
    turns: np.ndarray = (rotations(quaternions[:-1]).inv() * rotations(quaternions[1:])).as_rotvec()
    return turns
