"""The off-policy algorithms as a user meets them."""

import gymnasium
import numpy as np
import pytest
import torch

from spacectl.config.compose import Composer, compose
from spacectl.control.policy import Policy
from spacectl.errors import Diverged, UserError
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.learning.off_policy.exploration import RandomExplorer
from spacectl.orchestration.planning.plan import make_plan
from spacectl.support.files import load_tree, save_tree
from tests.helpers import trainer

OURS = ("sac", "td3", "td7", "mrq")
SMALL = (
    "task.max_steps=30",
    "network.hidden=[16,16]",
    "algorithm.num_envs=4",
    "algorithm.action_repeat=2",
    "algorithm.random_steps=100",
    "algorithm.batch_size=16",
)
OFTEN_COPIED = "algorithm.target_interval=4"


class Slide(gymnasium.Env):
    """Push a point to the origin. The only reward comes after the second push."""

    observation_space = gymnasium.spaces.Box(-3, 3, (2,))
    action_space = gymnasium.spaces.Box(-0.5, 0.5, (1,))

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.state = np.array([self.np_random.choice([-0.9, 0.9]), 0], np.float32)
        return self.state, {}

    def step(self, action):
        self.state = self.state + np.array([action[0], 1], np.float32)
        over = self.state[1] == 2
        return self.state, -abs(float(self.state[0])) * over, over, False, {}


gymnasium.register("Slide-v0", Slide, max_episode_steps=10)


@pytest.mark.parametrize(
    "overrides",
    [
        "algorithm=sac",
        "algorithm=td3 algorithm.compiled=false",
        "algorithm=td7 algorithm.target_interval=20 algorithm.policy_checkpoints=true "
        "algorithm.long_assessments_after_updates=0 algorithm.assessment_episodes=8",
        "algorithm=mrq algorithm.target_interval=20 algorithm.encoder_horizon=2",
        pytest.param("algorithm=rllib_sac algorithm.rollout_steps=1", marks=pytest.mark.slow),
    ],
)
def test_it_learns_from_a_delayed_reward(overrides):
    words = (
        "task=gym task.id=Slide-v0 evaluation.episodes=10 algorithm.random_steps=400 "
        f"algorithm.batch_size=32 algorithm.return_steps=1 {overrides}"
    ).split()
    algorithm = trainer(*words)
    algorithm.advance(1800)
    # Doing nothing gives -0.9, and a perfect last push alone -0.4.
    assert evaluate_cases(compose(*words), algorithm.policy(), "test").summary["return"] > -0.2


@pytest.mark.parametrize(
    "overrides",
    [
        "algorithm=sac controller=gain_scheduling",
        "algorithm=td3 controller=residual algorithm.buffer_size=50",
        f"algorithm=td7 {OFTEN_COPIED} algorithm.policy_checkpoints=true",
        f"algorithm=mrq {OFTEN_COPIED} algorithm.encoder_updates=2 randomization=envelope",
    ],
)
def test_a_resumed_run_continues_exactly(overrides, tmp_path):
    words = (*SMALL, *overrides.split())
    whole = trainer(*words)
    whole.advance(400)
    save_tree(tmp_path / "state.npz", whole.snapshot())
    updates = whole.learner.state.updates
    assert whole.advance(800)["learner/updates"] > updates > 0

    resumed = trainer(*words)
    resumed.load_snapshot(load_tree(tmp_path / "state.npz"))
    resumed.advance(800)
    np.testing.assert_equal(resumed.snapshot(), whole.snapshot())
    np.testing.assert_equal(resumed.policy().to_tree(), whole.policy().to_tree())


def test_one_seed_repeats_and_another_differs():
    def weights(seed):
        algorithm = trainer("algorithm=td3", *SMALL, f"seed={seed}")
        algorithm.advance(300)
        return algorithm.learner.nets.actor.weights

    assert torch.equal(weights(1), weights(1))
    assert not torch.equal(weights(1), weights(2))


