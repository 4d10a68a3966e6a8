"""State-dependent exploration, split networks and held actions, on the docking task."""

import numpy as np
import pytest
import torch

from spacectl.config.compose import Composer, compose
from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.orchestration.planning.plan import make_plan
from tests.helpers import TINY, trainer
from tests.learning import test_ppo_update


def split(plane, normal):
    return (
        "network=split",
        f"network.subnetworks.plane={{actions:[0,2],state:{plane}}}",
        f"network.subnetworks.normal={{actions:[1],state:{normal},hidden:[8]}}",
    )


def explorer_of(ppo):
    return ppo.learner.networks.explorer(ppo.learner.normaliser())


@pytest.fixture(scope="module")
def first_stage(tmp_path_factory):
    """A policy of which only the subnetwork `plane` has been trained."""
    ppo, folder = trainer(*TINY, *split("ACTIVE", "DISABLED")), tmp_path_factory.mktemp("first")
    ppo.advance(2048)
    ppo.policy().save(folder)
    return folder


def second_stage(folder, *overrides):
    ppo = trainer(*TINY, *split("FROZEN", "ACTIVE"), f"init_from={folder}", *overrides)
    ppo.start_from(Policy.load(folder))
    return ppo


@pytest.mark.parametrize(
    "overrides",
    [
        ["algorithm.gsde=true"],
        ["algorithm.gsde=true", "network=gru", "network.unroll=5", "network.hidden=[12,9]"],
        ["algorithm.gsde=true", *split("ACTIVE", "ACTIVE")],
        split("DISABLED", "ACTIVE"),
    ],
    ids=["gsde", "gsde gru", "gsde split", "split"],
)
def test_the_compiled_update_equals_autograds(overrides):
    test_ppo_update.test_compiled_losses_gradients_and_steps_equal_autograds(overrides)


def test_a_disabled_subnetwork_outputs_zeros(first_stage):
    seen = np.random.default_rng(0).normal(size=(9, 8))
    assert Policy.load(first_stage).act(seen).any(axis=0).tolist() == [True, False, True]
    ppo = trainer(*TINY, *split("ACTIVE", "DISABLED"))
    assert not ppo.collect(explorer_of(ppo), 4).action[..., 1].any()


@pytest.mark.parametrize("compiled", [True, False])
def test_a_frozen_subnetwork_acts_as_before_while_another_learns(first_stage, compiled):
    ppo = second_stage(first_stage, f"algorithm.compiled={compiled}", "algorithm.gsde=true")
    seen = np.random.default_rng(0).normal(size=(9, 8))
    before, untrained = Policy.load(first_stage).act(seen), ppo.policy().act(seen)
    ppo.advance(2048)
    after = ppo.policy().act(seen)
    np.testing.assert_allclose(after[:, [0, 2]], before[:, [0, 2]], atol=1e-6)
    assert np.abs(after - untrained)[:, 1].max() > 1e-3


