"""A reward in a user's file."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar, cast

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.control.reward.config import OwnRewardConfig
from spacectl.control.reward.stage import RewardStage
from spacectl.errors import UserError
from spacectl.support.state import StatefulWithSettings
from spacectl.tasks.outside.own.loader import blaming, own_class
from spacectl.tasks.task import Columns, Task

# Working out the signals again costs time, so only so many steps are checked in full.
_CHECKED_STEPS = 300


class Reward(StatefulWithSettings, ABC):
    """What a step is paid, in each of `task.n` episodes. Keep any state in arrays."""

    not_saved: ClassVar[tuple[str, ...]] = ("task", "constants")

    def __init__(self, config: RunConfig, task: Task):
        self.task, self.constants = task, cast(OwnRewardConfig, config.reward).constants

    def reset(self, rows: np.ndarray) -> None:
        """New episodes have begun in `rows`."""

    @abstractmethod
    def step(self, signals: Columns, controls: Columns) -> np.ndarray:
        """One number a row, from the task's signals after the step and the controls as sent."""


class OwnRewardStage(RewardStage):
    not_saved: ClassVar[tuple[str, ...]] = ("task", "_steps")

    def __init__(self, config: RunConfig, task: Task):
        super().__init__(config, task)
        settings = cast(OwnRewardConfig, config.reward)
        self.file, self.replaces = Path(settings.file), settings.mode == "replace"
        # In a stream that the algorithm neither weights nor discounts apart, if there is one.
        special = config.algorithm.reward_streams_named()
        self.stream = next((i for i, s in enumerate(task.reward_streams) if s not in special), 0)
        with own_class(config, "reward", Reward) as found:
            self.own: Reward = found(config, task)
        self._steps = 0

    def apply(self) -> None:
        task = self.task
        names = (control.name for control in task.controls)
        controls = dict(zip(names, task.sent_controls.T.copy(), strict=True))
        # Copies, so that arithmetic in place cannot move the plant.
        signals = {name: np.array(values) for name, values in task.signals().items()}
        self._steps += 1
        before = self._outcome()
        with blaming(self.file):
            paid = np.array(self.own.step(signals, controls), float)
        if changed := [name for name, now in self._outcome().items() if now != before[name]]:
            raise UserError(
                f"{self.file}: step changes the task's {changed[0]}, so its results would not be "
                "the task's. Only read `self.task`, and copy an array before you change it."
            )
        if paid.shape != (task.n,):
            raise UserError(
                f"{self.file}: step gives the shape {paid.shape}. It must give one number for "
                f"each episode, here {(task.n,)}."
            )
        if self.replaces:
            task.reward[:] = 0.0
        task.reward[:, self.stream] += paid

    def reset(self, rows: np.ndarray) -> None:
        with blaming(self.file):
            self.own.reset(rows)

    def _outcome(self) -> dict[str, bytes]:
        """What a reward must leave alone, since runs are paired whatever their rewards."""
        task = self.task
        arrays = {name: getattr(task, name) for name in ("success", "terminated", "observation")}
        if self._steps <= _CHECKED_STEPS:
            arrays = {**task.signals(), **arrays}
        return {name: np.asarray(values).tobytes() for name, values in arrays.items()}
