"""Re-entry: follow guidance's angles from 93 km down to 10 km with two flaps and yaw thrusters."""

import math
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.physics.compiled import kernel
from spacectl.physics.random import uniform_rows
from spacectl.physics.vectors import put3, take3
from spacectl.tasks.law import Law
from spacectl.tasks.reentry import columns as c
from spacectl.tasks.reentry.air_data import launch, settle
from spacectl.tasks.reentry.config import LiftingBodyConfig, ReentryConfig
from spacectl.tasks.reentry.mission import OFFSETS, Mission
from spacectl.tasks.reentry.observation import ANGLES, OBSERVATIONS, Scales
from spacectl.tasks.reentry.onboard import (
    COMMANDS,
    INTEGRALS,
    MEASURED_COLUMNS,
    MEASUREMENTS,
    TARGETS,
    ReentryOnBoard,
)
from spacectl.tasks.reentry.pid import Pid
from spacectl.tasks.reentry.rewards import REWARD_STREAMS, Rules, judge, note_errors
from spacectl.tasks.task import Columns, Control, Plot, Split, Task

CONTROLS = ("delta_e_change_deg", "delta_a_change_deg", "tau_z_Nm")
_ACTUATORS = "delta_e_rad", "delta_a_rad", "tau_z_Nm"
_SI_SIGNALS = {"altitude_m": c.ALTITUDE, "speed_mps": c.SPEED, "mach": c.MACH, "qbar_Pa": c.QBAR}
_DEGREE_SIGNALS = {
    "gamma_deg": c.GAMMA,
    "chi_deg": c.CHI,
    **{f"{angle}_deg": c.ANGLE + i for i, angle in enumerate(ANGLES)},
    **{f"{angle}_error_deg": c.ERROR + i for i, angle in enumerate(ANGLES)},
    "alpha_cmd_deg": c.TARGET,
    "mu_cmd_deg": c.TARGET + 2,
    "delta_e_cmd_deg": c.COMMAND,
    "delta_a_cmd_deg": c.COMMAND + 1,
}
_UNMEASURED_SIGNALS = "speed_mps", "gamma_deg", "chi_deg"
_DEGREE_COLUMNS = np.array(list(_DEGREE_SIGNALS.values()))
# What a segment takes from the nominal flight.
_FLIGHT_POINT = np.r_[c.ALTITUDE : c.CHI + 1, c.BANK_SIGN : c.ERROR, c.ANGLE : c.ANGLE + 3]
_SCALE_HEIGHT_M = 7000.0


