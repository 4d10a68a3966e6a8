"""Updates per CPU-second on docking, beside Stable-Baselines3: whole iterations, on one thread.

Both sides have 16 environments, one update for every two steps, one-step targets, raw observations
and ReLU networks with two hidden layers. SAC updates its actor every time, TD3 every second time.
"""

import measure
import torch
from stable_baselines3 import SAC, TD3
from stable_baselines3.common.logger import Logger
from train_speed import Sb3Env

from spacectl.config.compose import compose

COLUMNS = ("trainer", "updates_per_cpu_second")
ENVS, UPDATES_PER_ROLLOUT, ROLLOUTS = 16, 8, 4
# Layer width and batch size: the workstation's and the paper's.
SIZES = ((64, 128), (256, 256))


def spacectl_work(name: str, width: int, batch_size: int) -> measure.Work:
    settings = {
        "num_envs": ENVS,
        "rollout_steps": 1,
        "action_repeat": 1,
        "random_steps": 0,
        "updates_per_transition": UPDATES_PER_ROLLOUT / ENVS,
        "batch_size": batch_size,
        "return_steps": 1,
        "normalise_observations": False,
        "actor_activation": "relu",
        "policy_delay": 1 if name == "sac" else 2,
    }
    overrides = [f"algorithm.{key}={value}" for key, value in settings.items()]
    config = compose(f"algorithm={name}", f"network.hidden=[{width},{width}]", *overrides)
    trainer = config.algorithm.build(config)

    def work() -> int:
        before = trainer.learner.state.updates
        return trainer.advance(trainer.steps + ENVS * ROLLOUTS)["learner/updates"] - before

    return work


def sb3_work(algorithm: type[SAC | TD3], width: int, batch_size: int) -> measure.Work:
    model = algorithm(
        "MlpPolicy",
        Sb3Env(ENVS),
        learning_starts=0,
        batch_size=batch_size,
        gradient_steps=UPDATES_PER_ROLLOUT,
        policy_kwargs={"net_arch": [width, width]},
        device="cpu",
    )
    model.set_logger(Logger(None, []))

    def work() -> int:
        before = model._n_updates
        model.learn(ENVS * ROLLOUTS, reset_num_timesteps=False)
        return model._n_updates - before

    return work


def figures(seconds: float) -> dict[str, int]:
    torch.set_num_threads(1)
    works = {}
    for width, batch_size in SIZES:
        for name, algorithm in (("sac", SAC), ("td3", TD3)):
            works[f"spacectl_{name}_{width}"] = spacectl_work(name, width, batch_size)
            works[f"sb3_{name}_{width}"] = sb3_work(algorithm, width, batch_size)
    return measure.rates(works, seconds)


def main() -> None:
    arguments = measure.parser(__doc__, seconds=10).parse_args()
    measure.show(figures(arguments.seconds), COLUMNS, arguments.format)


if __name__ == "__main__":
    main()
