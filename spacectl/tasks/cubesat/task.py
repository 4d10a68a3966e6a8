"""Slew a 3U CubeSat to an inertial attitude, the identity quaternion, and hold it there."""

from collections.abc import Mapping
from typing import cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.physics.random import normal_rows, uniform_rows
from spacectl.tasks.cubesat import plant, rewards
from spacectl.tasks.cubesat.actuators import Torquers, Wheels
from spacectl.tasks.cubesat.baseline import PdLaw
from spacectl.tasks.cubesat.body import FIELD, RATE, RPM, STATE_NAMES, WHEEL
from spacectl.tasks.cubesat.config import REWARDS, CubesatConfig, CubesatDynamics
from spacectl.tasks.cubesat.on_board import CubesatOnBoard
from spacectl.tasks.cubesat.orbit import Orbit
from spacectl.tasks.cubesat.sensors import MEASUREMENTS, OBSERVATIONS, Scales, Sensors
from spacectl.tasks.cubesat.settling import Settling, error_angles_deg
from spacectl.tasks.law import Law
from spacectl.tasks.task import Columns, Control, Plot, Split, Task


def _axes(pattern: str) -> tuple[str, ...]:
    return tuple(pattern.format(axis) for axis in "xyz")


_TORQUES, _DIPOLES = _axes("u_{}_Nm"), _axes("m_{}_Am2")
_ANGLES, _GYRO, _WHEELS = _axes("error_{}_deg"), _axes("gyro_{}_dps"), _axes("wheel_{}_rpm")
_SIGNALS = (*STATE_NAMES, *_ANGLES, *_GYRO, *_WHEELS, *_axes("field_{}_uT"))
_SENSOR_UNITS = np.repeat([np.degrees(1.0), 1 / RPM, 1e6], 3)


def _signals(state: np.ndarray, angles_deg: np.ndarray, reading: np.ndarray) -> Columns:
    sensed = reading[:, RATE : FIELD + 3] * _SENSOR_UNITS
    return dict(zip(_SIGNALS, (*state.T, *angles_deg.T, *sensed.T), strict=True))


