"""`controller=onnx`: it learns nothing, so it is a run like a fixed law's."""

from typing import cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.control.actions import ActionMap
from spacectl.control.architectures.controllers import Controller
from spacectl.control.onnx_policy.config import OnnxConfig
from spacectl.control.onnx_policy.network import load_network
from spacectl.errors import UserError
from spacectl.tasks.task import Task


class OnnxController(Controller):
    """The model sees what a policy would see, and its outputs become the controls."""

    def __init__(self, config: RunConfig, task: Task):
        super().__init__(config, task)
        settings = cast(OnnxConfig, config.controller)
        self.outputs = ()
        self.network = network = load_network(str(settings.file), settings.digest)
        self.actions = ActionMap.of(config.actions, task.controls)
        self.is_physical = settings.output == "physical" or (
            settings.output == "auto" and (network.is_ours or config.task.env_takes_controls)
        )
        self.memory = np.zeros((task.n, network.memory_size))
        self._check_fit(config.task.name)

    def reset(self, rows: np.ndarray) -> None:
        super().reset(rows)
        self.memory[rows] = 0.0

    def controls(self, outputs: np.ndarray) -> np.ndarray:
        actions = self.actions
        output = self.network(self.observe(), self.memory, self.task.steps == 0)
        if output.shape[1] != len(actions.names):  # a score for each choice
            return actions.values(actions.best(output))
        if self.is_physical:
            return np.clip(output.astype(float), actions.low, actions.high)
        if not actions.discrete:
            return actions.values(output)
        index = np.rint(np.nan_to_num(output, nan=-1.0)).astype(int)
        if (index < 0).any() or (index >= actions.choices).any() or (index != output).any():
            raise UserError(
                f"{self.network.file} gives outputs from {output.min():g} to {output.max():g}, "
                f"which are not indices of {actions.choices} choices. Keep the `actions` that it "
                "was trained with, or add controller.output=physical."
            )
        return actions.values(index)

    def _check_fit(self, task_name: str) -> None:
        network, actions = self.network, self.actions
        observations = list(self.observation_names)
        sizes = {len(actions.names), *([sum(actions.choices)] if actions.discrete else [])}
        if network.observation.size != len(observations) or network.output_size not in sizes:
            scores = f" or {sum(actions.choices)} scores" if actions.discrete else ""
            raise UserError(
                f"{network.file} takes {network.observation.name} shaped {network.shown_input} and "
                f"gives {network.fetched[0]} shaped (batch, {network.output_size}), but "
                f"task={task_name} has observations shaped (batch, {len(observations)}) and "
                f"controls shaped (batch, {len(actions.names)}){scores}. Give the task, and any "
                "`actions`, that it was trained with. A hybrid's export needs its run folder."
            )
        for key, wanted in (("observations", observations), ("outputs", actions.names)):
            if network.names(key) not in (None, wanted):
                raise UserError(
                    f"{network.file} has the {key} {network.names(key)}, but task={task_name} has "
                    f"{wanted}. Give the task that it was trained on. A hybrid's export needs its "
                    "run folder."
                )
