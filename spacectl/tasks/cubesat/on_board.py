"""What the CubeSat's flight computer remembers and observes."""

import numpy as np

from spacectl.physics.compiled import kernel
from spacectl.tasks.cubesat.body import RATE
from spacectl.tasks.cubesat.sensors import MEASUREMENTS, Scales, observe
from spacectl.tasks.on_board import OnBoard


class CubesatOnBoard(OnBoard):
    """The policy observes the torque that it sent, not the one that has arrived."""

    def __init__(self, n: int, scales: Scales, max_torque_nm: float):
        self.settings = scales, max_torque_nm
        self.before, self.torque_nm = np.zeros((n, len(MEASUREMENTS))), np.zeros((n, 3))

    def reset(self, rows: np.ndarray, measured: np.ndarray) -> None:
        _take_short_way(measured)
        self.before[rows], self.torque_nm[rows] = measured[rows], 0.0

    def observe(
        self,
        rows: np.ndarray,
        measured: np.ndarray,
        sent: np.ndarray,
        steps: np.ndarray,
        observation: np.ndarray,
    ) -> None:
        _take_short_way(measured)
        observe(rows, measured, self.before, self.torque_nm, self.settings[0], observation)

    def allocate(self, controls: np.ndarray, measured: np.ndarray) -> np.ndarray:
        self.before[:], limit_nm = measured, self.settings[1]
        controls[:, :3].clip(-limit_nm, limit_nm, out=self.torque_nm)
        return controls


@kernel
def _take_short_way(measured: np.ndarray) -> None:
    """Near half a turn, noise or delay may leave the scalar part negative. Laws read this too."""
    for row in range(len(measured)):
        if measured[row, 0] < 0.0:
            measured[row, :RATE] *= -1.0
