"""Gymnasium environments as a batch, in this process or in one for each of the run's CPUs."""

from contextlib import closing
from functools import partial
from typing import cast

import numpy as np

from spacectl.avionics.sensors import Measurement
from spacectl.config.schema import RunConfig
from spacectl.errors import Diverged, UserError, warn
from spacectl.physics.random import uniform_rows
from spacectl.tasks.outside.gym.config import DEFAULT_MAX_STEPS, GymConfig
from spacectl.tasks.outside.gym.scales import ScaleWatch
from spacectl.tasks.outside.gym.simulator import (
    METRICS,
    REWARD,
    SUCCESS,
    TERMINATED,
    TRUNCATED,
    WIDE_SEEDS,
    Description,
    GymSimulator,
)
from spacectl.tasks.outside.hosting.pool import SimulatorPool
from spacectl.tasks.outside.hosting.task import HostedTask
from spacectl.tasks.task import Columns, Plot, Split

# So many observations are kept in trajectories, and searched by `verify` for causes of failure.
_PLOTTED, _DRIVERS = 4, 32
# An evaluation keeps so many environments alive at once. Some take 100 MB each.
_EVALUATION_ROWS = 32
_FOLD = {"sum": np.add, "mean": np.add, "min": np.minimum, "max": np.maximum}


