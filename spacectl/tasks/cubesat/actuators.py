"""What the wheels and the magnetorquers make of their commands."""

from typing import NamedTuple

import numpy as np

from spacectl.config.schema import or_unlimited
from spacectl.physics.compiled import kernel
from spacectl.physics.random import uniform, uniform_rows
from spacectl.physics.vectors import Vec3
from spacectl.support.state import Stateful
from spacectl.tasks.cubesat.body import RPM, WHEEL
from spacectl.tasks.cubesat.config import CubesatDynamics

_GAIN, _BLOCKED_S, _LATENCY_S, _LAST_SPEED = range(4)


class WheelModel(NamedTuple):
    min_torque_nm: float
    max_speed_radps: float
    low_speeds_radps: Vec3
    low_speed_gains: Vec3
    stall_probability: float
    shortest_stall_s: float
    longest_stall_s: float


class Wheels(Stateful):
    """Each row's `strength` scales all faults: 0 leaves the limits alone, 1 is as measured."""

    def __init__(self, n: int, dynamics: CubesatDynamics, dt_s: float):
        faults = dynamics.wheel_faults
        lowest, middle, highest = (speed * RPM for speed in faults.low_speed_rpm)
        first, second, third = faults.low_speed_gain
        self.model = WheelModel(
            dynamics.wheel_min_torque_nm,
            or_unlimited(dynamics.wheel_max_speed_rpm) * RPM,
            (lowest, middle, highest),
            (first, second, third),
            faults.stall_probability,
            *faults.stall_s,
        )
        self.max_torque_nm = or_unlimited(dynamics.wheel_max_torque_nm)
        self.ranges = np.tile(np.array([faults.gain, faults.dead_time_s, faults.latency_s]).T, 3)
        self.strength = np.zeros(n)
        self.condition = np.zeros((n, 3, 4))
        self.command_nm, self.previous_nm, self.motor_nm = (np.zeros((n, 3)) for _ in range(3))
        # Under a delay: what acts before and after `switch_s`, in the last step and in this one.
        self.parts_nm, self.switch_s = np.zeros((n, 4, 3)), np.zeros(n)
        self.dt_s = dt_s

    def reset(self, rng: np.ndarray, rows: np.ndarray, strength: np.ndarray) -> None:
        """Power on."""
        healthy = np.array([1.0, 0.0, 0.0])
        drawn = uniform_rows(rng, rows, 9, *self.ranges).reshape(-1, 3, 3)
        self.condition[rows, :, :_LAST_SPEED] = healthy + strength[:, None, None] * (
            drawn - healthy
        )
        self.strength[rows] = strength
        self.parts_nm[rows] = self.switch_s[rows] = 0.0
        self.condition[rows, :, _LAST_SPEED] = self.command_nm[rows] = self.previous_nm[rows] = 0.0

    @property
    def gains(self) -> np.ndarray:
        return self.condition[:, :, _GAIN]

    @property
    def dead_times_s(self) -> np.ndarray:
        """How much longer each wheel ignores its commands."""
        return self.condition[:, :, _BLOCKED_S]

    def skip_dead_time(self, rows: np.ndarray, spinning: np.ndarray) -> None:
        """A wheel that spins at the start was powered on before."""
        self.condition[rows, :, _BLOCKED_S] *= ~spinning

    def command(self, torque_nm: np.ndarray) -> None:
        self.previous_nm[:] = self.command_nm
        torque_nm.clip(-self.max_torque_nm, self.max_torque_nm, out=self.command_nm)

    def switch(self, before_nm: np.ndarray, after_nm: np.ndarray, switch_s: np.ndarray) -> None:
        """After `command`, which got their mean: the two commands of a step, under a delay."""
        self.parts_nm[:, :2], self.switch_s[:] = self.parts_nm[:, 2:], switch_s
        self.parts_nm[:, 2], self.parts_nm[:, 3] = self.limited(before_nm), self.limited(after_nm)

    def limited(self, torque_nm: np.ndarray) -> np.ndarray:
        return torque_nm.clip(-self.max_torque_nm, self.max_torque_nm)

    def drive(
        self, rng: np.ndarray, state: np.ndarray, since_command_s: float, dt_s: float
    ) -> np.ndarray:
        """The motor torques for the next `dt_s`."""
        _drive(
            self.model, self.strength, self.condition, self.command_nm, self.previous_nm,
            self.parts_nm, self.switch_s, self.dt_s,
            rng, state, since_command_s, dt_s, self.motor_nm,
        )  # fmt: skip
        return self.motor_nm


