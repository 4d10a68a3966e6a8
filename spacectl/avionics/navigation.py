"""An estimator between the sensors and everything else on board."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.support.state import Stateful, StatefulWithSettings


class Navigation(StatefulWithSettings, ABC):
    """What `navigation=NAME` chooses. Keep its state in arrays with `self.n` rows.

    An estimate that is named as a measurement takes that one's place, for the observation, the law
    and the safety stage. Any other is added to what a network observes.

    Args:
        config: The run's config. `self.settings` is its `navigation` section, and `self.gains`
            that section's gains by name.
        task: For its declarations. `self.measurements` and `self.dt_s` are taken from it.
    """

    # By default those under `estimates` in the YAML, or else the task's measurements.
    estimate_names: tuple[str, ...] = ()

    def __init__(self, config: RunConfig, task: Any):
        self.settings: Any = config.navigation
        self.n: int = task.n
        self.dt_s: float = task.dt_s
        self.measurements = task.declared_measurements
        self.measurement_names = tuple(each.name for each in self.measurements)
        self.gains: dict[str, float] = dict(getattr(self.settings, "gains", {}))
        listed = tuple(getattr(self.settings, "estimates", ()))
        self.estimate_names = listed or self.estimate_names or self.measurement_names

    def reset(self, rows: np.ndarray, measured: np.ndarray) -> None:
        """Start `rows` afresh from their first readings, on which `step` is called next."""

    @abstractmethod
    def step(self, rows: np.ndarray, measured: np.ndarray, sent: np.ndarray) -> np.ndarray:
        """Take one reading in each of `rows`. The other arguments hold those rows alone.

        Args:
            rows: Which of the batch.
            measured: The sensors' readings. One without a new sample repeats its last exactly.
            sent: The controls of the step that has just ended; zero at the start.

        Returns:
            Shaped (len(rows), estimates).
        """

    def for_network(self, added: np.ndarray) -> np.ndarray:
        """The estimates that are no measurements, as a network should observe them."""
        return added


class NavigationStage(Stateful):
    """Steps the estimator once for each reading, however often a task asks for it."""

    def __init__(self, estimator: Navigation):
        self.estimator = estimator
        names, measurements = estimator.estimate_names, estimator.measurement_names
        if len(set(names)) < len(names):
            raise UserError(f"navigation={estimator.settings.name} names an estimate twice.")
        self.added_names = tuple(name for name in names if name not in measurements)
        # Columns of the estimates and then the readings, side by side.
        both = (*names, *measurements)
        self.columns = tuple(
            np.array([both.index(name) for name in chosen], int)
            for chosen in (measurements, self.added_names)
        )
        self.estimates = np.zeros((estimator.n, len(names)))
        self.reading = np.zeros((estimator.n, len(measurements)))
        self.read_at = np.full(estimator.n, -1)

    def read(
        self, rows: np.ndarray, steps: np.ndarray, measured: np.ndarray, sent: np.ndarray
    ) -> None:
        """Update `estimates` and `reading` in `rows`, which have taken `steps[rows]` steps."""
        taken = steps[rows]
        if (starting := rows[taken == 0]).size:
            self.estimator.reset(starting, measured[starting])
        rows = rows[(taken == 0) | (taken != self.read_at[rows])]
        if not rows.size:
            return
        measured = measured.take(rows, 0)
        estimates = self.estimator.step(rows, measured, sent.take(rows, 0))
        if np.shape(estimates) != (wanted := (len(rows), self.estimates.shape[1])):
            raise UserError(
                f"navigation={self.estimator.settings.name} gave estimates of shape "
                f"{np.shape(estimates)}, not {wanted}. Return one row for each of `rows`, and name "
                "each column under `estimates` in its YAML."
            )
        self.read_at[rows], self.estimates[rows] = steps[rows], estimates
        self.reading[rows] = np.hstack([estimates, measured]).take(self.columns[0], 1)

    def added(self) -> np.ndarray:
        """What a network observes under `added_names`."""
        return self.estimator.for_network(self.estimates.take(self.columns[1], 1))
