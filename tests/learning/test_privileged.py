"""network.critic=privileged: the critic reads the truth, and the policy never does."""

import numpy as np
import pytest

from spacectl.config.compose import compose
from spacectl.control.envs import make_env, make_vector_env
from spacectl.control.privileged import privileged_inputs, privileged_names
from spacectl.errors import UserError
from spacectl.learning import env_runner
from tests.helpers import trainer

MARS = ("task=mars_landing", "dynamics=engine_failure", "network.critic=privileged")
PPO = ("algorithm.num_envs=8", "algorithm.rollout_steps=20", "algorithm.minibatch_size=80")
REPLAY = ("algorithm.num_envs=8", "algorithm.random_steps=64", "algorithm.batch_size=16")
LEARNERS = {
    "ppo": PPO,
    "ppo by torch": (*PPO, "algorithm.compiled=false"),
    "gru": (*PPO, "network=gru"),
    **{name: (f"algorithm={name}", *REPLAY) for name in ("sac", "td3")},
    "td7": ("algorithm=td7", *REPLAY, "algorithm.target_interval=4"),
    "mrq": ("algorithm=mrq", *REPLAY, "algorithm.target_interval=4", "algorithm.encoder_updates=2"),
}


def trained(monkeypatch, overrides, scramble, deaf):
    """The weights after some updates. A `deaf` critic gives no privileged input any weight."""
    rng = np.random.default_rng(0)

    def inputs(loop):
        true = privileged_inputs(loop)
        return rng.standard_normal(true.shape, np.float32) if scramble else true

    monkeypatch.setattr(env_runner, "privileged_inputs", inputs)
    learner = trainer(*MARS, *overrides)
    if deaf:
        deaf(learner.learner)
    learner.advance(480)
    policy, weights = learner.policy(), learner.snapshot()["learner"]["weights"]
    learner.close()
    return policy, weights


def without_critic(learner):
    """Cut the one path that is allowed: from the critic's values to the policy's gradient."""
    if hasattr(learner, "prepare"):
        prepare = learner.prepare

        def with_fixed_advantages(rollout):
            batch, explained = prepare(rollout)
            batch.advantage[:-1] = np.sin(np.arange(len(batch.advantage) - 1))
            return batch, explained

        learner.prepare = with_fixed_advantages
        return
    for weights in (*learner.nets.critics.parameters(), *learner.nets.target_critics.parameters()):
        weights.data.zero_()
    learner.fit_critics = learner.fit_prioritised_critics = lambda *arguments: {}


@pytest.mark.slow
@pytest.mark.parametrize("name", LEARNERS)
def test_the_truth_reaches_the_policy_only_through_the_critic_s_values(name, monkeypatch):
    def differing(deaf):
        (policy, first), (_, second) = (
            trained(monkeypatch, LEARNERS[name], scramble, deaf) for scramble in (False, True)
        )
        assert len(policy.observation_names) == len(policy.normaliser.mean) == 5
        return {key for key in first if not np.array_equal(first[key], second[key])}

    assert any("critic" in key for key in differing(None))
    assert all("critic" in key for key in differing(without_critic))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ppo", "td3"])
def test_a_privileged_run_resumes_exactly(name):
    whole, resumed = (trainer(*MARS, *LEARNERS[name]) for _ in range(2))
    whole.advance(320)
    resumed.load_snapshot(whole.snapshot())
    for one in (whole, resumed):
        one.advance(640)
    assert whole.policy().digest() == resumed.policy().digest()


def test_outside_learners_get_the_same_inputs_and_set_the_dispersions():
    env = make_env("mars_landing", MARS[1:], "train")
    assert env.privileged_names == privileged_names(compose(*MARS))
    for probability in (0.0, 1.0):
        _, info = env.reset(seed=0, options={"context": {"failure_probability": probability}})
        known = dict(zip(env.privileged_names, info["privileged"], strict=True))
        assert known["context_failure_probability"] == probability
        assert (known["thrust_share_z"] < 1) == bool(probability)
    assert not np.array_equal(env.step(np.zeros(3))[4]["privileged"], info["privileged"])
    assert make_env("mars_landing").reset(seed=0)[1] == {}


def test_the_last_step_s_inputs_are_kept_apart_from_the_next_episode_s():
    overrides = ["network.critic=privileged", "task.max_steps=2"]
    env = make_vector_env("docking", 3, overrides, autoreset_mode="SameStep")
    x, first = env.privileged_names.index("x_m"), env.reset(seed=0)[1]["privileged"]
    info = [env.step(np.zeros((3, 3)))[4] for _ in range(2)][-1]
    assert np.allclose(info["final_info"]["privileged"][:, x], first[:, x], atol=2)
    assert not np.allclose(info["privileged"][:, x], first[:, x], atol=2)


def test_an_algorithm_that_would_ignore_it_is_refused():
    with pytest.raises(UserError, match="privileged cannot work with algorithm=rllib_ppo"):
        compose("algorithm=rllib_ppo", "network.critic=privileged")
