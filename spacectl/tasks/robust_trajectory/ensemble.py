"""Ensembles of flights under an affine law, and the figures that judge them."""

import numpy as np

from spacectl.physics.compiled import vector_kernel
from spacectl.support.state import Stateful
from spacectl.tasks.robust_trajectory.config import EnsembleConfig
from spacectl.tasks.robust_trajectory.law import command
from spacectl.tasks.robust_trajectory.problem import Problem
from spacectl.tasks.robust_trajectory.statistics import moments, quantile, row_quantiles
from spacectl.tasks.task import Columns

# What is noted at a node: quantiles at the risk level of the control's magnitude and of its load,
# and how far the mean is outside the corridor.
EFFORT, LOAD, EXCURSION = range(3)


class Ensembles(Stateful):
    """`n` ensembles, each a reference (flight 0) and `samples` dispersed flights."""

    not_saved = ("path", "fence", "rows", "controls", "load")

    def __init__(
        self,
        problem: Problem,
        path: np.ndarray,
        settings: EnsembleConfig,
        n: int,
        samples: int,
        saturation: bool,
    ):
        self.problem, self.settings, self.saturation = problem, settings, saturation
        self.path = path  # the nominal's states, one row a node
        self.fence = np.append(problem.fence, 1.0)
        self.rows = np.arange(n)
        self.node = np.zeros(n, np.int64)
        self.states = np.ones((problem.size + 1, n, 1 + samples))
        self.controls = np.zeros((problem.axes + 1, n, 1 + samples))
        self.load = np.zeros((n, 1 + samples))
        self.mean = np.zeros((n, problem.size + 1))
        self.covariance = np.zeros((n, problem.size, problem.size))
        # For each flight so far: the sum of its controls' magnitudes, and its highest load.
        self.effort = np.zeros((n, 1 + samples))
        self.peak_load = np.zeros((n, 1 + samples))
        # Of what is noted at a node: the latest, the worst so far, and the sum of the efforts.
        self.latest, self.worst = np.zeros((2, 3, n))
        self.quantile_sum = np.zeros(n)
        self.lost = np.zeros(n, bool)

    def start(self, rows: np.ndarray, states: np.ndarray) -> None:
        """`states` is shaped (state, row, sample)."""
        self.states[:-1, rows, 0] = self.problem.start[:, None]
        self.states[:-1, rows, 1:] = states
        self.states[-1, rows] = 1.0
        self.node[rows] = self.effort[rows] = self.peak_load[rows] = self.lost[rows] = 0
        self.worst[:, rows] = self.quantile_sum[rows] = 0
        self._survey(rows)

    def step(self, laws: np.ndarray, disturbances: np.ndarray | None) -> None:
        """Fly one segment. `disturbances` is shaped (row, state, sample)."""
        problem, states, controls = self.problem, self.states, self.controls
        command(states, laws, problem.cap, self.saturation, 0.0, controls, self.load)
        _record(
            controls, self.load, self.mean, problem.target, problem.corridor,
            1 - self.settings.risk, self.effort, self.peak_load, self.latest, self.quantile_sum,
            self.worst,
        )  # fmt: skip
        problem.advance(states.reshape(len(states), -1), controls.reshape(len(controls), -1))
        if disturbances is not None:
            states[:-1, :, 1:] += disturbances.swapaxes(0, 1)
        self.node = self.segment() + 1
        self._survey(self.rows)

    def added_effort(self) -> np.ndarray:
        """By how much the last segment raised the quantile of the flights' summed efforts."""
        after, level = self.effort[:, 1:], 1 - self.settings.risk
        return quantile(after, level) - quantile(after - self.controls[-1, :, 1:], level)

    def segment(self) -> np.ndarray:
        """The one that each ensemble flies next. One stepped past its end repeats the last."""
        return np.minimum(self.node, self.problem.segments - 1)

    def _survey(self, rows: np.ndarray) -> None:
        _survey(
            self.states, rows, self.node, self.path, self.fence, self.mean, self.covariance,
            self.lost,
        )  # fmt: skip

    def second_leg(self, rows: np.ndarray) -> np.ndarray:
        """The impulse, common to an ensemble, that gives its mean the target's velocity."""
        problem = self.problem
        return (problem.target - self.mean[rows, :-1])[:, problem.axes :] * problem.second_leg

    def errors(self, rows: np.ndarray) -> np.ndarray:
        """Each sample's state less the target, after the second leg: (state, row, sample)."""
        errors = self.states[:-1, rows, 1:] - self.problem.target[:, None, None]
        errors[self.problem.axes :] += self.second_leg(rows).T[:, :, None]
        return errors

    def miss(self, rows: np.ndarray) -> np.ndarray:
        """Each sample's distance from the target."""
        return _distances(self.states, rows, self.problem.target[: self.problem.axes])

    def delta_v(self, rows: np.ndarray) -> np.ndarray:
        """Each flight's, the reference's included."""
        leg = np.linalg.norm(self.second_leg(rows), axis=1, keepdims=True)
        return self.effort[rows] * self.problem.delta_v_per_control + leg

    def figures(self, rows: np.ndarray) -> Columns:
        """The paper's Tables 5 and 9 and its criteria, for ensembles that have arrived."""
        problem, settings, axes = self.problem, self.settings, self.problem.axes
        second_leg, miss, delta_v = self.second_leg(rows), self.miss(rows), self.delta_v(rows)
        leg = np.linalg.norm(second_leg, axis=1)
        bias, covariance = (self.mean[rows, :-1] - problem.target).T, self.covariance[rows]
        bias[axes:] += second_leg.T
        # Flights that are held at the fence have no spread, and would seem to keep the bound. So a
        # lost ensemble's spread is taken about the target.
        if (lost := self.lost[rows]).any():
            covariance[lost] += np.einsum("ae,be->eab", bias[:, lost], bias[:, lost])

        sigma, unit = problem.target_sigma, problem.covariance_unit
        covariance_ratio = np.linalg.eigvalsh(covariance / np.outer(sigma, sigma))[:, -1]
        room = np.linalg.eigvalsh((np.diag(sigma**2) - covariance) / np.outer(unit, unit))
        # The loads are those commanded. The caps bind what is applied, which saturation clips.
        load, over_cap = self.worst[LOAD, rows], (self.peak_load[rows, 1:] > 1).mean(1)
        cap_ratio = np.maximum(np.minimum(load, 1) if self.saturation else load, leg / problem.cap)
        clipping_rate = over_cap * self.saturation
        capture_rate = (miss <= problem.capture_radius).mean(1)
        all_caps_rate = (1 - (over_cap - clipping_rate)) * (leg <= problem.cap)
        bias_sigmas = np.abs(bias.T / sigma).max(1)
        feasible = (
            ~lost
            & (cap_ratio <= 1)
            & (covariance_ratio <= 1)
            & (capture_rate >= 1 - (settings.capture_risk or 1))
            & (all_caps_rate >= 1 - (settings.joint_risk or 1))
            & (bias_sigmas <= (settings.bias_limit_sigmas or np.inf))
            & (self.worst[EXCURSION, rows] <= 0)
        )

        statistics = {
            "p95": quantile(delta_v[:, 1:], 0.95),
            "mean": delta_v[:, 1:].mean(1),
            "p05": quantile(delta_v[:, 1:], 0.05),
            "feed_forward": delta_v[:, 0],
            "node_sum": self.quantile_sum[rows] * problem.delta_v_per_control + leg,
        }
        length = problem.state_names[0].rpartition("_")[2]
        deviations = np.sqrt(covariance.diagonal(0, 1, 2)).T
        return {
            **problem.fuel_figures(statistics),
            "feasible": feasible,
            "capture_rate": capture_rate,
            "all_caps_rate": all_caps_rate,
            "clipping_rate": clipping_rate,
            "cap_ratio": cap_ratio,
            "covariance_ratio": covariance_ratio,
            "covariance_violation": np.maximum(-room, 0).sum(1),  # Eq. 41
            f"miss_p95_{length}": quantile(miss, 0.95),
            f"miss_mean_{length}": miss.mean(1),
            f"miss_min_{length}": miss.min(1),
            f"miss_max_{length}": miss.max(1),
            **{f"bias_{name}": row for name, row in zip(problem.state_names, bias, strict=True)},
            **{f"sigma_{n}": row for n, row in zip(problem.state_names, deviations, strict=True)},
        }


