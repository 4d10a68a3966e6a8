"""A fast slew that adapts to the satellite, and then a gentle hold that has stability margins."""

import math
from typing import ClassVar, NamedTuple, cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, suggest
from spacectl.physics.compiled import inlined_in_order, kernel
from spacectl.physics.rotations import about_axis, rotation_vector
from spacectl.physics.vectors import Vec3, add, dot, norm, put3, scale, take3
from spacectl.tasks.cubesat.body import RATE, put4, take4
from spacectl.tasks.cubesat.braking_curve import Satellite
from spacectl.tasks.cubesat.config import SlewAndHoldConfig
from spacectl.tasks.cubesat.identification import COLUMNS, DELAY_S, EXCESS, identify
from spacectl.tasks.cubesat.task import Cubesat
from spacectl.tasks.cubesat.trimmed_braking import CURVE_BOUNDS, TRIM, TrimmedBraking

# The columns of `memory` after those of the identification. _OWED has three axes.
_DWELL_S, _HOLDING, _OWED, _COLUMNS = COLUMNS, COLUMNS + 1, COLUMNS + 2, COLUMNS + 5
# The gains in force are TrimmedBraking's, with the three leads put in before its prediction.
_LEADS, _PREDICTION = TRIM + 2, TRIM + 5
_PULSE_MARGIN = 1.3  # over the wheels' dead zone, so that a weak motor still turns
_TINY = 1e-12


class Handover(NamedTuple):
    within_rad: float
    dwell_s: float
    beyond_rad: float
    trim_per_s2: float
    dt_s: float


