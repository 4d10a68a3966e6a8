"""What surrounds a policy in the control loop, as the numbers that flight code needs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from spacectl.config.resolve import to_plain
from spacectl.config.schema import DEFAULT_LAW
from spacectl.control.architectures.controllers import Classical, GainScheduling, Hybrid
from spacectl.control.loop import ControlLoop
from spacectl.tasks.law import Law, gain_values
from spacectl.tasks.task import Control


@dataclass(frozen=True)
class WholeController:
    period_s: float | None
    observations: tuple[str, ...]
    controls: tuple[Control, ...]
    uses_baseline: bool
    gives_gains: bool
    # How many past commands the policy sees.
    history: int
    # The classical law's nominal gains, and what else export.json says of that law.
    gains: dict[str, float]
    law: dict[str, Any] | None

    @staticmethod
    def describes(loop: ControlLoop) -> bool:
        """It knows of no other `controller.observes`, nor of gains that a policy adds to."""
        controller = loop.controller
        return controller.observes == ("task",) and getattr(controller, "signed", None) is None

    @classmethod
    def of(cls, loop: ControlLoop) -> "WholeController":
        task, controller, config = loop.task, loop.controller, loop.config
        classical = loop.supervisor.standby if loop.supervisor else None
        classical = controller if isinstance(controller, Classical) else classical
        gains = _named_gains(loop, classical.baseline) if classical else {}
        history = getattr(config.controller, "command_history", 0)
        names, added = controller.observation_names, history + isinstance(controller, Hybrid)
        return cls(
            # A Gymnasium environment does not say how long its step is.
            period_s=None if config.task.name == "gym" else float(task.dt_s),
            observations=names[: len(names) - added * len(task.controls)],
            controls=task.controls,
            uses_baseline=isinstance(controller, Hybrid),
            gives_gains=isinstance(controller, GainScheduling),
            history=history,
            gains=gains,
            law=_law(loop, classical.baseline) if classical else None,
        )

    @property
    def low(self) -> np.ndarray:
        return np.array([control.low for control in self.controls], np.float32)

    @property
    def high(self) -> np.ndarray:
        return np.array([control.high for control in self.controls], np.float32)

    @property
    def centre(self) -> np.ndarray:
        return (self.high + self.low) / 2

    @property
    def half_range(self) -> np.ndarray:
        return (self.high - self.low) / 2

    @property
    def control_names(self) -> list[str]:
        return [control.name for control in self.controls]

    @property
    def output_names(self) -> list[str]:
        return list(self.gains) if self.gives_gains else self.control_names

    def share(self, command: np.ndarray) -> np.ndarray:
        """A command as the policy sees it: -1 at its lower limit, 1 at its upper one."""
        return (command.clip(self.low, self.high) - self.centre) / self.half_range

    def output(self, policy_output: np.ndarray, baseline_command: np.ndarray) -> np.ndarray:
        if self.gives_gains:
            return np.array(list(self.gains.values())) * 10 ** (policy_output / 20)
        if self.uses_baseline:
            policy_output = policy_output + baseline_command.clip(self.low, self.high)
        return policy_output.clip(self.low, self.high)

    def to_plain(self) -> dict[str, Any]:
        """Its part of export.json."""
        return {
            "period_s": self.period_s,
            "limits": {c.name: [float(c.low), float(c.high)] for c in self.controls},
            "gains": self.gains,
            "baseline": self.law,
        }

    def interface(self) -> dict[str, Any]:
        return {
            "observations": list(self.observations),
            "baseline_command": self.control_names if self.uses_baseline else [],
            "last_command": self.control_names if self.history else [],
            "command_history": self.history,
            "gives": "gains" if self.gives_gains else "command",
            "outputs": self.output_names,
        }


def _named_gains(loop: ControlLoop, law: Law) -> dict[str, float]:
    """A gain without a single value, as in a schedule, is a factor, and its name says so."""
    names = []
    for name in law.gain_names:
        scheduled = any(f"_{column}".endswith(f"_{name}") for column in law.gain_schedule())
        names.append(f"{name}_factor" if scheduled or name in law.factor_names else name)
    return dict(zip(names, gain_values(loop.config, law).tolist(), strict=True))


def _law(loop: ControlLoop, law: Law) -> dict[str, Any]:
    config = to_plain(loop.config)
    # A task's own law has its settings among the task's. Those that are gains may have been tuned.
    settings = (
        config["task"].get("baseline", {})
        if loop.config.baseline.name == DEFAULT_LAW
        else config["baseline"]
    )
    left_out = {"name", "gains", "file", *law.gain_names}
    return {
        "name": loop.config.baseline.name,
        "settings": {key: value for key, value in settings.items() if key not in left_out},
        "schedule": {name: column.tolist() for name, column in law.gain_schedule().items()},
    }
