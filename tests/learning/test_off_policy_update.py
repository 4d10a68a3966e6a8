"""The arithmetic of an update, against torch's own layers and against values worked out by hand."""

import copy
import math

import numpy as np
import pytest
import torch

from spacectl.config.compose import compose
from spacectl.config.resolve import from_plain, run_id, to_plain
from spacectl.control.network import forward
from spacectl.learning.env_runner import Rollout
from spacectl.learning.nn.chain import Chain, Target
from spacectl.learning.nn.optimiser import Optimiser
from spacectl.learning.off_policy.mrq import reward_bins, two_hot
from spacectl.learning.off_policy.replay import Transitions, Windows
from spacectl.learning.off_policy.sac import squashed_sample
from spacectl.learning.off_policy.td7 import Assessment
from tests.helpers import trainer

SMALL = ("algorithm.num_envs=4", "algorithm.random_steps=0", "algorithm.batch_size=16")


def learner(name, *overrides):
    return trainer(f"algorithm={name}", *SMALL, *overrides).learner


def make_constant(critics, first, second):
    """The last weight of a critic is its output's bias."""
    for critic, value in ((critics.first, first), (critics.second, second)):
        *_, weights = critic.parameters()
        weights.zero_()[-1] = value


def two_transitions(convert=torch.as_tensor):
    """The second one ends in a termination."""
    seen, reward, discount = torch.ones(2, 8), torch.tensor([1.0, -2.0]), torch.tensor([0.9, 0.0])
    return Transitions(*map(convert, (seen, torch.zeros(2, 3), reward, seen, discount)))


@pytest.mark.parametrize(
    "plan",
    [
        [9, "relu", 7, "silu", 1],
        [9, "layer_norm", "elu", 7, "layer_norm"],
        [9, "elu", 7, "l1_norm"],
        [70, "tanh", 41, "layer_norm", "silu", 2],
    ],
)
def test_compiled_and_portable_layers_equal_torchs(plan):
    torch.manual_seed(0)
    chain = Chain(compose("algorithm=td3").algorithm, 5, plan)
    chain.weights += 0.3 * torch.randn_like(chain.weights)
    x = (4 * torch.randn(33, 5)).requires_grad_()
    chain.weights.requires_grad_()
    results = []
    for chain.compiled in (True, False):
        y = chain(x)
        results.append([y, *torch.autograd.grad(y.sin().sum(), [x, chain.weights])])
    torch.testing.assert_close(*results, atol=3e-4, rtol=1e-4)
    portable = forward(chain.layers(), x.detach().numpy(), np.zeros((33, 0)))
    np.testing.assert_allclose(portable, y.detach(), atol=2e-5)


def test_the_optimiser_is_torchs_adamw_with_clipping():
    torch.manual_seed(0)
    own = [torch.nn.Parameter(torch.randn(n), requires_grad=False) for n in (5, 3)]
    theirs = [vector.requires_grad_() for vector in copy.deepcopy(own)]
    optimiser = Optimiser(own, 0.1, weight_decay=0.2, max_gradient_norm=2.0)
    reference = torch.optim.AdamW(theirs, 0.1, weight_decay=0.2)
    for _ in range(20):
        with optimiser as descend:
            descend(torch.cat(own).square().sum())
        reference.zero_grad()
        torch.cat(theirs).square().sum().backward()
        torch.nn.utils.clip_grad_norm_(theirs, 2.0)
        reference.step()
    torch.testing.assert_close(own, theirs)
    assert not own[0].requires_grad


def test_a_target_moves_its_share_of_the_way():
    source = torch.nn.Linear(1, 1, bias=False).requires_grad_(False)
    source.weight.fill_(1.0)
    target = Target(source)
    source.weight.fill_(5.0)
    target.follow(0.25)
    assert target(torch.ones(1)).item() == 2.0


def test_td3s_target_takes_the_lower_critic_and_bounds_its_noise():
    td3 = learner("td3", "algorithm.target_noise=1", "algorithm.target_noise_limit=0.3")
    make_constant(td3.nets.target_critics.network, 5.0, 3.0)
    assert td3.target(two_transitions(np.asarray)).tolist() == pytest.approx([1 + 0.9 * 3, -2])
    action = td3.smoothed(np.full((500, 3), math.atanh(0.8)))
    assert (action.min().item(), action.max().item()) == pytest.approx((0.5, 1.0))


