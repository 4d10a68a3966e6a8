"""Hold the C to the Python, step by step, over whole dispersed episodes.

Python flies, and the C reads the same sensors. Rounding must not build up between them, or a law
with a switch would part from its own C. So the C is told Python's controls, and Python takes the
C network's outputs, once those have been compared with its own.
"""

import copy
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.control.flight_code.computer import FlightComputer
from spacectl.control.loop import ControlLoop
from spacectl.control.network import forward, memory_size
from spacectl.control.policy import Policy
from spacectl.errors import Crash, UserError
from spacectl.export.gnc.sources import FlightCode
from spacectl.export.translate.values import Untranslatable
from spacectl.tasks.task import Control

EPISODES, MOST_STEPS = 32, 20_000
# Of random numbers, so that these cases are neither the test's nor a verification's.
STREAM = 2
# As shares of half a range, or for the network's inputs and outputs of their size plus 1.
TOLERANCES = {
    "observation": 1e-5,
    "network": 1e-4,
    "controls": 1e-5,
    "command": 1e-5,
    "report": 1e-6,
}
_RECORDED_EPISODES = 3


@dataclass
class Replay:
    largest_difference: float = 0.0
    steps: int = 0
    # For some episodes, one row a step: the inputs, and then the controls of the step before.
    recorded: list[list[np.ndarray]] = field(default_factory=list)


@contextmanager
def written(code: FlightCode) -> Iterator[Path]:
    with TemporaryDirectory(prefix="spacectl-export-") as folder:
        for name, data in code.files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(data)
        yield Path(folder)


def dispersed(config: RunConfig) -> RunConfig:
    """With the task's envelope and realistic avionics, where the run had none of its own."""
    config = copy.deepcopy(config)
    if (config.evaluation.randomization or config.randomization.name) == "none":
        config.evaluation.randomization = "envelope" if "envelope" in config.task.ranges else None
    config.avionics.name = "realistic"
    return config


def replay(config: RunConfig, policy: Policy | None, code: FlightCode) -> Replay:
    """Raises Untranslatable at the first mismatch, and if the C does not compile or crashes."""
    loop = ControlLoop(dispersed(config), EPISODES, "test")
    with closing(loop.task), written(code) as folder, np.errstate(all="ignore"):
        if policy:
            loop.attach(policy)
        sources = [str(folder / name) for name in code.to_compile()]
        try:
            computer = FlightComputer(loop.task, sources, code.interface.to_plain())
        except UserError as error:
            raise Untranslatable(
                f"the C does not compile:\n{str(error).partition(':')[2]}"
            ) from None
        try:
            return _Replay(loop, policy if code.interface.network else None, code, computer).run()
        except Crash as error:
            raise Untranslatable(str(error).replace(f"{folder}/", "")) from None


