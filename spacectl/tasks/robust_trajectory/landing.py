"""A pinpoint rocket landing through the atmosphere, from an uncertain start (Section 4)."""

import math
from typing import cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.tasks.robust_trajectory.config import RocketConfig, RocketLandingConfig
from spacectl.tasks.robust_trajectory.problem import Problem, with_magnitude
from spacectl.tasks.robust_trajectory.rerun import ensemble_plots
from spacectl.tasks.robust_trajectory.rocket import Rocket, descend, descend_adjoint
from spacectl.tasks.robust_trajectory.task import FUEL, TERMINAL, VIOLATION, EnsembleTask
from spacectl.tasks.task import Columns, Plot, Split


class Descent(Problem):
    state_names = ("x_m", "y_m", "vx_mps", "vy_mps")
    control_names = ("ax_mps2", "ay_mps2")
    gain_units = ("_per_s2", "_per_s")

    def __init__(self, task: RocketLandingConfig, vehicle: RocketConfig):
        self.mass_kg = vehicle.mass_kg
        self.rocket = Rocket(
            vehicle.gravity_mps2,
            vehicle.density_kgpm3 * vehicle.drag_coefficient * vehicle.area_m2 / 2 / self.mass_kg,
            vehicle.specific_impulse_s * vehicle.standard_gravity_mps2,
        )
        across_m, height_m = np.subtract(task.start_position_m, task.target_position_m)
        slope = math.tan(math.radians(task.glide_slope_deg))
        if abs(across_m) >= height_m * slope:
            raise UserError(
                f"task.start_position_m={task.start_position_m} is outside the glide slope. "
                "Start higher above the target, or raise task.glide_slope_deg."
            )
        dt_s = task.flight_time_s / task.segments
        super().__init__(
            segments=task.segments,
            dt_s=dt_s,
            start=np.array(task.start_position_m + task.start_velocity_mps),
            target=np.array(task.target_position_m + task.target_velocity_mps),
            start_sigma=self.by_kind(task.start_sigma_m, task.start_sigma_mps),
            target_sigma=self.by_kind(task.target_sigma_m, task.target_sigma_mps),
            noise=self.by_kind(
                task.position_noise_m_per_sqrt_s, task.velocity_noise_mps_per_sqrt_s
            ),
            cap=task.thrust_limit_n / self.mass_kg,
            delta_v_per_control=dt_s,
            feed_forward_limit=task.feed_forward_limit_mps2,
            capture_radius=task.capture_radius_m,
            corridor=np.array([[1.0, -slope, 0, 0], [-1.0, -slope, 0, 0]]),  # Eq. 57
            scale=self.by_kind(height_m, math.sqrt(height_m * vehicle.gravity_mps2)),
            covariance_unit=np.ones(4),
            constants=tuple(self.rocket),
        )

    def advance(self, states: np.ndarray, controls: np.ndarray) -> None:
        descend(states, controls, self.rocket, self.dt_s)

    def pull_back(
        self, states: np.ndarray, controls: np.ndarray, by_state: np.ndarray, by_control: np.ndarray
    ) -> None:
        descend_adjoint(states, controls, by_state, by_control, self.rocket, self.dt_s)

    def integrate(self, state: np.ndarray, control: np.ndarray) -> np.ndarray:
        from scipy.integrate import solve_ivp  # slow to import, and a cached design does without

        gravity_mps2, drag_per_m, exhaust_speed_mps = self.rocket

        def rate(_: float, x: np.ndarray) -> list[float]:
            drag = drag_per_m / x[4] * np.linalg.norm(x[2:4]) * x[2:4]
            flow = x[4] * np.linalg.norm(control[:2]) / exhaust_speed_mps
            return [*x[2:4], *(control[:2] - drag - [0, gravity_mps2]), -flow]

        return solve_ivp(rate, (0, self.dt_s), state, "DOP853", rtol=1e-10, atol=1e-10).y[:, -1]

    def first_guess(self) -> tuple[np.ndarray, np.ndarray]:
        """A straight line, at the thrust that hovers."""
        ends = np.append(self.start, 1.0), np.append(self.target, 1.0)
        hovering = np.tile([[0.0], [self.rocket.gravity_mps2]], self.segments)
        return np.linspace(*ends, self.segments + 1).T.copy(), with_magnitude(hovering)

    def propellant_kg(self, delta_v_mps: np.ndarray) -> np.ndarray:
        return -self.mass_kg * np.expm1(-delta_v_mps / self.rocket.exhaust_speed_mps)

    def fuel_figures(self, delta_v: Columns) -> Columns:
        """The mean's propellant is that of the mean delta-v, within 0.02 kg in the paper's case."""
        propellant = {f"propellant_{s}_kg": self.propellant_kg(v) for s, v in delta_v.items()}
        return propellant | {f"delta_v_{s}_mps": value for s, value in delta_v.items()}


class RocketLanding(EnsembleTask):
    headline_metrics = ("propellant_p95_kg", "capture_rate")
    plots = (
        *ensemble_plots("m", "mps", "mps2", "propellant_kg"),
        Plot(
            "Feasibility under noise: ratios up to 1",
            "velocity_scale",
            ("covariance_ratio", "cap_ratio"),
            table="noise_sweep",
            group="position_scale",
        ),
    )
    observes_mass = True

    def __init__(self, config: RunConfig, n: int, split: Split):
        task = cast(RocketLandingConfig, config.task)
        self.weights, self.thrust_limit_n = task.reward, task.thrust_limit_n
        self.descent = Descent(task, cast(RocketConfig, config.dynamics))
        super().__init__(config, n, split, self.descent)

    def reward_segment(self) -> None:
        weights, (effort_mps2, load, excursion_m) = self.weights, self.ensembles.latest
        # The rocket equation, run backwards from the mean mass that the segment has left.
        burnt_kg = -self.descent.propellant_kg(-effort_mps2 * self.dt_s)
        excess_n = np.maximum(load - 1, 0) * self.thrust_limit_n
        self.reward[:, FUEL] = -weights.propellant_per_kg * burnt_kg * self.ensembles.mean[:, -1]
        self.reward[:, VIOLATION] = (
            -weights.violation_per_n * excess_n - weights.glide_slope_per_m * excursion_m
        )

    def reward_arrival(self, rows: np.ndarray, figures: Columns) -> np.ndarray:
        weights, violation = self.weights, figures["covariance_violation"]
        error = weights.position_per_m * np.hypot(figures["bias_x_m"], figures["bias_y_m"])
        error += weights.velocity_per_mps * np.hypot(figures["bias_vx_mps"], figures["bias_vy_mps"])
        within = (error <= weights.state_tolerance) & (violation <= weights.covariance_tolerance)
        self.reward[rows, TERMINAL] = (
            weights.bonus * within - weights.state * error - weights.covariance * violation
        )
        return np.asarray(within)