def test_sacs_density_is_that_of_a_squashed_gaussian():
    torch.manual_seed(0)
    outputs, noise = 0.5 * torch.randn(50, 6).double(), torch.randn(50, 3).double()
    action, log_density, _ = map(torch.tensor, squashed_sample(outputs.numpy(), noise.numpy()))
    gaussian = torch.distributions.Normal(outputs[:, :3], outputs[:, 3:].exp())
    squashed = torch.distributions.TransformedDistribution(
        gaussian, torch.distributions.TanhTransform()
    )
    torch.testing.assert_close(log_density, squashed.log_prob(action).sum(1))


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("name", ["sac", "td3"])
def test_the_gradients_derived_by_hand_are_autograds(name, compiled):
    agent = learner(name, f"algorithm.compiled={compiled}", "algorithm.actor_output_gain=3")
    nets, taken = copy.deepcopy(torch.nn.ModuleList([agent.nets.actor, agent.nets.critics])), {}
    for key, optimiser in agent.optimisers.items():
        optimiser.step = lambda gradients, key=key: taken.update({key: np.hstack(gradients)})
    torch.manual_seed(0)
    seen, action, noise, target = (torch.randn(40, *shape) for shape in ([8], [3], [3], []))
    agent.noise = lambda rows: noise.numpy()
    agent.fit_critics(target.numpy(), Transitions(seen.numpy(), action.numpy(), *[None] * 3))
    agent.fit_actor(seen.numpy())

    actor, critics = nets.requires_grad_()
    actor.compiled = critics.first.compiled = critics.second.compiled = False
    losses = {"critics": (critics(seen, action) - target).square().mean(1).sum()}
    if name == "td3":
        losses["actor"] = -critics.first(seen, actor(seen).tanh()).mean()
    else:
        mean, log_std = actor(seen).chunk(2, dim=1)
        assert (log_std > 2).any(), "the clamp must be in use"
        gaussian = torch.distributions.Normal(mean, log_std.clamp(-20, 2).exp())
        drawn = mean + gaussian.scale * noise
        stretch = torch.distributions.TanhTransform().log_abs_det_jacobian(drawn, None)
        log_density = (gaussian.log_prob(drawn) - stretch).sum(1)
        temperature = agent.settings.initial_temperature
        losses["actor"] = (temperature * log_density - critics(seen, drawn.tanh()).amin(0)).mean()
        surplus = -log_density.mean().item() - 3 * agent.settings.target_entropy_per_action
        assert taken["temperature"] == pytest.approx(surplus, rel=1e-4)
    for key, network in (("actor", actor), ("critics", critics)):
        expected = torch.cat(torch.autograd.grad(losses[key], list(network.parameters())))
        np.testing.assert_allclose(taken[key], expected, atol=1e-4 * expected.abs().max().item())


def test_sacs_target_adds_the_entropy_bonus():
    sac = learner("sac", "algorithm.initial_temperature=0.5")
    make_constant(sac.nets.target_critics.network, 3.0, 5.0)
    sac.nets.actor.weights.zero_()
    sac.noise = lambda rows: np.zeros((rows, 3), np.float32)
    bonus = 0.5 * 3 * 0.918939  # minus the log of a standard normal's peak, on three axes
    assert sac.target(two_transitions(np.asarray)).tolist() == pytest.approx(
        [1 + 0.9 * (3 + bonus), -2]
    )


def test_td7_clips_values_to_the_targets_seen_before_the_last_copy():
    td7 = learner("td7")
    make_constant(td7.nets.target_critics.network, 5.0, 3.0)
    assert td7.target(two_transitions()).tolist() == [1, -2]
    td7.state.allowed[:] = -2, 1
    assert td7.target(two_transitions()).tolist() == pytest.approx([1 + 0.9 * 1, -2])


def test_td7s_encoders_lag_by_one_period_each():
    td7 = trainer("algorithm=td7", *SMALL, "algorithm.target_interval=2")
    td7.advance(1)
    nets, live = td7.learner.nets, [td7.learner.nets.encoder.state.weights.clone()]
    for _ in range(2):
        td7.learner.state.updates_owed = 2
        td7.learner.catch_up()
        live.append(nets.encoder.state.weights.clone())
    assert not torch.equal(live[1], live[2])
    assert torch.equal(nets.fixed_encoder.network.state.weights, live[2])
    assert torch.equal(nets.target_encoder.network.state.weights, live[1])
    assert (td7.learner.state.allowed == td7.learner.state.seen).all()


def test_td7s_assessment_keeps_the_policy_with_the_best_worst_episode():
    keys = "num_envs=2", "assessment_episodes=2", "long_assessments_after_updates=10"
    assessment = Assessment(compose("algorithm=td7", *(f"algorithm.{k}" for k in keys)).algorithm)

    def step(reward, ended=(True, False), updates=0):
        ended = np.array([ended])
        assessment.watch(Rollout(*[None] * 2, np.full((1, 2, 1), reward), *[None] * 2, ended, 0, 0))
        verdict = "passed" if assessment.passed else "failed" if assessment.failed else "open"
        if verdict != "open":
            assessment.restart(ended[0], updates)
        return verdict

    assert step(99.0, (True, True)) == "open"  # these began under random actions
    assert [step(4.0, (False, False)), step(6.0), assessment.record] == ["open", "passed", 10]
    assert step(-50.0, (False, True)) == "open"  # this one began under the policy before
    assert [step(59.0, updates=10), assessment.record] == ["failed", 9]
    assert [step(9.5), step(12.0), assessment.record] == ["open", "passed", 9.5]
    assert [step(20.0), step(9.0), assessment.record] == ["open", "failed", 9.5]


