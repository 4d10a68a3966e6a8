"""The portable Policy: everything needed to act, stored without pickle, run by NumPy alone."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from spacectl.control.actions import ActionMap
from spacectl.control.network import Layer, forward, memory_size
from spacectl.errors import UserError, suggest
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.readers.user_files import digest
from spacectl.support.files import load_tree, read_json, save_tree, write_json
from spacectl.support.resources import packaged
from spacectl.tasks.outside.gym.spaces import action_in, controls_of

FORMAT_VERSION = 1


@dataclass
class Normaliser:
    """Observations become clip((observation - mean) / std, -limit, limit)."""

    mean: np.ndarray
    std: np.ndarray
    limit: float = 10.0

    @classmethod
    def identity(cls, size: int) -> "Normaliser":
        return cls(np.zeros(size, np.float32), np.ones(size, np.float32), 1e30)

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        scaled = observation - self.mean
        scaled /= self.std
        return scaled.clip(-self.limit, self.limit, out=scaled)


@dataclass
class Policy:
    """A trained network with its normaliser, recurrent state and action scaling."""

    layers: list[Layer]
    normaliser: Normaliser
    actions: ActionMap
    observation_names: list[str]
    # The resolved config of the run that trained it, as plain data.
    config: dict[str, Any]
    # Named bundles of arrays that travel with the policy, such as a supervisor's detector.
    extras: dict[str, Any] = field(default_factory=dict)
    # Of the plant, controller and cases that it was chosen on. None if from release 0.1 or 0.2.
    fingerprint: Fingerprint | None = field(default=None, compare=False, repr=False)
    _memory: np.ndarray | None = field(default=None, init=False, repr=False)

    def act(self, observation: ArrayLike) -> np.ndarray:
        """The action without exploration, as the task's Gymnasium env takes it.

        Args:
            observation: One, in the order of `observation_names`, or a batch with one a row.

        Returns:
            Values in [-1, 1], or the indices of discrete choices. A batch gives one row each.
        """
        if isinstance(observation, dict):
            raise UserError("act takes numbers. For a Dict, call policy.act_in(env, observation).")
        batch = np.atleast_2d(np.asarray(observation, np.float32))
        if batch.shape[1:] != self.normaliser.mean.shape:
            raise UserError(
                f"The policy takes {len(self.observation_names)} observations "
                f"({', '.join(self.observation_names)}), but got shape {np.shape(observation)}."
            )
        if self._memory is None or len(self._memory) != len(batch):
            self._memory = np.zeros((len(batch), memory_size(self.layers)), np.float32)
        action = self.actions.best(forward(self.layers, self.normaliser(batch), self._memory))
        return action[0] if np.ndim(observation) == 1 else action

    def control(self, observation: ArrayLike) -> np.ndarray:
        """As `act`, in physical units: the values named in `actions.names`."""
        return self.actions.values(self.act(observation))

    def act_in(self, env: gymnasium.Env[Any, Any], observation: Any) -> Any:
        """As `act`, for one observation, in the spaces of the environment that it was trained on.

        Args:
            env: The Gymnasium environment that `task.id` names, or the task's own.
            observation: As its `reset` or `step` gave it.

        Returns:
            What its `step` takes.
        """
        flat: Any = gymnasium.spaces.flatten(env.observation_space, observation)
        if self.config["task"]["name"] != "gym":
            return self.act(flat)
        if [control.name for control in controls_of(env.action_space)] != self.actions.names:
            raise UserError(
                f"The policy gives {', '.join(self.actions.names)}, which does not fit the action "
                f"space {env.action_space}. A hybrid needs its law: use spacectl.evaluate."
            )
        return action_in(env.action_space, self.control(flat))

    def reset(self, rows: np.ndarray | None = None) -> None:
        """Clear the recurrent state. Call it when an episode starts.

        Args:
            rows: The rows of the batch that start anew; by default all.
        """
        if self._memory is not None:
            self._memory[slice(None) if rows is None else rows] = 0.0

    def digest(self) -> str:
        """Of all that decides its actions, however and wherever that is stored."""

        def content(array: Any) -> Any:
            data = np.ascontiguousarray(array)
            if not isinstance(array, np.ndarray):
                return array.item()
            return [str(data.dtype), data.shape, hashlib.sha256(data.tobytes()).hexdigest()]

        return digest(
            json.dumps(self.to_tree() | {"config": 0}, default=content, sort_keys=True), 12
        )

    def to_tree(self) -> dict[str, Any]:
        return {
            "layers": self.layers,
            "normaliser": vars(self.normaliser),
            "actions": self.actions.to_plain(),
            "observation_names": self.observation_names,
            "config": self.config,
            "extras": self.extras,
        }

    @classmethod
    def from_tree(cls, tree: dict[str, Any]) -> "Policy":
        normaliser, actions = Normaliser(**tree["normaliser"]), ActionMap(**tree["actions"])
        return cls(**{**tree, "normaliser": normaliser, "actions": actions})

    def save(self, folder: str | Path) -> None:
        """Write `policy.json` and `weights.npz` into `folder`, which is made if need be."""
        tree = self.to_tree()
        readable = {key: tree.pop(key) for key in ("observation_names", "actions", "config")}
        # Policies are shared, so the trainer's folder names stay out of them.
        readable["config"] = self.config | {"output": "runs"}
        if self.fingerprint:
            readable["fingerprint"] = self.fingerprint.to_plain()
        save_tree(Path(folder, "weights.npz"), tree)
        write_json(Path(folder, "policy.json"), {"format_version": FORMAT_VERSION, **readable})

    @classmethod
    def load(cls, source: str | Path) -> "Policy":
        """Read a stored policy. This runs none of its author's code.

        Args:
            source: A policy folder, a run folder, or a shipped policy's name.
        """
        folder = find_policy(source)
        readable = read_json(folder / "policy.json")
        if readable.pop("format_version", None) != FORMAT_VERSION:
            raise UserError(f"{folder} has a format newer than this spacectl's. Upgrade spacectl.")
        if "fingerprint" in readable:
            readable["fingerprint"] = Fingerprint.from_plain(readable["fingerprint"])
        return cls.from_tree({**readable, **load_tree(folder / "weights.npz")})


def find_policy(source: str | Path) -> Path:
    shipped = packaged("results/policies")
    for folder in (Path(source), Path(source, "policy"), shipped / source):
        if (folder / "policy.json").is_file():
            return folder
    names = [file.parent.name for file in shipped.glob("*/policy.json")]
    raise UserError(
        f"{source} holds no policy. Give a policy folder, the folder of one trained run, "
        f"or a shipped policy's name. {suggest(str(source), names)}"
    )
