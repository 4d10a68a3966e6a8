"""A task whose best controllers are known: ten steps along a line, at the speed commanded."""

from spacectl.config.compose import Composer
from spacectl.orchestration.in_process import train_in_process

CODE = """
import numpy as np
from spacectl.physics.random import uniform_rows
from spacectl.tasks import Baseline
from spacectl.tasks import Control
from spacectl.tasks import Task

class Cart(Task):
    higher_is_better = ("distance",)

    def __init__(self, config, n, split):
        self.settings = config.task.baseline
        self.distance, self.effort, self.wind = np.zeros((3, n))
        super().__init__(n, observations=["distance", "time", "wind"],
                         controls=[Control("speed", -2, 2)], dt_s=1.0, max_steps=10)

    def reset(self, rows):
        self.distance[rows] = self.effort[rows] = 0.0
        self.wind[rows] = uniform_rows(self.rng, rows, 1)[:, 0] - 0.5
        self.observe()

    def step(self, controls):
        self.distance += controls[:, 0]
        self.effort += controls[:, 0] ** 2
        self.reward[:, 0] = -((controls[:, 0] - 1.0 - self.wind) ** 2)
        self.success[:] = self.distance >= 4
        self.observe()

    def observe(self):
        self.observation[:] = np.column_stack([self.distance, self.steps, self.wind])

    def metrics(self):
        arrival = np.where(self.distance >= 4, 1.0, np.nan)
        return {"distance": self.distance, "effort": self.effort, "arrival": arrival}

    def baseline(self):
        return Feedforward(self)

class Feedforward(Baseline):
    gain_names = ("speed", "wind")

    def __init__(self, task):
        self.task = task

    def command(self, gain_scales):
        speed, wind = (gain_scales * [self.task.settings[name] for name in self.gain_names]).T
        return (speed + wind * self.task.wind)[:, None]
"""
SETTINGS = """# @package _global_
steps: 60_000
evaluation: {episodes: 100, validation_episodes: 50, interval_steps: 10_000}
algorithm: {num_envs: 32, rollout_steps: 20, minibatch_size: 160, initial_log_std: -2.0}
network: {hidden: [16, 16]}
task:
  name: cart
  file: cart.py
  baseline: {speed: 0.7, wind: 1.0}
"""


def cart_trainer(folder):
    """A function that trains on the cart and returns the run folders."""
    (folder / "task").mkdir(parents=True)
    (folder / "cart.py").write_text(CODE)
    (folder / "task" / "cart.yaml").write_text(SETTINGS)
    composer = Composer([folder])

    def train(words, output):
        overrides = "task=cart", "tracker=none", *words.split(), f"output={output}"
        runs = train_in_process(*overrides, composer=composer)
        assert [run.record()["error"] for run in runs] == [None] * len(runs)
        return runs

    return train