class GymTask(HostedTask):
    plots = (Plot("First observation", "t_s", ("observation_0",)),)
    not_saved = (*HostedTask.not_saved, "seeds", "cut_unasked", "knows_period")

    def __init__(self, config: RunConfig, n: int, split: Split):
        self.settings = settings = cast(GymConfig, config.task)
        cpus = config.launcher.cpus_per_run
        self.pool = SimulatorPool(partial(GymSimulator, settings), n, cpus if cpus > 1 else 0)
        env: Description = self.pool.describe()
        names = [f"observation_{i}" for i in range(len(env.first_observation))]
        noise = settings.observation_noise or [0.0] * len(names)
        if len(noise) != len(names):
            raise UserError(
                f"task.observation_noise has {len(noise)} values, but task.id={settings.id} has "
                f"{len(names)} observations. Give one for each."
            )
        super().__init__(
            n,
            observations=names,
            measurements=list(map(Measurement, names, noise)),
            controls=env.controls,
            dt_s=settings.dt_s or env.dt_s or 1.0,
            max_steps=env.time_limit or settings.max_steps,
            context=settings.context.kwargs | settings.context.options,
        )
        self._check_start(env.first_observation[None], UserError)
        self.headline_metrics = tuple(settings.metrics)[:3]  # type: ignore[misc]
        if settings.higher_is_better is not None:
            self.higher_is_better = tuple(settings.higher_is_better)  # type: ignore[misc]
        if env.reward_threshold is not None:
            self.requirements = (f"return>={env.reward_threshold}",)
        self.max_rows = max(_EVALUATION_ROWS, cpus)
        self.seeds, self.knows_period = env.seeds, bool(settings.dt_s or env.dt_s)
        self.cut_unasked = env.time_limit is None and settings.max_steps == DEFAULT_MAX_STEPS
        self.scale_watch = ScaleWatch(self.observation_names) if split == "train" else None
        self.episode_seed = np.zeros(n, np.int64)
        self.true_observation = np.zeros((n, len(names)))
        # For each of task.metrics: its value so far, and in how many steps it was reported.
        self.folded, self.reports = np.zeros((2, n, len(settings.metrics)))
        self.ever_reported = np.zeros(len(settings.metrics), bool)

    def start_of(self, row: int) -> tuple[int, list[float]]:
        return int(self.episode_seed[row]) % self.seeds, self.context[row].tolist()

    def reset(self, rows: np.ndarray) -> None:
        self.episode_seed[rows] = uniform_rows(self.rng, rows, 1, 0, WIDE_SEEDS)[:, 0]
        self.start_simulators(rows)
        self.true_observation[rows] = self._outputs()[rows, METRICS + self.folded.shape[1] :]
        self._check_start(self.true_observation[np.intersect1d(rows, self.active)], Diverged)
        self.folded[rows], self.reports[rows] = np.nan, 0
        self.observation[:] = self.sense(rows)

    def step(self, controls: np.ndarray) -> None:
        self.pool.step(self.active, controls[self.active])
        outputs, first_observation = self._outputs(), METRICS + self.folded.shape[1]
        self.true_observation[:] = outputs[:, first_observation:]
        self.observation[:] = self.sense()
        self.reward[:, 0], self.success[:] = outputs[:, REWARD], outputs[:, SUCCESS]
        self.terminated[:], self.truncated[:] = outputs[:, TERMINATED], outputs[:, TRUNCATED]
        self._fold(outputs[:, METRICS:first_observation])
        if self.scale_watch and not self.scale_watch.done:
            ended = (self.terminated | self.truncated).any()
            self.scale_watch.add(self.true_observation[self.active], bool(ended))
        if self.cut_unasked and self.steps.max() >= self.max_steps:
            self._warn_if_cut()

    def true_measurements(self) -> np.ndarray:
        return self.true_observation

    def metrics(self) -> Columns:
        return {
            name: self.folded[:, i] / (np.maximum(self.reports[:, i], 1) if how == "mean" else 1)
            for i, (name, how) in enumerate(self.settings.metrics.items())
        }

    def close(self) -> None:
        super().close()
        for name, reported in zip(self.settings.metrics, self.ever_reported, strict=True):
            if len(self.active) < self.n and not reported:
                warn(f"task.metrics names {name}, but no step's info held it. Check the spelling.")

    def signals(self) -> Columns:
        return dict(zip(self.observation_names[:_PLOTTED], self.true_observation.T, strict=False))

    def start_state(self) -> Columns:
        return dict(zip(self.observation_names[:_DRIVERS], self.true_observation.T, strict=False))

    def _outputs(self) -> np.ndarray:
        for row, reason in self.pool.failures.items():
            raise UserError(
                f"task.id={self.settings.id} failed at step {self.steps[row]} of the episode with "
                f"seed {self.start_of(row)[0]}: {reason}."
            )
        return self.pool.outputs

    def _fold(self, reported: np.ndarray) -> None:
        for i, how in enumerate(self.settings.metrics.values()):
            old, new = self.folded[:, i], reported[:, i]
            both = _FOLD[how](old, new) if how in _FOLD else new
            self.folded[:, i] = np.where(np.isnan(new), old, np.where(np.isnan(old), new, both))
            self.reports[:, i] += ~np.isnan(new)
            self.ever_reported[i] |= self.reports[:, i].any()

    def _check_start(self, observations: np.ndarray, error: type[Exception]) -> None:
        if not np.isfinite(observations).all():
            row, column = np.argwhere(~np.isfinite(observations))[0]
            raise error(
                f"task.id={self.settings.id} gave {observations[row, column]} as "
                f"{self.observation_names[column]} from reset. Observations must be finite."
            )

    def _warn_if_cut(self) -> None:
        cut = (self.steps >= self.max_steps) & ~self.terminated & ~self.truncated
        if cut[self.active].any():
            warn(
                f"task.id={self.settings.id} has no time limit, so episodes are being cut at "
                f"task.max_steps={self.max_steps}. Raise that if they should end by themselves."
            )


def check_registered_in_workers(settings: GymConfig) -> None:
    """Make the environment in a new process, which knows as little as a Ray worker does."""
    if ":" in settings.id:
        return
    with closing(SimulatorPool(partial(GymSimulator, settings), 1, 1)) as pool:
        try:
            pool.describe()
        except UserError:
            raise UserError(
                f"task.id={settings.id} is registered in this process only, and runs train in "
                "others. Register it in a module, such as mine.py in the working folder, and "
                f"write task.id=mine:{settings.id}."
            ) from None
