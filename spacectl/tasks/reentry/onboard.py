"""What the flight computer knows: a table with the columns of `flights`, NaN where it is ignorant.

It holds the MEASUREMENTS, the feedforward at the measured Mach number, TARGET and TARGET_RATE from
guidance, the three ERROR groups, and in COMMAND the commands as they were sent.
"""

import math

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.tasks.on_board import OnBoard
from spacectl.tasks.reentry import columns as c
from spacectl.tasks.reentry.air_data import bracket
from spacectl.tasks.reentry.motion import Model, clip
from spacectl.tasks.reentry.observation import ANGLES, Scales, observe
from spacectl.tasks.reentry.rewards import Rules
from spacectl.tasks.task import Measurement

_ANGLE_NOISE_RAD, _RATE_NOISE_RADPS = math.radians(0.02), math.radians(0.02)
_BY_COLUMN = {
    **{c.MEASURED + i: Measurement(f"{a}_rad", _ANGLE_NOISE_RAD) for i, a in enumerate(ANGLES)},
    **{
        c.MEASURED_RATE + i: Measurement(f"{angle}_rate_radps", _RATE_NOISE_RADPS)
        for i, angle in enumerate(ANGLES)
    },
    **{c.BODY_RATE + i: Measurement(f"{a}_radps", _RATE_NOISE_RADPS) for i, a in enumerate("pqr")},
    c.ALTITUDE: Measurement("altitude_m", 10.0),
    c.MACH: Measurement("mach", 0.002),
    c.QBAR: Measurement("qbar_Pa", 1.0),
}
MEASUREMENTS, MEASURED_COLUMNS = tuple(_BY_COLUMN.values()), np.array(list(_BY_COLUMN))
# The computer divides by these two, so it does not believe noise that takes them to zero.
_FLOORED, _LEAST = (c.MACH, c.QBAR), (0.01, 1.0)
_FLOORED_AT = [list(_BY_COLUMN).index(column) for column in _FLOORED]
COMMANDS, TARGETS = slice(c.COMMAND, c.COMMAND + 3), slice(c.TARGET, c.TARGET_RATE + 3)
INTEGRALS = slice(c.ERROR_INTEGRAL, c.ERROR_INTEGRAL + 3)


class ReentryOnBoard(OnBoard):
    """Integrates the errors from guidance's targets, and sums the changes of the flaps."""

    guidance_names = tuple(f"{a}_target_{unit}" for unit in ("rad", "radps") for a in ANGLES)
    handover_names = (
        *("delta_e_command_rad", "delta_a_command_rad", "yaw_command_Nm"),
        *(f"{angle}_error_integral_rad_s" for angle in ANGLES),
    )

    def __init__(self, n: int, aero: np.ndarray, model: Model, scales: Scales, rules: Rules):
        self.constants = aero, model, scales, rules.integral_limit_rad_s
        self.dt_s = rules.dt_s
        self.guidance = np.zeros((n, len(self.guidance_names)))
        self.handover = np.zeros((n, len(self.handover_names)))
        self.known = np.full((n, c.COLUMNS), np.nan)
        self.measured_before, self.floors = np.zeros((n, 3)), np.tile(_LEAST, (n, 1))
        # Since the last reading; zero at the first.
        self.elapsed_s = np.zeros(n)

    def reset(self, rows: np.ndarray, measured: np.ndarray) -> None:
        first, given = measured[rows], self.handover[rows]
        self.known[rows, COMMANDS], self.known[rows, INTEGRALS] = given[:, :3], given[:, 3:]
        self.measured_before[rows], self.elapsed_s[rows] = first[:, :3], 0.0
        # An entry may start in air that is thinner still.
        floored = first[:, _FLOORED_AT]
        self.floors[rows] = np.where(floored > 0.0, np.minimum(floored, _LEAST), _LEAST)

    def observe(
        self,
        rows: np.ndarray,
        measured: np.ndarray,
        sent: np.ndarray,
        steps: np.ndarray,
        observation: np.ndarray,
    ) -> None:
        aero, model, scales, limit = self.constants
        _update(self.known, rows, measured, self.guidance, self.floors, self.elapsed_s, aero, limit)
        observe(self.known, rows, self.measured_before, scales, model, observation)

    def allocate(self, controls: np.ndarray, measured: np.ndarray) -> np.ndarray:
        _command(self.known, controls, self.measured_before, self.constants[1])
        self.elapsed_s[:] = self.dt_s
        return self.known[:, COMMANDS]


@kernel
def _update(
    known: np.ndarray,
    rows: np.ndarray,
    measured: np.ndarray,
    targets: np.ndarray,
    floors: np.ndarray,
    elapsed_s: np.ndarray,
    aero: np.ndarray,
    integral_limit_rad_s: float,
) -> None:
    for row in rows:
        for i, column in enumerate(MEASURED_COLUMNS):
            known[row, column] = measured[row, i]
        for i, column in enumerate(_FLOORED):
            known[row, column] = max(known[row, column], floors[row, i])
        low, high, share = bracket(aero, known[row, c.MACH])
        for column in (c.FEEDFORWARD_AT_45, c.FEEDFORWARD_SLOPE):
            i = column - c.AERO + 1
            known[row, column] = aero[low, i] + share * (aero[high, i] - aero[low, i])
        for i in range(6):
            known[row, c.TARGET + i] = targets[row, i]
        for i in range(3):
            error = targets[row, i] - known[row, c.MEASURED + i]
            integral = known[row, c.ERROR_INTEGRAL + i] + error * elapsed_s[row]
            known[row, c.ERROR_INTEGRAL + i] = clip(integral, integral_limit_rad_s)


@kernel
def _command(known: np.ndarray, controls: np.ndarray, before: np.ndarray, model: Model) -> None:
    for row in range(len(known)):
        delta_e = known[row, c.COMMAND] + math.radians(controls[row, 0])
        delta_a = known[row, c.COMMAND + 1] + math.radians(controls[row, 1])
        known[row, c.COMMAND] = clip(delta_e, model.flap_limit_rad)
        known[row, c.COMMAND + 1] = clip(delta_a, model.delta_a_limit_rad)
        known[row, c.COMMAND + 2] = controls[row, 2]
        for i in range(3):
            before[row, i] = known[row, c.MEASURED + i]
