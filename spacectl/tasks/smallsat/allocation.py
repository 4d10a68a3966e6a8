"""From a torque on the body to the torque of each wheel's motor."""

from collections.abc import Sequence

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.tasks.smallsat.config import Wheel, unit_axes


class Allocation:
    """The least-squares torques, scaled down together if one is over its limit.

    Spare wheels also steer towards their `bias_nms`, in ways that put no torque on the body. One
    wheel may be reported as failed, and is then left out.
    """

    def __init__(self, wheels: Sequence[Wheel], bias_gain_per_s: float = 0.0):
        axes, count = unit_axes(list(wheels)), len(wheels)
        # Entry 0 has all wheels, and entry i lacks the i-th.
        working = np.vstack([np.ones(count), 1 - np.eye(count)])
        in_use = working[:, None] * axes.T
        self.inverse = np.linalg.pinv(in_use, rcond=1e-6)
        null_space = working[:, None] * np.eye(count) - self.inverse @ in_use
        self.steering_per_s = bias_gain_per_s * null_space
        self.limit_nm = np.array([wheel.torque_nm for wheel in wheels])
        self.bias_nms = np.array([wheel.bias_nms for wheel in wheels])

    def motor_nm(self, body_nm: np.ndarray, wheel_nms: np.ndarray, ok: np.ndarray) -> np.ndarray:
        """Shaped as `wheel_nms`, (rows, wheels). `ok` is 1 for a wheel that works, and else 0."""
        return _allocate(
            body_nm, wheel_nms, ok, self.inverse, self.steering_per_s, self.limit_nm, self.bias_nms
        )

    def reach(self, limits: np.ndarray, failures: Sequence[int] = ()) -> float:
        """What wheels with these `limits` give in every direction, after any one of `failures`."""
        loads = np.linalg.norm(self.inverse[[0, *(i + 1 for i in failures)]], axis=2) / limits
        return float(1 / loads.max())


@kernel
def _allocate(
    body_nm: np.ndarray,
    wheel_nms: np.ndarray,
    ok: np.ndarray,
    inverse: np.ndarray,
    steering_per_s: np.ndarray,
    limit_nm: np.ndarray,
    bias_nms: np.ndarray,
) -> np.ndarray:
    count = len(limit_nm)
    motor_nm = np.empty((len(body_nm), count))
    for row in range(len(body_nm)):
        failed, load = 0, 1.0
        for i in range(count):
            if ok[row, i] < 0.5:
                failed = i + 1
        for i in range(count):
            torque = 0.0
            for axis in range(3):
                torque -= inverse[failed, i, axis] * body_nm[row, axis]
            for j in range(count):
                torque += steering_per_s[failed, i, j] * (bias_nms[j] - wheel_nms[row, j])
            motor_nm[row, i], load = torque, max(load, abs(torque) / limit_nm[i])
        for i in range(count):
            motor_nm[row, i] /= load
    return motor_nm
