"""`task=gym`."""

import gymnasium
import numpy as np
import pandas as pd
import pytest

import spacectl
from spacectl.config.compose import compose
from spacectl.config.resolve import run_id
from spacectl.errors import UserError
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.orchestration.in_process import train_in_process
from tests.helpers import fly, started_loop
from tests.outside.envs import Plain

BRIEF = ("tracker=none", "evaluation.episodes=4", "evaluation.validation_episodes=2")


def env(name="Plain"):
    return "task=gym", f"task.id=tests.outside.envs:{name}-v0"


class Steady:
    """A policy that always gives one action."""

    def __init__(self, config, action):
        loop = spacectl.control.loop.ControlLoop(config, 1, "test")
        self.observation_names = list(loop.controller.observation_names)
        self.actions, self.action = loop.actions, action

    def act(self, observation):
        return np.full((len(observation), 1), self.action)

    def reset(self):
        pass


def evaluated(*overrides, episodes=4, action=0.0):
    config = compose(*overrides, f"evaluation.episodes={episodes}")
    return evaluate_cases(config, Steady(config, action), "test")


def cases(*overrides, **keywords):
    return evaluated(*overrides, **keywords).tables["episodes"]


@pytest.fixture
def warnings(monkeypatch):
    said = []
    for module in ("task", "scales"):
        monkeypatch.setattr(f"spacectl.tasks.outside.gym.{module}.warn", said.append)
    return said


def test_episodes_without_is_success_fail_once_any_has_it():
    result = evaluated(*env(), "task.metrics.luck=last", episodes=200)
    table = result.tables["episodes"]
    assert (table["success"] == (table["luck"] < 0.3)).all()
    assert result.summary["success_rate"] == pytest.approx(0.3, abs=0.08)
    assert np.isnan(evaluated("task=gym", "task.max_steps=2").summary["success_rate"])


def test_an_env_that_seeds_numpy_globally_has_independent_episodes():
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    few, many = (cases(*env("GlobalRandom"), episodes=n)["return"] for n in (2, 5))
    assert few.tolist() == many[:2].tolist()
    assert many.nunique() == 5
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


def test_episodes_keep_the_seeds_of_version_0_1():
    loop = started_loop("task=gym", n=1)
    seed = int(loop.task.episode_seed[0])
    assert seed > 2**32
    assert (loop.observation[0] == gymnasium.make("Pendulum-v1").reset(seed=seed)[0]).all()


def test_a_nan_action_fails_its_case_although_the_environment_ignores_it(warnings):
    table = cases(*env(), action=np.array([[0.0], [np.nan], [0.0], [0.0]]))
    assert table["diverged"].tolist() == [0, 1, 0, 0]


def test_the_step_limit(warnings):
    assert cases("task=gym", "task.max_steps=50", episodes=1)["episode_steps"].item() == 50
    assert cases("task=gym", "task.max_steps=250", episodes=1)["episode_steps"].item() == 250
    assert cases("task=gym", episodes=1)["episode_steps"].item() == 200
    long = *env(), "task.kwargs.length=1500"
    assert cases(*long, "task.max_steps=2000", episodes=1)["episode_steps"].item() == 1500
    assert cases(*env(), f"task.kwargs.max_episode_steps={10**9}")["episode_steps"].max() == 3
    assert not warnings
    assert cases(*long, episodes=1)["episode_steps"].item() == 1000
    assert "cut at task.max_steps=1000" in warnings[0]


@pytest.mark.parametrize(
    ("override", "words"),
    [("scale=1e-7", "too little"), ("offset=1.5e11", "on top of 1.5e+11"), ("scale=0", None)],
)
def test_an_observation_that_a_policy_cannot_see_is_named(warnings, override, words):
    fly(started_loop(*env(), f"task.kwargs.{override}", split="train"), 40)
    assert ["observation_1" in text and words in text for text in warnings] == [True] * bool(words)


def test_integer_actions_are_rounded():
    overrides = *env(), "task.kwargs.actions=integers", "task.metrics.action=last"
    assert [cases(*overrides, action=a)["action"][0] for a in (0.6, -0.6)] == [2, -2]


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["task.kwargs.actions=huge"], "unbounded"),
        (["task.kwargs.offset=nan"], "nan as observation_1 from reset"),
        (["task.metrics.text=last"], "'a' as text"),
        (["task.metrics.count=average"], "Valid: last, max"),
        (["task.context.kwargs.scale=1", "task.kwargs.scale=2"], "Remove one"),
        (["task.context.kwargs.size=1"], "unexpected keyword argument 'size'"),
        (["task.observation_noise=[1]"], "has 2 observations"),
    ],
)
def test_mistakes_are_named(overrides, words):
    with pytest.raises(UserError, match=words):
        cases(*env(), *overrides)


