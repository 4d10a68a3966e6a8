"""A trajectory problem as data, for the nominal design, the ensemble and the optimiser alike."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from spacectl.tasks.task import Columns


@dataclass(kw_only=True)
class Problem(ABC):
    """Arrays of flights have one column a flight, so that kernels vectorise across flights.

    A column of `states` holds position, velocity and, last, mass over initial mass. A column of
    `controls` holds the control vector and, last, its magnitude. Units are those in the names.
    """

    state_names: ClassVar[tuple[str, ...]]
    control_names: ClassVar[tuple[str, ...]]
    # The units of a gain on position and of one on velocity.
    gain_units: ClassVar[tuple[str, str]]
    # Whether one more impulse, common to all flights, matches the target's velocity on arrival.
    second_leg: ClassVar[bool] = False

    segments: int
    dt_s: float
    start: np.ndarray
    target: np.ndarray
    start_sigma: np.ndarray
    target_sigma: np.ndarray
    # Each state's diffusion, per square root of a second.
    noise: np.ndarray
    # The largest control at the initial mass, and the delta-v of a unit control over one segment.
    cap: float
    delta_v_per_control: float
    feed_forward_limit: float
    capture_radius: float
    # The mean state keeps `corridor @ (state - target) <= 0` at every node but the last.
    corridor: np.ndarray
    # Each state's typical size, and the unit in which Eq. 41 measures its covariance.
    scale: np.ndarray
    covariance_unit: np.ndarray
    # Whatever else `advance` depends on.
    constants: tuple[float, ...]

    @property
    def size(self) -> int:
        """Of position and velocity together."""
        return len(self.state_names)

    @property
    def axes(self) -> int:
        return len(self.control_names)

    @property
    def fence(self) -> np.ndarray:
        """A flight that strays farther than this from the nominal is lost."""
        return 0.5 * self.scale + 10 * self.start_sigma

    @abstractmethod
    def advance(self, states: np.ndarray, controls: np.ndarray) -> None:
        """Move `states` over one segment, in place."""

    @abstractmethod
    def pull_back(
        self, states: np.ndarray, controls: np.ndarray, by_state: np.ndarray, by_control: np.ndarray
    ) -> None:
        """The adjoint of `advance` from these `states`.

        `by_state` comes as a derivative by the next states and leaves as that by these;
        `by_control` is filled with that by the controls.
        """

    @abstractmethod
    def integrate(self, state: np.ndarray, control: np.ndarray) -> np.ndarray:
        """As `advance` for one flight, by an adaptive integrator that shares no code with it."""

    @abstractmethod
    def first_guess(self) -> tuple[np.ndarray, np.ndarray]:
        """States at all nodes and controls of all segments, one column each, to start from."""

    @abstractmethod
    def fuel_figures(self, delta_v: Columns) -> Columns:
        """Result columns from statistics of the flights' delta-v. The headline comes first."""

    def jacobians(self, states: np.ndarray, controls: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The derivatives of `advance` by state and by control, one matrix for each column."""
        rows, columns = states.shape
        by_state = np.tile(np.eye(rows), columns)
        by_control = np.empty((len(controls), rows * columns))
        self.pull_back(states.repeat(rows, 1), controls.repeat(rows, 1), by_state, by_control)
        return by_state.T.reshape(columns, rows, -1), by_control.T.reshape(columns, rows, -1)

    def by_kind(self, position: float, velocity: float) -> np.ndarray:
        """One value for each state."""
        return np.repeat([position, velocity], self.axes)


def with_magnitude(controls: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.vstack([controls, np.linalg.norm(controls, axis=0)]))
