"""Ensembles of flights under an affine law, and the figures that judge them."""

import math

import numpy as np

from spacectl.physics.compiled import vector_kernel
from spacectl.state import Stateful
from spacectl.tasks.robust_trajectory.config import EnsembleConfig
from spacectl.tasks.robust_trajectory.law import command
from spacectl.tasks.robust_trajectory.problem import Problem
from spacectl.tasks.task import Columns

# In units of each state's scale: an ensemble that strays farther from the nominal is lost.
_FENCE = 0.5


def quantile(values: np.ndarray, level: float) -> np.ndarray:
    """Eq. 14, along the last axis: the ceil(level x count)-th smallest."""
    rank = max(math.ceil(level * values.shape[-1] - 1e-9), 1) - 1
    return np.partition(values, rank)[..., rank]


class Ensembles(Stateful):
    """`n` ensembles, each a reference (flight 0) and `samples` dispersed flights."""

    not_saved = ("path", "controls", "load")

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
        self.node = np.zeros(n, np.int64)
        self.states = np.ones((problem.size + 1, n, 1 + samples))
        self.controls = np.zeros((problem.axes + 1, n, 1 + samples))
        self.load = np.zeros((n, 1 + samples))
        self.mean = np.zeros((n, problem.size + 1))
        self.covariance = np.zeros((n, problem.size, problem.size))
        # For each flight so far: the sum of its controls' magnitudes, and its highest load.
        self.effort = np.zeros((n, 1 + samples))
        self.peak_load = np.zeros((n, 1 + samples))
        # For each node so far: quantiles at the risk level, and the mean's way out of the corridor.
        self.node_effort, self.node_load, self.node_excursion = np.zeros((3, n, problem.segments))
        self.lost = np.zeros(n, bool)

    def start(self, rows: np.ndarray, states: np.ndarray) -> None:
        """`states` is shaped (state, row, sample)."""
        self.states[:-1, rows, 0] = self.problem.start[:, None]
        self.states[:-1, rows, 1:] = states
        self.states[-1, rows] = 1.0
        self.node[rows] = self.effort[rows] = self.peak_load[rows] = self.lost[rows] = 0
        _moments(self.states, rows, self.mean, self.covariance)

    def step(self, laws: np.ndarray, disturbances: np.ndarray | None) -> None:
        """Fly one segment. `disturbances` is shaped (row, state, sample)."""
        problem, states, rows = self.problem, self.states, np.arange(len(self.node))
        command(states, laws, problem.cap, self.saturation, 0.0, self.controls, self.load)
        level, slot = 1 - self.settings.risk, (rows, self.segment())
        self.node_effort[slot] = quantile(self.controls[-1, :, 1:], level)
        self.node_load[slot] = quantile(self.load[:, 1:], level)
        outside = (self.mean[:, :-1] - problem.target) @ problem.corridor.T
        self.node_excursion[slot] = outside.max(1, initial=0.0)
        self.effort += self.controls[-1]
        np.maximum(self.peak_load, self.load, out=self.peak_load)

        problem.advance(
            states.reshape(len(states), -1), self.controls.reshape(problem.axes + 1, -1)
        )
        if disturbances is not None:
            states[:-1, :, 1:] += disturbances.swapaxes(0, 1)
        self.node = slot[1] + 1
        _moments(states, rows, self.mean, self.covariance)
        self._fence_in()

    def segment(self) -> np.ndarray:
        """The one that each ensemble flies next. One stepped past its end repeats the last."""
        return np.minimum(self.node, self.problem.segments - 1)

    def _fence_in(self) -> None:
        """Unstable gains scatter an ensemble without bound. Keep its numbers finite."""
        nominal, reach = self.path[self.node], _FENCE * np.append(self.problem.scale, 1.0)
        spread = np.sqrt(self.covariance.diagonal(0, 1, 2))
        inside = np.abs(self.mean - nominal)[:, :-1] + 3 * spread < reach[:-1]
        if not inside.all():
            rows = (~inside.all(1)).nonzero()[0]
            self.lost[rows] = True
            _confine(self.states, rows, nominal, reach)
            _moments(self.states, rows, self.mean, self.covariance)

    def second_leg(self, rows: np.ndarray) -> np.ndarray:
        """The impulse, common to an ensemble, that gives its mean the target's velocity."""
        problem = self.problem
        return (problem.target - self.mean[rows, :-1])[:, problem.axes :] * problem.second_leg

    def errors(self, rows: np.ndarray) -> np.ndarray:
        """Each sample's state less the target, after the second leg: (state, row, sample)."""
        errors = self.states[:-1, rows, 1:] - self.problem.target[:, None, None]
        errors[self.problem.axes :] += self.second_leg(rows).T[:, :, None]
        return errors

    def delta_v(self, rows: np.ndarray) -> np.ndarray:
        """Each flight's, the reference's included."""
        leg = np.linalg.norm(self.second_leg(rows), axis=1, keepdims=True)
        return self.effort[rows] * self.problem.delta_v_per_control + leg

    def figures(self, rows: np.ndarray) -> Columns:
        """The paper's Tables 5 and 9 and its criteria, for ensembles that have arrived."""
        problem, settings, axes = self.problem, self.settings, self.problem.axes
        leg = np.linalg.norm(self.second_leg(rows), axis=1)
        errors, delta_v = self.errors(rows), self.delta_v(rows)
        miss = np.sqrt(np.einsum("ijk,ijk->jk", errors[:axes], errors[:axes]))
        bias, covariance = errors.mean(2), self.covariance[rows]

        sigma, unit = problem.target_sigma, problem.covariance_unit
        covariance_ratio = np.linalg.eigvalsh(covariance / np.outer(sigma, sigma))[:, -1]
        room = np.linalg.eigvalsh((np.diag(sigma**2) - covariance) / np.outer(unit, unit))
        cap_ratio = np.maximum(self.node_load[rows].max(1), leg / problem.cap)
        capture_rate = (miss <= problem.capture_radius).mean(1)
        all_caps_rate = (self.peak_load[rows, 1:] <= 1).mean(1) * (leg <= problem.cap)
        bias_sigmas = np.abs(bias.T / sigma).max(1)
        feasible = (
            ~self.lost[rows]
            & (cap_ratio <= 1)
            & (covariance_ratio <= 1)
            & (capture_rate >= 1 - (settings.capture_risk or 1))
            & (all_caps_rate >= 1 - (settings.joint_risk or 1))
            & (bias_sigmas <= (settings.bias_limit_sigmas or np.inf))
            & (self.node_excursion[rows].max(1) <= 0)
        )

        statistics = {
            "p95": quantile(delta_v[:, 1:], 0.95),
            "mean": delta_v[:, 1:].mean(1),
            "p05": quantile(delta_v[:, 1:], 0.05),
            "feed_forward": delta_v[:, 0],
            "node_sum": self.node_effort[rows].sum(1) * problem.delta_v_per_control + leg,
        }
        length = problem.state_names[0].rpartition("_")[2]
        deviations = np.sqrt(covariance.diagonal(0, 1, 2)).T
        return {
            **problem.fuel_figures(statistics),
            "feasible": feasible,
            "capture_rate": capture_rate,
            "all_caps_rate": all_caps_rate,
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
def _moments(
    states: np.ndarray, rows: np.ndarray, mean: np.ndarray, covariance: np.ndarray
) -> None:
    """Eq. 4, over every flight but the reference."""
    samples = states.shape[2] - 1
    for e in rows:
        for a in range(len(states)):
            total = 0.0
            for i in range(samples):
                total += states[a, e, 1 + i]
            mean[e, a] = total / samples
        for a in range(len(states) - 1):
            for b in range(a + 1):
                total, mean_a, mean_b = 0.0, mean[e, a], mean[e, b]
                for i in range(samples):
                    total += (states[a, e, 1 + i] - mean_a) * (states[b, e, 1 + i] - mean_b)
                covariance[e, a, b] = covariance[e, b, a] = total / (samples - 1)


@vector_kernel
def _confine(states: np.ndarray, rows: np.ndarray, centre: np.ndarray, reach: np.ndarray) -> None:
    for e in rows:
        for a in range(len(states)):
            low, high = centre[e, a] - reach[a], centre[e, a] + reach[a]
            for i in range(states.shape[2]):
                value = states[a, e, i]  # NaN fails both comparisons
                states[a, e, i] = high if value > high else value if value > low else low
