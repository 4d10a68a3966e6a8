"""What tests of several modules share."""

import numpy as np

from spacectl.config.compose import compose
from spacectl.control.loop import ControlLoop

# A whole PPO run on docking in a fraction of a second.
TINY = (
    "tracker=none",
    "steps=2048",
    "task.max_steps=100",
    "algorithm.num_envs=16",
    "algorithm.rollout_steps=16",
    "algorithm.minibatch_size=128",
    "evaluation.episodes=8",
    "evaluation.validation_episodes=4",
    "evaluation.interval_steps=1024",
)


def started_loop(*overrides, n=8, split="test", seed=0):
    loop = ControlLoop(compose(*overrides), n, split)
    loop.start(seed)
    return loop


def fly(loop, steps, action=None):
    """Steps with resets, by default with zero actions; returns the observations."""
    if action is None:
        dtype = int if loop.actions.discrete else float
        action = np.zeros((loop.n, len(loop.actions.names)), dtype)
    seen = []
    for _ in range(steps):
        ended = loop.step(action)
        seen.append(loop.observation)
        if ended.size:
            loop.restart(ended)
    return np.array(seen)


def trainer(*overrides):
    config = compose(*overrides)
    return config.algorithm.build(config)
