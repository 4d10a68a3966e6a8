"""Each episode's avionics parameters, and the sensor and actuator stages that they call for."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from spacectl.avionics.actuators import ActuatorStage
from spacectl.avionics.delay_line import MAX_DELAY_STEPS
from spacectl.avionics.navigation import NavigationStage
from spacectl.avionics.sensors import SensorStage
from spacectl.config.avionics import ACTUATOR_PARAMETERS, AVIONICS, GAINS, SENSOR_PARAMETERS
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.physics.random import branch
from spacectl.support.state import Stateful
from spacectl.tasks.task import Task

# In the order in which the stages' resets take them.
_PARAMETERS = (*ACTUATOR_PARAMETERS, *SENSOR_PARAMETERS)
_IDEAL = np.array([[AVIONICS[name]] for name in _PARAMETERS], float)


def refusal(task: Task, name: str) -> str:
    """Why the avionics parameter `name` has no meaning for `task`; empty if it has one."""
    if task.without_avionics:
        return task.without_avionics
    if name in SENSOR_PARAMETERS and not task.declared_measurements:
        return (
            "it declares no measurements. Declare them as the task that `spacectl new-task` "
            "writes does, or vary the actuators only"
        )
    if name == "sensor_noise_scale" and not any(m.has_errors for m in task.declared_measurements):
        return "none of its measurements has any noise to scale. Give them some"
    actuators = task.declared_actuators or task.controls
    if name in (*GAINS, "actuator_lag_s") and any(each.choices for each in actuators):
        return "its controls are choices, with no values between them. Only a delay applies"
    return ""


def check_values(task: Task, task_name: str, name: str, values: np.ndarray) -> None:
    """Refuse an avionics parameter that `task` cannot have, or cannot have at these values."""
    if reason := refusal(task, name):
        raise UserError(f"{name} has no meaning for task={task_name}: {reason}.")
    if not (np.isfinite(values).all() and values.min() >= 0):
        raise UserError(f"{name} can come to {values.min():g}. Keep it at 0 or above.")
    longest_s = MAX_DELAY_STEPS * task.dt_s
    if name.endswith("delay_s") and values.max() > longest_s:
        raise UserError(
            f"{name}={values.max():g} is over the limit of {MAX_DELAY_STEPS:,} steps, which is "
            f"{longest_s:g} s for task={task_name}. Give a shorter delay, in seconds."
        )


def fit_navigation(config: RunConfig, task: Task) -> None:
    """Before the controller is built, which observes its estimates."""
    if not config.navigation.implementation:
        return
    if reason := refusal(task, "sensor_delay_s"):
        raise UserError(
            f"navigation={config.navigation.name} has no meaning for task={config.task.name}: "
            f"{reason.removesuffix(', or vary the actuators only')}."
        )
    task.navigation_stage = NavigationStage(config.navigation.build(config, task))


class Avionics(Stateful):
    """Fits `task` with the stages that the parameters `names` need. The others stay ideal.

    The task holds the stages, because it calls them in the middle of its step.
    """

    not_saved: ClassVar[tuple[str, ...]] = ("task",)

    def __init__(self, task: Task, names: Sequence[str]):
        self.task, self.names = task, tuple(names)
        self.context = np.tile([AVIONICS[name] for name in names], (task.n, 1))
        self.places = (np.array([_PARAMETERS.index(name) for name in names], int),)
        task.actuator_stage = task.sensor_stage = None
        if ACTUATOR_PARAMETERS.keys() & names:
            actuators = task.declared_actuators or task.controls
            low, high = np.array([(each.low, each.high) for each in actuators], float).T.copy()
            choices = [each.choices for each in actuators]
            scales = "actuator_gain" in names and not task.applies_actuator_gain
            task.actuator_stage = ActuatorStage(task.n, task.dt_s, low, high, choices, scales)
        sampled = any(each.sample_period_s for each in task.declared_measurements)
        if SENSOR_PARAMETERS.keys() & names or sampled or task.navigation_stage:
            task.sensor_stage = SensorStage(task.n, task.dt_s, task.declared_measurements)
            # The noise is tied to each row's case, and leaves the task's own draws as they are.
            task.sensor_stage.rng[:] = branch(task.rng)

    def lengthen_like(self, other: "Avionics") -> None:
        """Make the delay lines as long as `other`'s, so that its rows can be copied here."""
        for stage in ("actuator_stage", "sensor_stage"):
            if getattr(self.task, stage):
                length = getattr(other.task, stage).line.past.shape[1]
                getattr(self.task, stage).line.lengthen(length)

    def reset(self, rows: np.ndarray) -> None:
        """Before the task is reset."""
        if not (self.task.actuator_stage or self.task.sensor_stage):
            return
        task, values = self.task, _IDEAL.repeat(len(rows), 1)
        # The far tail of a normal distribution may reach below zero.
        values[self.places] = np.maximum(self.context.take(rows, 0), 0.0).T
        if task.actuator_stage:
            task.actuator_stage.reset(rows, *values[: len(ACTUATOR_PARAMETERS)])
        if task.navigation_stage:
            task.navigation_stage.read_at[rows] = -1
        if task.sensor_stage:
            task.sensor_stage.reset(rows, *values[len(ACTUATOR_PARAMETERS) :])