def test_priorities_follow_the_larger_error_and_the_loss_is_hubers():
    mrq = learner("mrq")
    make_constant(mrq.nets.critics, 0.0, 0.5)
    features = torch.zeros(3, mrq.settings.latent_size)
    figures = mrq.fit_prioritised_critics(np.arange(3), torch.tensor([0.25, 32, -2.5]), features)
    leaves = mrq.buffer.trees[0, mrq.buffer.leaves :]
    assert leaves[:4] == pytest.approx([1, 4, 1.551846, 0])  # 32 and 3 to the power 0.4
    assert figures["critic_loss"].item() == pytest.approx((2 / 32 + 31.5 + 31 + 2 + 2.5) / 3)


def test_two_hot_shares_a_reward_between_its_neighbours():
    bins = reward_bins(65, 10.0)
    assert bins[32:36].tolist() == pytest.approx([0, 0.36684, 0.86825, 1.55359], abs=1e-5)
    assert bins[0].item() == pytest.approx(-22025.47)
    code = two_hot(torch.tensor([0.0, 1.0, -0.1, 1e9, -1e9]), bins)
    expected = np.zeros((5, 65))
    expected[0, 32] = expected[3, 64] = expected[4, 0] = 1
    expected[1, 34:36] = 0.80775, 0.19225
    expected[2, 31:33] = 0.27260, 0.72740
    np.testing.assert_allclose(code, expected, atol=2e-5)


def test_mrqs_target_converts_between_reward_scales():
    mrq = learner("mrq")
    make_constant(mrq.nets.target_critics.network, 5.0, 3.0)
    assert mrq.target(two_transitions()).tolist() == [1, -2]
    mrq.buffer.added[0], mrq.buffer.reward[:2] = 2, (-1, 3)
    mrq.buffer.set_priorities(np.arange(2), np.ones(2))
    mrq.begin_period()
    mrq.buffer.reward[:2] = -1, 7
    mrq.begin_period()
    make_constant(mrq.nets.target_critics.network, 5.0, 3.0)
    assert mrq.target(two_transitions()).tolist() == pytest.approx([(1 + 0.9 * 3 * 2) / 4, -2 / 4])


def test_mrqs_model_losses_are_summed_over_the_valid_steps():
    mrq = learner("mrq")
    encoder, width = mrq.nets.encoder, mrq.settings.latent_size
    encoder.outcome.weights.zero_()
    encoder.next_latent.weights.zero_()
    # A shift of -3 in the last layer norm: an ELU after it would stop at -1.
    mrq.nets.target_encoder.network.state.weights[-2 * width :] = torch.tensor(
        [0.0] * width + [-3.0] * width
    )
    valid = torch.tensor([[1.0, 1], [1, 1], [1, 0]])
    terminated = torch.tensor([[0.0, 0], [0, 1], [0, 1]])
    seen = torch.ones(3, 2, 8)
    windows = Windows(seen[0], torch.zeros(3, 2, 3), torch.ones(3, 2), seen, terminated, valid)
    losses = [loss.item() for loss in mrq.model_losses(windows)]
    assert losses == pytest.approx([2.5 * 9, 2.5 * math.log(65), 0.5])


def test_mrqs_encoder_rests_between_its_bursts():
    mrq = trainer("algorithm=mrq", *SMALL, "algorithm.target_interval=3")
    mrq.advance(1)
    changed = []
    for _ in range(6):
        before = mrq.learner.nets.encoder.joint.weights.clone()
        mrq.learner.state.updates_owed = 1
        mrq.learner.catch_up()
        changed.append(not torch.equal(before, mrq.learner.nets.encoder.joint.weights))
    assert changed == [False, False, True] * 2


def test_the_networks_activation_applies_but_not_to_a_run_of_version_0_1():
    def kinds(config):
        nets = config.algorithm.build(config).learner.nets
        return [net.layers()[1]["kind"] for net in (nets.actor, nets.critics.first)]

    default, chosen = compose("algorithm=sac"), compose("algorithm=sac", "network.activation=tanh")
    assert (kinds(default), kinds(chosen)) == (["silu", "relu"], ["tanh", "tanh"])
    stored = to_plain(default)
    stored["network"]["activation"] = "tanh"
    del stored["algorithm"]["use_network_activation"]
    assert kinds(from_plain(stored)) == ["silu", "relu"]
    assert run_id(from_plain(stored)) == run_id(default) != run_id(chosen)


def test_the_learning_rates_decay_to_their_final_factor():
    settings = "algorithm.final_learning_rate_factor=0", "algorithm.updates_per_transition=1"
    td3 = trainer("algorithm=td3", *SMALL, *settings, "algorithm.action_repeat=1", "steps=16")
    weights = [td3.learner.nets.critics.first.weights.clone()]
    for steps in (16, 32):
        td3.advance(steps)
        weights.append(td3.learner.nets.critics.first.weights.clone())
    assert not torch.equal(weights[0], weights[1])
    assert torch.equal(weights[1], weights[2])
