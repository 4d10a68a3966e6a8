"""The scheduled PID, damped by the body rates that a policy observes."""

import math
from typing import ClassVar

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import Vec3, take3
from spacectl.tasks.prediction import PredictingLaw
from spacectl.tasks.reentry import columns as c
from spacectl.tasks.reentry.air_data import bracket, feedforward
from spacectl.tasks.reentry.motion import Model
from spacectl.tasks.reentry.pid import GAINS, design, pid_controls, schedule_columns
from spacectl.tasks.reentry.task import Reentry
from spacectl.tasks.task import Columns

# The columns of `memory`: the PID's two integrators, then a correction for each angle's rate.
_INTEGRALS, _CORRECTION, _COLUMNS = 0, 2, 5


class RatePid(PredictingLaw):
    """The first twelve gains are factors on the schedule. The state is a flights table."""

    not_saved = ("task", "constants")
    gain_bounds: ClassVar = {
        **dict.fromkeys(GAINS, (0.0, 5.0)),
        "blend_per_s": (0.05, 10.0),
        "prediction_s": (0.0, 0.3),
    }
    gain_names, factor_names = tuple(gain_bounds), GAINS
    memory_columns = _COLUMNS
    estimate_names = (
        "elevator_integral_rad",
        "aileron_integral_rad",
        *(f"{angle}_rate_correction_radps" for angle in ("alpha", "beta", "mu")),
    )

    def __init__(self, config: RunConfig, task: Reentry):
        super().__init__(config, task)
        mission = task.mission
        x, y, z = mission.dynamics.inertia_kg_m2
        self.model, self.inertia_kg_m2 = mission.model, (x, y, z)
        self.constants = design(mission), mission.aero

    def gain_schedule(self) -> Columns:
        return schedule_columns(self.constants[0])

    def reset(self, rows: np.ndarray) -> None:
        super().reset(rows)
        flights = self.task.onboard()
        for row in rows:
            self.memory[row, _INTEGRALS] = flights[row, c.COMMAND] - feedforward(flights, row)

    def measure(self, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        state = self.task.onboard().copy()
        _blend_rates(state, memory, np.minimum(gains[:, -2] * self.task.dt_s, 1.0))
        # The flap commands go back to those in force; `propagate` brings them up to date again.
        for command, duration_s in self.under_way(gains):
            _take_back(state, command, duration_s)
        return state

    def estimates(self, gains: np.ndarray) -> np.ndarray:
        return self.memory[:, :_COLUMNS]

    def propagate(
        self, state: np.ndarray, memory: np.ndarray, command: np.ndarray, duration_s: np.ndarray
    ) -> None:
        aero = self.constants[1]
        _propagate(state, memory, command, duration_s, aero, self.inertia_kg_m2, self.model)

    def steer(self, state: np.ndarray, memory: np.ndarray, gains: np.ndarray) -> np.ndarray:
        return pid_controls(state, self.constants[0], gains, memory, self.model, True)


@kernel
def _angle_rates(body_rates: Vec3, alpha: float, beta: float) -> Vec3:
    """Of alpha, beta and mu, on a straight flight path."""
    p, q, r = body_rates
    sine, cosine = math.sin(alpha), math.cos(alpha)
    rolling = p * cosine + r * sine
    return q - rolling * math.tan(beta), p * sine - r * cosine, rolling / math.cos(beta)


@kernel
def _blend_rates(state: np.ndarray, memory: np.ndarray, shares: np.ndarray) -> None:
    """A complementary filter: the gyros are prompt, but cannot tell how the flight path turns."""
    for row in range(len(state)):
        alpha, beta, _ = take3(state, row, c.MEASURED)
        rates = _angle_rates(take3(state, row, c.BODY_RATE), alpha, beta)
        for i in range(3):
            gap = state[row, c.MEASURED_RATE + i] - rates[i] - memory[row, _CORRECTION + i]
            memory[row, _CORRECTION + i] += shares[row] * gap
            state[row, c.MEASURED_RATE + i] = rate = rates[i] + memory[row, _CORRECTION + i]
            state[row, c.ERROR_RATE + i] = state[row, c.TARGET_RATE + i] - rate


@kernel
def _take_back(state: np.ndarray, command: np.ndarray, duration_s: np.ndarray) -> None:
    for row in range(len(state)):
        if duration_s[row] > 0.0:
            state[row, c.COMMAND] -= math.radians(command[row, 0])
            state[row, c.COMMAND + 1] -= math.radians(command[row, 1])


@kernel
def _propagate(
    state: np.ndarray,
    memory: np.ndarray,
    command: np.ndarray,
    duration_s: np.ndarray,
    aero: np.ndarray,
    inertia_kg_m2: Vec3,
    model: Model,
) -> None:
    """The linear model that the PID was designed on, about the trim that its integrators hold."""
    for row in range(len(state)):
        h = duration_s[row]
        if h == 0.0:
            continue
        state[row, c.COMMAND] += math.radians(command[row, 0])
        state[row, c.COMMAND + 1] += math.radians(command[row, 1])
        delta_e = state[row, c.COMMAND] - feedforward(state, row) - memory[row, _INTEGRALS]
        delta_a = state[row, c.COMMAND + 1] - memory[row, _INTEGRALS + 1]
        low, high, share = bracket(aero, state[row, c.MACH])
        for i in range(1, aero.shape[1]):
            state[row, c.AERO + i - 1] = aero[low, i] + share * (aero[high, i] - aero[low, i])
        alpha, beta, _ = take3(state, row, c.MEASURED)
        moment_nm = state[row, c.QBAR] * model.area_m2 * model.length_m
        roll = state[row, c.CL_BETA] * beta + state[row, c.CL_DA] * delta_a
        pitch = state[row, c.CM_DE] * delta_e - state[row, c.CM_ALPHA] * state[row, c.ERROR]
        yaw = state[row, c.CN_BETA] * beta + state[row, c.CN_DA] * delta_a
        body_radps2 = (
            moment_nm * roll / inertia_kg_m2[0],
            moment_nm * pitch / inertia_kg_m2[1],
            (moment_nm * yaw + command[row, 2]) / inertia_kg_m2[2],
        )
        for i, acceleration in enumerate(_angle_rates(body_radps2, alpha, beta)):
            change = h * acceleration
            state[row, c.MEASURED + i] += h * (state[row, c.MEASURED_RATE + i] + 0.5 * change)
            state[row, c.ERROR + i] += h * (state[row, c.ERROR_RATE + i] - 0.5 * change)
            state[row, c.MEASURED_RATE + i] += change
            state[row, c.ERROR_RATE + i] -= change
