"""Slew a flexible satellite to an inertial attitude, the identity quaternion, and hold it there."""

import math
from collections.abc import Mapping
from typing import cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, warn
from spacectl.physics.compiled import kernel
from spacectl.physics.random import normal_rows, uniform_rows
from spacectl.physics.rotations import rotation_vector, take4
from spacectl.physics.vectors import norm, put3, scale
from spacectl.tasks.law import Law
from spacectl.tasks.smallsat import dispersions
from spacectl.tasks.smallsat.body import MODES, FlexibleBody
from spacectl.tasks.smallsat.config import SmallsatConfig
from spacectl.tasks.smallsat.law import ProfiledPid
from spacectl.tasks.smallsat.on_board import (
    RATE,
    WHEELS,
    SmallsatOnBoard,
    axes,
    measurements,
    numbered,
)
from spacectl.tasks.smallsat.pointing import PointingIndices
from spacectl.tasks.task import Columns, Control, Plot, Split, Task

_TORQUES, _ERRORS, _RATES = (
    tuple(axes(p)) for p in ("torque_{}_Nm", "error_{}_deg", "rate_{}_dps")
)


class Smallsat(Task):
    higher_is_better = ()
    headline_metrics = ("settling_s", "ape_deg", "peak_momentum_Nms")
    applies_actuator_gain = True
    max_rows = 1024
    plots = (
        Plot("Attitude error", "t_s", _ERRORS, limit="task.pointing.tolerance_deg"),
        Plot("Body rates", "t_s", _RATES),
        Plot("Fullest wheel", "t_s", ("momentum_Nms",)),
        Plot("Torque commands", "t_s", _TORQUES),
    )
    on_board: SmallsatOnBoard

    def __init__(self, config: RunConfig, n: int, split: Split):
        self.config = config
        self.settings = task = cast(SmallsatConfig, config.task)
        self.on_board = SmallsatOnBoard(task)
        allocation, count = self.on_board.allocation, len(task.wheels)
        # The most that the wheels give about each axis alone.
        reach_nm = 1 / (np.abs(allocation.inverse[0]) / allocation.limit_nm[:, None]).max(axis=0)
        super().__init__(
            n,
            observations=self.on_board.names,
            controls=_symmetric(_TORQUES, reach_nm),
            actuators=_symmetric(tuple(numbered("motor_{}_Nm", count)), allocation.limit_nm),
            measurements=measurements(task),
            dt_s=task.dt_s,
            max_steps=task.max_steps,
            context=dispersions.nominal_context(task),
        )
        self.context_limits = dispersions.context_limits(task)
        self.requirements = ("success", f"ape_deg<={task.pointing.tolerance_deg}")
        self.state_names = tuple(m.name for m in self.declared_measurements[: WHEELS + count])  # type: ignore[misc]
        self.body = FlexibleBody(n, task.inertia_kgm2, task.wheels, task.modes)
        self.pointing = PointingIndices(n, max(round(task.pointing.window_s / task.dt_s), 1))
        self.hold_from = math.ceil(round(task.slew.deadline_s / task.dt_s, 9))
        self.rows = np.arange(n)
        self.truth = np.zeros((n, len(self.declared_measurements)))
        self.error_deg = np.zeros((n, 3))
        # When each wheel fails, and when the flight computer is told.
        self.fails_s, self.reported_s = np.zeros((n, count)), np.zeros((n, count))
        self.constant_nm, self.periodic_nm = np.zeros((n, 3)), np.zeros((n, 3))
        self.disturbance_radps, self.phase_rad = np.zeros(n), np.zeros(n)
        self.settling_s, self.peak_nms, self.impulse_nms = np.zeros(n), np.zeros(n), np.zeros(n)

    def reset(self, rows: np.ndarray) -> None:
        task, count = self.settings, len(self.settings.wheels)
        dispersions.disperse(self.body, rows, self.context[rows])
        failed = np.rint(self.parameter("failed_wheel")[rows, None])
        if not ((failed >= 0) & (failed <= count)).all():
            raise UserError(f"failed_wheel must be 0 for none, or a wheel from 1 to {count}.")
        fails = failed == np.arange(1, count + 1)
        self.fails_s[rows] = np.where(fails, self.parameter("failure_s")[rows, None], np.inf)
        if (fails & (self.fails_s[rows] > task.end_s)).any():
            warn(
                f"In some cases failure_s lies after the episode's end at {task.end_s:g} s, so "
                "they pass or fail with all wheels working. Lower failure_s."
            )
        task.check_period(self.parameter("disturbance_period_s")[rows].min(initial=math.inf))
        self.reported_s[rows] = (
            self.fails_s[rows] + self.parameter("failure_detection_s")[rows, None]
        )
        scales = np.column_stack([self.parameter(p)[rows] for p in axes("disturbance_{}_scale")])
        self.constant_nm[rows] = scales * task.disturbance.constant_nm
        self.periodic_nm[rows] = scales * task.disturbance.periodic_nm
        self.disturbance_radps[rows] = math.tau / self.parameter("disturbance_period_s")[rows]
        self.phase_rad[rows] = uniform_rows(self.rng, rows, 1, 0.0, math.tau)[:, 0]

        axis = normal_rows(self.rng, rows, 3)
        if task.slew.axis is not None:
            axis[:] = task.slew.axis
        axis /= np.linalg.norm(axis, axis=1, keepdims=True)
        half_rad = np.radians(self.parameter("slew_deg")[rows, None]) / 2
        attitude = np.hstack([np.cos(half_rad), -np.sin(half_rad) * axis])
        wheel_nms = np.tile(self.on_board.allocation.bias_nms, (len(rows), 1))
        self._begin(rows, attitude, np.zeros((len(rows), 3)), wheel_nms)

    def place(self, state: Mapping[str, float]) -> None:
        values = np.tile([float(state[name]) for name in self.state_names], (self.n, 1))
        attitude, rate_radps, wheel_nms = np.hsplit(values, [RATE, WHEELS])
        length = np.linalg.norm(attitude[0])
        if not 0.9 < length < 1.1:
            raise UserError(f"q0 to q3 have length {length:.3g}. Give a unit quaternion.")
        self._begin(self.rows, attitude / length, rate_radps, wheel_nms)

    def step(self, controls: np.ndarray) -> None:
        commands_nm = self.actuate(self.on_board.allocate(controls, self.measured()))
        middle_s = (self.steps - 0.5) * self.dt_s
        wave = np.sin(self.disturbance_radps * middle_s + self.phase_rad)
        outside_nm = self.constant_nm + wave[:, None] * self.periodic_nm
        strength = (middle_s[:, None] < self.fails_s) * self.actuator_gain()
        for motor_nm, duration_s in self.spans(commands_nm):
            self.body.advance(strength * motor_nm, outside_nm, duration_s)
        self._measure(self.rows)
        self.step_on_board()
        self.pointing.add(np.flatnonzero(self.steps >= self.hold_from), self.error_deg)
        tolerance_deg = self.settings.pointing.tolerance_deg
        _pay(
            self.error_deg, commands_nm, self.on_board.allocation.limit_nm, tolerance_deg,
            self.settings.effort_weight, self.dt_s, self.impulse_nms, self.reward,
        )  # fmt: skip
        self.success[:] = self.pointing.worst[:, 0] <= tolerance_deg

    def true_measurements(self) -> np.ndarray:
        return self.truth

    def metrics(self) -> Columns:
        is_inside = np.abs(self.error_deg).max(axis=1) <= self.settings.pointing.tolerance_deg
        return {
            "settling_s": np.where(is_inside, self.settling_s, np.nan),
            **self.pointing.metrics("deg"),
            "final_error_deg": np.linalg.norm(self.error_deg, axis=1),
            "peak_momentum_Nms": self.peak_nms,
            "impulse_Nms": self.impulse_nms,
        }

    def signals(self) -> Columns:
        deflections = self.body.state[:, MODES::2].T
        names = numbered("mode_{}_sqrt_kgm", len(deflections))
        return self._signals(self.truth) | dict(zip(names, deflections, strict=True))

    def measured_signals(self) -> Columns:
        return super().measured_signals() | self._signals(self.measured())

    def start_state(self) -> Columns:
        return dict(zip(_ERRORS, self.error_deg.T, strict=True)) | {"phase_rad": self.phase_rad}

    def default_law(self) -> Law:
        return ProfiledPid(self.config, self, self.on_board, modes=self.body.nominal[2])

    def _signals(self, values: np.ndarray) -> Columns:
        rates_dps = np.degrees(values[:, RATE:WHEELS])
        columns = *values.T[: len(self.state_names)], *_errors_deg(values).T, *rates_dps.T
        signals = dict(zip((*self.state_names, *_ERRORS, *_RATES), columns, strict=True))
        return signals | {"momentum_Nms": np.abs(values[:, WHEELS : len(self.state_names)]).max(1)}

    def _begin(self, rows: np.ndarray, *state: np.ndarray) -> None:
        self.body.start(rows, *state)
        self.pointing.reset(rows)
        self.settling_s[rows] = self.peak_nms[rows] = self.impulse_nms[rows] = 0.0
        self._measure(rows)
        self.start_on_board(rows)

    def _measure(self, rows: np.ndarray) -> None:
        body = self.body
        _record(
            rows, self.steps, self.dt_s, body.state, body.rate_radps, body.wheel_nms,
            self.reported_s, self.settings.pointing.tolerance_deg,
            self.truth, self.error_deg, self.settling_s, self.peak_nms,
        )  # fmt: skip


