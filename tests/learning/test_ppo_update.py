"""The compiled update against torch autograd, and both against hand-worked values."""

import numpy as np
import pytest
import torch

from spacectl.config.compose import compose
from spacectl.control.network import forward
from spacectl.control.nn.compiled import CompiledNetwork
from spacectl.control.policy import Normaliser
from spacectl.learning.env_runner import Rollout
from spacectl.learning.moments import RunningMoments
from spacectl.learning.ppo.batch import sequences
from spacectl.learning.ppo.compiled_update import CompiledUpdate
from spacectl.learning.ppo.explorers import draw_choices
from spacectl.learning.ppo.losses import Rates
from spacectl.learning.ppo.returns import evaluate_rollout, generalised_advantages
from spacectl.learning.ppo.torch_update import TorchUpdate
from tests.helpers import TINY, trainer

RATES = Rates(3e-3, 1e-3, 0.1, 0.02)
STANDSTILL = RATES._replace(policy_learning_rate=0.0, value_learning_rate=0.0)
NETWORKS = [
    ["network.hidden=[64,64]"],
    ["network.hidden=[]"],
    ["network.hidden=[5,6]", "network.activation=elu", "algorithm.max_gradient_norm=1e3"],
    ["network=gru", "network.unroll=3", "network.hidden=[7,5]"],
    [
        "network.hidden=[13,40,7]",
        "network.activation=silu",
        "algorithm.stream_discounts.outcome=0.9",
    ],
    ["network.hidden=[33]", "network.activation=relu", "actions=discrete", "actions.choices=21"],
    ["network=gru", "network.unroll=5", "network.hidden=[12,9,10]"],
    ["network=gru", "network.unroll=60", "network.hidden=[8,16]", "actions=discrete"],
]


def loaded_learner(overrides, compiled):
    """A learner with a batch of short episodes, and a policy that has since moved on."""
    ppo = trainer(*TINY, "task.max_steps=7", *overrides, f"algorithm.compiled={compiled}")
    learner = ppo.learner
    rollout = ppo.collect(learner.networks.explorer(learner.normaliser()), 16)
    return learner, learner.prepare(rollout)[0], sequences(16, 16, learner.networks.actor.unroll)


def nudge(learner):
    rng = torch.Generator().manual_seed(0)
    with torch.no_grad():
        for parameter in learner.networks.parameters():
            parameter += 0.04 * torch.randn(parameter.shape, generator=rng)


@pytest.mark.parametrize("overrides", NETWORKS, ids=" ".join)
def test_compiled_losses_gradients_and_steps_equal_autograds(overrides):
    (fast, batch, rows), (oracle, *_) = (loaded_learner(overrides, c) for c in (True, False))
    assert isinstance(fast.stepper, CompiledUpdate)
    assert isinstance(oracle.stepper, TorchUpdate)
    for learner in (fast, oracle):
        # Before any change, the update must see the very policy that collected the batch.
        assert learner.stepper.epoch(batch, rows, 1, STANDSTILL)[3] < 1e-8
        nudge(learner)
    module, adams = oracle.networks, (fast.stepper.policy_adam, fast.stepper.value_adam)
    parameters = [
        p for p in (*module.policy_parameters(), *module.critic.parameters()) if p.numel()
    ]
    for step, minibatches in enumerate((1, 2)):
        figures = [
            each.stepper.epoch(batch, rows[step:], minibatches, RATES) for each in (fast, oracle)
        ]
        np.testing.assert_allclose(*figures, rtol=1e-3, atol=1e-5)
        assert 0 < figures[0][4] < 1, "both branches of the clip must be in use"
        # Adam's first moment is the running mean of the gradients.
        state = oracle.stepper.optimiser.state
        expected = np.concatenate([state[p]["exp_avg"].ravel() for p in parameters])
        found = np.concatenate([adam.moments[0] for adam in adams])
        np.testing.assert_allclose(found, expected, atol=2e-4 * np.abs(expected).max())
        found = np.concatenate([adam.flat.values for adam in adams])
        np.testing.assert_allclose(
            found, np.concatenate([p.detach().ravel() for p in parameters]), atol=5e-5
        )