def test_context_reaches_arguments_and_reset_options():
    table = cases(
        *env(),
        "task.context={kwargs:{scale:1.0,length:3},options:{bonus:0.0}}",
        "randomization.parameters={scale:[1,2],length:{choice:[2,5]},bonus:[0,1]}",
        "task.metrics={plant/scale:last}",
        episodes=12,
    )
    assert table["scale"].nunique() == 12
    assert table["plant/scale"].tolist() == table["scale"].tolist()
    assert table["episode_steps"].tolist() == table["length"].tolist()
    assert table["return"].tolist() == pytest.approx(table["bonus"] * table["length"])


def test_metrics_fold_the_steps_of_an_episode(warnings):
    for how, expected in {"last": 3, "sum": 6, "mean": 2, "min": 1, "max": 3}.items():
        assert (cases(*env(), f"task.metrics.count={how}")["count"] == expected).all()
    assert not warnings
    assert cases(*env(), "task.metrics.cuont=sum")["cuont"].isna().all()
    assert "cuont" in warnings[0]


def test_sensor_delay_applies_to_the_observations():
    loop = started_loop(*env(), "task.kwargs.length=9", "randomization.parameters.sensor_delay_s=2")
    assert fly(loop, 5)[:, 0, 0].tolist() == [0, 0, 1, 2, 3]


def test_several_cpus_step_in_as_many_processes_with_the_same_results():
    overrides = *env("GlobalRandom"), "task.metrics.process=last"
    here, there = cases(*overrides), cases(*overrides, "launcher.cpus_per_run=2")
    assert there["process"].nunique() == 2
    assert not there["process"].isin(here["process"]).any()
    pd.testing.assert_frame_equal(here.drop(columns="process"), there.drop(columns="process"))


def test_a_crash_in_a_worker_gives_its_reason():
    with pytest.raises(UserError, match=r"failed at step 1 .* exited with code 7"):
        cases(*env("Crashing"), "launcher.cpus_per_run=2")


@pytest.mark.parametrize("algorithm", ["ppo", pytest.param("rllib_ppo", marks=pytest.mark.slow)])
def test_a_run_trains_on_global_seeding_and_closes_every_env(tmp_path, monkeypatch, algorithm):
    monkeypatch.setattr(Plain, "open_envs", set())
    words = "steps=64", "algorithm.rollout_steps=4", "algorithm.minibatch_size=32"
    (run,) = train_in_process(
        *env("GlobalRandom"), *BRIEF, *words, f"algorithm={algorithm}", f"output={tmp_path}"
    )
    assert run.record()["status"] == "finished"
    assert not Plain.open_envs


def test_act_in_takes_and_gives_what_the_env_does(tmp_path):
    words = (
        "algorithm.rollout_steps=16",
        "algorithm.minibatch_size=64",
        "algorithm.learning_rate=1e-2",
    )
    (run,) = train_in_process(
        *env("Matching"), *BRIEF, *words, "steps=1500", f"output={tmp_path}/a"
    )
    policy, matching = spacectl.Policy.load(run.path), gymnasium.make("Matching-v0")
    for seed in range(10):
        observation, _ = matching.reset(seed=seed)
        assert policy.act_in(matching, observation) == observation["shown"]
    with pytest.raises(UserError, match="act_in"):
        policy.act(observation)

    (run,) = train_in_process("task=gym", *BRIEF, *words, "steps=1", f"output={tmp_path}/b")
    policy, pendulum = spacectl.Policy.load(run.path), gymnasium.make("Pendulum-v1")
    observation, _ = pendulum.reset(seed=0)
    action = policy.act_in(pendulum, observation)
    assert action in pendulum.action_space
    assert action == pytest.approx(2 * policy.act(observation))


MINE = """
import gymnasium
from neighbour_of_mine import STEPS
entry_point = "gymnasium.envs.classic_control:PendulumEnv"
gymnasium.register("Mine-v0", entry_point, max_episode_steps=STEPS)
"""


@pytest.fixture
def own_module(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "neighbour_of_mine.py").write_text("STEPS = 7")
    return "task=gym", "task.id=mine:Mine-v0"


def test_a_module_in_the_working_folder_is_found_and_stays_out_of_the_id(own_module, monkeypatch):
    assert cases(*own_module)["episode_steps"].max() == 7
    here = run_id(compose(*own_module))
    monkeypatch.chdir("/")
    assert run_id(compose(*own_module)) == here


@pytest.mark.slow
def test_a_module_in_the_working_folder_trains_under_ray(own_module):
    table = spacectl.train(*own_module, *BRIEF, "steps=1", "output=runs")
    assert table[["status", "episode_steps"]].to_numpy().tolist() == [["finished", 7]]


def test_an_env_of_the_calling_script_is_refused_before_ray_starts(tmp_path):
    with pytest.raises(UserError, match=r"this process only.*task.id=mine:Plain-v0"):
        spacectl.train("task=gym", "task.id=Plain-v0", *BRIEF, f"output={tmp_path}/runs")
    assert not (tmp_path / "runs").exists()
