"""Some simulators side by side in one process: the task's own, or a worker."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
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


class Corrupted(Exception):
    """No simulator of this process can be trusted any more. It counts as a crash."""


class Simulator(ABC):
    """One episode at a time, as a function of its start and its inputs."""

    @abstractmethod
    def describe(self) -> Any:
        """Load the model, and return what the task needs to know of it."""

    @abstractmethod
    def start(self, start: Any) -> Any:
        """Begin an episode, whether or not one has run before. Returns the outputs, as numbers."""

    def step(self, inputs: list[float]) -> Any:
        """Advance by one step, and return the outputs. Write either this or `step_all`."""
        raise NotImplementedError

    @classmethod
    def step_all(
        cls, simulators: list[Any], rows: list[int], inputs: np.ndarray, busy: Callable[[int], None]
    ) -> Reply:
        """Advance each, after calling `busy` with its row."""
        outputs = []
        for simulator, row, values in zip(simulators, rows, inputs.tolist(), strict=True):
            busy(row)
            outputs.append(simulator.step(values))
        return np.array(outputs, float), {}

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
        latest, failures = {}, {}
        for row, (start, _) in zip(rows, episodes, strict=True):
            self.progress[ROW], self.progress[STARTING] = row, 1
            if not reuse:
                self.discard(row)
            try:
                latest[row] = self._simulator(row).start(start)
            except SimulatorFailure as failure:
                failures[row] = str(failure)
                self.discard(row)
        histories = {row: history for row, (_, history) in zip(rows, episodes, strict=True)}
        for step in itertools.count():
            behind = [row for row in rows if step < len(histories[row]) and row not in failures]
            if not behind:
                break
            outputs, failed = self.step(behind, np.array([histories[row][step] for row in behind]))
            latest.update(zip((row for row in behind if row not in failed), outputs, strict=True))
            failures |= failed
        return np.array([latest[row] for row in rows if row not in failures], float), failures

    def step(self, rows: list[int], inputs: np.ndarray) -> Reply:
        self.progress[STARTING] = 0
        simulators = [self.simulators[row] for row in rows]
        busy = partial(self.progress.__setitem__, ROW)
        outputs, failures = simulators[0].step_all(simulators, rows, inputs, busy)
        for row in failures:
            busy(row)
            self.discard(row)
        return outputs, failures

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
