"""The part of a task that runs on the flight computer."""

from abc import ABC, abstractmethod

import numpy as np

from spacectl.support.state import StatefulWithSettings


class OnBoard(StatefulWithSettings, ABC):
    """Builds the observation, and turns the controls into the actuators' commands.

    It holds no link to the task, and so knows only its constants and what it is handed. Every array
    has one row an episode.
    """

    # Inputs that no sensor gives, such as attitude targets. The task fills `guidance` with them.
    guidance_names: tuple[str, ...] = ()
    guidance: np.ndarray
    # Likewise for `reset` alone: how things stand when control begins, such as the flaps' angles.
    handover_names: tuple[str, ...] = ()
    handover: np.ndarray

    def reset(self, rows: np.ndarray, measured: np.ndarray) -> None:
        """Forget the last episode in `rows`, which `observe` is then called on."""

    @abstractmethod
    def observe(
        self,
        rows: np.ndarray,
        measured: np.ndarray,
        sent: np.ndarray,
        steps: np.ndarray,
        observation: np.ndarray,
    ) -> None:
        """Fill `rows` of `observation`.

        Args:
            rows: Those that have a new reading.
            measured: The measurements, after any navigation.
            sent: The latest controls, as they left the safety stage.
            steps: The clock.
            observation: What the network will read.
        """

    def allocate(self, controls: np.ndarray, measured: np.ndarray) -> np.ndarray:
        """The commands for the task's declared `actuators`. Called once a step."""
        return controls