class _Replay:
    def __init__(
        self, loop: ControlLoop, policy: Policy | None, code: FlightCode, computer: FlightComputer
    ):
        self.loop, self.policy, self.computer = loop, policy, computer
        self.interface, self.found = code.interface, Replay()
        # Single precision is judged in closed loop, and only measured here.
        self.is_judged = not code.single
        self.memory = np.zeros((loop.n, memory_size(policy.layers) if policy else 0), np.float32)
        # A row flies two episodes if there is time, since the second shows what a reset forgets.
        self.episodes, self.sane = np.zeros(loop.n, int), np.ones(loop.n, bool)
        self.found.recorded = [[] for _ in range(_RECORDED_EPISODES)]
        self.allocated: tuple[np.ndarray, np.ndarray] | None = None
        if on_board := loop.task.on_board:
            self.allocate, vars(on_board)["allocate"] = on_board.allocate, self._allocate

    def _allocate(self, controls: np.ndarray, measured: np.ndarray) -> np.ndarray:
        given = np.array(controls, float)
        command = self.allocate(controls, measured)
        self.allocated = given, np.array(command, float)
        return command

    def run(self) -> Replay:
        loop = self.loop
        loop.start(loop.config.evaluation.seed, runner=STREAM)
        for _ in range(MOST_STEPS):
            ended = self._step()
            if ended.size:
                self._compare_reports(ended)
                self.episodes[ended] += 1
                loop.restart(ended)
                self.computer.reset(ended)
                self.memory[ended], self.sane[ended] = 0.0, True
            if (
                self.episodes.min()
                and (loop.task.steps >= min(5, loop.task.max_steps - 1))[self.episodes == 1].all()
            ):
                break
        if problem := self.computer.functions.static_state():
            raise Untranslatable(problem.rstrip("."))
        if not self.found.steps:
            raise Untranslatable("Python gives no finite command to compare with. Run check-task")
        return self.found

    def _step(self) -> np.ndarray:
        loop, computer, policy = self.loop, self.computer, self.policy
        inputs, sent = computer.inputs().copy(), loop.task.sent_controls.copy()
        self.sane &= np.isfinite(inputs).all(axis=1) & np.isfinite(loop.observation).all(axis=1)
        computer.step(sent)
        action, wanted = np.empty((loop.n, 0)), {}
        if policy:
            scores = forward(policy.layers, policy.normaliser(loop.observation), self.memory)
            wanted = {"observation": loop.observation.copy(), "network": scores}
            own = computer.output("network").astype(np.float32)
            action = policy.actions.best(np.where(np.isfinite(own), own, scores))
        self.allocated, outputs = None, computer.outputs
        ended = loop.step(action)
        wanted["controls"] = wanted["command"] = loop.task.sent_controls
        self.sane &= np.isfinite(wanted["controls"]).all(axis=1)
        if self.interface.allocates:
            if self.allocated is None or not np.array_equal(
                self.allocated[0], wanted["controls"], True
            ):
                raise Untranslatable(
                    "the task's step does not allocate the controls as they were sent. Declare "
                    "its `actuators`, and call self.actuate(self.on_board.allocate(...))"
                )
            wanted["command"] = self.allocated[1]
        computer.finish()
        for name, values in wanted.items():
            self._compare(name, values, outputs[:, computer.columns[name]], self.sane)
        self.found.steps += int(self.sane.sum())
        for row, steps in enumerate(self.found.recorded):
            if self.sane[row] and not self.episodes[row]:
                steps.append(np.concatenate([inputs[row], sent[row]]))
        return ended

    def _compare_reports(self, ended: np.ndarray) -> None:
        if own := self.computer.report():
            figures, rows = self.loop.episodes(np.arange(self.loop.n)), np.zeros(self.loop.n, bool)
            rows[ended] = (self.sane & np.isfinite(self.computer.inputs()).all(axis=1))[ended]
            wanted = np.column_stack([figures.get(name, own[name]) for name in own])
            self._compare("report", wanted, np.column_stack([*own.values()]), rows)

    def _compare(self, name: str, python: np.ndarray, c: np.ndarray, rows: np.ndarray) -> None:
        described = getattr(self.interface, name)
        scale = half_ranges(described) if name in ("controls", "command") else 1 + np.abs(python)
        differences = np.where(
            rows[:, None], np.nan_to_num(np.abs(c - python) / scale, nan=np.inf), 0
        )
        row, column = np.unravel_index(differences.argmax(), differences.shape)
        if self.is_judged and differences[row, column] > TOLERANCES[name]:
            raise Untranslatable(
                f"the C differs from Python. In step {self.loop.task.steps[row]} of an episode, "
                f"{name}[{self.interface.names(name)[column]}] is {c[row, column]:.9g} in C and "
                f"{python[row, column]:.9g} in Python. Look for state outside the arrays that "
                "__init__ makes, for state that `reset` does not clear, and for anything that "
                "mixes the rows of a batch"
            )
        if name not in ("observation", "report"):
            self.found.largest_difference = max(
                self.found.largest_difference, float(differences.max())
            )


def half_ranges(controls: tuple[Control, ...]) -> np.ndarray:
    spans = np.array([control.high - control.low for control in controls], float)
    return np.where(np.isfinite(spans) & (spans > 0), spans / 2, 1.0)
