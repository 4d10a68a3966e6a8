"""The network that a search starts from, and the scale of its observations."""

from contextlib import closing
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from spacectl.config.resolve import to_plain
from spacectl.config.schema import Kind, RunConfig
from spacectl.control.architectures.as_law import resting_outputs
from spacectl.control.loop import ControlLoop
from spacectl.control.network import Layer, dense
from spacectl.control.policy import Normaliser, Policy
from spacectl.errors import Diverged
from spacectl.learning.moments import RunningMoments
from spacectl.learning.nn.config import MlpConfig
from spacectl.physics.random import generator

_EPISODES, _SAMPLE_SIZE = 32, 128
# The survey's random actions, in half ranges, and for how many steps each is held. They make
# every observation vary, even where the law holds it still.
_HYBRID_NOISE, _PURE_NOISE, _HELD_STEPS = 0.02, 0.3, 8


class Survey(NamedTuple):
    normaliser: Normaliser
    sample: np.ndarray  # of the observations
    steps: int
    episode_steps: float


def starting_policy(config: RunConfig) -> tuple[Policy, Survey]:
    """One whose outputs are zero, and the survey that scales its observations."""
    loop = ControlLoop(config, _EPISODES, "train")
    with closing(loop.task), np.errstate(all="ignore"):
        loop.start(config.seed)
        survey = _survey(loop)
    names = list(loop.controller.observation_names)
    return Policy(_layers(loop), survey.normaliser, loop.actions, names, to_plain(config)), survey


def _layers(loop: ControlLoop) -> list[Layer]:
    network, rng = cast(MlpConfig, loop.config.network), generator("es start", loop.config.seed)
    count = len(loop.controller.observation_names)
    widths = [count, *network.widths(count, len(loop.actions.names))]
    layers: list[Layer] = []
    for inputs, outputs in pairwise(widths):
        weight = rng.normal(0.0, inputs**-0.5, (outputs, inputs))
        layers += [dense(weight, np.zeros(outputs)), {"kind": network.activation or "tanh"}]
    bias = resting_outputs(loop.actions)
    return [*layers, dense(np.zeros((len(bias), widths[-1])), bias)]


def _survey(loop: ControlLoop) -> Survey:
    """Fly one episode in each row."""
    rng, actions = generator("es survey", loop.config.seed), loop.actions
    noise = _HYBRID_NOISE if loop.config.controller.kind == Kind.HYBRID else _PURE_NOISE
    moments, running = RunningMoments(loop.observation.shape[1]), np.ones(loop.n, bool)
    steps, sample = 0, []
    while (running := running & np.isfinite(loop.observation).all(axis=1)).any():
        moments.add(loop.observation[running])
        if steps % _HELD_STEPS == 0:
            sample.append(loop.observation[running])
            unit = rng.normal(0.0, noise, (loop.n, len(actions.names)))
            action = actions.nearest(actions.centre + actions.half_range * unit)
        ended, steps = loop.step(action), steps + 1
        running[ended] = False
        if ended.size:
            loop.restart(ended)
    if not steps:
        raise Diverged("Every training episode starts with a NaN or infinite observation.")
    scaling = moments.normaliser(std_floor=1e-4 * np.abs(moments.mean) + 1e-12)
    scaling.std[moments.variance == 0] = 1.0  # it may yet vary, by an amount that nobody knows
    kept = rng.choice(np.concatenate(sample), _SAMPLE_SIZE)
    return Survey(scaling, kept, moments.count, moments.count / loop.n)