class SlewAndHold(TrimmedBraking):
    """It measures the delay and each axis's strength as the slew starts, and leaves the eigenaxis.

    Z turns four times as easily as X and Y. Turning about it lets both of their wheels share the
    work. Of those two axes, the major is the one with further to go.
    """

    gain_bounds: ClassVar = {
        **CURVE_BOUNDS,
        "final_gain_per_s": (0.05, 4.0),
        "rate_limit_dps": (1.0, 19.0),
        "minor_lead": (-2.0, 2.0),
        "twist_lead": (-4.0, 4.0),
        "twist_share": (-2.0, 4.0),
        "prediction_s": (-1.0, 2.0),
    }
    gain_names = tuple(gain_bounds)
    signed_gains: ClassVar = {
        "feedforward_share": 1.0,
        "minor_lead": 1.5,
        "twist_lead": 3.0,
        "twist_share": 2.0,
        "prediction_s": 1.0,
    }
    memory_columns = _COLUMNS
    estimate_names = (
        *(f"{axis}_{what}" for what in ("rad", "radps") for axis in ("major", "minor", "twist")),
        *(f"{axis}_excess_share" for axis in ("major", "minor", "twist")),
        "delay_s",
        "log_angle",
    )

    def __init__(self, config: RunConfig, task: Cubesat):
        super().__init__(config, task)
        own = cast(SlewAndHoldConfig, config.baseline)
        self.hold_gains = _checked_hold(own.hold)
        self.least_nm = _PULSE_MARGIN * task.dynamics.wheel_min_torque_nm
        self.handover = Handover(
            math.radians(own.hold_within_deg), own.dwell_s, math.radians(own.slew_beyond_deg),
            own.dwell_trim_per_s2, task.dt_s,
        )  # fmt: skip

    def command(self, gains: np.ndarray) -> np.ndarray:
        return super().command(_in_force(gains, self.memory, self.hold_gains, self.handover))

    def estimates(self, gains: np.ndarray) -> np.ndarray:
        return _describe(self.task.measured(), self.memory)

    def measure(self, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        measured = self.task.measured()
        identify(measured, self.sent, memory, self.satellite, self.task.dt_s)
        _hand_over(measured, memory, self.handover)
        return super().measure(memory, gains)

    def propagate(
        self, state: np.ndarray, memory: np.ndarray, command: np.ndarray, duration_s: np.ndarray
    ) -> None:
        super().propagate(state, memory, _delivered(command, memory), duration_s)

    def steer(self, state: np.ndarray, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        aimed, adapted = state.copy(), gains.copy()
        _aim(aimed, memory, adapted, self.satellite)
        return _asked_for(super().steer(aimed, memory, adapted), memory, self.least_nm)


def _checked_hold(hold: dict[str, float]) -> np.ndarray:
    bounds = TrimmedBraking.gain_bounds
    for name in (name for name in hold if name not in bounds):
        raise UserError(f"baseline.hold.{name} is not a gain of the hold. {suggest(name, bounds)}")
    for name, (low, high) in bounds.items():
        if not low <= hold.get(name, math.nan) <= high:
            raise UserError(f"baseline.hold.{name} needs a value from {low:g} to {high:g}.")
    return np.array([hold[name] for name in bounds])


@kernel
def _in_force(
    gains: np.ndarray, memory: np.ndarray, hold_gains: np.ndarray, handover: Handover
) -> np.ndarray:
    chosen = np.zeros((len(gains), _PREDICTION + 1))
    for row in range(len(gains)):
        if memory[row, _HOLDING]:
            for i in range(_LEADS):
                chosen[row, i] = hold_gains[i]
            chosen[row, _PREDICTION] = hold_gains[_LEADS]
            continue
        for i in range(TRIM):
            chosen[row, i] = gains[row, i]
        # The trim finds the gyro's bias during the dwell, so that the hold starts with it.
        chosen[row, TRIM] = handover.trim_per_s2
        chosen[row, TRIM + 1] = math.degrees(handover.within_rad)
        put3(chosen, row, _LEADS, take3(gains, row, TRIM))
        chosen[row, _PREDICTION] = memory[row, DELAY_S] + gains[row, TRIM + 3]
    return chosen


@kernel
def _hand_over(measured: np.ndarray, memory: np.ndarray, handover: Handover) -> None:
    for row in range(len(measured)):
        angle = 2.0 * norm(take3(measured, row, 1))
        near = angle < handover.within_rad
        memory[row, _DWELL_S] = memory[row, _DWELL_S] + handover.dt_s if near else 0.0
        if memory[row, _DWELL_S] >= handover.dwell_s:
            memory[row, _HOLDING] = 1.0
        if angle > handover.beyond_rad:
            memory[row, _HOLDING] = 0.0


@inlined_in_order
def _strength(memory: np.ndarray, row: int, axis: int) -> float:
    """The hold takes the nominal satellite, since its margins were shown for that."""
    return 1.0 + (1.0 - memory[row, _HOLDING]) * memory[row, EXCESS + axis]


@kernel
def _delivered(command: np.ndarray, memory: np.ndarray) -> np.ndarray:
    delivered = command.copy()
    for row in range(len(command)):
        for axis in range(3):
            delivered[row, axis] *= _strength(memory, row, axis)
    return delivered


@kernel
def _asked_for(wanted: np.ndarray, memory: np.ndarray, least_nm: float) -> np.ndarray:
    """A torque that the wheel would ignore is saved up until it makes a pulse."""
    command = wanted.copy()
    for row in range(len(wanted)):
        for axis in range(3):
            torque_nm = wanted[row, axis] / _strength(memory, row, axis) + memory[row, _OWED + axis]
            command[row, axis] = torque_nm if abs(torque_nm) >= least_nm else 0.0
            memory[row, _OWED + axis] = torque_nm - command[row, axis]
    return command


@inlined_in_order
def _frame(error: Vec3) -> tuple[Vec3, Vec3, Vec3]:
    """Right-handed body axes: the major, the minor and the twist. The first two errors are > 0."""
    x, y = math.copysign(1.0, error[0]), math.copysign(1.0, error[1])
    if abs(error[0]) >= abs(error[1]):
        return (x, 0.0, 0.0), (0.0, y, 0.0), (0.0, 0.0, x * y)
    return (0.0, y, 0.0), (x, 0.0, 0.0), (0.0, 0.0, -x * y)


@kernel
def _aim(state: np.ndarray, memory: np.ndarray, gains: np.ndarray, satellite: Satellite) -> None:
    """Move the goal about the minor axis and Z, and brake as hard as the weakest axis can."""
    for row in range(len(state)):
        if memory[row, _HOLDING]:
            continue
        error = rotation_vector(take4(state, row))
        along, across, twist = _frame(error)
        major, minor = dot(error, along), dot(error, across)
        minor_lead, twist_lead, twist_share = take3(gains, row, _LEADS)
        far = min(major, 1.0)
        lead = twist_share * dot(error, twist) + twist_lead * (major - minor)
        error = add(add(error, twist, far * lead), across, far * minor_lead * (major - minor))
        angle = norm(error) + _TINY
        put4(state, row, about_axis(scale(error, 1.0 / angle), min(angle, 3.14)))

        nominal, load = _TINY, _TINY
        for axis in range(3):
            own = satellite.inertia_kgm2[axis] * abs(error[axis])
            nominal, load = max(nominal, own), max(load, own / _strength(memory, row, axis))
        gains[row, 0] *= nominal / load


@kernel
def _describe(measured: np.ndarray, memory: np.ndarray) -> np.ndarray:
    """In the axes of `_frame`, in which slews that differ by a quarter turn look alike."""
    table = np.empty((len(measured), 11))
    for row in range(len(measured)):
        error, rate = rotation_vector(take4(measured, row)), take3(measured, row, RATE)
        along, across, twist = _frame(error)
        x, y, z = take3(memory, row, EXCESS)
        put3(table, row, 0, (dot(error, along), dot(error, across), dot(error, twist)))
        put3(table, row, 3, (dot(rate, along), dot(rate, across), dot(rate, twist)))
        put3(table, row, 6, (x, y, z) if along[0] != 0.0 else (y, x, z))
        table[row, 9], table[row, 10] = memory[row, DELAY_S], math.log(norm(error) + 0.01)
    return table