def _symmetric(names: tuple[str, ...], limits: np.ndarray) -> list[Control]:
    return [Control(name, -size, size) for name, size in zip(names, limits.tolist(), strict=True)]


@kernel
def _errors_deg(values: np.ndarray) -> np.ndarray:
    errors = np.empty((len(values), 3))
    for row in range(len(values)):
        put3(errors, row, 0, scale(rotation_vector(take4(values, row, 0)), math.degrees(1.0)))
    return errors


@kernel
def _record(
    rows: np.ndarray,
    steps: np.ndarray,
    dt_s: float,
    state: np.ndarray,
    rate_radps: np.ndarray,
    wheel_nms: np.ndarray,
    reported_s: np.ndarray,
    tolerance_deg: float,
    truth: np.ndarray,
    error_deg: np.ndarray,
    settling_s: np.ndarray,
    peak_nms: np.ndarray,
) -> None:
    count = wheel_nms.shape[1]
    for row in rows:
        t_s = steps[row] * dt_s
        for i in range(RATE):
            truth[row, i] = state[row, i]
        for i in range(3):
            truth[row, RATE + i] = rate_radps[row, i]
        for i in range(count):
            truth[row, WHEELS + i] = wheel_nms[row, i]
            truth[row, WHEELS + count + i] = t_s < reported_s[row, i]
            peak_nms[row] = max(peak_nms[row], abs(wheel_nms[row, i]))
        x, y, z = scale(rotation_vector(take4(state, row, 0)), math.degrees(1.0))
        put3(error_deg, row, 0, (x, y, z))
        if max(abs(x), abs(y), abs(z)) > tolerance_deg:
            settling_s[row] = t_s + dt_s


@kernel
def _pay(
    error_deg: np.ndarray,
    motor_nm: np.ndarray,
    limit_nm: np.ndarray,
    tolerance_deg: float,
    effort_weight: float,
    dt_s: float,
    impulse_nms: np.ndarray,
    reward: np.ndarray,
) -> None:
    for row in range(len(reward)):
        effort = 0.0
        for i in range(len(limit_nm)):
            effort += (motor_nm[row, i] / limit_nm[i]) ** 2 / len(limit_nm)
            impulse_nms[row] += abs(motor_nm[row, i]) * dt_s
        tolerances = norm((error_deg[row, 0], error_deg[row, 1], error_deg[row, 2])) / tolerance_deg
        reward[row, 0] = dt_s * (1.0 / math.sqrt(1.0 + tolerances) - effort_weight * effort)