class Cubesat(Task):
    higher_is_better = ()
    headline_metrics = ("settling_s", "steady_error_deg")
    state_names = STATE_NAMES
    applies_actuator_gain = once_averaged_delays = True
    on_board: CubesatOnBoard
    plots = (
        Plot("Attitude error", "t_s", _ANGLES, limit="task.settling.band_deg"),
        Plot("Body rates", "t_s", _GYRO),
        Plot("Wheel speeds", "t_s", _WHEELS),
        Plot("Wheel commands", "t_s", _TORQUES),
    )

    def __init__(self, config: RunConfig, n: int, split: Split):
        self.settings = task = cast(CubesatConfig, config.task)
        self.dynamics = dynamics = cast(CubesatDynamics, config.dynamics)
        torque_nm, dipole_am2 = task.torque_command_nm, task.dipole_command_am2
        controls = [Control(name, -torque_nm, torque_nm) for name in _TORQUES]
        controls += [Control(name, -dipole_am2, dipole_am2, optional=True) for name in _DIPOLES]
        super().__init__(
            n,
            observations=OBSERVATIONS,
            controls=controls,
            measurements=MEASUREMENTS,
            actuators=controls,
            dt_s=task.dt_s,
            max_steps=(split == "train" and task.training.max_steps) or task.max_steps,
            context={
                **dict.fromkeys(_axes("inertia_{}_scale"), 1.0),
                "start_rate_dps": task.start.rate_dps,
                "compensation_error": dynamics.compensation_error,
                "wheel_fault_strength": dynamics.wheel_faults.strength,
            },
        )
        self.context_limits = {
            "start_rate_dps": (0.0, 90.0),
            "compensation_error": (0.0, 4.0),
            "wheel_fault_strength": (0.0, 4.0),
        }
        self.scales = Scales(
            task.scales.torque_nm,
            task.scales.wheel_rpm * RPM,
            task.scales.field_ut * 1e-6,
            task.wheel_target_rpm * RPM,
        )
        weights = vars(task.reward) | {"kind": REWARDS.index(task.reward.kind)}
        self.weights = rewards.Weights(**weights, band_deg=task.settling.band_deg)
        self.orbit, self.sensors = Orbit(n, dynamics), Sensors(n, dynamics)
        self.wheels, self.torquers = Wheels(n, dynamics, task.dt_s), Torquers(n, dynamics)
        self.on_board = CubesatOnBoard(n, self.scales, self.wheels.max_torque_nm)
        latest_s = task.max_steps * task.dt_s - task.settling.hold_s
        self.requirements = ("success", f"settling_s<={latest_s}")
        self.settling = Settling(n, task.settling.band_deg, task.settling.hold_s)
        self.rows = np.arange(n)
        self.state = np.zeros((n, len(STATE_NAMES)))
        self.inertia_kgm2, self.angles_deg = np.zeros((n, 3)), np.zeros((n, 3))
        self.reward_history = np.zeros((n, 2))
        self.wheel_deviation_sum_rpm = np.zeros(n)

    def reset(self, rows: np.ndarray) -> None:
        rng, start = self.rng, self.settings.start
        self.inertia_kgm2[rows] = inertia = self.context[rows, :3] * self.dynamics.inertia_kgm2
        if (inertia <= self.dynamics.wheel_inertia_kgm2).any():
            raise UserError("An inertia scale makes the body lighter than its wheels. Raise it.")
        attitude = normal_rows(rng, rows, 4)  # uniform over all rotations, once normalised
        if start.attitude is not None:
            attitude[:] = start.attitude
        draws = uniform_rows(rng, rows, 6, -1.0, 1.0)
        self.state[rows, :RATE] = attitude / np.linalg.norm(attitude, axis=1, keepdims=True)
        fastest_radps = np.radians(self.parameter("start_rate_dps")[rows, None])
        self.state[rows, RATE:WHEEL] = fastest_radps * draws[:, :3]
        self.state[rows, WHEEL:] = np.copysign(start.wheel_rpm * RPM, draws[:, 3:])
        self.orbit.reset(rng, rows)
        self.wheels.reset(rng, rows, self.parameter("wheel_fault_strength")[rows])
        self.torquers.reset(rng, rows, self.parameter("compensation_error")[rows])
        self.sensors.reset(rng, rows)
        self._begin(rows)

    def place(self, state: Mapping[str, float]) -> None:
        self.state[:] = [state[name] for name in STATE_NAMES]
        length = np.linalg.norm(self.state[0, :RATE])
        if not 0.9 < length < 1.1:
            raise UserError(f"q0 to q3 have length {length:.3g}. Give a unit quaternion.")
        self.state[:, :RATE] /= length
        self._begin(self.rows)

    def step(self, controls: np.ndarray) -> None:
        delivered = self.actuate(self.on_board.allocate(controls, self.measured()))
        spans = self.spans(delivered)
        self.wheels.command(delivered[:, :3])
        if len(spans) == 1:
            self.advance_plant(self._dipole_am2(delivered))
        else:
            (before, before_s), (after, _) = spans
            dipoles_am2 = self._dipole_am2(before), self._dipole_am2(after)
            self.torquers.command(delivered[:, 3:])  # the reward charges the mean
            self.wheels.switch(before[:, :3], after[:, :3], before_s)
            self._advance(*dipoles_am2, before_s)
        self._measure(self.rows, self.dt_s)
        self.step_on_board()
        rewards.pay(
            self.weights, self.scales, self.state, self.sensors.reading, self.angles_deg,
            self.wheels.command_nm, self.wheels.previous_nm, self.torquers.command_am2,
            self.reward_history, self.wheel_deviation_sum_rpm, self.reward,
        )  # fmt: skip
        self.success[:] = self.settling.settled

    def start_plant(self, rows: np.ndarray) -> None:
        """For another simulator: `state`, `inertia_kgm2` and `orbit` hold the start of `rows`."""

    def advance_plant(self, dipole_am2: np.ndarray) -> None:
        """Move `state` and `orbit.field_t` on by a step, under `wheels.command_nm` and a dipole."""
        self._advance(dipole_am2, dipole_am2, np.zeros(self.n))

    def _dipole_am2(self, commands: np.ndarray) -> np.ndarray:
        dipole_am2 = self.torquers.command(commands[:, 3:])
        if self.actuator_stage:
            dipole_am2 += (self.actuator_gain() - 1.0) * self.torquers.command_am2
        return dipole_am2

    def _advance(self, before_am2: np.ndarray, after_am2: np.ndarray, switch_s: np.ndarray) -> None:
        wheels, gain = self.wheels, np.ones((self.n, 1)) * self.actuator_gain()
        plant.advance(
            self.state, self.inertia_kgm2, self.dynamics.wheel_inertia_kgm2, self.orbit.field_t,
            wheels.model, *wheels.for_kernels(), gain, before_am2, after_am2,
            switch_s.reshape(-1, 1), self.rng, self.dt_s, self.settings.substeps,
        )  # fmt: skip
        self.orbit.advance(self.rows, self.dt_s)

    def metrics(self) -> Columns:
        scalars = np.abs([self.sensors.reading[:, 0], self.state[:, 0]]).clip(max=1.0)
        known_deg, true_deg = np.degrees(2 * np.arccos(scalars))
        return {
            "settling_s": self.settling.steady_start_s,
            "steady_error_deg": self.settling.steady_error_deg,
            "final_error_deg": known_deg,
            "final_true_error_deg": true_deg,
            "wheel_error_rpm": self.wheel_deviation_sum_rpm / (3 * np.maximum(self.steps, 1)),
        }

    def signals(self) -> Columns:
        return _signals(self.state, self.angles_deg, self.sensors.reading)

    def start_state(self) -> Columns:
        """The slew, and the errors that each episode draws for its sensors and actuators."""
        dipole_am2 = self.torquers.residual_am2 + self.torquers.compensation_am2
        vectors = {
            "error_{}_deg": self.angles_deg,
            "rate_{}_dps": np.degrees(self.state[:, RATE:WHEEL]),
            "wheel_{}_rpm": self.state[:, WHEEL:] / RPM,
            "gyro_bias_{}_dps": np.degrees(self.sensors.bias[:, :3]),
            # The field in the body's axes once it is on target, and the dipole that is left.
            "field_{}_uT": 1e6 * self.orbit.field_t,
            "dipole_{}_Am2": dipole_am2,
            "magnetic_torque_{}_Nm": np.cross(dipole_am2, self.orbit.field_t),
            "wheel_gain_{}": self.wheels.gains,
            "wheel_dead_time_{}_s": self.wheels.dead_times_s,
        }
        slew_deg = np.degrees(2 * np.arccos(np.abs(self.state[:, 0]).clip(max=1.0)))
        return {"slew_deg": slew_deg} | {
            name: column
            for pattern, vector in vectors.items()
            for name, column in zip(_axes(pattern), vector.T, strict=True)
        }

    def true_measurements(self) -> np.ndarray:
        return self.sensors.reading

    def measured_signals(self) -> Columns:
        measured = self.measured()
        # The state's signals lack the modelled sensor errors, so they take only the added ones.
        state = self.state + (measured - self.sensors.reading)[:, :FIELD]
        signals = _signals(state, error_angles_deg(measured), measured)
        return super().measured_signals() | signals

    def default_law(self) -> Law:
        return PdLaw(self, self.settings, self.dynamics.wheel_inertia_kgm2)

    def _begin(self, rows: np.ndarray) -> None:
        self.start_plant(rows)
        self.wheels.skip_dead_time(rows, self.state[rows, WHEEL:] != 0.0)
        self.settling.reset(rows)
        self._measure(rows, 0.0)
        self.start_on_board(rows)
        self.reward_history[rows, rewards.ERROR] = 1.0 - self.sensors.reading[rows, 0]
        self.reward_history[rows, rewards.CHANGE] = self.wheel_deviation_sum_rpm[rows] = 0.0

    def _measure(self, rows: np.ndarray, elapsed_s: float) -> None:
        sensors, wheels = self.sensors, self.wheels
        sensors.read(self.rng, rows, self.state, self.orbit.field_t, wheels.strength, elapsed_s)
        chosen = slice(None) if rows is self.rows else rows  # which spares two slow copies
        self.angles_deg[chosen] = angles_deg = error_angles_deg(sensors.reading[chosen])
        self.settling.add(rows, self.steps[rows] * self.dt_s, angles_deg)
