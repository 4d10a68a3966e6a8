"""The problem linearised about its nominal: LQR gains, and the noise of each segment."""

import numpy as np
from scipy.linalg import sqrtm

from spacectl.tasks.robust_trajectory.config import LqrConfig
from spacectl.tasks.robust_trajectory.nominal import Nominal
from spacectl.tasks.robust_trajectory.problem import Problem


class LinearModel:
    """Position and velocity only. Every array has one matrix a segment."""

    def __init__(self, problem: Problem, nominal: Nominal):
        self.problem = problem
        by_state, by_control = problem.jacobians(nominal.states[:, :-1], nominal.controls)
        self.transition, self.control = by_state[:, :-1, :-1], by_control[:, :-1, :-1]

    def lqr_gains(self, weights: LqrConfig) -> np.ndarray:
        """Finite horizon, with a cost on the controls and on the last state alone."""
        problem = self.problem
        to_go = np.diag(weights.terminal_weight / problem.target_sigma**2)
        effort = np.eye(problem.axes) / (weights.control_share * problem.cap) ** 2
        gains = []
        for a, b in zip(self.transition[::-1], self.control[::-1], strict=True):
            gain = -np.linalg.solve(effort + b.T @ to_go @ b, b.T @ to_go @ a)
            to_go = (a + b @ gain).T @ to_go @ (a + b @ gain) + gain.T @ effort @ gain
            gains.append(gain)
        return np.array(gains[::-1])

    def noise_factors(self, position_scale: float, velocity_scale: float) -> np.ndarray:
        """What turns standard normal draws into a segment's disturbance (Eqs. 36 and 48).

        The diffusion is carried to the segment's end and integrated by Simpson's rule.
        """
        problem, scale = self.problem, self.problem.scale
        diffusion = problem.noise * problem.by_kind(position_scale, velocity_scale) / scale
        whole = self.transition * scale / scale[:, None]
        half = np.array([sqrtm(matrix).real for matrix in whole])
        none = np.broadcast_to(np.eye(problem.size), whole.shape)
        spread = np.concatenate([whole * diffusion, 2 * half * diffusion, none * diffusion], 2)
        # A square root of spread @ spread.T that needs no full rank.
        factors = np.linalg.qr(spread.mT).R.mT
        return scale[:, None] * factors * np.sqrt(problem.dt_s / 6)
