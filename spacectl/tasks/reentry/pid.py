"""The gain-scheduled PID (Section 2.3), designed by pole placement along the nominal flight."""

import math
from typing import Protocol

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.physics.vectors import take3
from spacectl.tasks.law import Law
from spacectl.tasks.reentry import columns as c
from spacectl.tasks.reentry.air_data import bracket, feedforward
from spacectl.tasks.reentry.mission import Mission
from spacectl.tasks.reentry.motion import Model
from spacectl.tasks.task import Columns

# A lateral gain names its actuator (beta: thrusters, mu: flaps), then its error.
GAINS = (
    "kp_alpha", "ki_alpha", "kd_alpha",
    "kp_beta_beta", "kd_beta_beta", "kp_beta_mu", "kd_beta_mu",
    "kp_mu_mu", "ki_mu_mu", "kd_mu_mu", "kp_mu_beta", "kd_mu_beta",
)  # fmt: skip


def design(mission: Mission) -> np.ndarray:
    """A row for each design point: sigma, then the GAINS, those of the flaps times qbar.

    Sigma, ln(qbar / Mach²), follows the static pressure, which unlike Mach number or qbar keeps
    rising through the whole flight.
    """
    settings, vehicle, flight = mission.task.baseline, mission.dynamics, mission.nominal_flight
    along = np.maximum.accumulate(np.log(flight[:, c.QBAR] / flight[:, c.MACH] ** 2))
    sigma = np.linspace(along[0], along[-1], settings.design_points)
    point = flight[np.searchsorted(along, sigma).clip(max=len(flight) - 1)].T
    qbar, zeta = point[c.QBAR], settings.damping_ratio
    moment = qbar * vehicle.area_m2 * vehicle.length_m
    roll_inertia, pitch_inertia, yaw_inertia = vehicle.inertia_kg_m2

    # In thin air the flaps cannot deliver the full bandwidth.
    tuning = settings.tunings[settings.tuning]
    share = np.minimum(1.0, np.sqrt(qbar / settings.full_bandwidth_qbar_pa))
    w_alpha = np.maximum(settings.slowest_radps, tuning.alpha_radps * share)
    w_beta = np.maximum(settings.slowest_radps, tuning.beta_radps * share)
    w_mu = np.minimum(settings.mu_radps, w_beta)

    # Pitch: a damped pair of poles, and a slow real one for the integrator.
    stiffness, power = moment * point[[c.CM_ALPHA, c.CM_DE]] / pitch_inertia
    slow = settings.alpha_integral_ratio * w_alpha
    kp = (w_alpha**2 + 2 * zeta * w_alpha * slow + stiffness) / power
    pitch = kp, w_alpha**2 * slow / power, (2 * zeta * w_alpha + slow) / power

    # Lateral: each array holds the factors of e_beta, its rate, e_mu and its rate. The thrusters
    # are too weak to hold sideslip, so they yaw at the bank's pace and the flaps roll against it.
    e_beta, e_beta_rate, e_mu, e_mu_rate = np.eye(4)[:, :, None]
    sine, cosine = np.sin(point[c.TARGET]), np.cos(point[c.TARGET])
    yawing = w_mu**2 * (sine * e_mu - cosine * e_beta)
    yawing += 2 * zeta * w_mu * (sine * e_mu_rate - cosine * e_beta_rate)
    rolling = (w_beta**2 * e_beta + 2 * zeta * w_beta * e_beta_rate + cosine * yawing) / sine
    flap = (roll_inertia * rolling / moment + point[c.CL_BETA] * e_beta) / point[c.CL_DA]
    thruster = yaw_inertia * yawing + moment * (point[c.CN_BETA] * e_beta - point[c.CN_DA] * flap)
    roll = flap[2], settings.mu_integral_ratio * w_mu * flap[2], flap[3], flap[0], flap[1]
    return np.column_stack([sigma, *(qbar * pitch), *thruster, *(qbar * roll)])


