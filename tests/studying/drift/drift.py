"""Hold a position against a wind that is measured, but that the law takes no notice of."""

import numpy as np

from spacectl.physics.random import uniform_rows
from spacectl.tasks import Control, Measurement, OnBoard, Task


class Drift(Task):
    headline_metrics = ("miss_m",)
    higher_is_better = ()

    def __init__(self, config, n, split):
        names = ("position_m", "wind_mps")
        super().__init__(
            n,
            observations=names,
            controls=[Control("speed_mps", -1.0, 1.0)],
            measurements=[Measurement(name, noise=1e-3) for name in names],
            dt_s=1.0,
            max_steps=12,
            context={"wind_mps": 0.0},
        )
        self.on_board = Computer()
        self.position_m = np.zeros(n)

    def reset(self, rows):
        self.position_m[rows] = uniform_rows(self.rng, rows, 1, -1.0, 1.0)[:, 0]
        self.start_on_board(rows)

    def step(self, controls):
        self.position_m += controls[:, 0] + self.parameter("wind_mps")
        self.step_on_board()
        self.reward[:, 0] = -np.abs(self.position_m)
        self.success[:] = np.abs(self.position_m) < 2.0

    def true_measurements(self):
        return np.column_stack([self.position_m, self.parameter("wind_mps")])

    def metrics(self):
        return {"miss_m": np.abs(self.position_m)}

    def signals(self):
        return {"position_m": self.position_m}


class Computer(OnBoard):
    def observe(self, rows, measured, sent, steps, observation):
        observation[rows] = measured[rows]
