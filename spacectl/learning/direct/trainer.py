"""`algorithm=direct`: an augmented Lagrangian over one affine law a node, minimised by BFGS.

Each round optimises on a small, fixed ensemble, whose constraints are first shifted to agree with
a large one. That removes both the smoothing's bias and what the last round has overfitted.
"""

import math
from typing import Any, cast

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from spacectl.config.resolve import to_plain
from spacectl.config.schema import RunConfig
from spacectl.control.actions import ActionMap
from spacectl.control.network import Layer, dense
from spacectl.control.policy import Normaliser, Policy
from spacectl.learning.direct.bfgs import Bfgs
from spacectl.learning.direct.config import DirectConfig
from spacectl.learning.direct.criteria import Criteria
from spacectl.learning.direct.flight import Flights
from spacectl.learning.trainer import Trainer
from spacectl.physics.random import generator
from spacectl.support.state import Stateful
from spacectl.tasks.robust_trajectory.task import EnsembleTask
from spacectl.tasks.task import build_task

_FIRST_STEP = 0.05
# The task's limits on a law's entries are constraints too, kept with a little room.
_LIMIT_WEIGHT, _LIMIT_SHARE = 0.3, 0.97
# When laws are ranked, a unit of constraint violation counts as this much fuel.
_VIOLATION_COST = 30.0


