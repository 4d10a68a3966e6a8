"""A task whose episode is a whole ensemble, and whose controls are one node's affine law."""

from abc import abstractmethod
from collections.abc import Mapping
from itertools import combinations_with_replacement
from typing import Any, ClassVar, cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.physics.compiled import kernel
from spacectl.physics.random import normal_rows, uniform_rows
from spacectl.tasks.law import Law
from spacectl.tasks.robust_trajectory.config import EnsembleConfig
from spacectl.tasks.robust_trajectory.ensemble import EFFORT, Ensembles
from spacectl.tasks.robust_trajectory.linear import LinearModel
from spacectl.tasks.robust_trajectory.nominal import nominal_for
from spacectl.tasks.robust_trajectory.problem import Problem
from spacectl.tasks.robust_trajectory.rerun import Rerun
from spacectl.tasks.robust_trajectory.uncertainty import start_sampler
from spacectl.tasks.task import Columns, Control, Split, Task

REWARD_STREAMS = ("fuel", "violation", "terminal")
FUEL, VIOLATION, TERMINAL = range(3)
_CLIPPED_FIGURES = ("feasible", "capture_rate", "covariance_ratio")


class EnsembleTask(Task):
    """A subclass brings its Problem and its rewards."""

    higher_is_better = (
        "feasible",
        "within_tolerances",
        "capture_rate",
        "all_caps_rate",
        "clipped_feasible",
        "clipped_capture_rate",
    )
    not_saved = (
        "nominal_controls",
        "nominal_path",
        "lqr_gains",
        "noise_factors",
        "limits",
        "_figures",
    )
    observes_mass: ClassVar[bool] = False
    without_avionics = (
        "it plans a few manoeuvres for a whole ensemble, and has no loop of sensors and actuators "
        "to delay. Its uncertainties are under task.noise"
    )
    # A case is a whole ensemble, whose success already bounds the risk of each trajectory.
    required_probability = 0.95
    max_rows = 1

    def __init__(self, config: RunConfig, n: int, split: Split, problem: Problem):
        self.settings = settings = cast(EnsembleConfig, config.task)
        self.problem, self.split = problem, split
        self.sampler = start_sampler(config, problem, split)
        nominal = nominal_for(problem)
        self.nominal_controls, self.nominal_path = nominal.controls[:-1].T, nominal.states.T.copy()
        self.linear = LinearModel(problem, nominal)
        gain_limits = problem.by_kind(settings.position_gain_limit, settings.velocity_gain_limit)
        # Laid out as a law is: for each axis the feed-forward correction, then the gains.
        self.limits = np.tile([problem.feed_forward_limit, *gain_limits], (problem.axes, 1))
        self.lqr_gains = self.linear.lqr_gains(settings.baseline).clip(-gain_limits, gain_limits)
        noise = settings.noise
        self.noise_factors = self.linear.noise_factors(noise.position_scale, noise.velocity_scale)
        self.noisy = bool(self.noise_factors.any()) and (
            split != "train" or settings.training.noise
        )
        super().__init__(
            n,
            observations=self._observation_names(),
            controls=self._controls(),
            dt_s=problem.dt_s,
            max_steps=problem.segments,
            reward_streams=REWARD_STREAMS,
        )
        self.samples = settings.test_samples if split == "test" else settings.training.samples
        self.ensembles = Ensembles(
            problem, self.nominal_path, settings, n, self.samples, settings.saturation
        )
        # Enough to fly an episode again: its random stream as it began, and the laws it used.
        self.first_rng = np.zeros(n, np.uint64)
        self.laws = np.zeros((n, problem.segments, *self.limits.shape))
        self._figures: Columns = {}

    def _controls(self) -> list[Control]:
        problem, names = self.problem, []
        units = np.repeat(problem.gain_units, problem.axes)
        for control in problem.control_names:
            names.append(f"added_{control}")
            for state, unit in zip(problem.state_names, units, strict=True):
                names.append(f"gain_{_bare(control)}_{_bare(state)}{unit}")
        limits = self.limits.ravel().tolist()
        return [Control(name, -limit, limit) for name, limit in zip(names, limits, strict=True)]

    def _observation_names(self) -> list[str]:
        states = [_bare(name) for name in self.problem.state_names]
        return [
            *(f"mean_{name}" for name in states),
            *(["mean_mass"] if self.observes_mass else []),
            *(f"covariance_{a}_{b}" for a, b in combinations_with_replacement(states, 2)),
            *(f"nominal_{_bare(name)}" for name in self.problem.control_names),
            "time_to_go",
        ]

    def reset(self, rows: np.ndarray) -> None:
        self.first_rng[rows] = self.rng[rows]
        self.ensembles.start(rows, self._draw_starts(self.rng, rows))
        self._observe()

    def step(self, controls: np.ndarray) -> None:
        ensembles, noise = self.ensembles, None
        corrections = np.asarray(controls, float).reshape(self.n, *self.limits.shape)
        laws = _note_laws(corrections, self.nominal_controls, ensembles.node, self.laws)
        if self.noisy:
            draws = self._draw_noise(self.rng, ensembles.rows)
            noise = self.noise_factors[ensembles.segment()] @ draws
        ensembles.step(laws, noise)
        self.reward[:, TERMINAL] = 0.0
        training = self.settings.training
        if self.split == "train" and training.total_fuel:
            ensembles.latest[EFFORT] = ensembles.added_effort()
        self.reward_segment()

        (arrived,) = np.equal(ensembles.node, self.max_steps, out=self.terminated).nonzero()
        if arrived.size:
            figures = ensembles.figures(arrived)
            self.success[arrived] = figures["feasible"]
            tolerated = self.reward_arrival(arrived, figures)
            if self.settings.report_tolerances:
                figures["within_tolerances"] = tolerated & ~ensembles.lost[arrived]
            table = np.full((len(figures), self.n), np.nan)
            table[:, arrived] = list(figures.values())
            self._figures = dict(zip(figures, table, strict=True))
        if self.split == "train":
            self.reward[:, VIOLATION] *= training.violation_share
        self._observe()

    @abstractmethod
    def reward_segment(self) -> None:
        """Fill the fuel and violation streams from the ensembles' `latest` notes."""

    @abstractmethod
    def reward_arrival(self, rows: np.ndarray, figures: Columns) -> np.ndarray:
        """Add what is paid at the last node, and return which rows earn the paper's bonus."""

    def _draw_starts(self, rng: np.ndarray, rows: np.ndarray) -> np.ndarray:
        size = self.problem.size
        draws = uniform_rows(rng, rows, size * self.samples).reshape(-1, size)
        return self.sampler(draws.T).reshape(size, len(rows), self.samples)

    def _draw_noise(self, rng: np.ndarray, rows: np.ndarray) -> np.ndarray:
        size = self.problem.size
        return normal_rows(rng, rows, size * self.samples).reshape(len(rows), size, self.samples)

    def _observe(self) -> None:
        """Eq. 17, with the mean taken from the nominal and both moments in initial sigmas."""
        ensembles = self.ensembles
        _observe(
            ensembles.node, ensembles.mean, ensembles.covariance, self.nominal_path,
            self.nominal_controls, self.problem.start_sigma, self.problem.cap, self.observes_mass,
            self.observation,
        )  # fmt: skip

    def metrics(self) -> Columns:
        return self._figures

    def signals(self) -> Columns:
        names = (f"mean_{name}" for name in self.problem.state_names)
        return dict(zip(names, self.ensembles.mean.T, strict=False))

    def default_law(self) -> Law:
        return Lqr(self)

    def rerun(self, row: int) -> Rerun:
        """The episode that has just ended in `row`, ready to be flown again on the same draws."""
        rng, rows = self.first_rng[row : row + 1].copy(), np.arange(1)
        starts = self._draw_starts(rng, rows)
        draws = np.array([self._draw_noise(rng, rows)[0] for _ in self.laws[row]], np.float32)
        return Rerun(self.linear, self.nominal_path, self.settings, self.laws[row], starts, draws)

    def summarise(self, episodes: Columns) -> dict[str, float]:
        """In a test, the result of the same laws with every control clipped at the cap."""
        if self.split != "test":
            return {}
        clipped = [self.rerun(row).figures(saturation=True) for row in range(self.n)]
        names = (next(iter(clipped[0])), *_CLIPPED_FIGURES)
        return {f"clipped_{n}": float(np.mean([each[n] for each in clipped])) for n in names}

    def tables(self) -> dict[str, Mapping[str, Any]]:
        return self.rerun(0).tables()


