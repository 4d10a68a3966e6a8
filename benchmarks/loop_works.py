"""The works that loop_speed.py times. Version 0.2.0 runs this file too."""

import warnings
from collections.abc import Callable

import spacectl
from spacectl.config.compose import compose

STEPS_PER_LOG = 125_000  # as in a run


def evaluation(policy: str) -> Callable[[], float]:
    """The whole call, on the policy's own test cases, which are what it counts."""
    warnings.simplefilter("ignore")
    cases = spacectl.Policy.load(policy).config["evaluation"]["episodes"]

    def work() -> int:
        spacectl.evaluate(policy)
        return int(cases)

    return work


def training(*overrides: str) -> Callable[[], float]:
    """Whole iterations of PPO with the task's recommended settings, counted in steps."""
    import torch

    torch.set_num_threads(1)
    config = compose(*overrides, "steps=1e9")
    trainer = config.algorithm.build(config)

    def work() -> int:
        before = trainer.steps
        trainer.advance(before + STEPS_PER_LOG)
        return int(trainer.steps - before)

    return work
