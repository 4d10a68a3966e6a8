"""An asteroid landing by a model: estimate the spin, and plan for the least fuel once a minute.

Its units are km, m/s, ks and mm/s^2, which suit the solver.
"""

from typing import ClassVar, cast

import cvxpy as cp
import numpy as np
from scipy.linalg import expm
from scipy.stats import qmc

from spacectl.config.schema import RunConfig
from spacectl.tasks.landing.config import ConvexMpcConfig
from spacectl.tasks.landing.descent import Descent
from spacectl.tasks.landing.drift_guidance import DriftGuidance

_FIRST = len(DriftGuidance.gain_names)
PERIOD_STEPS, NODES = 10, 14
# The filter weighs these spins, which fill the envelope. Given a spin, the acceleration is linear
# in gravity and in a thruster's strength, so a Kalman filter for each finds those four.
SPINS = 2 * qmc.Sobol(3, seed=0).random(4096) - 1
GRAVITY, GRAVITY_VARIANCE, STRENGTH_VARIANCE = -0.05, 8e-4, 0.15
# The share of a pulse that the delay moves into the next step, and how well that is known.
LATE_SHARE, LATE_NOISE = 0.58, 0.13
# What the plan pays in m/s: for a km off the gate, a m/s off its speed, and a km under LOWEST_KM.
MISS_PRICE, SPEED_PRICE, GROUND_PRICE, LOWEST_KM = 60.0, 3.0, 50.0, 0.015


class Planner:
    """The first node lasts one period, and the others share the time that is left."""

    def __init__(self, period_ks: float):
        self.period_ks, self.push = period_ks, cp.Variable((NODES, 3))
        x, u = cp.Variable((NODES + 1, 6)), self.push
        self.first, self.later = cp.Parameter((10, 6)), cp.Parameter((10, 6))
        self.start, self.gate, self.limits = cp.Parameter(6), cp.Parameter(6), cp.Parameter(2)
        self.node_ks = cp.Parameter(nonneg=True)
        inputs, off = cp.hstack([x[:-1], u, np.ones((NODES, 1))]), x[-1] - self.gate
        cost = period_ks * cp.norm(u[0]) + self.node_ks * cp.sum(cp.norm(u[1:], axis=1))
        cost += MISS_PRICE * cp.norm(off[:3]) + SPEED_PRICE * cp.norm(off[3:])
        cost += GROUND_PRICE * cp.sum(cp.pos(LOWEST_KM - x[1:, 2]))
        motion = (
            x[0] == self.start,
            x[1] == inputs[0] @ self.first,
            x[2:] == inputs[1:] @ self.later,
        )
        thrust = cp.abs(u[0]) <= self.limits[0], cp.abs(u[1:]) <= self.limits[1]
        self.problem = cp.Problem(cp.Minimize(cost), [*motion, *thrust])

    def first_push(self, field: np.ndarray, left_ks: float) -> np.ndarray:
        """`field` gives the acceleration from the state, the push and 1."""
        rates = np.zeros((10, 10))
        rates[:3, 3:6], rates[3:6] = np.eye(3), field
        self.node_ks.value = max(left_ks - self.period_ks, 0.0) / (NODES - 1)
        self.first.value = expm(rates * self.period_ks)[:6].T
        self.later.value = expm(rates * self.node_ks.value)[:6].T
        self.problem.solve(solver="CLARABEL")
        return np.asarray(self.push.value)[0]


