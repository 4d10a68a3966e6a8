import gymnasium
import numpy as np
import pytest

from spacectl.config.compose import compose
from spacectl.control.policy import Policy
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.learning.ppo.schedules import Schedules
from tests.helpers import TINY, trainer


class Recall(gymnasium.Env):
    """A sign is shown on the first step; the fourth step's action must repeat it."""

    observation_space = gymnasium.spaces.Box(-1, 1, (2,))
    action_space = gymnasium.spaces.Discrete(2)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.cue, self.step_count = self.np_random.integers(2), 0
        return np.array([2 * self.cue - 1, 0], np.float32), {}

    def step(self, action):
        self.step_count += 1
        over = self.step_count == 4
        observation = np.array([0, self.step_count == 3], np.float32)
        return observation, float(over and action == self.cue), over, False, {}


gymnasium.register("Recall-v0", Recall, max_episode_steps=10)


def trained(*overrides):
    config, algorithm = compose(*overrides), trainer(*overrides)
    algorithm.advance(config.steps)
    policy = algorithm.policy()
    return policy, evaluate_cases(config, policy, "test").summary


def test_ppo_learns_to_dock():
    _, summary = trained(
        "steps=1.5e6",
        "algorithm.num_envs=128",
        "algorithm.minibatch_size=1024",
        "evaluation.episodes=100",
    )
    assert summary["success_rate"] >= 0.8


@pytest.mark.parametrize("algorithm", ["ppo", "rllib_ppo"])
def test_ppo_learns_a_gymnasium_env_with_discrete_actions(algorithm):
    _, summary = trained(
        "task=gym",
        "task.id=CartPole-v1",
        f"algorithm={algorithm}",
        "steps=12000",
        "evaluation.episodes=10",
    )
    assert summary["return"] > 100  # acting at random gives 22


def test_a_gru_remembers_what_an_mlp_cannot(tmp_path):
    recall = "task=gym", "task.id=Recall-v0", "steps=20000", "network.hidden=[16,16,16]"
    assert trained(*recall)[1]["return"] < 0.65
    policy, summary = trained(*recall, "network=gru", "network.unroll=8")
    assert summary["return"] == 1

    policy.save(tmp_path)
    loaded = Policy.load(tmp_path)
    for cue in (0, 1, 0):
        loaded.reset()
        actions = [loaded.act(seen) for seen in ([2 * cue - 1, 0], [0, 0], [0, 0], [0, 1])]
        assert actions[-1] == [cue]
    loaded.act([[-1, 0], [1, 0]])
    loaded.reset(np.array([1]))
    assert loaded._memory[0].any()
    assert not loaded._memory[1].any()


def test_schedules_anneal_linearly():
    settings = compose(
        "algorithm.final_learning_rate_factor=0.2", "algorithm.final_clip_range_factor=0.5"
    ).algorithm
    halfway = Schedules(settings).rates(0.5)
    assert halfway.policy_learning_rate == pytest.approx(0.6 * settings.learning_rate)
    assert halfway.clip_range == pytest.approx(0.75 * settings.clip_range)


@pytest.mark.parametrize("target", [1e-4, 1e-2])
def test_the_clip_range_steers_the_kl_towards_its_target(target):
    ppo = trainer(*TINY, "steps=1e9", f"algorithm.kl_target={target}")
    ppo.advance(256 * 30)
    assert target / 4 < ppo.advance(256 * 60)["learner/kl"] < target * 4
