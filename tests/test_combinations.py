"""The groups work together, not only with docking and PPO."""

import itertools

import numpy as np
import pytest

from spacectl.config.catalog import catalog
from spacectl.config.compose import compose
from spacectl.control.loop import ControlLoop

pytestmark = pytest.mark.slow
GROUPS = catalog()


def covering():
    """Every task with each of its learned controllers, and the algorithms dealt out in turn.

    `direct` has no few steps to take; its own tests run it on both of its tasks. Nor has `es`.
    """
    algorithms = itertools.cycle(x for x in GROUPS["algorithm"] if x not in ("direct", "es"))
    ensembles = ("earth_mars", "rocket_landing")
    for task in GROUPS["task"]:
        hybrids = () if task in ("gym", "mars_radar") else ("residual", "gain_scheduling")
        for controller in ("affine" if task in ensembles else "rl", *hybrids):
            yield task, controller, next(algorithms)


@pytest.mark.parametrize(("task", "controller", "algorithm"), list(covering()))
def test_a_few_steps_of_training_change_the_policy(task, controller, algorithm):
    overrides = [f"task={task}", f"controller={controller}", f"algorithm={algorithm}"]
    small = {"num_envs": 4, "rollout_steps": 8, "minibatch_size": 16, "epochs": 1}
    small |= {"random_steps": 16, "batch_size": 16, "buffer_size": 1000, "action_repeat": 1}
    settings = compose(*overrides).algorithm
    overrides += [f"algorithm.{key}={small[key]}" for key in small if hasattr(settings, key)]
    config = compose(*overrides)
    trainer = config.algorithm.build(config)
    before = trainer.policy()
    trainer.advance(2000 if algorithm in ("td7", "skip_ppo") else 400)
    after = trainer.policy()
    trainer.close()

    loop = ControlLoop(config, 2, "validation")
    loop.attach(after)
    loop.start(seed=0)
    action = after.act(loop.observation)
    # A new scale of the observations alone would change the action, so the weights are compared.
    old, new = (
        [x["weight"] for x in p.layers if x["kind"] == "dense"][-1] for p in (before, after)
    )
    assert np.isfinite(new).all()
    assert (new != old).mean() > 0.25
    loop.step(action)
    assert np.isfinite(loop.task.reward).all()
