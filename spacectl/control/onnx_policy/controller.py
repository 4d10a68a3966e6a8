"""`controller=onnx`: it learns nothing, so it is a run like a fixed law's."""

from typing import cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.control.actions import ActionMap
from spacectl.control.architectures.controllers import Controller
from spacectl.control.onnx_policy.config import OnnxConfig
from spacectl.control.onnx_policy.network import load_network
from spacectl.errors import UserError, warn
from spacectl.tasks.task import Task


class OnnxController(Controller):
    """The model sees what a policy would see, and its outputs become the controls."""

    def __init__(self, config: RunConfig, task: Task):
        super().__init__(config, task)
        settings = cast(OnnxConfig, config.controller)
        self.outputs = ()
        self.network = network = load_network(str(settings.file), settings.digest)
        self.actions = ActionMap.of(config.actions, task.controls)
        self.memory = np.zeros((task.n, network.memory_size))
        # RLlib exports a Gaussian: the means, then the logarithms of the standard deviations.
        self.is_gaussian = not (self.actions.discrete or network.is_ours) and (
            network.output_size == 2 * len(self.actions.names)
        )
        self._check_fit(config.task.name)
        self.meaning = settings.output
        if settings.output == "auto":
            self.meaning = self._likely_meaning(config.task.env_takes_controls)

    def reset(self, rows: np.ndarray) -> None:
        super().reset(rows)
        self.memory[rows] = 0.0

    def controls(self, outputs: np.ndarray) -> np.ndarray:
        actions = self.actions
        output = self.network(self.observe(), self.memory, self.task.steps == 0)
        if self.is_gaussian:
            output = output[:, : len(actions.names)]
        if output.shape[1] != len(actions.names):  # a score for each choice
            return actions.values(actions.best(output))
        if self.meaning == "physical":
            return np.clip(output.astype(float), actions.low, actions.high)
        if not actions.discrete:
            return actions.values(np.tanh(output) if self.meaning == "squashed" else output)
        index = np.rint(np.nan_to_num(output, nan=-1.0)).astype(int)
        if (index < 0).any() or (index >= actions.choices).any() or (index != output).any():
            raise UserError(
                f"{self.network.file} gives outputs from {output.min():g} to {output.max():g}, "
                f"which are not indices of {actions.choices} choices. Keep the `actions` that it "
                "was trained with, or add controller.output=physical."
            )
        return actions.values(index)

    def _likely_meaning(self, env_takes_controls: bool) -> str:
        """A file does not say what its outputs mean, so each guess is voiced."""
        network, actions = self.network, self.actions
        if self.is_gaussian:
            warn(
                f"{network.file} gives two numbers a control, which are taken for the means and "
                "log-stds of RLlib's PPO, in [-1, 1]. Set controller.output=action to confirm "
                "that, squashed for its SAC, or physical if it had normalize_actions=False."
            )
            return "action"
        if not (network.is_ours or env_takes_controls):
            return "action"
        same = set(actions.low) == {-1} and set(actions.high) == {1}
        if network.is_ours or actions.discrete or same or network.largest_outputs.max() > 1 + 1e-6:
            return "physical"
        # A tanh reaches its bounds, whereas a policy that is merely gentle does not.
        is_squashed = network.largest_outputs.max() > 0.9999
        taken = "stretched to the controls' limits" if is_squashed else "taken as they are"
        warn(
            f"The outputs of {network.file} stay within [-1, 1], as those of Stable-Baselines3's "
            f"SAC and TD3 actors do. They are {taken}. Set controller.output=action to stretch "
            "them, or physical if they are in the controls' units."
        )
        return "action" if is_squashed else "physical"

    def _check_fit(self, task_name: str) -> None:
        network, actions = self.network, self.actions
        observations = list(self.observation_names)
        sizes = {len(actions.names), *([sum(actions.choices)] if actions.discrete else [])}
        fits = self.is_gaussian or network.output_size in sizes
        if network.observation.size != len(observations) or not fits:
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
