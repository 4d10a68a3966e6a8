"""Earth to Mars in bounded impulses, from an uncertain departure (the paper's Section 3)."""

import math
from typing import cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.tasks.robust_trajectory.config import HeliocentricConfig, TransferConfig
from spacectl.tasks.robust_trajectory.kepler import coast, coast_adjoint, lambert
from spacectl.tasks.robust_trajectory.problem import Problem, with_magnitude
from spacectl.tasks.robust_trajectory.rerun import ensemble_plots
from spacectl.tasks.robust_trajectory.statistics import quantile
from spacectl.tasks.robust_trajectory.task import FUEL, TERMINAL, VIOLATION, EnsembleTask
from spacectl.tasks.task import Columns, Plot, Split

_DAY_S = 86_400.0


class Transfer(Problem):
    """The cap is on each impulse, whatever the mass, so the mass ratio stays one."""

    state_names = ("x_km", "y_km", "z_km", "vx_kmps", "vy_kmps", "vz_kmps")
    control_names = ("dvx_kmps", "dvy_kmps", "dvz_kmps")
    gain_units = ("_per_s", "")
    second_leg = True

    def __init__(self, task: TransferConfig, dynamics: HeliocentricConfig):
        self.root_mu, length_km = math.sqrt(dynamics.mu_km3ps2), dynamics.length_unit_km
        scale = self.by_kind(length_km, self.root_mu / math.sqrt(length_km))  # Eq. 30
        super().__init__(
            segments=task.segments,
            dt_s=task.flight_time_days * _DAY_S / task.segments,
            start=np.array(task.start_position_km + task.start_velocity_kmps),
            target=np.array(task.target_position_km + task.target_velocity_kmps),
            start_sigma=self.by_kind(task.start_sigma_km, task.start_sigma_kmps),
            target_sigma=self.by_kind(task.target_sigma_km, task.target_sigma_kmps),
            noise=self.by_kind(
                task.position_noise_km_per_sqrt_s, task.velocity_noise_kmps_per_sqrt_s
            ),
            cap=task.impulse_limit_kmps,
            delta_v_per_control=1.0,
            feed_forward_limit=task.feed_forward_limit_kmps,
            capture_radius=task.capture_radius_km,
            corridor=np.empty((0, 6)),
            scale=scale,
            covariance_unit=scale,
            constants=(dynamics.mu_km3ps2,),
        )
        for key, state in (("start", self.start), ("target", self.target)):
            if not np.cross(state[:3], state[3:]).any():
                raise UserError(
                    f"task.{key}_position_km and task.{key}_velocity_kmps describe no orbit. "
                    "Give a heliocentric position, and a velocity that is not along it."
                )

    def advance(self, states: np.ndarray, controls: np.ndarray) -> None:
        coast(states, controls, self.root_mu, self.dt_s)

    def pull_back(
        self, states: np.ndarray, controls: np.ndarray, by_state: np.ndarray, by_control: np.ndarray
    ) -> None:
        coast_adjoint(states, controls, by_state, self.root_mu, self.dt_s)
        by_control[:3], by_control[3] = by_state[3:6], 0.0

    def integrate(self, state: np.ndarray, control: np.ndarray) -> np.ndarray:
        from scipy.integrate import solve_ivp  # slow to import, and a cached design does without

        def rate(_: float, x: np.ndarray) -> list[float]:
            return [*x[3:6], *(-(self.root_mu**2) * x[:3] / np.linalg.norm(x[:3]) ** 3), 0.0]

        kicked = state + np.pad(control[:3], (3, 1))
        return solve_ivp(rate, (0, self.dt_s), kicked, "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]

    def first_guess(self) -> tuple[np.ndarray, np.ndarray]:
        """The Lambert arc that turns the way the departure orbit does."""
        pole = np.cross(self.start[:3], self.start[3:])
        pole /= np.linalg.norm(pole)
        time_s = self.segments * self.dt_s
        impulses = np.zeros((3, self.segments))
        impulses[:, 0] = lambert(self.start[:3], self.target[:3], pole, self.root_mu, time_s)
        impulses[:, 0] -= self.start[3:]
        states = [np.append(self.start, 1.0)]
        for impulse in impulses.T:
            states.append(self.integrate(states[-1], impulse))
        return np.array(states).T.copy(), with_magnitude(impulses)

    def fuel_figures(self, delta_v: Columns) -> Columns:
        return {f"delta_v_{statistic}_kmps": value for statistic, value in delta_v.items()}


class EarthMars(EnsembleTask):
    headline_metrics = ("delta_v_p95_kmps", "capture_rate")
    plots = (
        *ensemble_plots("km", "kmps", "kmps", "delta_v_kmps"),
        Plot(
            "Feasibility under noise",
            "velocity_scale",
            ("position_scale",),
            z="feasible",
            kind="heatmap",
            table="noise_sweep",
            group=None,
        ),
    )

    def __init__(self, config: RunConfig, n: int, split: Split):
        task = cast(TransferConfig, config.task)
        self.weights = task.reward
        super().__init__(
            config, n, split, Transfer(task, cast(HeliocentricConfig, config.dynamics))
        )

    def reward_segment(self) -> None:
        """Eq. 45."""
        effort_kmps, load, _ = self.ensembles.latest
        excess_kmps = np.maximum(load - 1, 0) * self.problem.cap
        self.reward[:, FUEL] = -self.weights.delta_v_per_kmps * effort_kmps
        self.reward[:, VIOLATION] = -self.weights.violation_per_kmps * excess_kmps

    def reward_arrival(self, rows: np.ndarray, figures: Columns) -> np.ndarray:
        """Eq. 46."""
        weights, cap, radius_km = self.weights, self.problem.cap, self.problem.capture_radius
        leg_kmps = np.linalg.norm(self.ensembles.second_leg(rows), axis=1)
        self.reward[rows, FUEL] -= weights.delta_v_per_kmps * leg_kmps
        self.reward[rows, VIOLATION] -= weights.violation_per_kmps * np.maximum(leg_kmps - cap, 0)

        level = 1 - (self.settings.capture_risk or self.settings.risk)
        miss_km = quantile(self.ensembles.miss(rows), level)
        outside_km = np.maximum(miss_km - radius_km, 0)
        within_tolerances = (
            ((figures["cap_ratio"] - 1) * cap <= weights.violation_tolerance_kmps)
            & (outside_km <= weights.miss_tolerance_km)
            & (figures["covariance_violation"] <= weights.covariance_tolerance)
        )
        self.reward[rows, TERMINAL] = (
            weights.bonus * within_tolerances
            - weights.miss * np.minimum(outside_km / radius_km, weights.miss_cap)
            - weights.covariance * figures["covariance_violation"]
        )
        return np.asarray(within_tolerances)
