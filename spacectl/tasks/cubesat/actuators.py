"""What the wheels and the magnetorquers make of their commands."""

from typing import NamedTuple

import numpy as np

from spacectl.config.schema import or_unlimited
from spacectl.physics.compiled import kernel
from spacectl.physics.lanes import LANES, get1, load, set1
from spacectl.physics.random import uniform, uniform_rows
from spacectl.physics.vectors import Vec3
from spacectl.support.state import Stateful
from spacectl.tasks.cubesat.body import BLOCK_COLUMNS, MOTOR, RPM, WHEEL
from spacectl.tasks.cubesat.config import CubesatDynamics

_GAIN, _BLOCKED_S, _LATENCY_S, _LAST_SPEED = range(4)
# The wheels' columns of a block, after the body's.
_COMMAND, _PREVIOUS, _LATENCY, _PARTS = range(BLOCK_COLUMNS, BLOCK_COLUMNS + 10, 3)
_SWITCH, WHEEL_BLOCK_COLUMNS = _PARTS + 12, _PARTS + 13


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
        _limit(torque_nm, self.max_torque_nm, self.command_nm)

    def switch(self, before_nm: np.ndarray, after_nm: np.ndarray, switch_s: np.ndarray) -> None:
        """After `command`, which got their mean: the two commands of a step, under a delay."""
        self.switch_s[:] = switch_s
        _switch(self.parts_nm, before_nm, after_nm, self.max_torque_nm)

    def for_kernels(self) -> tuple[tuple[np.ndarray, ...], tuple[np.ndarray, ...]]:
        """As `load_wheels`, and then `add_faults`, take them."""
        parts_nm = self.parts_nm.reshape(-1, 12)
        commands = self.command_nm, self.previous_nm, parts_nm, self.switch_s, self.condition
        return commands, (self.strength, self.condition, self.motor_nm)


@kernel
def load_wheels(block: np.ndarray, commands: tuple[np.ndarray, ...], first: int) -> None:
    command_nm, previous_nm, parts_nm, switch_s, condition = commands
    load(block, _COMMAND, command_nm, first)
    load(block, _PREVIOUS, previous_nm, first)
    load(block, _PARTS, parts_nm, first)
    for lane in range(min(LANES, len(switch_s) - first)):
        set1(block, _SWITCH, lane, switch_s[first + lane])
        for axis in range(3):
            set1(block, _LATENCY + axis, lane, condition[first + lane, axis, _LATENCY_S])


@kernel
def drive(
    block: np.ndarray, model: WheelModel, step_s: float, since_command_s: float, dt_s: float
) -> None:
    """Put healthy wheels' torques for the next `dt_s` into MOTOR."""
    for axis in range(3):
        for lane in range(LANES):
            speed, latency_s = get1(block, WHEEL + axis, lane), get1(block, _LATENCY + axis, lane)
            late, switch_s = since_command_s + 0.5 * dt_s < latency_s, get1(block, _SWITCH, lane)
            now, last = get1(block, _COMMAND + axis, lane), get1(block, _PREVIOUS + axis, lane)
            old = get1(block, _PARTS + axis, lane), get1(block, _PARTS + 3 + axis, lane)
            new = get1(block, _PARTS + 6 + axis, lane), get1(block, _PARTS + 9 + axis, lane)
            torque = last if late else now
            if switch_s:
                before, after = old if late else new
                left_s = (switch_s - step_s if late else switch_s) + (latency_s - since_command_s)
                torque = after + min(max(left_s / dt_s, 0.0), 1.0) * (before - after)
            saturated = (abs(speed) >= model.max_speed_radps) & (torque * speed > 0.0)
            idle = saturated | (abs(torque) < model.min_torque_nm)
            set1(block, MOTOR + axis, lane, 0.0 if idle else torque)


@kernel
def add_faults(
    block: np.ndarray,
    model: WheelModel,
    faults: tuple[np.ndarray, ...],
    rng: np.ndarray,
    first: int,
    dt_s: float,
) -> None:
    """After `drive`, for the block whose rows begin at `first`."""
    strength, condition, motor_nm = faults
    for lane in range(min(LANES, len(strength) - first)):
        row = first + lane
        for axis in range(3 if strength[row] > 0.0 else 0):
            speed, torque = get1(block, WHEEL + axis, lane), get1(block, MOTOR + axis, lane)
            crossed = speed * condition[row, axis, _LAST_SPEED] < 0.0 and motor_nm[row, axis]
            condition[row, axis, _LAST_SPEED] = speed
            if crossed and uniform(rng, row, 0.0, 1.0) < strength[row] * model.stall_probability:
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
            set1(block, MOTOR + axis, lane, torque)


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
        _limit(dipole_am2, self.max_am2, self.command_am2)
        return _total(self.command_am2, self.compensation_am2, self.shared_am2, self.residual_am2)


@kernel
def _limit(commands: np.ndarray, limit: float, limited: np.ndarray) -> None:
    for row in range(len(commands)):
        for axis in range(3):
            limited[row, axis] = min(max(commands[row, axis], -limit), limit)


@kernel
def _switch(parts: np.ndarray, before: np.ndarray, after: np.ndarray, limit: float) -> None:
    for row in range(len(parts)):
        for axis in range(3):
            parts[row, 0, axis], parts[row, 1, axis] = parts[row, 2, axis], parts[row, 3, axis]
            parts[row, 2, axis] = min(max(before[row, axis], -limit), limit)
            parts[row, 3, axis] = min(max(after[row, axis], -limit), limit)


@kernel
def _total(
    command: np.ndarray, compensation: np.ndarray, limit: float, residual: np.ndarray
) -> np.ndarray:
    total = np.empty_like(command)
    for row in range(len(command)):
        for axis in range(3):
            coil = command[row, axis] + compensation[row, axis]
            total[row, axis] = min(max(coil, -limit), limit) + residual[axis]
    return total
