"""Training speed on docking: whole iterations, with normalisation and logging, on one thread.

Every trainer has 256 environments, 64 steps, two separate 64-64 tanh networks, minibatches of 2048
and 4 epochs. `limit` is what the matrix products alone would allow.
"""

import itertools
from typing import Any

import measure
import numpy as np
import release
import torch
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv, VecMonitor, VecNormalize

from spacectl.config.compose import compose
from spacectl.control.envs import TaskVectorEnv

COLUMNS = ("trainer", "steps_per_cpu_second")
ENVS, STEPS, MINIBATCH, EPOCHS, HIDDEN = 256, 64, 2048, 4, [64, 64]
SETTINGS = (
    "task=docking",
    "steps=1e9",
    f"algorithm.num_envs={ENVS}",
    f"algorithm.rollout_steps={STEPS}",
    f"algorithm.minibatch_size={MINIBATCH}",
    f"algorithm.epochs={EPOCHS}",
    f"network.hidden={HIDDEN}",
)
SB3_SETTINGS: dict[str, Any] = {
    "n_steps": STEPS,
    "batch_size": MINIBATCH,
    "n_epochs": EPOCHS,
    "gamma": 0.997,
    "learning_rate": 1e-3,
    "device": "cpu",
}


class Sb3Env(VecEnv):
    """spacectl's vector env behind Stable-Baselines3's interface."""

    def __init__(self, num_envs: int = ENVS):
        self.env = TaskVectorEnv(compose("task=docking"), num_envs, "train", "SameStep")
        super().__init__(num_envs, self.env.single_observation_space, self.env.single_action_space)

    def reset(self) -> np.ndarray:
        return self.env.reset(seed=0)[0]

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = actions

    def step_wait(self) -> Any:
        observation, reward, terminated, truncated, info = self.env.step(self.actions)
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for row in np.flatnonzero(terminated | truncated):
            infos[row]["terminal_observation"] = info["final_obs"][row]
            infos[row]["TimeLimit.truncated"] = truncated[row]
        return observation, reward, terminated | truncated, infos

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.env, attr_name)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False] * self.num_envs

    def close(self) -> None:
        self.env.close()

    set_attr = env_method = None  # training never calls them


def spacectl_work(*overrides: str, steps: int) -> measure.Work:
    config = compose(*SETTINGS, *overrides)
    trainer = config.algorithm.build(config)

    def work() -> int:
        before = trainer.steps
        trainer.advance(before + steps)
        return trainer.steps - before

    return work


def sb3_work(algorithm: Any, policy: str, **policy_kwargs: Any) -> measure.Work:
    env = VecNormalize(VecMonitor(Sb3Env()), gamma=SB3_SETTINGS["gamma"])
    model = algorithm(policy, env, policy_kwargs=policy_kwargs, **SB3_SETTINGS)
    model.set_logger(Logger(None, []))

    def work() -> int:
        model.learn(ENVS * STEPS, reset_num_timesteps=False)
        return ENVS * STEPS

    return work


def limit_work() -> measure.Work:
    """Large products at the processor's best rate, counted in steps' worth of arithmetic."""
    weights = sum(a * b for out in (3, 1) for a, b in itertools.pairwise([8, *HIDDEN, out]))
    flops_per_step = 2 * weights * (1 + 3 * EPOCHS)  # one pass to act, three an epoch to learn
    matrix = np.random.default_rng(0).random((768, 768), np.float32)
    product = np.empty_like(matrix)
    return lambda: 2 * len(np.matmul(matrix, matrix, out=product)) ** 3 / flops_per_step


def recurrent_works() -> dict[str, measure.Work]:
    """sb3-contrib has an LSTM and no layer before it. Both policies have 18,000 weights."""
    lstm = {"lstm_hidden_size": 55, "net_arch": {"pi": [64], "vf": [64]}}
    ours = ("network=gru", "network.hidden=[64,45,64]", f"network.unroll={STEPS}")
    return {
        "spacectl_gru": spacectl_work(*ours, steps=2 * ENVS * STEPS),
        "release_gru": release.work("train_speed", "spacectl_work", *ours, steps=2 * ENVS * STEPS),
        "sb3_recurrent": sb3_work(RecurrentPPO, "MlpLstmPolicy", **lstm),
    }


def figures(seconds: float, recurrent: bool) -> dict[str, int]:
    torch.set_num_threads(1)
    works = {
        "spacectl": spacectl_work(steps=125_000),  # a run logs this often
        "limit": limit_work(),
        "release": release.work("train_speed", "spacectl_work", steps=125_000),
        "rllib_ppo": spacectl_work("algorithm=rllib_ppo", steps=1),
        "sb3": sb3_work(PPO, "MlpPolicy", net_arch={"pi": HIDDEN, "vf": HIDDEN}),
    }
    return measure.rates(works | (recurrent_works() if recurrent else {}), seconds)


def main() -> None:
    parser = measure.parser(__doc__, seconds=10)
    parser.add_argument("--recurrent", action="store_true", help="add the recurrent trainers")
    arguments = parser.parse_args()
    measure.show(figures(arguments.seconds, arguments.recurrent), COLUMNS, arguments.format)


if __name__ == "__main__":
    main()