@pytest.mark.parametrize("compiled", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_alternating_subnetworks_learn_in_turns_at_their_own_rates(compiled):
    settings = "algorithm.alternate={plane:1e-3,normal:1e-5}", f"algorithm.compiled={compiled}"
    ppo = trainer(*TINY, *split("ACTIVE", "ACTIVE"), *settings, "algorithm.gsde=true")
    networks = ppo.learner.networks

    def weights():
        noises = networks.log_std.split([2, 1], dim=1)
        parts = zip([mlp.weights for mlp in networks.actor.active], noises, strict=True)
        return [torch.cat([each.detach().ravel() for each in part]) for part in parts]

    ppo.advance(256)  # the first rollout only sets the observations' scale
    moved = []
    for steps in (512, 768, 1024):
        before = weights()
        ppo.advance(steps)
        moved.append([float((a - b).abs().max()) for a, b in zip(weights(), before, strict=True)])
    assert (np.array(moved) > 0).tolist() == [[True, False], [False, True], [True, False]]
    assert moved[0][0] > 20 * moved[1][1]


@pytest.mark.parametrize("network", [("network=mlp",), split("ACTIVE", "ACTIVE")])
def test_alternation_must_name_every_active_subnetwork(network):
    with pytest.raises(UserError, match="give each of those its learning rate"):
        compose(*network, "algorithm.alternate={plane:1e-3}")


def test_the_kl_stop_ends_an_update_at_the_first_minibatch_beyond_it():
    never, far, near = (trainer(*TINY, f"algorithm.kl_stop={kl}") for kl in ("null", 10, 1e-9))
    for ppo in (never, far, near):
        ppo.advance(512)
    np.testing.assert_array_equal(*(ppo.policy().layers[0]["weight"] for ppo in (never, far)))
    # The first minibatch meets the policy that collected it, and the second one that has moved.
    assert [ppo.learner.stepper.policy_adam.count for ppo in (far, near)] == [8, 2]


def test_skip_ppo_holds_only_the_learned_actions_and_sums_the_rewards(first_stage, monkeypatch):
    ppo = second_stage(
        first_stage, "algorithm=skip_ppo", "algorithm.num_skip=3", "task.max_steps=10"
    )
    loop, steps, real_step = ppo.loop, [], ppo.loop.advance

    def spy(action):
        seen, finished = loop.observation, real_step(action)
        after = loop.controller.observe()
        steps.append((seen, action, loop.task.reward.copy(), after, loop.task.steps + 0))
        return finished

    monkeypatch.setattr(loop, "advance", spy)
    rollout = ppo.collect(explorer_of(ppo), 8)
    seen, action, reward, after, count = (
        np.reshape(column, (8, 4, *column[0].shape)) for column in zip(*steps, strict=True)
    )
    assert ppo.steps == 8 * 4 * 16
    frozen = Policy.load(first_stage).act(seen.reshape(-1, 8)).reshape(action.shape)
    np.testing.assert_allclose(action[..., [0, 2]].clip(-1, 1), frozen[..., [0, 2]], atol=5e-5)

    # The steps of each transition that belong to the episode in which it began.
    own = count == count[:, :1] + np.arange(4)[:, None]
    assert not own.all()
    assert rollout.ended[~own[:, -1]].all()
    assert (action[..., 1] == rollout.action[:, None, :, 1])[own].all()
    np.testing.assert_allclose(rollout.reward, (reward * own[..., None]).sum(axis=1))
    last = np.take_along_axis(after, own.sum(axis=1)[:, None, :, None] - 1, axis=1)[:, 0]
    np.testing.assert_array_equal(rollout.next_observation, last)


def test_skip_ppo_without_skipping_is_ppo():
    runs = trainer(*TINY, "algorithm=skip_ppo", "algorithm.num_skip=0", "algorithm.discount=0.9")
    runs = runs, trainer(*TINY, "algorithm.discount=0.9")
    for run in runs:
        run.advance(1024)
    np.testing.assert_array_equal(*(run.policy().layers[0]["weight"] for run in runs))


def test_gsde_noise_is_a_function_of_the_state_until_it_is_redrawn():
    ppo = trainer(*TINY, "algorithm.gsde=true", "algorithm.gsde_steps=2")
    with torch.no_grad():
        ppo.learner.networks.log_std += torch.linspace(-1, 0, 3)
    explorer, rng = explorer_of(ppo), np.random.default_rng(0)
    seen, memory = np.full((5000, 8), 0.3, np.float32), np.zeros((5000, 0))
    (first, extras), (second, _), (third, _) = (explorer.act(seen, memory, rng) for _ in range(3))
    np.testing.assert_array_equal(first, second)
    assert abs(np.corrcoef(first[:, 0], third[:, 0])[0, 1]) < 0.05
    std = np.linalg.norm(extras["features"][0]) * np.exp([-1.5, -1, -0.5])
    np.testing.assert_allclose(first.std(axis=0), std, rtol=0.04)
    entropy = np.log(std * np.sqrt(2 * np.pi * np.e)).sum()
    assert -extras["log_prob"].mean() == pytest.approx(entropy, abs=0.05)


def test_the_three_together_learn_to_dock():
    overrides = (
        *(
            "algorithm=skip_ppo",
            "network=split",
            "network.hidden=[16]",
            "network.value_hidden=[32,32]",
        ),
        *("algorithm.gsde=true", "algorithm.gsde_steps=4", "algorithm.initial_log_std=-1.5"),
        *("algorithm.num_envs=128", "algorithm.rollout_steps=16", "algorithm.minibatch_size=256"),
        *("algorithm.discount=0.97", "steps=3e6", "evaluation.episodes=50"),
    )
    config, ppo = compose(*overrides), trainer(*overrides)
    ppo.advance(config.steps)
    assert evaluate_cases(config, ppo.policy(), "test").summary["success_rate"] >= 0.7


def test_a_resumed_run_continues_exactly(first_stage):
    overrides = "algorithm=skip_ppo", "algorithm.num_skip=1", "algorithm.gsde=true"
    whole, resumed = (second_stage(first_stage, *overrides) for _ in range(2))
    whole.advance(1024)
    resumed.load_snapshot(whole.snapshot())
    for ppo in (whole, resumed):
        ppo.advance(2048)
    np.testing.assert_array_equal(*(ppo.policy().layers[-1]["weight"] for ppo in (whole, resumed)))


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (split("FROZEN", "ACTIVE"), "init_from"),
        (split("DISABLED", "DISABLED"), "nothing would learn"),
        (split("active", "frozn"), "'FROZEN'|Valid: ACTIVE"),
        (("network=split", "network.subnetworks.a.actions=[0,0,1]"), "exactly one"),
        (("network=split", "network.subnetworks.a.actions=[0,1]"), "has 3 actions"),
        (("network=split", "actions=discrete"), "actions=continuous"),
        (("algorithm.gsde=true", "actions=discrete"), "actions=continuous"),
        (("task=gym", "task.id=CartPole-v1", "algorithm.gsde=true"), "gSDE needs continuous"),
        (("algorithm=skip_ppo", "network=gru"), "cannot work with algorithm=skip_ppo"),
    ],
)
def test_impossible_combinations_are_refused_before_anything_starts(overrides, words):
    with pytest.raises(UserError, match=words):
        make_plan(Composer(), [[*TINY, *overrides]])


def test_a_hybrids_rollout_lacks_only_the_observations_that_ppo_never_reads():
    words = *TINY, "task=inspection", "controller=residual", "task.max_range_m=101"
    rollouts = []
    for wanted in (False, True):
        ppo = trainer(*words)
        explorer = explorer_of(ppo)
        explorer.learns_from_last_observation = wanted
        rollouts.append(ppo.collect(explorer, 120))
    lean, whole = rollouts
    assert (whole.ended & ~whole.terminated).any()
    assert (lean.observation == whole.observation).all()
    differs = (lean.next_observation != whole.next_observation).any(axis=-1)
    assert differs.any()
    assert whole.terminated[differs].all()
