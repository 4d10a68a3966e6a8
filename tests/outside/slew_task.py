"""The reward, success and start of `spacectl new-task`'s slew, around an FMU."""

import numpy as np

from spacectl.physics.random import uniform_rows
from spacectl.tasks import Baseline, FmuTask


class SlewTask(FmuTask):
    higher_is_better = ()

    def start(self, rows):
        largest = np.radians(60.0)
        return {"angle": uniform_rows(self.rng, rows, 1, -largest, largest)}

    def score(self, controls):
        error_deg = np.degrees(np.abs(self.value("angle_rad")))
        self.reward[:, 0] = 1.0 / np.sqrt(1.0 + error_deg) - 0.1 * np.abs(controls[:, 0]) / 0.05
        self.reward -= self.constants["step_cost"]
        self.terminated[:] = error_deg > 180.0
        self.success[:] = error_deg < 1.0

    def metrics(self):
        error_deg = np.degrees(np.abs(self.value("angle_rad")))
        return {"final_error_deg": error_deg, "impulse_Nms": self.value("impulse_Nms")}

    def baseline(self):
        return ProportionalDerivative(self)


class ProportionalDerivative(Baseline):
    gain_names = ("kp_nm_per_rad", "kd_nms_per_rad")

    def __init__(self, task):
        self.task = task

    def command(self, gain_scales):
        gains = gain_scales * [self.task.gains[name] for name in self.gain_names]
        return -np.sum(gains * self.task.measured(), axis=1, keepdims=True)
