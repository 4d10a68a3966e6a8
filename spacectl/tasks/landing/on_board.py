"""What a lander's flight computer makes of its measurements."""

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import norm, take3
from spacectl.tasks.landing import lander, rewards
from spacectl.tasks.landing.rewards import FIELD_SPEED
from spacectl.tasks.on_board import OnBoard

FIELD_OBSERVATIONS = ("vx_error", "vy_error", "vz_error", "time_to_go")


class LanderOnBoard(OnBoard):
    """Observes the measurements themselves."""

    not_saved = ("knees",)

    def __init__(self, knees: np.ndarray | None):
        self.knees = knees

    def observe(
        self,
        rows: np.ndarray,
        measured: np.ndarray,
        sent: np.ndarray,
        steps: np.ndarray,
        observation: np.ndarray,
    ) -> None:
        values = self.in_si_units(rows, measured)
        # A descent spans four decades. Linear below the knee and logarithmic above it, one
        # network resolves both kilometres and the last centimetres.
        if self.knees is not None:
            values = np.arcsinh(_over(values, self.knees).astype(np.float32))
        _fill(observation, rows, values)

    def in_si_units(self, rows: np.ndarray, measured: np.ndarray) -> np.ndarray:
        return measured.take(rows, 0)


class FieldOnBoard(LanderOnBoard):
    """Observes the error from the velocity field, and perhaps the altitude (Eq. 16).

    Args:
        n: The number of rows.
        knees: As `task.observation_knees`.
        field: The velocity field.
        speed_mps: What scales the field; zero stands for the speed that is measured at the start.
        with_altitude: Whether the altitude follows the FIELD_OBSERVATIONS.
        vehicle: For its pulsed thrusters, if it has them.
    """

    def __init__(
        self,
        n: int,
        knees: np.ndarray | None,
        field: rewards.VelocityField,
        speed_mps: float,
        with_altitude: bool,
        vehicle: lander.Vehicle,
    ):
        super().__init__(knees)
        self.settings = field, speed_mps, with_altitude, vehicle
        # With the columns of the plant's `guidance`.
        self.following = np.zeros((n, FIELD_SPEED + 1))

    def reset(self, rows: np.ndarray, measured: np.ndarray) -> None:
        _scale_field(self.following, rows, measured, self.settings[1])

    def in_si_units(self, rows: np.ndarray, measured: np.ndarray) -> np.ndarray:
        field, _, with_altitude, _ = self.settings
        rewards.follow_field(measured, rows, field, self.following)
        return _gathered(self.following, measured, rows, with_altitude)

    def allocate(self, controls: np.ndarray, measured: np.ndarray) -> np.ndarray:
        vehicle = self.settings[3]
        if vehicle.firing_n:
            return lander.pulses(controls, vehicle.firing_n, vehicle.max_thrust_n)
        return controls


@kernel
def _over(values: np.ndarray, knees: np.ndarray) -> np.ndarray:
    shares = np.empty((len(values), len(knees)))
    for column in range(len(knees)):
        for row in range(len(values)):
            shares[row, column] = values[row, column] / knees[column]
    return shares


@kernel
def _fill(observation: np.ndarray, rows: np.ndarray, values: np.ndarray) -> None:
    for column in range(values.shape[1]):
        for i, row in enumerate(rows):
            observation[row, column] = values[i, column]


@kernel
def _scale_field(
    following: np.ndarray, rows: np.ndarray, measured: np.ndarray, speed_mps: float
) -> None:
    for row in rows:
        start_mps = norm(take3(measured, row, lander.VELOCITY))
        following[row, FIELD_SPEED] = speed_mps if speed_mps else start_mps


@kernel
def _gathered(
    following: np.ndarray, measured: np.ndarray, rows: np.ndarray, with_altitude: bool
) -> np.ndarray:
    values = np.empty((len(rows), FIELD_SPEED + with_altitude))
    for i, row in enumerate(rows):
        for column in range(FIELD_SPEED):
            values[i, column] = following[row, column]
        if with_altitude:
            values[i, -1] = measured[row, 2]
    return values
