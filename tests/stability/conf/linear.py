"""Any linear plant under negative feedback, stepped exactly."""

import numpy as np

from spacectl.tasks import Control, Law, Measurement, Task


class Linear(Task):
    """x <- a x + b u and y = c x, with u = -gain y. It succeeds if y ends near zero."""

    higher_is_better = ()

    def __init__(self, config, n, split):
        self.config, self.constants = config, config.task.constants
        self.matrices = tuple(np.array(self.constants[name], float) for name in "abc")
        loops, limit = range(len(self.matrices[2])), self.constants["limit"]
        super().__init__(
            n,
            observations=[f"y{i}" for i in loops],
            controls=[Control(f"u{i}", -limit, limit) for i in loops],
            measurements=[Measurement(f"y{i}", noise=1e-3) for i in loops],
            dt_s=self.constants["dt_s"],
            max_steps=self.constants["max_steps"],
            context={"strength": 1.0},
        )
        self.state, self.effort = np.zeros((n, len(self.matrices[0]))), np.zeros(n)

    def reset(self, rows):
        self.state[rows], self.effort[rows] = self.constants["start"], 0.0
        self.observation[:] = self.sense(rows)

    def step(self, controls):
        a, b, _ = self.matrices
        felt = np.sign(controls) * np.maximum(np.abs(controls) - self.constants["dead_band"], 0)
        self.state[:] = self.state @ a.T + self.parameter("strength")[:, None] * felt @ b.T
        self.observation[:] = self.sense()
        error = np.abs(self.true_measurements()).max(axis=1)
        self.reward[:, 0], self.success[:] = -error, error < 0.01
        self.effort += np.abs(controls).sum(axis=1)

    def true_measurements(self):
        return self.state @ self.matrices[2].T

    def metrics(self):
        return {self.constants["metric"]: self.effort}

    def default_law(self):
        return Proportional(self.config, self, self.config.task.baseline)


class Proportional(Law):
    def command(self, gains):
        return -gains * self.task.measured()
