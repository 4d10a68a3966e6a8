"""What the satellite measures, observes and sends to its wheels."""

import math

import numpy as np

from spacectl.avionics.measurement import Measurement
from spacectl.physics.compiled import kernel
from spacectl.physics.rotations import rotation_vector, take4
from spacectl.tasks.on_board import OnBoard
from spacectl.tasks.smallsat.allocation import Allocation
from spacectl.tasks.smallsat.config import Sensor, SmallsatConfig

# The columns of the measurements. Each wheel's momentum is followed by each wheel's flag.
RATE, WHEELS = 4, 7
# The fine error is linear up to about so many tolerances.
_FINE_TOLERANCES = 10.0
_IN_UNITS = ("noise", "bias", "random_walk", "resolution")


def axes(pattern: str) -> list[str]:
    return [pattern.format(axis) for axis in "xyz"]


def numbered(pattern: str, count: int) -> list[str]:
    return [pattern.format(number) for number in range(1, count + 1)]


def measurements(task: SmallsatConfig) -> list[Measurement]:
    def read_by(sensor: Sensor, unit: float, name: str, quaternion: bool = False) -> Measurement:
        sizes = {key: unit * getattr(sensor, key) for key in _IN_UNITS}
        return Measurement(name, quaternion=quaternion, **(vars(sensor) | sizes))

    sensors, count, degree = task.sensors, len(task.wheels), math.radians(1.0)
    return [
        # A quaternion's parts move by half the angle.
        *(read_by(sensors.star_tracker_deg, degree / 2, f"q{i}", True) for i in range(4)),
        *(read_by(sensors.gyro_dps, degree, name) for name in axes("rate_{}_radps")),
        *(read_by(sensors.tachometer_nms, 1.0, name) for name in numbered("wheel_{}_Nms", count)),
        *map(Measurement, numbered("wheel_{}_ok", count)),
    ]


class SmallsatOnBoard(OnBoard):
    def __init__(self, task: SmallsatConfig):
        self.allocation = Allocation(task.wheels, task.bias_gain_per_s)
        self.capacity_nms = np.array([wheel.momentum_nms for wheel in task.wheels])
        self.fine_rad = _FINE_TOLERANCES * math.radians(task.pointing.tolerance_deg)
        self.names = (
            *axes("error_{}_rad"),
            *axes("fine_error_{}"),
            *axes("rate_{}_dps"),
            *numbered("wheel_{}_share", len(task.wheels)),
            *numbered("wheel_{}_ok", len(task.wheels)),
        )

    def observe(
        self,
        rows: np.ndarray,
        measured: np.ndarray,
        sent: np.ndarray,
        steps: np.ndarray,
        observation: np.ndarray,
    ) -> None:
        _observe(rows, measured, self.capacity_nms, self.fine_rad, observation)

    def allocate(self, controls: np.ndarray, measured: np.ndarray) -> np.ndarray:
        flags = WHEELS + len(self.capacity_nms)
        return self.allocation.motor_nm(controls, measured[:, WHEELS:flags], measured[:, flags:])


@kernel
def _observe(
    rows: np.ndarray,
    measured: np.ndarray,
    capacity_nms: np.ndarray,
    fine_rad: float,
    observation: np.ndarray,
) -> None:
    count = len(capacity_nms)
    for row in rows:
        error = rotation_vector(take4(measured, row, 0))
        for axis in range(3):
            observation[row, axis] = error[axis]
            observation[row, 3 + axis] = error[axis] / (fine_rad + abs(error[axis]))
            observation[row, 6 + axis] = math.degrees(measured[row, RATE + axis])
        for i in range(count):
            observation[row, 9 + i] = measured[row, WHEELS + i] / capacity_nms[i]
            observation[row, 9 + count + i] = measured[row, WHEELS + count + i]
