"""The fuel and the constraints of an ensemble's outcome, each with its derivative.

A criterion returns its values and a function that adds their weighted derivative to an Outcome.
Constraints hold where their value is at most zero. With `exact`, values are the test's own
statistics, and have no derivative; without it, they are smooth stand-ins.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from spacectl.learning.direct.config import DirectConfig
from spacectl.learning.direct.flight import Outcome
from spacectl.tasks.robust_trajectory.config import EnsembleConfig
from spacectl.tasks.robust_trajectory.problem import Problem
from spacectl.tasks.robust_trajectory.statistics import quantile

Term = tuple[np.ndarray, Callable[[np.ndarray, Outcome], None]]

# Weights that make each constraint's multiplier of the order of one.
_CAPTURE_WEIGHT, _COVARIANCE_WEIGHT, _BIAS_WEIGHT = 0.3, 0.2, 0.1
# The largest eigenvalue is rounded off into a norm of this order.
_EIGENVALUE_ORDER = 20
# A rarer tail than this many samples is represented by one that they can resolve.
_FEWEST_IN_TAIL = 12


@cache
def _window(samples: int, risk: float) -> tuple[int, np.ndarray]:
    """The first rank and the Hann weights of the order statistics from 1.5 to 0.5 times `risk`."""
    tail = min(max(risk * samples, _FEWEST_IN_TAIL), samples / 2)
    weights = np.hanning(round(tail) + 2)[1:-1]
    return samples - round(1.5 * tail), weights / weights.sum()


def upper_quantile(values: np.ndarray, risk: float, exact: bool) -> tuple[np.ndarray, Any]:
    """Of each row, with the function that turns a weight a row into a derivative by `values`."""
    if exact:
        return quantile(values, 1 - risk), None
    first, weights = _window(values.shape[1], risk)
    rows = np.arange(len(values))[:, None]
    tail = np.argpartition(values, first)[:, first:]
    chosen = tail[rows, np.argsort(values[rows, tail])[:, : len(weights)]]

    def spread(by_quantile: np.ndarray) -> np.ndarray:
        by_values = np.zeros(values.shape)
        by_values[rows, chosen] = by_quantile[:, None] * weights
        return by_values

    return values[rows, chosen] @ weights, spread


class Criteria:
    """Fuel is counted in segments at full thrust."""

    def __init__(self, problem: Problem, task: EnsembleConfig, settings: DirectConfig):
        self.problem, self.task, self.settings = problem, task, settings
        self.highest_load = 1 - settings.cap_margin
        wanted = (
            (self.caps, True),
            (self.covariance, True),
            (self.joint_cap, task.joint_risk),
            (self.capture, task.capture_risk),
            (self.leg_cap, problem.second_leg),
            (self.bias, task.bias_limit_sigmas),
            (self.corridor, problem.corridor.size),
        )
        self.constraints = [constraint for constraint, applies in wanted if applies]

    def terms(self, outcome: Outcome, exact: bool) -> list[Term]:
        """The fuel, then the constraints."""
        return [criterion(outcome, exact) for criterion in (self.fuel, *self.constraints)]

    def _aim(self, risk: float | None) -> float:
        """A lower risk, so that sampling error in check and test seldom adds up to a miss."""
        assert risk is not None
        share = 1 / self.settings.check_samples + 1 / self.task.test_samples
        error = math.sqrt(risk * (1 - risk) * share)
        return max(risk - self.settings.margin_sigmas * error, risk / 4)

    def _leg(self, outcome: Outcome) -> Term:
        """The second leg over the cap."""
        problem, axes = self.problem, self.problem.axes
        surplus = (outcome.arrival[axes:].mean(1) - problem.target[axes:]) / problem.cap
        size = math.sqrt(surplus @ surplus + 1e-6)

        def back(weight: np.ndarray, by: Outcome) -> None:
            samples = outcome.arrival.shape[1]
            by.arrival[axes:] += (weight * surplus / (size * problem.cap * samples))[:, None]

        return np.array([size]), back

    def fuel(self, outcome: Outcome, exact: bool) -> Term:
        total = self.settings.objective == "total"
        effort = outcome.effort.sum(0, keepdims=True) if total else outcome.effort
        quantiles, spread = upper_quantile(effort, self.task.risk, exact)
        leg, leg_back = self._leg(outcome)
        cap, has_leg = self.problem.cap, self.problem.second_leg

        def back(weight: np.ndarray, by: Outcome) -> None:
            by.effort += spread(weight / cap)
            leg_back(weight * has_leg, by)

        return quantiles.sum() / cap + leg * has_leg, back

    def caps(self, outcome: Outcome, exact: bool) -> Term:
        """Eq. 38."""
        load, spread = upper_quantile(outcome.load, self._aim(self.task.risk), exact)

        def back(weight: np.ndarray, by: Outcome) -> None:
            by.load += spread(weight * self.settings.cap_weight)

        return self.settings.cap_weight * (load - self.highest_load), back

    def joint_cap(self, outcome: Outcome, exact: bool) -> Term:
        peak = outcome.load.argmax(0), np.arange(outcome.load.shape[1])
        load, spread = upper_quantile(
            outcome.load[peak][None], self._aim(self.task.joint_risk), exact
        )

        def back(weight: np.ndarray, by: Outcome) -> None:
            by.load[peak] += spread(weight * self.settings.cap_weight)[0]

        return self.settings.cap_weight * (load - self.highest_load), back

    def leg_cap(self, outcome: Outcome, exact: bool) -> Term:
        leg, back = self._leg(outcome)
        return leg - self.highest_load, back

    def capture(self, outcome: Outcome, exact: bool) -> Term:
        """Eq. 39, as a logarithm, because the first laws miss by many radii."""
        problem, axes = self.problem, self.problem.axes
        error = outcome.arrival[:axes] - problem.target[:axes, None]
        miss = np.sqrt(np.einsum("ij,ij->j", error, error))[None]
        far, spread = upper_quantile(miss, self._aim(self.task.capture_risk), exact)

        def back(weight: np.ndarray, by: Outcome) -> None:
            by.arrival[:axes] += spread(weight * _CAPTURE_WEIGHT / far) / miss * error

        return _CAPTURE_WEIGHT * np.log(far / problem.capture_radius), back

    def covariance(self, outcome: Outcome, exact: bool) -> Term:
        """Eq. 40: the logarithm of the largest eigenvalue, in target sigmas."""
        sigma, samples = self.problem.target_sigma[:, None], outcome.arrival.shape[1]
        spread = (outcome.arrival - outcome.arrival.mean(1, keepdims=True)) / sigma
        eigenvalues, vectors = np.linalg.eigh(spread @ spread.T / (samples - 1))
        powers = (eigenvalues / eigenvalues[-1]) ** (_EIGENVALUE_ORDER - 1)
        total = powers @ eigenvalues
        rounding = 0.0 if exact else np.log(total / eigenvalues[-1]) / _EIGENVALUE_ORDER

        def back(weight: np.ndarray, by: Outcome) -> None:
            factor = 2 * weight * _COVARIANCE_WEIGHT / (total * (samples - 1))
            by.arrival += (vectors * powers * factor / sigma) @ vectors.T @ spread

        ratio = eigenvalues[-1:] / (1 - self.settings.covariance_margin)
        return _COVARIANCE_WEIGHT * (np.log(ratio) + rounding), back

    def bias(self, outcome: Outcome, exact: bool) -> Term:
        """The mean's error on either side, aiming at half of what is permitted."""
        problem, limit = self.problem, self.task.bias_limit_sigmas or 0.0
        free = slice(problem.axes if problem.second_leg else None)  # that leg removes the rest
        sigma = problem.target_sigma[free]
        bias = (outcome.arrival.mean(1) - problem.target)[free] / sigma

        def back(weight: np.ndarray, by: Outcome) -> None:
            above, below = weight.reshape(2, -1) * _BIAS_WEIGHT / outcome.arrival.shape[1]
            by.arrival[free] += ((above - below) / sigma)[:, None]

        return _BIAS_WEIGHT * (np.append(bias, -bias) - limit / 2), back

    def corridor(self, outcome: Outcome, exact: bool) -> Term:
        """Eq. 57, keeping a tenth of a target sigma inside."""
        problem = self.problem
        walls = problem.corridor / np.linalg.norm(
            problem.corridor * problem.target_sigma, axis=1, keepdims=True
        )

        def back(weight: np.ndarray, by: Outcome) -> None:
            by.mean += _BIAS_WEIGHT * weight.reshape(problem.segments, -1) @ walls

        return _BIAS_WEIGHT * ((outcome.mean - problem.target) @ walls.T + 0.1).ravel(), back
