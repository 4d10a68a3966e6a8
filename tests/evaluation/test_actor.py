"""The evaluator's compiled network acts as `Policy.act` does."""

from dataclasses import replace

import numpy as np
import pytest

from spacectl.control.network import dense
from spacectl.control.nn.compiled import CompiledNetwork, can_compile
from spacectl.control.policy import Normaliser, Policy
from spacectl.evaluation.actor import actor_for

RNG = np.random.default_rng(0)


def layer(outputs, inputs):
    return dense(RNG.normal(size=(outputs, inputs)) / inputs**0.5, RNG.normal(size=outputs) / 4)


def norm(epsilon):
    gains, shifts = RNG.normal(size=(2, 8)).astype(np.float32)
    return {"kind": "layer_norm", "weight": gains, "bias": shifts, "epsilon": epsilon}


def side_by_side(*branches):
    return [{"kind": "parallel", "branches": branches}, layer(3, 16)]


def check(policy):
    actor, alone = actor_for(policy, 50), actor_for(policy, 1)
    scale = policy.normaliser
    for spread in (1, 1, 30):  # the last reaches the normaliser's limit
        seen = (scale.mean + spread * scale.std * RNG.normal(size=(50, len(scale.std)))).astype("f")
        action = actor.act(seen)
        np.testing.assert_allclose(action, policy.act(seen), atol=1e-5)
        assert (alone.act(seen[37:38]) == action[37]).all()


@pytest.mark.parametrize("name", ["docking_robust", "mars_engine_failure", "cubesat"])
def test_a_shipped_policy_acts_the_same_compiled(name):
    policy = Policy.load(name)
    assert can_compile(policy.layers)
    check(policy)


@pytest.mark.parametrize(
    ("layers", "compiles"),
    [
        ([layer(8, 8), norm(1e-5), {"kind": "silu"}, layer(3, 8)], True),
        (side_by_side([layer(8, 8), {"kind": "elu"}], [layer(8, 8), {"kind": "relu"}]), True),
        ([layer(8, 8), norm(0.1), layer(3, 8)], False),
        (side_by_side([{"kind": "tanh"}], [layer(8, 8)]), False),
        ([{"kind": "select", "indices": np.array([2, 0])}, layer(3, 2)], False),
    ],
)
def test_numpy_runs_what_the_compiled_passes_would_get_wrong(layers, compiles):
    assert can_compile(layers) == compiles
    check(replace(Policy.load("docking"), layers=layers))


def test_its_tanh_is_as_good_as_single_precision():
    x = np.r_[np.geomspace(1e-9, 30, 5000), -np.geomspace(1e-9, 30, 5000)].astype("f")[:, None]
    network = CompiledNetwork([{"kind": "tanh"}], 1, normaliser=Normaliser.identity(1))
    np.testing.assert_allclose(network(x), np.tanh(x.astype(float)), rtol=4e-7)