class Direct(Stateful, Trainer):
    """A step is one segment of the small ensemble, flown forwards and backwards."""

    not_saved = ("task", "noise_factors", "origin", "basis")

    def __init__(self, config: RunConfig):
        self.config, self.settings = config, cast(DirectConfig, config.algorithm)
        self.task = task = cast(EnsembleTask, build_task(config, 1, "train"))
        self.problem = problem = task.problem
        self.criteria = Criteria(problem, task.settings, self.settings)
        self.noise_factors = task.noise_factors * self.settings.noise_scale

        rng = generator("direct", "check", config.seed)
        shape = problem.segments, problem.size, self.settings.check_samples
        noise = self.noise_factors.astype(np.float32) @ rng.standard_normal(shape, np.float32)
        starts = task.sampler(rng.uniform(1e-12, 1, shape[1:]))
        self.check = Flights(problem, task.settings.saturation, starts, noise, taped=False)
        self.design = self._design_flights(self.settings.samples[0])

        self.origin = np.pad(task.lqr_gains, ((0, 0), (0, 0), (1, 0)))
        self.basis = self._basis(np.cov(starts))
        self.bfgs = Bfgs(np.zeros(self.origin.size), _FIRST_STEP)
        self.steps = 0
        self.checked = self._values(self.check, exact=True)
        self.multipliers = np.zeros(len(self.checked) - 1)
        self.best, self.best_merit = self.corrections(self.bfgs.point), math.inf

    def _design_flights(self, samples: int) -> Flights:
        """Sobol points, whose noise is made exactly white and uncorrelated with the starts."""
        problem, size = self.problem, self.problem.size
        sobol = qmc.Sobol(size * (1 + problem.segments), rng=generator("direct", self.config.seed))
        points = sobol.random_base2(math.ceil(math.log2(samples)))[:samples].T + 2.0**-31
        starts, draws = self.task.sampler(points[:size]), ndtri(points[size:])
        if samples > 2 * len(points):
            known = np.vstack([np.ones(samples), starts - problem.start[:, None], draws])
            draws = np.linalg.qr(known.T).Q.T[1 + size :] * math.sqrt(samples - 1)
        noise = self.noise_factors @ draws.reshape(problem.segments, size, samples)
        return Flights(problem, self.task.settings.saturation, starts, noise, taped=True)

    def _basis(self, covariance: np.ndarray) -> np.ndarray:
        """For each node, what makes a unit of any parameter move the controls about equally.

        Gains act on deviations whitened by their covariance under the LQR.
        """
        task, problem = self.task, self.problem
        basis = np.zeros((problem.segments, 1 + problem.size, 1 + problem.size))
        basis[:, 0, 0] = 1.0
        closed_loop = task.linear.transition + task.linear.control @ task.lqr_gains
        for k, (loop, factor) in enumerate(zip(closed_loop, self.noise_factors, strict=True)):
            floor = 0.3 * np.diag(problem.target_sigma**2)
            basis[k, 1:, 1:] = np.linalg.inv(np.linalg.cholesky(covariance + floor))
            covariance = loop @ covariance @ loop.T + factor @ factor.T
        return basis * task.settings.baseline.control_share * problem.cap

    def corrections(self, point: np.ndarray) -> np.ndarray:
        """The task's controls at every node: the law, less the nominal feed-forward."""
        return self.origin + point.reshape(self.origin.shape) @ self.basis

    def laws(self, corrections: np.ndarray) -> np.ndarray:
        laws = corrections.copy()
        laws[:, :, 0] += self.task.nominal_controls
        return laws

    def _over_limits(self, corrections: np.ndarray) -> np.ndarray:
        return _LIMIT_WEIGHT * (np.abs(corrections) / self.task.limits - _LIMIT_SHARE).ravel()

    def _values(self, flights: Flights, exact: bool) -> np.ndarray:
        """The fuel and then every constraint, at the present point."""
        corrections = self.corrections(self.bfgs.point)
        terms = self.criteria.terms(flights.fly(self.laws(corrections)), exact)
        return np.concatenate([*(values for values, _ in terms), self._over_limits(corrections)])

    def lagrangian(
        self, point: np.ndarray, shifts: np.ndarray, penalty: float
    ) -> tuple[float, np.ndarray]:
        """fuel + penalty / 2 x |max(constraints + shifts, 0)|^2, and its gradient."""
        corrections = self.corrections(point)
        laws = self.laws(corrections)
        outcome = self.design.fly(laws)
        if not np.abs(outcome.arrival).max() < 1e30:
            return math.inf, point
        terms = self.criteria.terms(outcome, exact=False)
        values = np.concatenate([*(values for values, _ in terms), self._over_limits(corrections)])
        excess = np.maximum(values[1:] + shifts, 0)

        weights, by_outcome = np.append(1.0, penalty * excess), outcome.zeros()
        for own, back in terms:
            if weights[: len(own)].any():
                back(weights[: len(own)], by_outcome)
            weights = weights[len(own) :]
        by_laws = self.design.pull_back(laws, by_outcome)
        by_laws += (
            weights.reshape(laws.shape) * _LIMIT_WEIGHT * np.sign(corrections) / self.task.limits
        )
        return values[0] + penalty / 2 * excess @ excess, (by_laws @ self.basis.mT).ravel()

    def advance(self, until_steps: int) -> dict[str, float]:
        figures = self._round()
        while self.steps < until_steps:
            figures = self._round()
        return figures

    def _round(self) -> dict[str, float]:
        settings, segments = self.settings, self.problem.segments
        progress = min(self.steps / self.config.steps, 1 - 1e-9)
        samples = settings.samples[int(progress * len(settings.samples))]
        if samples != self.design.disturbances.shape[2]:
            self.design = self._design_flights(samples)
        first, last = settings.penalty
        penalty = first * (last / first) ** progress
        # Rounds shorten in a straight line, so that the last ones are checked most closely.
        count = math.ceil(
            2 * self.config.steps / settings.rounds * math.sqrt(1 - progress) / segments
        )
        evaluations = max(count, 10)

        offsets = (self.checked - self._values(self.design, exact=False))[1:]
        shifts = offsets + self.multipliers / penalty
        self.bfgs.minimise(lambda point: self.lagrangian(point, shifts, penalty), evaluations)
        self.multipliers = penalty * np.maximum(self._values(self.design, False)[1:] + shifts, 0)
        self.steps += evaluations * segments

        self.checked = self._values(self.check, exact=True)
        violation = np.maximum(self.checked[1:], 0).max()
        merit = self.checked[0] + _VIOLATION_COST * violation
        if merit < self.best_merit:
            self.best = self.corrections(self.bfgs.point).clip(-self.task.limits, self.task.limits)
            self.best_merit = merit
        full_thrust = self.problem.cap * self.problem.delta_v_per_control
        return {
            "learner/objective_delta_v": self.checked[0] * full_thrust,
            "learner/violation": violation,
            "learner/samples": samples,
            "learner/penalty": penalty,
        }

    def policy(self) -> Policy:
        """The best law that a check has seen."""
        names = list(self.task.observation_names)
        actions = (self.best / self.task.limits).reshape(self.problem.segments, -1)
        return Policy(
            _lookup(actions, names.index("time_to_go")),
            Normaliser.identity(len(names)),
            ActionMap.of(self.config.actions, self.task.controls),
            names,
            to_plain(self.config),
        )

    def snapshot(self) -> dict[str, Any]:
        return self.get_state()

    def load_snapshot(self, snapshot: dict[str, Any]) -> None:
        self.set_state(snapshot)


def _lookup(table: np.ndarray, time_to_go: int) -> list[Layer]:
    """A network that returns the row of `table` for the node that the time to go stands for.

    Saturated tanh units tell which nodes have been reached, and their differences are one-hot.
    """
    nodes, sharpness = len(table), 50.0
    reached = dense(
        np.full((nodes, 1), -sharpness * nodes), sharpness * (nodes + 0.5 - np.arange(nodes))
    )
    one_hot = dense((np.eye(nodes) - np.eye(nodes, k=1)) / 2, np.eye(nodes)[-1] / 2)
    return [
        {"kind": "select", "indices": np.array([time_to_go])},
        reached,
        {"kind": "tanh"},
        one_hot,
        dense(table.T, np.zeros(table.shape[1])),
    ]