class Lqr(Law):
    """The nominal controls, with the feedback of a finite-horizon LQR."""

    gain_names = factor_names = ("position_gain", "velocity_gain")
    own_gains = (1.0, 1.0)

    def __init__(self, task: EnsembleTask):
        self.task = task

    def command(self, gains: np.ndarray) -> np.ndarray:
        task = self.task
        scales = gains.repeat(task.problem.axes, axis=1)[:, None]
        laws = np.zeros((task.n, *task.limits.shape))
        laws[:, :, 1:] = task.lqr_gains[task.ensembles.segment()] * scales
        return laws.reshape(task.n, -1)


def _bare(name: str) -> str:
    """Without its unit."""
    return name.rpartition("_")[0]


@kernel
def _note_laws(
    corrections: np.ndarray, nominal_controls: np.ndarray, node: np.ndarray, history: np.ndarray
) -> np.ndarray:
    """Eq. 8: each row's law with the nominal control added, which also goes into `history`."""
    laws = corrections.copy()
    for e in range(len(laws)):
        segment = min(node[e], len(nominal_controls) - 1)
        for axis in range(laws.shape[1]):
            laws[e, axis, 0] += nominal_controls[segment, axis]
            for column in range(laws.shape[2]):
                history[e, segment, axis, column] = laws[e, axis, column]
    return laws


@kernel
def _observe(
    node: np.ndarray,
    mean: np.ndarray,
    covariance: np.ndarray,
    path: np.ndarray,
    nominal_controls: np.ndarray,
    sigma: np.ndarray,
    cap: float,
    with_mass: bool,
    observation: np.ndarray,
) -> None:
    size, (segments, axes) = len(sigma), nominal_controls.shape
    for e in range(len(node)):
        for a in range(size):
            observation[e, a] = (mean[e, a] - path[node[e], a]) / sigma[a]
        column = size
        if with_mass:
            observation[e, column] = mean[e, size]
            column += 1
        for a in range(size):
            for b in range(a, size):
                observation[e, column] = covariance[e, a, b] / (sigma[a] * sigma[b])
                column += 1
        for axis in range(axes):
            observation[e, column + axis] = nominal_controls[min(node[e], segments - 1), axis] / cap
        observation[e, column + axes] = 1 - node[e] / segments
