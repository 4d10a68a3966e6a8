"""Some simulators side by side in one process: the task's own, or a worker."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

# An episode so far: what it started with, and the inputs of its steps, one row each.
Episode = tuple[Any, np.ndarray]
# The outputs of the rows that did not fail, in order, and why the others did.
Reply = tuple[np.ndarray, dict[int, str]]
# What a worker's `progress` holds: the row that it is busy with, and whether that is starting.
ROW, STARTING = range(2)


class SimulatorFailure(Exception):
    """The simulator cannot go on with this episode. Other episodes are not affected."""


class Simulator(ABC):
    """One episode at a time, as a function of its start and its inputs."""

    @abstractmethod
    def describe(self) -> Any:
        """Load the model, and return what the task needs to know of it."""

    @abstractmethod
    def start(self, start: Any) -> Any:
        """Begin an episode, whether or not one has run before. Returns the outputs, as numbers."""

    @abstractmethod
    def step(self, inputs: list[float]) -> Any:
        """Advance by one step. Returns the outputs."""

    @abstractmethod
    def close(self) -> None: ...


class Host:
    """Makes a row's simulator when the row first needs one."""

    def __init__(self, make: Callable[[], Simulator], progress: Any = None):
        self.make = make
        # A worker keeps this in shared memory, so that a crash can be traced to its row.
        self.progress = [0, 0] if progress is None else progress
        self.simulators: dict[int, Simulator] = {}

    def describe(self) -> Any:
        return self._simulator(0).describe()

    def play(self, rows: list[int], episodes: Sequence[Episode], reuse: bool) -> Reply:
        """Start each episode, and repeat the steps that it has taken already."""
        outputs, failures = [], {}
        for row, (start, history) in zip(rows, episodes, strict=True):
            self.progress[ROW], self.progress[STARTING] = row, 1
            if not reuse:
                self.discard(row)
            try:
                simulator = self._simulator(row)
                latest = simulator.start(start)
                self.progress[STARTING] = 0
                for inputs in history.tolist():
                    latest = simulator.step(inputs)
                outputs.append(latest)
            except SimulatorFailure as failure:
                failures[row] = str(failure)
                self.discard(row)
        return np.array(outputs, float), failures

    def step(self, rows: list[int], inputs: np.ndarray) -> Reply:
        outputs, failures = [], {}
        progress, simulators = self.progress, self.simulators
        progress[STARTING] = 0
        for row, values in zip(rows, inputs.tolist(), strict=True):
            progress[ROW] = row
            try:
                outputs.append(simulators[row].step(values))
            except SimulatorFailure as failure:
                failures[row] = str(failure)
                self.discard(row)
        return np.array(outputs, float), failures

    def discard(self, row: int) -> None:
        if row in self.simulators:
            self.simulators.pop(row).close()

    def close(self) -> None:
        for row in list(self.simulators):
            self.discard(row)

    def _simulator(self, row: int) -> Simulator:
        if row not in self.simulators:
            self.simulators[row] = self.make()
        return self.simulators[row]
