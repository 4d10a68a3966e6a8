"""An export's C, compiled here, with the state of a batch of episodes."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from spacectl.errors import UserError
from spacectl.support.state import Stateful
from spacectl.tasks.outside.c_code.compiler import native_flags
from spacectl.tasks.outside.c_code.functions import CFunctions
from spacectl.tasks.task import Columns, Task

# In the order of the members of gnc_output_t.
OUTPUTS = ("command", "controls", "observation", "network")
# As in adapter.c.
_STEP, STEP_AFTER_SENT, _ALLOCATE_SENT, _REPORT = range(4)
_ALL = slice(None)


class FlightComputer(Stateful):
    """It listens to the task's sensors. A step that C refuses gives NaN.

    Args:
        task: The batch.
        sources: The export's files, with gnc.c first.
        interface: The names of its inputs and outputs, as export.json has them.
    """

    not_saved: ClassVar[tuple[str, ...]] = ("task", "columns")

    def __init__(self, task: Task, sources: Sequence[str], interface: Mapping[str, Any]):
        self.task, self.report_names = task, tuple(interface["report"])
        _check_fit(task, interface, sources[0])
        ends = np.cumsum([0, *(len(interface[name]) for name in OUTPUTS)]).tolist()
        self.columns = {name: slice(*ends[i : i + 2]) for i, name in enumerate(OUTPUTS)}
        self.functions = flight_functions(sources, interface, task.n)
        self.measured = np.zeros((task.n, len(task.declared_measurements)))
        self.outputs = np.zeros((task.n, self.functions.outputs))
        vars(task)["sense"] = self._sense

    def _sense(self, rows: np.ndarray | None = None) -> np.ndarray:
        """The readings are copied at once, since the Python on board may change them."""
        task, chosen = self.task, _ALL if rows is None or len(rows) == self.task.n else rows
        sensed = type(task).sense(task, rows)
        self.measured[chosen] = (task.sensor_stage.reading if task.sensor_stage else sensed)[chosen]
        return sensed

    def inputs(self) -> np.ndarray:
        """In the order of the members of gnc_input_t."""
        on_board = self.task.on_board
        names = [
            name for name in ("guidance", "handover") if getattr(on_board, f"{name}_names", ())
        ]
        parts = [self.measured, *(getattr(on_board, name) for name in names)]
        return np.hstack(parts) if names else self.measured

    def output(self, name: str) -> np.ndarray:
        return self.outputs[:, self.columns[name]]

    def reset(self, rows: np.ndarray) -> None:
        self.functions.started[rows] = False

    def step(self, sent: np.ndarray | None = None) -> None:
        """Fill the outputs. With `sent`, the C is told first that these were its last controls."""
        self.outputs = self._call(_STEP if sent is None else STEP_AFTER_SENT, sent)

    def finish(self, controls: np.ndarray | None = None) -> np.ndarray:
        """Move the state on, and return the command: that for `controls`, if they are others."""
        if controls is not None:
            own = self.output("controls")
            changed = ((controls != own) & np.isfinite(own)).any(axis=1)
            if changed.any():
                self.outputs = self._call(np.where(changed, _ALLOCATE_SENT, _STEP), controls)
        self.functions.keep(_ALL)
        return self.output("command").copy()

    def report(self) -> Columns:
        figures = self._call(_REPORT, None).T if self.report_names else ()
        return dict(zip(self.report_names, figures, strict=False))

    def _call(self, mode: Any, sent: np.ndarray | None) -> np.ndarray:
        modes = np.full(self.task.n, mode, float)[:, None]
        sent = self.task.sent_controls if sent is None else sent
        return self.functions.step(_ALL, modes, self.inputs(), sent)


def flight_functions(sources: Sequence[str], interface: Mapping[str, Any], n: int) -> CFunctions:
    adapter, hints = (str(Path(__file__).with_name(name)) for name in ("adapter.c", "hints.h"))
    code = SimpleNamespace(name="code", file=adapter, sources=[*sources, hints], constants={})
    outputs = max(sum(len(interface[name]) for name in OUTPUTS), len(interface["report"]))
    try:
        functions = CFunctions(code, "flight", n, outputs, [*native_flags(), "-include", hints])
    except UserError as error:
        raise UserError(str(error).replace(adapter, sources[0], 1)) from None
    functions.title = sources[0]
    return functions


def _check_fit(task: Task, interface: Mapping[str, Any], file: str) -> None:
    for name, wanted in (
        ("measured", [each.name for each in task.declared_measurements]),
        ("guidance", list(getattr(task.on_board, "guidance_names", ()))),
        ("handover", list(getattr(task.on_board, "handover_names", ()))),
        ("controls", [each.name for each in task.controls]),
        ("command", [each.name for each in task.declared_actuators or task.controls]),
        ("period_s", task.dt_s),
    ):
        if interface[name] != wanted:
            raise UserError(
                f"{file} has {name} = {interface[name]}, but this task has {wanted}. Keep the task "
                "that it was exported for, or export again."
            )
