"""spacectl's algorithms under RLlib's own methods."""

import numpy as np
import pytest
import ray
import torch
from ray.rllib.algorithms.algorithm import Algorithm
from ray.rllib.core.rl_module.rl_module import RLModule

from spacectl.evaluation.rollouts import evaluate_cases
from tests.helpers import TINY, started_loop, trainer

OFF_POLICY = (
    "task.max_steps=100",
    "evaluation.validation_episodes=4",
    "algorithm.num_envs=16",
    "algorithm.random_steps=64",
    "algorithm.batch_size=16",
    "algorithm.updates_per_transition=0.02",
    "algorithm.normalise_observations=true",
)
MODULE = "learner_group/learner/rl_module/default_policy"
LEARNERS = {
    "ppo": TINY,
    "gru": (*TINY, "network=gru", "actions=discrete"),
    **{name: (f"algorithm={name}", *OFF_POLICY) for name in ("sac", "td3", "td7", "mrq")},
}


@pytest.fixture(
    scope="module",
    params=[pytest.param(n, marks=[pytest.mark.slow] * (n != "ppo")) for n in LEARNERS],
)
def overrides(request):
    return LEARNERS[request.param]


@pytest.fixture
def trained(overrides):
    algorithm = trainer(*overrides)
    algorithm.advance(1024)
    return algorithm


@pytest.fixture(scope="module")
def observations():
    return started_loop().observation


def actions(module, observations):
    return module.forward_inference({"obs": torch.tensor(observations)})["actions"].numpy()


def test_a_restored_algorithm_acts_and_trains_on_as_the_original(
    trained, overrides, observations, tmp_path
):
    trained.save_to_path(tmp_path)
    restored = trainer(*overrides)
    restored.restore_from_path(tmp_path)
    copies = [restored, Algorithm.from_checkpoint(str(tmp_path))]
    assert [copy.steps for copy in copies] == [trained.steps] * 2
    for _ in range(2):
        for copy in copies:
            np.testing.assert_equal(
                copy.policy().act(observations), trained.policy().act(observations)
            )
        results = [algorithm.train()["env_runners"] for algorithm in (trained, *copies)]
        assert {result["num_env_steps_sampled_lifetime"] for result in results} == {trained.steps}
    assert not ray.is_initialized()


def test_the_module_acts_as_the_policy_also_when_restored_alone(
    trained, overrides, observations, tmp_path
):
    module = trained.get_module()
    actions(module, observations)
    trained.advance(2048)
    trained.save_to_path(tmp_path)
    other = trainer(*overrides)
    other.set_weights(trained.get_weights())
    expected = trained.policy().act(observations)
    for one in (module, RLModule.from_checkpoint(tmp_path / MODULE), other.get_module()):
        np.testing.assert_equal(actions(one, observations), expected)
    inputs = module.forward_inference({"obs": observations})["action_dist_inputs"]
    distribution = module.get_inference_action_dist_cls().from_logits(inputs)
    np.testing.assert_equal(distribution.to_deterministic().sample().numpy(), expected)


def test_evaluate_gives_the_validation_result():
    algorithm = trainer(*TINY)
    assert "episode_return_mean" in [algorithm.train() for _ in range(16)][-1]["env_runners"]
    result = algorithm.evaluate()["env_runners"]
    expected = evaluate_cases(algorithm.run, algorithm.policy(), "validation").summary["return"]
    assert (result["episode_return_mean"], result["num_episodes"]) == (pytest.approx(expected), 4)


@pytest.mark.slow
def test_a_recurrent_module_carries_its_state_as_rllib_does(observations):
    algorithm = trainer(*TINY, "network=gru")
    module, policy = algorithm.get_module(), algorithm.policy()
    state = {k: np.tile(v, (len(observations), 1)) for k, v in module.get_initial_state().items()}
    assert module.is_stateful()
    for _ in range(3):
        result = module.forward_inference({"obs": observations[:, None], "state_in": state})
        np.testing.assert_equal(result["actions"][:, 0].numpy(), policy.act(observations))
        state = result["state_out"]
