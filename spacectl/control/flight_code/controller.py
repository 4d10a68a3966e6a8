"""The controller of an export's folder. All that reaches the actuators comes from its C."""

from pathlib import Path
from typing import cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.control.architectures.controllers import Controller
from spacectl.control.flight_code.computer import FlightComputer
from spacectl.control.flight_code.config import FlightCodeConfig
from spacectl.tasks.task import Columns, Task


class FlightCodeController(Controller):
    def __init__(self, config: RunConfig, task: Task):
        super().__init__(config, task)
        settings = cast(FlightCodeConfig, config.controller)
        sources = [str(Path(settings.file).parent / name) for name in settings.sources]
        self.outputs, self.allocates = (), bool(settings.interface["allocates"])
        self.computer = FlightComputer(task, [settings.file, *sources], settings.interface)
        if self.allocates:
            vars(task.on_board)["allocate"] = self._allocate

    def reset(self, rows: np.ndarray) -> None:
        self.computer.reset(rows)

    def controls(self, outputs: np.ndarray) -> np.ndarray:
        self.computer.step()
        return self.computer.output("controls").copy() if self.allocates else self.computer.finish()

    def _allocate(self, controls: np.ndarray, measured: np.ndarray) -> np.ndarray:
        return self.computer.finish(controls)

    def metrics(self) -> Columns:
        return self.computer.report()