@vector_kernel
def _distances(states: np.ndarray, rows: np.ndarray, point: np.ndarray) -> np.ndarray:
    squares = np.zeros((len(rows), states.shape[2] - 1))
    for j, e in enumerate(rows):
        for axis, centre in enumerate(point):
            for i in range(squares.shape[1]):
                squares[j, i] += (states[axis, e, 1 + i] - centre) ** 2
    return np.sqrt(squares)


@vector_kernel
def _record(
    controls: np.ndarray,
    load: np.ndarray,
    mean: np.ndarray,
    target: np.ndarray,
    corridor: np.ndarray,
    level: float,
    effort: np.ndarray,
    peak_load: np.ndarray,
    latest: np.ndarray,
    quantile_sum: np.ndarray,
    worst: np.ndarray,
) -> None:
    magnitude = controls[len(controls) - 1]
    row_quantiles(magnitude, 1, level, latest[EFFORT])
    row_quantiles(load, 1, level, latest[LOAD])
    for e in range(len(load)):
        for i in range(load.shape[1]):
            effort[e, i] += magnitude[e, i]
            peak_load[e, i] = max(peak_load[e, i], load[e, i])
        latest[EXCURSION, e] = 0.0
        for wall in range(len(corridor)):
            beyond = 0.0
            for a in range(len(target)):
                beyond += corridor[wall, a] * (mean[e, a] - target[a])
            latest[EXCURSION, e] = max(latest[EXCURSION, e], beyond)
        quantile_sum[e] += latest[EFFORT, e]
        for kind in range(len(latest)):
            worst[kind, e] = max(worst[kind, e], latest[kind, e])


@vector_kernel
def _survey(
    states: np.ndarray,
    rows: np.ndarray,
    node: np.ndarray,
    path: np.ndarray,
    fence: np.ndarray,
    mean: np.ndarray,
    covariance: np.ndarray,
    lost: np.ndarray,
) -> None:
    """Take the moments. Unstable gains scatter flights without bound, so fence them in first."""
    for e in rows:
        strays = 0
        for a in range(len(states)):
            low, high = path[node[e], a] - fence[a], path[node[e], a] + fence[a]
            for i in range(states.shape[2]):
                value = states[a, e, i]  # NaN fails both comparisons
                states[a, e, i] = high if value > high else value if value > low else low
                strays += states[a, e, i] != value
        lost[e] |= strays > 0
        moments(states, e, mean, covariance)