def schedule_columns(schedule: np.ndarray) -> Columns:
    """The table of `design` by name. Angles are in radians, qbar in Pa and torques in N m."""
    names = [name if name.split("_")[1] == "beta" else f"qbar_{name}" for name in GAINS]
    return dict(zip(["sigma", *names], schedule.T, strict=True))


class Vehicles(Protocol):
    n: int
    mission: Mission

    def onboard(self) -> np.ndarray: ...


class Pid(Law):
    not_saved = ("task", "schedule")
    gain_names = factor_names = GAINS
    own_gains = (1.0,) * len(GAINS)

    def __init__(self, task: Vehicles):
        self.task, self.model = task, task.mission.model
        self.schedule = design(task.mission)
        # Flap angles, so that a change of gain causes no jump.
        self.integrals = np.zeros((task.n, 2))

    def gain_schedule(self) -> Columns:
        return schedule_columns(self.schedule)

    def command(self, gains: np.ndarray) -> np.ndarray:
        onboard = self.task.onboard()
        return pid_controls(onboard, self.schedule, gains, self.integrals, self.model, False)

    def advance(self, gains: np.ndarray) -> None:
        pid_controls(self.task.onboard(), self.schedule, gains, self.integrals, self.model, True)

    def reset(self, rows: np.ndarray) -> None:
        """Take the pitch trim over as it stands, which at entry leaves the integrator empty."""
        onboard = self.task.onboard()
        for row in rows:
            trim = onboard[row, c.COMMAND] - feedforward(onboard, row)
            self.integrals[row] = trim, 0.0


@kernel
def pid_controls(
    flights: np.ndarray,
    schedule: np.ndarray,
    scales: np.ndarray,
    integrals: np.ndarray,
    model: Model,
    integrate: bool,
) -> np.ndarray:
    controls, gains = np.empty((len(flights), 3)), np.empty(len(GAINS))
    dt_s = model.ticks * model.tick_s
    for row in range(len(flights)):
        qbar = flights[row, c.QBAR]
        low, high, share = bracket(schedule, math.log(qbar / flights[row, c.MACH] ** 2))
        for i in range(len(GAINS)):
            gain = schedule[low, i + 1] + share * (schedule[high, i + 1] - schedule[low, i + 1])
            gains[i] = gain * scales[row, i]
        kp_alpha, ki_alpha, kd_alpha = gains[:3]
        kp_beta_beta, kd_beta_beta, kp_beta_mu, kd_beta_mu = gains[3:7]
        kp_mu_mu, ki_mu_mu, kd_mu_mu, kp_mu_beta, kd_mu_beta = gains[7:]
        e_alpha, e_beta, e_mu = take3(flights, row, c.ERROR)
        _, e_beta_rate, e_mu_rate = take3(flights, row, c.ERROR_RATE)

        pitch = kp_alpha * e_alpha - kd_alpha * flights[row, c.MEASURED_RATE]
        roll = (
            kp_mu_mu * e_mu + kd_mu_mu * e_mu_rate + kp_mu_beta * e_beta + kd_mu_beta * e_beta_rate
        )
        delta_e = feedforward(flights, row) + pitch / qbar + integrals[row, 0]
        delta_a = roll / qbar + integrals[row, 1]
        controls[row, 0] = math.degrees(delta_e - flights[row, c.COMMAND])
        controls[row, 1] = math.degrees(delta_a - flights[row, c.COMMAND + 1])
        controls[row, 2] = (
            kp_beta_beta * e_beta
            + kd_beta_beta * e_beta_rate
            + kp_beta_mu * e_mu
            + kd_beta_mu * e_mu_rate
        )

        if integrate and abs(delta_e) <= model.flap_limit_rad:
            integrals[row, 0] += ki_alpha / qbar * e_alpha * dt_s
        if integrate and abs(delta_a) <= model.delta_a_limit_rad:
            integrals[row, 1] += ki_mu_mu / qbar * e_mu * dt_s
    return controls
