"""A linear inverted pendulum behind two first-order lags, under PD control."""

import numpy as np
from scipy.linalg import expm

from spacectl.physics.random import uniform_rows
from spacectl.tasks import Baseline, Control, Measurement, Task


class Pendulum(Task):
    """x'' = a x + u / (tau s + 1)^2, stepped exactly. It succeeds if its swing shrinks."""

    def __init__(self, config, n, split):
        c, self.gains = config.task.constants, config.task.baseline
        super().__init__(
            n,
            observations=("x_m", "v_mps"),
            controls=[Control("u_mps2", -1e6, 1e6)],
            measurements=[Measurement("x_m", noise=1e-3), Measurement("v_mps", noise=1e-2)],
            dt_s=c["dt_s"],
            max_steps=c["max_steps"],
            context={"notch": 1.0},
        )
        a, rate = c["a_per_s2"], 1 / c["tau_s"]
        system = np.zeros((5, 5))
        system[0, 1], system[1, [0, 2]] = 1.0, (a, 1.0)
        system[2, 2:4] = system[3, 3:5] = -rate, rate
        self.transition = tuple(map(tuple, expm(system * self.dt_s)[:4].T))
        self.state, self.swing_m = np.zeros((n, 4)), np.zeros((n, 2))

    def reset(self, rows):
        self.state[rows] = self.swing_m[rows] = 0.0
        self.state[rows, 0] = uniform_rows(self.rng, rows, 1, 0.5, 1.0)[:, 0]
        self.observation[:] = self.sense(rows)

    def step(self, controls):
        self.state[:] = np.hstack([self.state, controls]) @ np.array(self.transition)
        self.observation[:] = self.sense()
        size_m, late = np.abs(self.state[:, 0]), (2 * self.steps > self.max_steps).astype(int)
        rows = np.arange(self.n)
        self.swing_m[rows, late] = np.maximum(self.swing_m[rows, late], size_m)
        self.reward[:, 0], self.terminated[:] = -size_m, size_m > 100
        # `notch` stands for a resonance: a band of values that fail, with good ones on both sides.
        resonates = np.abs(self.parameter("notch") - 2.0) < 0.5
        self.success[:] = (self.swing_m[:, 1] < self.swing_m[:, 0]) & ~self.terminated & ~resonates

    def true_measurements(self):
        return self.state[:, :2]

    def metrics(self):
        return {"late_swing_m": self.swing_m[:, 1]}

    def baseline(self):
        return Pd(self)


class Pd(Baseline):
    gain_names = ("kp", "kd")

    def __init__(self, task):
        self.task = task

    def command(self, gain_scales):
        gains = gain_scales * [self.task.gains[name] for name in self.gain_names]
        return -(gains * self.task.measured()).sum(axis=1, keepdims=True)
