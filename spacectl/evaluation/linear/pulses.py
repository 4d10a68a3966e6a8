"""Fly copies of a case side by side, and add small pulses to what their plants are sent.

The loop is broken where `command_gain` acts. So the controller learns of a pulse only through its
sensors, as it would of an actuator's error. Copies share their random numbers, which cancel.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from spacectl.evaluation.batch import Batch
from spacectl.tasks.task import Task

# A last pair of copies gets other pulses: later, of another size, and on all controls at once.
# A loop that is linear, and does not change with time, answers them as the others predict.
# No limit cycle has a period that divides both delays.
CHECK_DELAY_STEPS = (3, 7)
_CHECK_SIZE = 2.7


class Answer(NamedTuple):
    """One case's, in shares of each control's range, for each unit of pulse."""

    # (steps, controls, controls), from the step after the pulse.
    response: np.ndarray
    # (steps, controls): by how much the copies contradict a linear loop that does not change.
    discrepancy: np.ndarray
    # The most by which an observation's distance from its copy's has grown in the last quarter.
    spreading: float
    # Whether the commands keep swinging to and fro by themselves.
    swings: bool
    # Whether a measurement is still about as far from its copy's as it ever was.
    stays_displaced: bool


def opened_controls(task: Task) -> list[int]:
    """An optional control, such as a magnetorquer that unloads wheels, stays closed."""
    essential = [i for i, control in enumerate(task.controls) if not control.optional]
    return essential or list(range(len(task.controls)))


def copies_needed(task: Task) -> int:
    return 2 * len(opened_controls(task)) + 2


def has_own_actuators(task: Task) -> bool:
    """Whether each control drives an actuator of like name, which the task serves in its step.

    Where an allocation shares the controls among the actuators, the loops are broken before it.
    """
    controls, actuators = (
        [each.name.partition("_")[0] for each in group]
        for group in (task.controls, task.declared_actuators)
    )
    return controls == actuators and not task.without_avionics


def half_ranges(task: Task) -> np.ndarray:
    """Of the commands that are pulsed."""
    controls = task.declared_actuators if has_own_actuators(task) else task.controls
    spans = np.array([controls[i].high - controls[i].low for i in opened_controls(task)], float)
    return np.where(np.isfinite(spans), spans / 2, 1.0)


class Pulses:
    """`batch` holds `copies_needed` rows of each case in a row, all at the operating point."""

    def __init__(self, batch: Batch, size: float):
        """`size` is that of a pulse, as a share of half its control's range."""
        self.batch, task = batch, batch.loop.task
        self.opened, self.copies = opened_controls(task), copies_needed(task)
        # A pulse after the stage would miss a delay that splits a step between two commands.
        inside = has_own_actuators(task) or (task.actuator_stage and not task.declared_actuators)
        self.size, self.unit = size, size * half_ranges(task)
        m = len(self.opened)
        self.weights = _CHECK_SIZE * (-0.8) ** np.arange(m) / np.sqrt(m) / len(CHECK_DELAY_STEPS)
        self.commands: list[np.ndarray] = []
        self.apart: list[np.ndarray] = []
        self.displaced: list[np.ndarray] = []
        owner, name = (task.actuator_stage, "apply") if inside else (task, "step")
        setattr(owner, name, self._tapped(getattr(owner, name)))

    def fly(self, steps: int) -> None:
        """On to `steps` after the pulse. Rows whose episodes end fly on."""
        task = self.batch.loop.task
        while len(self.apart) <= steps:
            self.batch.step()
            self.apart.append(self._between_checks(task.observation))
            measured = task.measured() if task.declared_measurements else task.observation[:, :0]
            self.displaced.append(self._between_checks(measured))
        self._commands, self._apart = np.array(self.commands), np.array(self.apart)
        self._displaced = np.array(self.displaced)

    def _between_checks(self, values: np.ndarray) -> np.ndarray:
        """How far each case's last two copies are apart, where that is clear of rounding."""
        up, down = values[self.copies - 2 :: self.copies], values[self.copies - 1 :: self.copies]
        apart = np.abs(up - down)
        return np.where(apart > 1e-4 * np.abs(down), apart, 0.0)

    def answer(self, case: int) -> Answer:
        commands = self._commands[1:, case * self.copies : (case + 1) * self.copies] / self.unit
        up, down = commands[:, 0::2], commands[:, 1::2]
        odd, even = (up - down) / 2, (up + down) / 2
        response = odd[:, :-1].transpose(0, 2, 1)
        predicted = np.zeros_like(odd[:, -1])
        for delay in CHECK_DELAY_STEPS:
            predicted[delay:] += response[:-delay] @ self.weights
        discrepancy = (odd[:, -1] - predicted) / _CHECK_SIZE
        # At a corner, such as a limit, a pulse up is not the mirror image of one down.
        lopsided = np.abs(even - even[:, :1]).max(axis=1) / _CHECK_SIZE
        discrepancy = np.where(lopsided > np.abs(discrepancy), lopsided, discrepancy)
        apart, late = self._apart[:, case], 3 * len(commands) // 4
        earlier = apart[:late].max(axis=0)
        seen = apart[: late // 2].any(axis=0)
        spreading = (apart[late:, seen].max(axis=0) / earlier[seen]).max(initial=0.0)
        displaced = self._displaced[:, case]
        stays = bool((displaced[late:].min(axis=0) > 0.9 * displaced.max(axis=0)).any())
        swings = _swings(self.size * even[:, 0])
        return Answer(response, discrepancy, float(spreading), swings, stays)

    def _tapped(self, receive: Callable[[np.ndarray], Any]) -> Callable[[np.ndarray], Any]:
        m = len(self.opened)
        first, check = np.zeros((2, m + 1, m))
        first[:m], check[m] = np.eye(m), self.weights
        pulses = {0: first} | dict.fromkeys(CHECK_DELAY_STEPS, check)

        def tapped(commands: np.ndarray) -> Any:
            pulse = pulses.get(len(self.commands))
            self.commands.append(commands[:, self.opened].astype(float))
            if pulse is not None:
                pairs = np.stack([pulse, -pulse], axis=1).reshape(self.copies, m) * self.unit
                commands = commands.astype(float)
                commands[:, self.opened] += np.tile(pairs, (len(commands) // self.copies, 1))
            return receive(commands)

        return tapped


def _swings(commands: np.ndarray) -> bool:
    """By over 1% of half their range, late in the response, with several turns."""
    late = commands[len(commands) // 2 :]
    above = late > late.mean(axis=0)
    turns = (above[1:] != above[:-1]).sum(axis=0)
    return bool(((turns >= 4) & (np.ptp(late[len(late) // 2 :], axis=0) > 0.02)).any())
