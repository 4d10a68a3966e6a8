"""A batch of outside simulators, which outlives their crashes.

A simulator's insides cannot be saved, but its episode can be simulated again from its start and
its inputs. That one means restores a checkpoint, the neighbours of a row whose process crashed,
and the rows of a process that is replaced because it leaks.
"""

import contextlib
import resource
import weakref
from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import Any

import numpy as np

from spacectl.errors import UserError
from spacectl.tasks.outside.hosting.host import Simulator
from spacectl.tasks.outside.hosting.workers import Crash, InProcess, Worker

# A worker is replaced once it has grown by this much, and to twice its early size.
LEAK_MB = 500.0
MAX_PROCESSES = 512
_CALLS_BETWEEN_WEIGHINGS = 200


class Renewal(StrEnum):
    """What a row's next episode runs on."""

    RESET = "reset"
    INSTANCE = "instance"
    PROCESS = "process"  # needs a process for each row


class SimulatorPool:
    """`start` and `step` leave each row's results in `outputs`, or its reason in `failures`.

    A row that has failed keeps its last outputs, and stands still until it is started again.
    """

    def __init__(
        self,
        make: Callable[[], Simulator],
        n: int,
        processes: int,
        renewal: Renewal = Renewal.RESET,
        timeout_s: float | None = None,
    ):
        """`make` must survive pickling, unless `processes` is 0, which means this process."""
        self.make, self.n, self.processes = make, n, min(processes, n)
        _make_room_for(self.processes)
        self.renewal, self.timeout_s = renewal, timeout_s
        self.outputs = np.zeros((n, 0))
        self.failures: dict[int, str] = {}
        self.crashes = 0
        self.starts: list[Any] = [None] * n
        self._history = np.zeros((n, 0, 0))
        self._steps = np.zeros(n, np.int64)
        # Whether the row's simulator is at the latest step of its episode.
        self._in_step = np.zeros(n, bool)
        self._place = np.arange(n) % max(self.processes, 1)
        self._workers: dict[int, InProcess | Worker] = {}
        self._early_mb: dict[int, float] = {}
        self._calls = 0
        weakref.finalize(self, _close_all, self._workers)
        _pools.add(self)

    def describe(self) -> Any:
        worker = self._worker(0)
        worker.send("describe")
        try:
            return worker.receive(self.timeout_s)
        except Crash as crash:
            self._drop(0)
            raise UserError(f"The simulator cannot be loaded: {crash}.") from None

    def start(self, rows: np.ndarray, starts: Sequence[Any]) -> None:
        for row, start in zip(rows.tolist(), starts, strict=True):
            self.starts[row] = start
            self.failures.pop(row, None)
            if self.renewal == Renewal.PROCESS and self._in_step[row]:
                self._drop(self._place[row])
        self._steps[rows] = self._in_step[rows] = self.outputs[rows] = 0
        self._catch_up(rows)

    def step(self, rows: np.ndarray, inputs: np.ndarray) -> None:
        """`inputs` has one row for each of `rows`."""
        if self.failures:
            working = ~np.isin(rows, list(self.failures))
            rows, inputs = rows[working], inputs[working]
        steps = self._steps[rows]
        if steps.max(initial=0) >= self._history.shape[1]:
            longer = np.zeros((self.n, 2 * self._history.shape[1] + 16, inputs.shape[1]))
            longer[:, : self._history.shape[1], : self._history.shape[2]] = self._history
            self._history = longer
        self._history[rows, steps] = inputs
        self._steps[rows] = steps + 1
        self._catch_up(rows, inputs)
        self._calls += 1
        if self._calls % _CALLS_BETWEEN_WEIGHINGS == 1:
            self._replace_leaking()

    def history(self) -> np.ndarray:
        """The inputs of the episodes under way, shaped (row, step, input)."""
        return self._history[:, : self._steps.max()].copy()

    def restore(self, starts: Sequence[Any], history: np.ndarray, steps: np.ndarray) -> None:
        """Take up episodes of which each row has taken so many `steps`."""
        self.starts, self._history = list(starts), history[:, : steps.max()].copy()
        self._steps[:], self._in_step[:] = steps, False
        self.failures.clear()

    def close(self) -> None:
        _close_all(self._workers)
        self._in_step[:] = False

    def _catch_up(self, rows: np.ndarray, inputs: np.ndarray | None = None) -> None:
        """Bring `rows` to their latest step, whose inputs are given unless they have just begun."""
        if self.processes <= 1:
            shares = [(0, rows, inputs)] if rows.size else []
        else:
            places = self._place[rows]
            masks = {place: places == place for place in np.unique(places).tolist()}
            shares = [(p, rows[m], None if inputs is None else inputs[m]) for p, m in masks.items()]
        for place, own, own_inputs in shares:
            if own_inputs is not None and self._in_step[own].all():
                self._workers[place].send("step", own.tolist(), own_inputs)
            else:
                self._send_episodes(place, own)
        try:
            for place, own, _ in shares:
                self._collect(place, own)
        except BaseException:
            self.close()  # the other workers' answers would be taken for those of the next call
            raise

    def _send_episodes(self, place: int, rows: np.ndarray) -> None:
        episodes = [(self.starts[row], self._history[row, : self._steps[row]]) for row in rows]
        self._worker(place).send("play", rows.tolist(), episodes, self.renewal == Renewal.RESET)

    def _collect(self, place: int, rows: np.ndarray) -> None:
        suspects: set[int] = set()
        while True:
            try:
                outputs, failures = self._workers[place].receive(self.timeout_s)
                break
            except Crash as crash:
                self.crashes += 1
                self._drop(place)
                row = crash.row if crash.row in rows else int(rows[0])
                # The cause may lie in an earlier episode, so a row gets one try in a new process.
                if crash.hung or row in suspects:
                    self.failures[row] = str(crash)
                    rows = rows[rows != row]
                elif crash.starting and self.renewal == Renewal.RESET:
                    self.renewal = Renewal.INSTANCE
                suspects.add(row)
                self._send_episodes(place, rows)
        if failures:
            self.failures |= failures
            rows = rows[~np.isin(rows, list(failures))]
        if rows.size:
            if not self.outputs.size:
                self.outputs = np.zeros((self.n, outputs.shape[1]))
            self.outputs[rows], self._in_step[rows] = outputs, True

    def _replace_leaking(self) -> None:
        for place, worker in list(self._workers.items()):
            size_mb = worker.memory_mb()
            early_mb = self._early_mb.setdefault(place, size_mb)
            if size_mb > max(early_mb + LEAK_MB, 2 * early_mb):
                self._drop(place)

    def _worker(self, place: int) -> InProcess | Worker:
        if place not in self._workers:
            self._workers[place] = (Worker if self.processes else InProcess)(self.make)
        return self._workers[place]

    def _drop(self, place: int) -> None:
        self._in_step[self._place == place] = False
        self._early_mb.pop(place, None)
        if place in self._workers:
            self._workers.pop(place).close()


_pools: weakref.WeakSet[SimulatorPool] = weakref.WeakSet()


def close_simulators() -> None:
    """Close all of this process. A pool that is stepped again simulates its episodes anew."""
    for pool in list(_pools):
        pool.close()


def _make_room_for(processes: int) -> None:
    if processes > MAX_PROCESSES:
        raise UserError(
            f"The simulators would need {processes:,} processes, over the limit of "
            f"{MAX_PROCESSES}. Lower algorithm.num_envs."
        )
    # Each worker takes two open files, and the usual allowance is 256 or 1,024.
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if processes > 1 and 0 <= soft < (wanted := 2 * processes + 1024):
        with contextlib.suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _close_all(workers: dict[int, InProcess | Worker]) -> None:
    with contextlib.ExitStack() as closing:  # one that raises does not keep the others open
        while workers:
            closing.callback(workers.popitem()[1].close)