class ConvexMpc(DriftGuidance):
    """It plans to a gate above the target, and the drift guidance lands from there."""

    gain_bounds: ClassVar = {
        **DriftGuidance.gain_bounds,
        "arrival_s": (600.0, 4500.0),
        "thrust_share": (0.1, 1.0),
        "gate_m": (1.0, 200.0),
        "gate_speed_mps": (0.0, 1.0),
    }
    gain_names = tuple(gain_bounds)
    not_saved = ("task", "planner")

    def __init__(self, config: RunConfig, task: Descent):
        super().__init__(config, task)
        own = cast(ConvexMpcConfig, config.baseline)
        self.handover_s, self.noise = own.handover_s, 1e3 * own.drift_noise_mps2
        self.planner = Planner(PERIOD_STEPS * task.dt_s / 1e3)
        self.thrust_n = task.controls[0].high
        self.strength = 1e3 * self.thrust_n / task.model.mass_kg
        self.centre_km = -np.array(task.vehicle.target_from_centre_m) / 1e3
        self.log_weights = np.zeros((task.n, len(SPINS)))
        self.means, self.covariance = np.zeros((task.n, len(SPINS), 4)), np.zeros((task.n, 4, 4))
        # The last period's measurements and the pulses before each, and this period's pulses.
        self.history, self.pulses = np.zeros((task.n, PERIOD_STEPS + 1, 9)), np.zeros((task.n, 3))

    def reset(self, rows: np.ndarray) -> None:
        super().reset(rows)
        self.log_weights[rows] = self.history[rows] = self.pulses[rows] = 0.0
        self.means[rows] = *[GRAVITY] * 3, 1.05 * self.strength
        self.covariance[rows] = np.diag([*[GRAVITY_VARIANCE] * 3, STRENGTH_VARIANCE])

    def command(self, gains: np.ndarray) -> np.ndarray:
        """A period's pulses come at its start. They were planned in the step before."""
        due = np.abs(self.pulses) > (self.task.steps[:, None] - 1) % PERIOD_STEPS
        planned_n = self.thrust_n * np.sign(self.pulses) * due
        return np.where(self._is_landing(gains)[:, None], super().command(gains), planned_n)

    def advance(self, gains: np.ndarray) -> None:
        task, firing = self.task, np.sign(self.command(gains))
        super().advance(gains)
        self.history[:, :-1] = self.history[:, 1:]
        self.history[:, -1] = np.c_[task.measured(), np.sign(task.sent_controls)]
        is_due = (task.steps % PERIOD_STEPS == 0) & ~self._is_landing(gains)
        for row in np.flatnonzero(is_due).tolist():
            if task.steps[row]:
                self._update(row)
            self._plan(row, gains[row, _FIRST:], firing[row])

    def _is_landing(self, gains: np.ndarray) -> np.ndarray:
        left_s = gains[:, _FIRST] - self.task.steps * self.task.dt_s
        return np.asarray(left_s < self.handover_s)

    def _update(self, row: int) -> None:
        """Weigh the spins by how well each explains the period's change of velocity."""
        position_m, velocity, fired = np.split(self.history[row], 3, axis=1)
        r = (position_m[1:] + position_m[:-1]).mean(axis=0) / 2e3 - self.centre_km
        v = (position_m[-1] - position_m[0]) / (1e3 * self.planner.period_ks)
        seen = (velocity[-1] - velocity[0]) / self.planner.period_ks
        acted = ((1 - LATE_SHARE) * fired[1:] + LATE_SHARE * fired[:-1]).mean(axis=0)
        noise = self.noise**2 + (LATE_NOISE * (fired[-1] - fired[0])) ** 2
        sees, covariance = np.c_[np.eye(3), acted], self.covariance[row]
        precision = np.linalg.inv(sees @ covariance @ sees.T + np.diag(noise))
        turning = np.cross(2 * v + np.cross(SPINS, r), SPINS)
        surprise = seen - turning - self.means[row] @ sees.T
        gain = covariance @ sees.T @ precision
        self.log_weights[row] -= 0.5 * (surprise @ precision * surprise).sum(axis=1)
        self.means[row] += surprise @ gain.T
        self.covariance[row] -= gain @ sees @ covariance

    def _plan(self, row: int, gains: np.ndarray, firing: np.ndarray) -> None:
        arrival_s, thrust_share, gate_m, gate_speed_mps = gains
        weights = np.exp(self.log_weights[row] - self.log_weights[row].max())
        weights /= weights.sum()
        *gravity, strength = weights @ self.means[row]
        squares = (SPINS * weights[:, None]).T @ SPINS
        centrifugal = np.trace(squares) * np.eye(3) - squares
        coriolis = -2 * np.cross(np.eye(3), weights @ SPINS)
        field = np.c_[centrifugal, coriolis, np.eye(3), gravity - centrifugal @ self.centre_km]

        # The plan starts a step from now, and the measurement is part of a step old.
        planner, step_ks = self.planner, self.task.dt_s / 1e3
        r, v, fired = np.split(self.history[row, -1] * np.repeat([1e-3, 1, 1], 3), 3)
        ahead_ks, drift = (1 + LATE_SHARE) * step_ks, field @ np.r_[r, v, 0, 0, 0, 1]
        kick = strength * step_ks * (LATE_SHARE * fired + firing)
        planner.start.value = np.r_[r + ahead_ks * v, v + ahead_ks * drift + kick]
        planner.gate.value = np.array([0, 0, gate_m / 1e3, 0, 0, -gate_speed_mps])
        planner.limits.value = strength * np.array([1.0, thrust_share])
        left_ks = arrival_s / 1e3 - (self.task.steps[row] + 1) * step_ks
        self.pulses[row] = np.round(PERIOD_STEPS * planner.first_push(field, left_ks) / strength)