class Reentry(Task):
    true_inputs = ("flight state, from which guidance sets the attitude targets",)
    higher_is_better = ()
    headline_metrics = ("alpha_error_rms_deg", "beta_error_rms_deg", "mu_error_rms_deg")
    not_saved = ("every_row",)
    once_averaged_delays = True
    on_board: ReentryOnBoard
    percentile_signals = (*(f"{angle}_error_deg" for angle in ANGLES), *CONTROLS)
    state_names = ("altitude_m", "speed_mps", "gamma_deg", "chi_deg", *(f"{a}_deg" for a in ANGLES))
    plots = (
        Plot("Angle of attack", "t_s", ("alpha_deg", "alpha_cmd_deg")),
        Plot("Angle-of-attack error", "t_s", ("alpha_error_deg",)),
        Plot("Sideslip", "t_s", ("beta_deg",)),
        Plot("Bank angle", "t_s", ("mu_deg", "mu_cmd_deg")),
        Plot("Flap commands", "t_s", ("delta_e_cmd_deg", "delta_a_cmd_deg")),
        Plot("Descent", "speed_mps", ("altitude_m",)),
    )

    def __init__(self, config: RunConfig, n: int, split: Split):
        self.settings = task = cast(ReentryConfig, config.task)
        dynamics = cast(LiftingBodyConfig, config.dynamics)
        self.mission = Mission(task, dynamics)
        self.segments = task.segments if split == "train" and task.segments.steps else None
        flap_step_deg = dynamics.flaps.rate_limit_degps / task.control_hz
        limits = flap_step_deg, flap_step_deg, dynamics.yaw_torque_limit_nm
        # The computer sums the flap changes, so it is the flap angles that arrive late or scaled.
        model = self.mission.model
        reach = model.flap_limit_rad, model.delta_a_limit_rad, dynamics.yaw_torque_limit_nm
        super().__init__(
            n,
            observations=OBSERVATIONS,
            controls=[Control(name, -x, x) for name, x in zip(CONTROLS, limits, strict=True)],
            dt_s=1.0 / task.control_hz,
            max_steps=(self.segments and self.segments.steps) or task.max_steps,
            context=self.mission.nominal_context,
            reward_streams=REWARD_STREAMS,
            measurements=MEASUREMENTS,
            actuators=[Control(name, -x, x) for name, x in zip(_ACTUATORS, reach, strict=True)],
        )
        self.context_limits = {
            "inertia_tilt_deg": (-90.0, 90.0),
            "tilt_axis_z": (-1.0, 1.0),
            "tilt_axis_azimuth_deg": (0.0, 360.0),
        }
        self.rules = Rules.of(task, flap_step_deg, dynamics.yaw_torque_limit_nm)
        self.scales = Scales.of(task.observation_scales)
        self.every_row = np.arange(n)
        self.flights = np.zeros((n, c.COLUMNS))
        self.on_board = ReentryOnBoard(n, self.mission.aero, model, self.scales, self.rules)
        self.switching = np.zeros((n, 7))  # as motion.fly takes it
        self.squared_errors = np.zeros((n, 3))

    def reset(self, rows: np.ndarray) -> None:
        context = dict(zip(self.nominal_context, self.context[rows].T, strict=True))
        flights = self.mission.at_entry(context)
        offsets = np.radians(np.column_stack([context[name] for name in OFFSETS]))
        midway = np.zeros(len(rows), bool)
        if self.segments:
            midway = self._move_along(flights, uniform_rows(self.rng, rows, 6))
            offsets[midway] *= self.segments.offset_scale
        flights[:, c.ANGLE : c.ANGLE + 3] += offsets
        self.flights[rows] = flights
        self._begin(rows, midway)

    def _move_along(self, flights: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """Move most training starts to a random point of the nominal flight; return which."""
        segments, nominal = self.settings.segments, self.mission.nominal_flight
        midway = draws[:, 0] >= segments.from_entry
        rows, draws = midway.nonzero()[0], draws[midway]
        points = nominal[(draws[:, 1] * len(nominal)).astype(int)]
        flights[rows[:, None], _FLIGHT_POINT] = points[:, _FLIGHT_POINT]
        # A heavier vehicle glides through proportionally denser air.
        lower_m = _SCALE_HEIGHT_M * np.log(flights[rows, c.MASS] / points[:, c.MASS])
        flights[rows, c.ALTITUDE] += segments.altitude_spread_m * (2 * draws[:, 2] - 1) - lower_m
        # By then the integrals could hold anything.
        integrals = self.rules.integral_limit_rad_s * (2 * draws[:, 3:] - 1)
        flights[rows, c.ERROR_INTEGRAL : c.ERROR_INTEGRAL + 3] = integrals
        return midway

    def _begin(self, rows: np.ndarray, trimmed: np.ndarray) -> None:
        launch(self.flights, rows, self.mission.aero, self.mission.model)
        settle(self.flights, rows, trimmed, self.mission.model)
        commands = self.flights[rows, COMMANDS]
        if self.actuator_stage:
            self.actuator_stage.hold(rows, commands)
        self.switching[rows] = np.hstack([commands, commands, np.zeros((len(rows), 1))])
        self.squared_errors[rows] = 0.0
        note_errors(self.flights, rows)
        self.on_board.handover[rows] = np.hstack([commands, self.flights[rows, INTEGRALS]])
        self._hand_targets()
        self.start_on_board(rows)

    def step(self, controls: np.ndarray) -> None:
        spans = self.spans(self.actuate(self.on_board.allocate(controls, self.measured())))
        self.flights[:, COMMANDS] = spans[-1][0]
        if is_split := len(spans) > 1:
            _note_switch(self.switching, *spans[0])
        self.mission.advance(self.flights, self.every_row, self.switching if is_split else None)
        note_errors(self.flights, self.every_row)
        judge(
            self.flights, controls, self.rules,
            self.squared_errors, self.reward, self.terminated, self.truncated,
        )  # fmt: skip
        # Arrival truncates: tracking would go on paying, and a learner should not dread the end.
        completed = self.truncated | (self.steps >= self.max_steps if self.segments else False)
        self.success[:] = completed & ~self.terminated
        self._hand_targets()
        self.step_on_board()

    def true_measurements(self) -> np.ndarray:
        return self.flights.take(MEASURED_COLUMNS, axis=1)

    def onboard(self) -> np.ndarray:
        """The flights table as the flight computer knows it. onboard.py lists its columns."""
        return self.on_board.known

    def _hand_targets(self) -> None:
        self.on_board.guidance[:] = self.flights[:, TARGETS]

    def set_state(self, state: dict[str, Any]) -> None:
        """Earlier checkpoints hold the on-board state here; under ideal avionics in `flights`."""
        if "on_board" not in state:
            state = dict(state)
            known = state.pop("known", np.full_like(state["flights"], np.nan))
            known = state["flights"] if np.isnan(known).all() else known
            state["on_board"] = {"known": known, "measured_before": state.pop("measured_before")}
        super().set_state(state)

    def metrics(self) -> Columns:
        rms_deg = np.degrees(np.sqrt(self.squared_errors.T / np.maximum(self.steps, 1)))
        errors = {f"{angle}_error_rms_deg": rms_deg[i] for i, angle in enumerate(ANGLES)}
        return errors | {"final_mach": self.flights[:, c.MACH]}

    def signals(self) -> Columns:
        return _signals(self.flights)

    def measured_signals(self) -> Columns:
        onboard = self.onboard().copy()
        # The angles' signals lack the modelled sensor lag, so they take only the added errors.
        added = (onboard - self.flights)[:, c.MEASURED : c.MEASURED + 3]
        onboard[:, c.ANGLE : c.ANGLE + 3] = self.flights[:, c.ANGLE : c.ANGLE + 3] + added
        signals = {k: v for k, v in _signals(onboard).items() if k not in _UNMEASURED_SIGNALS}
        return super().measured_signals() | signals

    def place(self, state: Mapping[str, float]) -> None:
        for name in self.state_names:
            if name in _SI_SIGNALS:
                self.flights[:, _SI_SIGNALS[name]] = state[name]
            else:
                self.flights[:, _DEGREE_SIGNALS[name]] = math.radians(state[name])
        self.flights[:, [c.TARGET, c.TARGET + 2]] = self.flights[:, [c.ANGLE, c.ANGLE + 2]]
        self._begin(self.every_row, np.zeros(self.n, bool))

    def default_law(self) -> Law:
        return Pid(self)


@kernel
def _note_switch(switching: np.ndarray, before: np.ndarray, before_s: np.ndarray) -> None:
    for row in range(len(switching)):
        put3(switching, row, 0, take3(switching, row, 3))
        put3(switching, row, 3, take3(before, row, 0))
        switching[row, 6] = before_s[row]


def _signals(flights: np.ndarray) -> Columns:
    degrees = flights.take(_DEGREE_COLUMNS, axis=1).T * math.degrees(1.0)
    plain = {name: flights[:, column] for name, column in _SI_SIGNALS.items()}
    return plain | dict(zip(_DEGREE_SIGNALS, degrees, strict=True))
