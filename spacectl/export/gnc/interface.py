"""What the flight code takes and gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from spacectl.control.loop import ControlLoop
from spacectl.control.policy import Policy
from spacectl.export.c_sources import identifiers
from spacectl.export.translate.graph import Buffer
from spacectl.export.translate.values import Kind
from spacectl.export.whole_controller import WholeController
from spacectl.tasks.task import Control

# Each array's place in C, and what starts the names of its indices.
ARRAYS = {
    "measured": ("input->measured", "GNC_MEASURED"),
    "guidance": ("input->guidance", "GNC_GUIDANCE"),
    "handover": ("input->handover", "GNC_HANDOVER"),
    "gains": ("parameters->gains", "GNC_GAIN"),
    "controls": ("output->controls", "GNC_CONTROL"),
    "command": ("output->command", "GNC_COMMAND"),
    "observation": ("output->observation", "GNC_OBSERVATION"),
    "network": ("output->network", "GNC_NETWORK"),
    "report": ("report", "GNC_REPORT"),
}


@dataclass(frozen=True)
class Interface:
    period_s: float
    measured: tuple[str, ...]
    guidance: tuple[str, ...]
    handover: tuple[str, ...]
    gains: dict[str, float]
    controls: tuple[Control, ...]
    command: tuple[Control, ...]
    # What the network reads, and what it gives before any limit, scaling or choice.
    observation: tuple[str, ...]
    network: tuple[str, ...]
    report: tuple[str, ...] = ()
    # Whether the command is anything but the controls.
    allocates: bool = False
    buffers: dict[str, Buffer] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, loop: ControlLoop, policy: Policy | None) -> "Interface":
        task, actions = loop.task, loop.actions
        scores = [
            f"{n}_{i}"
            for n, k in zip(actions.names, actions.choices, strict=False)
            for i in range(k)
        ]
        return cls(
            period_s=float(task.dt_s),
            measured=tuple(each.name for each in task.declared_measurements),
            guidance=tuple(task.on_board.guidance_names) if task.on_board else (),
            handover=tuple(task.on_board.handover_names) if task.on_board else (),
            gains=WholeController.of(loop).gains,
            controls=task.controls,
            command=task.declared_actuators or task.controls,
            observation=loop.controller.observation_names if policy else (),
            network=tuple(scores or actions.names),
        )

    def names(self, array: str) -> list[str]:
        return [getattr(each, "name", each) for each in getattr(self, array)]

    def indices(self, array: str) -> Sequence[str]:
        return identifiers(ARRAYS[array][1], self.names(array))

    def buffer(self, array: str) -> Buffer:
        suffixes = [f"[{name}]" for name in self.indices(array)]
        return self.buffers.setdefault(
            array, Buffer(ARRAYS[array][0], Kind.REAL, len(suffixes), suffixes)
        )

    def to_plain(self) -> dict[str, Any]:
        names = {array: self.names(array) for array in ARRAYS}
        return names | {"period_s": self.period_s, "allocates": self.allocates}