@kernel
def _drive(
    model: WheelModel,
    strength: np.ndarray,
    condition: np.ndarray,
    command_nm: np.ndarray,
    previous_nm: np.ndarray,
    parts_nm: np.ndarray,
    switch_s: np.ndarray,
    step_s: float,
    rng: np.ndarray,
    state: np.ndarray,
    since_command_s: float,
    dt_s: float,
    motor_nm: np.ndarray,
) -> None:
    for row in range(len(state)):
        for axis in range(3):
            speed = state[row, WHEEL + axis]
            late = since_command_s + 0.5 * dt_s < condition[row, axis, _LATENCY_S]
            torque = previous_nm[row, axis] if late else command_nm[row, axis]
            if switch_s[row]:
                first, left_s = (0, switch_s[row] - step_s) if late else (2, switch_s[row])
                left_s += condition[row, axis, _LATENCY_S] - since_command_s
                before, after = parts_nm[row, first, axis], parts_nm[row, first + 1, axis]
                torque = after + min(max(left_s / dt_s, 0.0), 1.0) * (before - after)
            saturated = abs(speed) >= model.max_speed_radps and torque * speed > 0.0
            if saturated or abs(torque) < model.min_torque_nm:
                torque = 0.0

            if strength[row] > 0.0:
                crossed = speed * condition[row, axis, _LAST_SPEED] < 0.0 and motor_nm[row, axis]
                condition[row, axis, _LAST_SPEED] = speed
                if (
                    crossed
                    and uniform(rng, row, 0.0, 1.0) < strength[row] * model.stall_probability
                ):
                    stall_s = uniform(rng, row, model.shortest_stall_s, model.longest_stall_s)
                    condition[row, axis, _BLOCKED_S] = stall_s
                if condition[row, axis, _BLOCKED_S] > 0.0:
                    condition[row, axis, _BLOCKED_S] -= dt_s
                    torque = 0.0
                gain = 1.0
                for band in range(3):
                    if abs(speed) < model.low_speeds_radps[band]:
                        gain = min(gain, model.low_speed_gains[band])
                gain = max(1.0 + strength[row] * (gain - 1.0), 0.0)
                torque *= gain * max(condition[row, axis, _GAIN], 0.0)
            motor_nm[row, axis] = torque


class Torquers(Stateful):
    """The commanded dipole, on top of the residual dipole and its imperfect compensation."""

    def __init__(self, n: int, dynamics: CubesatDynamics):
        self.max_am2 = or_unlimited(dynamics.torquer_max_dipole_am2)
        self.shared_am2 = or_unlimited(dynamics.shared_dipole_limit_am2)
        self.residual_am2 = np.array(dynamics.residual_dipole_am2)
        self.command_am2, self.compensation_am2 = np.zeros((n, 3)), np.zeros((n, 3))

    def reset(self, rng: np.ndarray, rows: np.ndarray, largest_error: np.ndarray) -> None:
        error = largest_error[:, None] * uniform_rows(rng, rows, 3, -1.0, 1.0)
        self.compensation_am2[rows] = -self.residual_am2 * (1.0 + error)
        self.command_am2[rows] = 0.0

    def command(self, dipole_am2: np.ndarray) -> np.ndarray:
        """The whole spacecraft's dipole under this command."""
        dipole_am2.clip(-self.max_am2, self.max_am2, out=self.command_am2)
        coils_am2 = self.command_am2 + self.compensation_am2
        return coils_am2.clip(-self.shared_am2, self.shared_am2) + self.residual_am2
