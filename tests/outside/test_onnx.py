"""Policies from elsewhere, as ONNX files."""

import itertools
import sys

import gymnasium
import numpy as np
import onnx
import pytest
from onnx import helper, numpy_helper, parser

import spacectl
from spacectl.assessment.sources import open_source
from spacectl.config.compose import Composer
from spacectl.config.resolve import run_id
from spacectl.errors import UserError
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.export.onnx_model import onnx_model
from spacectl.orchestration.in_process import train_in_process
from tests.user_files import DATA

COMPOSER = Composer()
DOCKING = ("task=docking", "task.max_steps=40", "episodes=5")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::UserWarning")


def cases(source, *overrides):
    return evaluate_cases(*open_source(source, overrides, COMPOSER), "test").tables["episodes"]


def returns_in_env(env, act, count=5):
    """`act(observation, state)` gives the action and the next state."""
    returns = []
    for case in range(count):
        observation, _ = env.reset(options={"case": case})
        state, info = None, {}
        while not info:
            action, state = act(observation, state)
            observation, *_, info = env.step(action)
        returns.append(info["return"])
    return returns


def docking(*overrides):
    return gymnasium.make("spacectl/Docking-v0", split="test", overrides=[DOCKING[1], *overrides])


def model(file, signature, body, **constants):
    made = parser.parse_model(f'<ir_version: 8, opset_import: ["": 13]> g {signature} {{{body}}}')
    made.graph.initializer.extend(numpy_helper.from_array(v, k) for k, v in constants.items())
    onnx.save(made, file)
    return file


def weights(*shape):
    return np.random.default_rng(0).normal(0, 0.01, shape).astype(np.float32)


def linear(file, inputs=8, outputs=3, batch="N"):
    signature = f"(float[{batch},{inputs}] x) => (float[{batch},{outputs}] y)"
    return model(file, signature, "y = MatMul(x, w)", w=weights(inputs, outputs))


