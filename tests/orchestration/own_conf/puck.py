import numpy as np
from puck_gate import pass_gate

from spacectl.physics.random import uniform_rows
from spacectl.tasks import Control, Task

BROKEN_SEED = 13


class Puck(Task):
    def __init__(self, config, n, split):
        super().__init__(
            n,
            observations=("x",),
            controls=[Control("push", -1.0, 1.0)],
            dt_s=1.0,
            max_steps=20,
            context={"gain": 0.2},
        )
        self.x, self.calls = np.zeros(n), 0
        self.training_seed = config.seed if split == "train" else None

    def reset(self, rows):
        self.x[rows] = uniform_rows(self.rng, rows, 1, -1.0, 1.0)[:, 0]
        self.observation[:, 0] = self.x

    def step(self, controls):
        if self.training_seed == BROKEN_SEED:
            raise ZeroDivisionError("the puck is broken")
        if self.training_seed is not None:
            pass_gate(self.training_seed, self.calls)
        self.calls += 1
        self.x += self.parameter("gain") * controls[:, 0]
        self.observation[:, 0] = self.x
        self.reward[:, 0] = -np.abs(self.x)
