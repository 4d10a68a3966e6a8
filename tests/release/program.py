"""A user's program for version 0.1.0, with every name that its manual, notebooks and scaffold gave.

It must run unchanged on every later version, so it is never edited to follow the code.
"""

import json
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd

import spacectl
from spacectl.orchestration.in_process import train_in_process
from spacectl.physics.random import normal_rows, uniform_rows
from spacectl.scheduling import DiscountedUCB
from spacectl.tasks import Baseline, Control, Plot, Task

SMALL = ("tracker=none", "evaluation.episodes=4", "evaluation.validation_episodes=2", "steps=256")
SMALL += ("algorithm.num_envs=8", "algorithm.rollout_steps=16", "algorithm.minibatch_size=64")
CART_YAML = """# @package _global_
task:
  name: cart
  file: cart.py
  constants: {mass_kg: 2.0}
  baseline: {kp: 1.0, ki: 0.1}
  ranges: {envelope: {mass_kg: {uniform: [1.5, 2.5]}}}
"""


class Cart(Task):
    plots = (Plot("Position", "t_s", ("x_m",), kind="line", table="trajectories"),)
    percentile_signals = ("x_m",)
    state_names = ("x_m",)

    def __init__(self, config, n, split):
        self.gains, self.split = config.task.baseline, split
        super().__init__(
            n,
            observations=["x_m"],
            controls=[Control("force_N", -1.0, 1.0)],
            dt_s=0.5,
            max_steps=10,
            context={"mass_kg": config.task.constants["mass_kg"]},
            reward_streams=("error", "effort"),
        )
        self.x_m, self.seen = np.zeros(n), 0

    def reset(self, rows):
        self.x_m[rows] = uniform_rows(self.rng, rows, 1, -1.0, 1.0)[:, 0]
        self.x_m[rows] += 0.01 * normal_rows(self.rng, rows, 1)[:, 0]
        self.observation[:, 0] = self.x_m

    def step(self, controls):
        self.x_m += controls[:, 0] / self.parameter("mass_kg") * self.dt_s
        self.observation[:, 0] = self.x_m
        self.reward[:] = -np.abs(np.column_stack([self.x_m, 0.1 * controls[:, 0]]))
        self.terminated[:] = np.abs(self.x_m) > 5
        self.success[:] = np.abs(self.x_m) < 0.3

    def metrics(self):
        return {"error_m": np.abs(self.x_m)}

    def signals(self):
        return {"x_m": self.x_m}

    def adapt(self, episodes, steps):
        self.seen += steps
        return {"seen": self.seen}

    def place(self, state):
        self.x_m[:] = self.observation[:, 0] = state["x_m"]

    def baseline(self):
        return ProportionalIntegral(self)


class ProportionalIntegral(Baseline):
    gain_names = ("kp", "ki")

    def __init__(self, task):
        self.task, self.integral = task, np.zeros(task.n)

    def command(self, gain_scales):
        return (-self.task.gains["kp"] * gain_scales[:, 0] * self.task.x_m - self.integral)[:, None]

    def advance(self, gain_scales):
        self.integral += self.task.gains["ki"] * gain_scales[:, 1] * self.task.x_m * self.task.dt_s

    def reset(self, rows):
        self.integral[rows] = 0.0


def train_own_task():
    Path("cart/task").mkdir(parents=True)
    Path("cart/cart.py").write_bytes(Path(__file__).read_bytes())
    Path("cart/task/cart.yaml").write_text(CART_YAML)
    sweep = ("task=cart", "controller=baseline,residual", "randomization=envelope")
    table = spacectl.train(*sweep, *SMALL, "output=runs/cart", config_dirs=["cart"])
    assert table["status"].tolist() == ["finished"] * 2
    assert table["success_rate"][0] == 1
    assert {"error_m", "x_p98_m"} <= set(table)
    again = spacectl.evaluate(table.attrs["folders"][1], config_dirs=["cart"])
    assert again["return"][0] == table["return"][1]


def train_and_read():
    (run,) = train_in_process("task=docking", "task.max_steps=20", *SMALL, "output=runs/docking")
    table = spacectl.load_results("runs/docking", settings=["algorithm.learning_rate"])
    assert table["algorithm.learning_rate"][0] == 1e-3
    assert {"run_id", "status", "controller", "seed", "steps", "cpu_seconds"} <= set(table)
    folder = table.attrs["folders"][0]
    assert folder.name == run.run_id
    last = json.loads((folder / "metrics.jsonl").read_text().splitlines()[-1])
    assert {"steps", "validation/return"} <= set(last)
    assert len(pd.read_csv(folder / "tables" / "episodes.csv")) == 4
    grid = spacectl.evaluate(folder, "episodes=2", grid={"mass_kg": [6, 12]}, save=True)
    assert grid["mass_kg"].tolist() == [6, 12]
    assert spacectl.evaluate("baseline", "task=docking", "episodes=5")["success_rate"][0] == 1


def use_a_policy():
    spacectl.Policy.load("docking").save("copy")
    policy = spacectl.Policy.load("copy")
    env = gymnasium.make("spacectl/Docking-v0")
    observation, _ = env.reset(seed=0)
    policy.reset(rows=None)
    assert len(policy.control(observation)) == len(policy.actions.names) == 3
    over = False
    while not over:
        observation, _, terminated, truncated, info = env.step(policy.act(observation))
        over = terminated or truncated
    assert info["is_success"]
    assert info["delta_v_mps"] > 0
    for mode in ("NextStep", "SameStep"):
        overrides = ["task.thrust_limit_n=1"]
        batch = gymnasium.make_vec(
            "spacectl/Docking-v0", 2, overrides=overrides, autoreset_mode=mode
        )
        assert batch.step(policy.act(batch.reset(seed=0)[0]))[1].shape == (2,)
    tasks = "Docking Inspection Reentry Cubesat MarsLanding MarsRadar AsteroidLanding EarthMars"
    assert all(gymnasium.spec(f"spacectl/{name}-v0") for name in [*tasks.split(), "RocketLanding"])
    shipped = (
        "asteroid cubesat docking earth_mars earth_mars_uniform inspection mars_engine_failure "
        "mars_mass_variation mars_radar reentry_residual reentry_rl rocket_landing "
        "rocket_landing_uniform"
    )
    assert all(spacectl.Policy.load(name).actions.names for name in shipped.split())


def use_the_bandit():
    bandit = DiscountedUCB(4, heuristic="best_reward", r_max=10.0, gamma=0.95, xi=1e-4, window=250)
    for _ in range(40):
        task = bandit.select()
        bandit.update(task, 10.0 * (task == 2))
    assert bandit.select() == 2


def refuse():
    try:
        spacectl.evaluate("no_such_policy")
    except ValueError as error:
        return error


if __name__ == "__main__":
    use_the_bandit()
    use_a_policy()
    train_and_read()
    train_own_task()
    assert isinstance(refuse(), spacectl.UserError)
    print("done")