def test_padding_is_kept_out_of_the_loss():
    learner, batch, rows = loaded_learner(NETWORKS[-2], compiled=True)
    assert (rows == 256).any()
    nudge(learner)
    clean = learner.stepper.epoch(batch, rows, 1, STANDSTILL)
    batch.x[-1, :8] = 5.0
    for name in ("action", "advantage", "value_target", "log_prob"):
        getattr(batch, name)[-1] = 5.0
    np.testing.assert_array_equal(learner.stepper.epoch(batch, rows, 1, STANDSTILL), clean)


def test_the_portable_gru_is_torchs():
    cell, x = torch.nn.GRUCell(3, 4), torch.randn(5, 2, 3)
    names = ("input_weight", "memory_weight", "input_bias", "memory_bias")
    layer = dict(
        zip(names, (p.detach().numpy() for p in cell.parameters()), strict=True), kind="gru"
    )
    memory, state = np.zeros((2, 4), np.float32), None
    for step in x:
        state = cell(step, state)
        np.testing.assert_allclose(
            forward([layer], step.numpy(), memory), state.detach(), atol=1e-6
        )


def test_time_limits_bootstrap_and_terminations_do_not():
    """The value is the observation. Row 0 meets a time limit, row 1 terminates, row 2 goes on."""
    critic = [
        {"kind": "dense", "weight": np.ones((1, 1), np.float32), "bias": np.zeros(1, np.float32)}
    ]
    x = np.array([[1, 1, 1], [2, 2, 10]], np.float32)[..., None]
    after = np.array([[10, 10, 10], [4, 4, 4]], np.float32)[..., None]
    terminated, ended = (
        np.array([[0, 1, 0], [0, 0, 0]], bool),
        np.array([[1, 1, 0], [0, 0, 0]], bool),
    )
    rollout = Rollout(x, x, np.ones((2, 3, 1)), after, terminated, ended, ended, {})
    value, following, _ = evaluate_rollout(
        CompiledNetwork(critic, 1), x, rollout, Normaliser.identity(1), np.zeros((3, 0), np.float32)
    )
    advantage = generalised_advantages(
        rollout.reward, value, following, ended, np.array([0.5]), 0.8
    )
    np.testing.assert_allclose(advantage[..., 0], [[5, 0, 5 + 0.4 * -7], [1, 1, -7]], rtol=1e-6)


def test_each_reward_stream_has_its_own_discount():
    overrides = "algorithm.stream_discounts.outcome=0.5", "algorithm.stream_weights.delta_v=3"
    heads = trainer(*TINY, *overrides, "algorithm.discount=0.9").learner.networks.heads
    reward = np.array([[[0, 0, 0, 0]], [[1, 10, 0, 100]]]) @ heads.mixing
    zero = np.zeros((2, 1, 2), np.float32)
    returns = generalised_advantages(
        reward, zero, zero, np.zeros((2, 1), bool), heads.discounts, 1.0
    )
    assert returns[0].sum() == pytest.approx(0.9 * 31 + 0.5 * 100)


def test_choices_are_drawn_with_their_probabilities():
    chances = np.array([0.2, 0.8, 0.1, 0.6, 0.3])
    logits = np.tile(np.log(chances).astype(np.float32) + 7, (20_000, 1))
    action, log_prob = draw_choices(
        logits, np.array([0, 2, 5]), np.random.default_rng(0).random((20_000, 2))
    )
    index = action + np.array([0, 2])
    np.testing.assert_allclose(np.bincount(index.ravel()) / 20_000, chances, atol=0.01)
    np.testing.assert_allclose(log_prob, np.log(chances[index]).sum(1), atol=1e-4)


def test_running_moments_equal_those_of_all_samples():
    samples = np.random.default_rng(0).normal([1e5, 0], [1, 1e-3], (1000, 2))
    moments = RunningMoments(2)
    for part in np.split(samples, [10, 500]):
        moments.add(part)
    np.testing.assert_allclose([moments.mean, moments.variance], [samples.mean(0), samples.var(0)])


def test_an_unroll_longer_than_the_rollout_is_not_cut_silently(capsys):
    compose("network=gru", "network.unroll=13", "algorithm.rollout_steps=13")
    assert not capsys.readouterr().err
    compose("network=gru", "network.unroll=14", "algorithm.rollout_steps=13")
    assert "network.unroll=14 is cut to algorithm.rollout_steps=13" in capsys.readouterr().err