@pytest.mark.slow
def test_a_stable_baselines3_policy_scores_the_same_here_as_there(tmp_path):
    import torch
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_util import make_vec_env
    from stable_baselines3.common.evaluation import evaluate_policy
    from stable_baselines3.common.monitor import Monitor

    torch.set_num_threads(1)
    agent = PPO("MlpPolicy", make_vec_env("spacectl/Docking-v0", 4), n_steps=256, seed=0)
    agent.learn(4096)

    class Deterministic(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.policy = agent.policy

        def forward(self, observation):
            return self.policy(observation, deterministic=True)  # action, value, log-probability

    class TestCases(gymnasium.Wrapper):
        numbers = itertools.count()

        def reset(self, **_):
            return self.env.reset(options={"case": next(self.numbers)})

    file = tmp_path / "ppo.onnx"
    torch.onnx.export(Deterministic(), (torch.zeros(1, 8),), file, dynamo=False)
    env = Monitor(TestCases(gymnasium.make("spacectl/Docking-v0", split="test")))
    returns, lengths = evaluate_policy(agent, env, 12, return_episode_rewards=True)
    table = cases(file, "task=docking", "episodes=12")
    assert len(set(lengths)) > 1
    assert table["episode_steps"].tolist() == lengths
    assert table["return"].tolist() == pytest.approx(returns, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("free_batch", [False, True])
def test_an_lstm_keeps_its_two_states_through_an_episode(tmp_path, free_batch):
    import torch

    torch.manual_seed(0)

    class Recurrent(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.lstm, self.head = torch.nn.LSTM(8, 4, num_layers=2), torch.nn.Linear(4, 3)

        def forward(self, obs, h, c):
            features, (h, c) = self.lstm(obs[None] / 100, (h, c))
            return self.head(features[0]), c, h

    network, zeros = Recurrent(), torch.zeros(2, 1, 4)
    axes = {"obs": {0: "batch"}, "h0": {1: "batch"}, "c0": {1: "batch"}} if free_batch else None
    names = {"input_names": ["obs", "h0", "c0"], "output_names": ["action", "cn", "hn"]}
    file, example = tmp_path / "lstm.onnx", (torch.zeros(1, 8), zeros, zeros.clone())
    torch.onnx.export(network, example, file, **names, dynamic_axes=axes, dynamo=False)

    @torch.no_grad()
    def act(observation, state):
        action, c, h = network(torch.tensor(observation)[None], *(state or (zeros, zeros)))
        return action[0].numpy(), (h, c)

    expected = returns_in_env(docking(), act)
    assert cases(file, *DOCKING)["return"].tolist() == pytest.approx(expected, abs=1e-6)
    assert expected != pytest.approx(returns_in_env(docking(), lambda x, _: act(x, None)), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "task"), [("docking",) * 2, ("mars_engine_failure", "mars_landing")]
)
def test_our_own_export_scores_as_its_policy_does(tmp_path, name, task):
    policy = spacectl.Policy.load(name)
    (tmp_path / "policy.onnx").write_bytes(onnx_model(policy, {}))
    config, _ = open_source(name, [], COMPOSER)
    same = [f"task={task}", f"dynamics={config.dynamics.name}", f"actions={config.actions.name}"]
    same += [f"randomization={config.randomization.name}", "episodes=4"]
    exported, expected = cases(tmp_path / "policy.onnx", *same), cases(name, "episodes=4")
    assert exported["success"].tolist() == expected["success"].tolist()
    assert exported["episode_steps"].tolist() == expected["episode_steps"].tolist()


@pytest.mark.parametrize("batch", ["N", 1])
def test_outputs_are_actions_unless_said_to_be_physical(tmp_path, batch):
    file, w = linear(tmp_path / "it's a.onnx", batch=batch), weights(8, 3)
    limit = "task.thrust_limit_n=0.5"
    for output, scale in (("auto", 1), ("physical", 2)):
        expected = returns_in_env(docking(limit), lambda x, _, k=scale: (k * x @ w, None))
        table = cases(file, *DOCKING, limit, f"controller.output={output}")
        assert table["return"].tolist() == pytest.approx(expected, abs=1e-6)


def test_discrete_actions_come_as_scores_or_as_indices(tmp_path):
    discrete, w = ("actions=discrete", "actions.choices=3"), weights(8, 9)
    indices = model(
        tmp_path / "indices.onnx",
        "(float[N,8] x) => (int64[N,3] y)",
        "s = MatMul(x, w) t = Reshape(s, shape) y = ArgMax<axis=2, keepdims=0>(t)",
        w=w,
        shape=np.array([-1, 3, 3]),
    )
    expected = returns_in_env(docking(*discrete), lambda x, _: ((x @ w).reshape(3, 3).argmax(1), 0))
    for file in (indices, linear(tmp_path / "scores.onnx", outputs=9)):
        assert cases(file, *DOCKING, *discrete)["return"].tolist() == pytest.approx(expected)
    with pytest.raises(UserError, match="not indices"):
        cases(linear(tmp_path / "continuous.onnx"), *DOCKING, *discrete)


def test_on_a_gymnasium_env_outputs_are_in_its_units(tmp_path):
    gain = np.float32([[0], [-3], [-0.5]])
    signature = "(float[N,3] x) => (float[N,1] y)"
    file = model(tmp_path / "a.onnx", signature, "y = MatMul(x, w)", w=gain)
    words = "task=gym", "task.max_steps=20", "episodes=2"
    auto, physical, action = (
        cases(file, *words, f"controller.output={kind}")["return"].tolist()
        for kind in ("auto", "physical", "action")
    )
    assert auto == physical != action


def test_a_case_does_not_depend_on_its_batch(tmp_path):
    file = linear(tmp_path / "a.onnx")
    one, many = (cases(file, *DOCKING, f"episodes={n}")["return"] for n in (1, 70))
    assert one[0] == many[0]


def test_a_misfit_is_refused_with_both_shapes(tmp_path, cli):
    code, _, errors = cli("evaluate", linear(tmp_path / "a.onnx", 5, 2), "task=docking")
    assert code == 2
    assert all(shape in errors for shape in ("(N, 5)", "(batch, 2)", "(batch, 8)", "(batch, 3)"))


def test_other_mistakes_are_named(tmp_path, monkeypatch):
    signature = "(float[N,8] x) => (float[N,3] y)"
    body = "m = MatMul(x, w) y = RandomNormalLike(m)"
    random = model(tmp_path / "random.onnx", signature, body, w=weights(8, 3))
    signature = "(float[N,8] x, float[N,2] goal) => (float[N,3] y)"
    extra = model(tmp_path / "extra.onnx", signature, "y = MatMul(x, w)", w=weights(8, 3))
    ours = onnx.load(linear(tmp_path / "ours.onnx"))
    ours.producer_name = "spacectl"
    helper.set_model_props(ours, {"outputs": '["a", "b", "c"]'})
    onnx.save(ours, tmp_path / "ours.onnx")
    (tmp_path / "text.onnx").write_text("a,b\n1,2")
    for file, words in (
        (random, "draws random numbers"),
        (extra, "input goal"),
        (tmp_path / "ours.onnx", "has the outputs"),
        (tmp_path / "text.onnx", "not an ONNX model"),
        (tmp_path / "gone.onnx", "no ONNX file"),
    ):
        with pytest.raises(UserError, match=words):
            cases(file, *DOCKING)
    with pytest.raises(UserError, match="Add task="):
        cases(random)
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(UserError, match="pip install onnxruntime"):
        cases(linear(tmp_path / "new.onnx"), *DOCKING)


def test_the_run_id_covers_the_weights_and_the_actions(tmp_path):
    def identity(*overrides):
        return run_id(open_source(tmp_path / "a.onnx", [*DOCKING, *overrides], COMPOSER)[0])

    linear(tmp_path / "a.onnx")
    ids = {identity(), identity("actions=discrete", "actions.choices=3")}
    (tmp_path / "a.onnx.data").write_bytes(b"\0\1")
    assert len(ids | {identity()}) == 3


@pytest.mark.slow
def test_it_stands_in_a_sweep_and_goes_through_margins_and_verify(tmp_path):
    file, output = tmp_path / "a.onnx", tmp_path / "runs"
    saved = onnx.load_from_string(onnx_model(spacectl.Policy.load("docking"), {}))
    onnx.save(saved, file, save_as_external_data=True, location="a.onnx.data")
    words = "task=docking", "tracker=none", "evaluation.episodes=30", f"output={output}"
    train_in_process(*words, "controller=baseline")
    train_in_process(*words, "controller=onnx", f"controller.file={file}")
    runs = spacectl.load_results(output).set_index("controller")
    assert runs.loc["onnx", ["status", "kind", "success_rate"]].tolist() == [
        "finished",
        "learned",
        1,
    ]
    (row,) = spacectl.compare(output).itertuples()
    assert row.difference == pytest.approx(runs["return"]["onnx"] - runs["return"]["baseline"])

    verdicts = spacectl.verify(file, "task=docking", probability=0.9, require=["success"])
    assert verdicts["verdict"].tolist() == ["met"]
    ours, theirs = (
        spacectl.margins(source, "task=docking", "episodes=10", parameters=["command_delay_s"])
        for source in ("docking", file)
    )
    assert theirs["high"].item() == pytest.approx(ours["high"].item())


PENDULUM = ("task=gym", "task.id=Pendulum-v1", "episodes=5")


def test_a_squashed_actor_gets_the_whole_torque(capsys):
    file = DATA / "sac_actor.onnx"
    found = cases(file, *PENDULUM)["return"]
    assert "stretched to the controls' limits" in capsys.readouterr().err
    assert found.equals(cases(file, *PENDULUM, "controller.output=action")["return"])
    assert found.mean() > cases(file, *PENDULUM, "controller.output=physical")["return"].mean() + 50


@pytest.mark.parametrize(("output", "squash"), [("auto", "Identity"), ("squashed", "Tanh")])
def test_rllibs_means_fly_without_their_log_stds(tmp_path, output, squash):
    w = 100 * weights(3, 2)
    exported = model(
        tmp_path / "rllib.onnx",
        "(float[N,3] obs, float[N] state_ins) => (float[N,2] output, float[N] state_outs)",
        "output = MatMul(obs, w) state_outs = Identity(state_ins)",
        w=w,
    )
    signature, body = "(float[N,3] x) => (float[N,1] y)", f"m = MatMul(x, w) y = {squash}(m)"
    means = model(tmp_path / "means.onnx", signature, body, w=w[:, :1])
    expected = cases(means, *PENDULUM, "controller.output=action")["return"].tolist()
    found = cases(exported, *PENDULUM, f"controller.output={output}")["return"].tolist()
    assert found == pytest.approx(expected, rel=1e-3)