@pytest.mark.parametrize("name", OURS)
def test_the_saved_policy_acts_as_the_trained_networks_do(name, tmp_path):
    algorithm = trainer(f"algorithm={name}", *SMALL, "algorithm.actor_output_gain=1")
    algorithm.advance(300)
    algorithm.policy().save(tmp_path)
    nets, observation = algorithm.learner.nets, algorithm.loop.observation
    x = torch.from_numpy(algorithm.learner.normaliser()(observation))
    outputs = {
        "sac": lambda: nets.actor(x)[:, :3],
        "td3": lambda: nets.actor(x),
        "td7": lambda: nets.actor(x, nets.fixed_encoder.network.state(x)),
        "mrq": lambda: nets.actor(nets.encoder.state(x)),
    }[name]()
    np.testing.assert_allclose(Policy.load(tmp_path).act(observation), outputs.tanh(), atol=1e-5)


def test_a_held_action_makes_one_transition_that_stops_with_its_episode():
    words = "algorithm=td3", *SMALL, "task.max_steps=5", "algorithm.action_repeat=3"
    algorithm = trainer(*words)
    sampler = algorithm.env_runner.sampler
    rollout, episodes = sampler.collect(RandomExplorer(3), 2)
    assert rollout.ended[:, 0].tolist() == [False, True]
    assert rollout.reward.sum(axis=(0, 2)) == pytest.approx(episodes["return"])
    moved = np.abs(rollout.next_observation - rollout.observation)[..., :3]
    assert moved.max() < 0.02  # under 2 m: the next episode's start is elsewhere
    assert algorithm.learner.discount == pytest.approx(compose(*words).algorithm.discount ** 3)


def test_scheduled_training_keeps_each_context_in_its_own_buffer():
    words = "algorithm=td3", *SMALL, "randomization=envelope", "randomization.train_contexts=3"
    algorithm = trainer(*words)
    rollout = algorithm.collect(RandomExplorer(3), 60)
    buffer = algorithm.learner.buffer
    buffer.add(rollout)
    assert buffer.sizes.tolist() == np.bincount(rollout.context.ravel()).tolist()
    assert trainer(*words, "algorithm.buffer_per_context=false").learner.buffer.sizes.shape == (1,)


def test_the_papers_mrq_has_the_size_of_appendix_e():
    nets = trainer("algorithm=mrq", "budget=paper", "algorithm.buffer_size=100").learner.nets
    shapes = [layer["weight"].shape for layer in nets.encoder.joint.layers() if "weight" in layer]
    assert shapes == [(512, 512 + 256), (512,), (512, 512), (512,), (512, 512)]
    kinds = [layer["kind"] for layer in nets.critics.first.layers()]
    assert kinds == ["dense", "layer_norm", "elu"] * 3 + ["dense"]


def test_divergence_is_reported():
    algorithm = trainer("algorithm=td3", *SMALL)
    algorithm.learner.nets.critics.second.weights.fill_(np.nan)
    with pytest.raises(Diverged, match="learning_rate"):
        algorithm.advance(300)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("algorithm=mrq actions=discrete", "discrete, cannot work.*algorithm=ppo"),
        ("algorithm=rllib_sac actions=discrete", "discrete, cannot work"),
        ("algorithm=sac task=gym task.id=CartPole-v1", "discrete, cannot work"),
        ("algorithm=td7 network=gru", "network=mlp"),
        ("algorithm=td3 algorithm.buffer_size=10", "buffer_size to 512"),
        (
            "algorithm=td3 randomization=envelope randomization.train_contexts=100000",
            "min_context_buffer_size",
        ),
    ],
)
def test_what_cannot_work_is_refused_before_anything_starts(overrides, words):
    with pytest.raises(UserError, match=words):
        make_plan(Composer(), [overrides.split()])


@pytest.mark.slow
def test_rllib_sac_resumes_with_its_weights_and_temperature(tmp_path):
    words = "algorithm=rllib_sac", "algorithm.random_steps=100", "algorithm.batch_size=16"
    first, second = trainer(*words), trainer(*words, "seed=1")
    first.advance(200)
    save_tree(tmp_path / "state.npz", first.snapshot())
    second.load_snapshot(load_tree(tmp_path / "state.npz"))
    assert (
        second.snapshot()["log_temperature"] == first.snapshot()["log_temperature"] != np.log(0.1)
    )
    np.testing.assert_equal(second.policy().layers, first.policy().layers)
    second.advance(400)
    assert 400 <= second.steps < 600
