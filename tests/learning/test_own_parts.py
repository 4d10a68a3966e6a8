"""Users' own rewards, schedulers, networks and algorithms, starting from their scaffolds."""

import os
import re
import runpy
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import torch
from torch import nn

import spacectl
from spacectl.assessment.compare.studies import StoredRun, studies_of
from spacectl.assessment.compare.wording import closing_lines
from spacectl.cli import main
from spacectl.config.catalog import catalog
from spacectl.config.compose import Composer
from spacectl.config.resolve import run_id
from spacectl.control.loop import ControlLoop
from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.export.export import export
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.learning.nn.convert import portable_layers
from spacectl.orchestration.in_process import train_in_process
from spacectl.orchestration.planning.plan import make_plan
from spacectl.report.tables import aggregate
from spacectl.store.run_folder import find_runs
from tests.helpers import TINY, fly

KINDS = ("reward", "scheduler", "network", "algorithm")
ALL = (*(f"{kind}=my_{kind}" for kind in KINDS), "randomization=envelope")
SMALL = tuple(text for text in TINY if "rollout" not in text and "minibatch" not in text)
FORWARD = "return self.head(self.body(x))"
SKIP = {FORWARD: "h = self.body(x)\n        return self.head(h + self.body[3](h).sin())"}
RECURRENT = {
    "        self.head =": "        self.memory_size, self.cell = width, nn.GRUCell(width, width)\n"
    "        self.head =",
    "(self, x)": "(self, x, memory)",
    FORWARD: "memory = self.cell(self.body(x), memory)\n        return self.head(memory), memory",
}
WRAPPED = """
from ray.rllib.algorithms.ppo import PPOConfig
from spacectl.learning.stock import StockTrainer

class Wrapped(StockTrainer):
    def rllib_config(self):
        config = PPOConfig().rl_module(model_config={"fcnet_hiddens": [8], "fcnet_activation": ACT})
        return config.training(train_batch_size_per_learner=128, minibatch_size=64, num_epochs=1)
"""


class Parts:
    def __init__(self, folder: Path):
        self.folder = folder
        for kind in KINDS:
            main(["new-part", kind, f"my_{kind}", "-o", str(folder)])

    def edit(self, kind, changes):
        file = self.folder / f"my_{kind}.py"
        text = file.read_text()
        for old, new in changes.items():
            assert old in text
            text = text.replace(old, new)
        file.write_text(text)

    def config(self, *overrides):
        return Composer([str(self.folder)]).compose(overrides)

    def train(self, *overrides):
        composer, output = Composer([str(self.folder)]), self.folder.parent / "runs"
        return train_in_process(*overrides, f"output={output}", composer=composer)[-1]


@pytest.fixture
def parts(tmp_path):
    return Parts(tmp_path / "parts")


@pytest.mark.slow
def test_ppo_resumes_exactly_with_the_scaffolds(parts):
    config = parts.config(*ALL, "algorithm=ppo", *TINY)
    whole, resumed = config.build_trainer(), config.build_trainer()
    whole.advance(2048)
    before = whole.policy().digest()
    resumed.load_snapshot(whole.snapshot())
    for one in (whole, resumed):
        one.advance(4096)
    assert resumed.policy().digest() == whole.policy().digest() != before
    assert [layer["kind"] for layer in whole.policy().layers][:2] == ["dense", "layer_norm"]


@pytest.mark.slow
def test_an_own_algorithm_logs_the_figures_of_the_scheduler(parts):
    words = "task=docking", "task.max_steps=4", "algorithm.constants.rollout_steps=8"
    config = parts.config(*ALL, *words, "algorithm.num_envs=2", "randomization.train_contexts=9")
    assert 5 <= config.build_trainer().advance(1)["scheduler/unflown"] < 9


@pytest.mark.slow
def test_the_scaffolds_train_on_ray_from_the_wheel_and_resume_after_a_kill(
    tmp_path, wheel_environment, cli
):
    def start(*words):
        command = [sys.executable, "-m", "spacectl", *words]
        return subprocess.Popen(command, cwd=tmp_path, env=wheel_environment, process_group=0)

    for kind in KINDS:
        assert start("new-part", kind, f"my_{kind}", "-o", "parts").wait() == 0
    words = [*ALL, *SMALL, "steps=12288", "algorithm.constants.rollout_steps=16"]
    training = start("train", "--config-dir", "parts", *words, "output=runs")
    while not list(tmp_path.glob("runs/*/checkpoints/[!.]*")):
        assert training.poll() is None
        time.sleep(0.01)
    os.killpg(training.pid, signal.SIGKILL)
    training.wait()
    (run,) = find_runs(tmp_path / "runs")
    while "running" in (status := cli("status", tmp_path / "runs", "--format=csv")[1]):
        time.sleep(0.2)
    assert "interrupted" in status
    (tmp_path / "parts").rename(tmp_path / "moved")  # a worker elsewhere has only the copies
    assert start("resume", "runs").wait() == 0

    composer = Composer([str(tmp_path / "moved")])
    (whole,) = train_in_process(*words, f"output={tmp_path / 'whole'}", composer=composer)
    assert whole.run_id == run.run_id
    assert run.metrics()[-1] | {"cpu_seconds": 0} == whole.metrics()[-1] | {"cpu_seconds": 0}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "line"),
    [
        ("reward", "self.previous[:] = shares"),
        ("scheduler", "if np.isnan(self.returns[task]):"),
        ("network", FORWARD),
        ("algorithm", "x, action, log_prob, advantage, target ="),
    ],
)
def test_a_mistake_is_reported_by_its_file_and_line(parts, kind, line):
    parts.edit(kind, {line: f"oops\n        {line}"})
    lines = (parts.folder / f"my_{kind}.py").read_text().splitlines()
    where = f"my_{kind}.py, line {lines.index('        oops') + 1}: NameError"
    with pytest.raises(UserError, match=re.escape(where)):
        parts.config(*ALL, *SMALL).build_trainer().advance(2048)


def test_a_scheduler_s_pick_must_exist(parts):
    parts.edit("scheduler", {"return pair[np.argmin(self.returns[pair])]": "return -1"})
    with pytest.raises(UserError, match="select gave -1"):
        ControlLoop(parts.config(*ALL), 8, "train").start(0)


def test_what_an_algorithm_does_not_declare_is_refused(parts):
    own = "algorithm=my_algorithm"
    with pytest.raises(UserError, match="or list recurrent_network under its `capabilities`"):
        parts.config(own, "network=gru")
    parts.config(own, "network=gru", "algorithm.capabilities=[recurrent_network]")
    with pytest.raises(UserError, match="network=my_network cannot work with algorithm=sac"):
        parts.config("algorithm=sac", "network=my_network")


@pytest.mark.parametrize("kind", KINDS)
def test_the_fingerprint_covers_a_part_and_its_helpers(parts, kind):
    (helper := parts.folder / "helper.py").write_text("GAIN = 1")
    first = run_id(parts.config(*ALL))
    parts.edit(kind, {"\n\nclass ": "import helper\n\nclass "})
    config = parts.config(*ALL)
    before = Fingerprint.of(config)
    helper.write_text("GAIN = 22")
    after = Fingerprint.of(config)
    assert run_id(config) != first
    assert before.as_settings()[f"{kind}.files"] != after.as_settings()[f"{kind}.files"]
    assert (before.plant, before.cases) == (after.plant, after.cases)
    assert bool(before.changed_in(after)) == (kind == "reward")  # weights stand for the others


@pytest.mark.slow
@pytest.mark.parametrize("task", sorted(set(catalog()["task"]) - {"gym"}))
def test_a_reward_changes_the_return_and_nothing_else(parts, task):
    parts.edit("reward", {'return -self.constants["weight"] * jump': "return 1 + 0 * jump"})
    seen, episodes = [], []
    for words in ([], ["reward=my_reward"], ["reward=my_reward", "reward.mode=replace"]):
        loop = ControlLoop(parts.config(f"task={task}", "network=my_network", *words), 2, "test")
        loop.start(0)
        seen.append(fly(loop, 5))
        episodes.append(loop.episodes(np.arange(2)))
    own, added, replaced = (one.pop("return") for one in episodes)
    np.testing.assert_allclose([added - own, replaced], [episodes[0]["episode_steps"]] * 2)
    np.testing.assert_equal([seen[1:], episodes[1:]], [seen[:1] * 2, episodes[:1] * 2])


def test_runs_with_different_rewards_are_never_compared_on_return(parts):
    law = ("controller=baseline", "tracker=none", "evaluation.episodes=20", "reward=my_reward")
    runs = [parts.train(*law, f"reward.constants.weight={weight}") for weight in (0, 100)]
    output = runs[0].path.parent
    table = spacectl.load_results(output)
    assert table["return"].nunique() == 2
    assert table["delta_v_mps"].nunique() == 1
    assert "return" not in aggregate(table, ["reward.constants.weight"])
    verdict = spacectl.compare(output).iloc[0]
    assert (verdict["metric"], verdict["difference"]) == ("delta_v_mps", 0)
    with pytest.raises(UserError, match=r"different rewards.*--metric delta_v_mps"):
        spacectl.compare(output, "return")
    lines = closing_lines(studies_of([StoredRun(run) for run in find_runs(output)]))
    assert "return" not in lines[0].lower()
    assert "rewards differ" in " ".join(lines)


def test_a_search_over_rewards_needs_a_physical_metric(parts):
    point = ["reward=my_reward", "search=optuna", "reward.constants.weight=interval(0.1,1)"]
    with pytest.raises(UserError, match="varies the reward"):
        make_plan(Composer([str(parts.folder)]), [point])


class Shaped(nn.Module):
    def __init__(self, shape):
        super().__init__()
        self.a, self.b, self.shape = nn.Linear(3, 3), nn.Linear(3, 3, bias=False), shape

    def forward(self, x):
        return self.shape(self, x)


@pytest.mark.parametrize(
    ("shape", "kinds"),
    [
        (lambda net, x: net.a(torch.tanh(net.b(x))), ["dense", "tanh", "dense"]),
        (lambda net, x: net.a(nn.functional.gelu(net.b(x))), ["onnx"]),
        (lambda net, x: net.a(net.b(x) + x), ["onnx"]),
        (lambda net, x: net.a(net.b(x).clamp(-1e3, 1e3)), ["onnx"]),  # no probe would show it
    ],
)
def test_only_a_plain_chain_becomes_plain_layers(shape, kinds):
    assert [layer["kind"] for layer in portable_layers(Shaped(shape), 3)] == kinds


@pytest.mark.parametrize(
    "shape",
    [
        lambda net, x: net.a(x - x.mean(0)),
        lambda net, x: net.a(x) if x.abs().max() < 2 else net.b(x),
    ],
)
def test_a_module_that_would_be_stored_as_another_is_refused(shape):
    with pytest.raises(UserError, match="computes something else"):
        portable_layers(Shaped(shape), 3)


@pytest.mark.slow
@pytest.mark.parametrize("changes", [SKIP, RECURRENT], ids=["skip", "recurrent"])
def test_any_other_network_is_stored_flown_and_exported_as_onnx(parts, changes, tmp_path):
    parts.edit("network", changes)
    own = ("network=my_network", "network.unroll=4", "network.critic=privileged")
    run = parts.train(*TINY, *own)
    # The first epoch's policy is the one that acted, if ONNX and torch compute the same.
    frozen = parts.config(*TINY, *own, "algorithm.learning_rate=1e-12").build_trainer()
    assert frozen.advance(1024)["learner/kl"] < 1e-9
    (parts.folder / "my_network.py").unlink()
    policy = Policy.load(run.path)
    assert [layer["kind"] for layer in policy.layers] == ["onnx"]
    assert spacectl.evaluate(run.path)["return"][0] == run.record()["summary"]["return"]
    manifest = export(policy, tmp_path / "flight")
    assert "no C code" in manifest["not_included"][0]
    assert "policy.c" not in manifest["files"]
    with pytest.raises(SystemExit, match="False"):
        runpy.run_path(str(tmp_path / "flight" / "onnx_self_test.py"))


@pytest.mark.slow
@pytest.mark.parametrize(("activation", "kind"), [("elu", "elu"), ("GELU", "onnx")])
def test_any_rllib_config_is_wrapped_and_no_layer_is_dropped(parts, activation, kind):
    (parts.folder / "my_algorithm.py").write_text(WRAPPED.replace("ACT", repr(activation)))
    learner = parts.config("algorithm=my_algorithm", *SMALL).build_trainer()
    learner.advance(128)
    assert kind in [layer["kind"] for layer in learner.policy().layers]
    learner.close()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rllib_appo", "rllib_impala"])
def test_appo_and_impala_repeat_a_seed_and_take_up_a_checkpoint(parts, name):
    config = parts.config(f"algorithm={name}", *SMALL)
    learners = []
    for _ in range(2):
        learners.append(config.build_trainer())
        untrained = learners[-1].policy().digest()
        learners[-1].advance(10_000)
    resumed = config.build_trainer()
    resumed.load_snapshot(learners[0].snapshot())
    assert len({one.policy().digest() for one in (*learners, resumed)} - {untrained}) == 1
    resumed.advance(resumed.steps + 1)
    assert resumed.policy().digest() not in (untrained, learners[0].policy().digest())
    for one in (*learners, resumed):
        one.close()


@pytest.mark.parametrize("line", ["self.task.success[:] = 1", "self.task.terminated |= True"])
def test_a_reward_cannot_change_how_an_episode_ends(parts, line):
    parts.edit("reward", {"        shares =": f"        {line}\n        shares ="})
    with pytest.raises(UserError, match="step changes the task's"):
        parts.train("task=docking", "controller=baseline", "reward=my_reward", "tracker=none")


def test_a_learner_resumes_exactly_whichever_generator_it_and_its_network_draw_from(parts):
    imports = "import random\nimport numpy as np\nimport torch\n"
    draws = "np.random.rand() + random.random() + torch.rand(1, generator=self.own)"
    iterate = "    def iterate(self):\n"
    own = "        self.own = torch.Generator()\n"
    changed = f"{own}{iterate}        self.log_std.data += 0.1 * ({draws})\n"
    parts.edit("algorithm", {"import torch\n": imports, iterate: changed})
    head = "        self.head ="
    features = {
        "from torch": f"{imports}from torch",
        head: f"        self.body[0].weight.data *= np.random.rand() + random.random()\n{head}",
    }
    parts.edit("network", features)
    config = parts.config(*ALL, *SMALL, "algorithm.constants.rollout_steps=4")
    whole, resumed = config.build_trainer(), config.build_trainer()
    assert whole.policy().digest() == resumed.policy().digest()
    whole.advance(1)
    snapshot = whole.snapshot()
    whole.advance(whole.steps + 1)
    resumed.load_snapshot(snapshot)
    resumed.advance(resumed.steps + 1)
    assert resumed.policy().digest() == whole.policy().digest()


def test_a_network_that_counts_its_calls_is_refused(parts):
    counting = f"self.calls = getattr(self, 'calls', 0) + 1\n        {FORWARD} * self.calls"
    parts.edit("network", {FORWARD: counting})
    with pytest.raises(UserError, match="other outputs each time"):
        parts.config(*ALL, *SMALL).build_trainer()


def test_a_run_that_is_scored_by_another_reward_keeps_its_id(parts):
    words = "task=docking", "controller=baseline", "evaluation.episodes=2", "tracker=none"
    run = parts.train(*words, "reward=my_reward")
    table = spacectl.evaluate(parts.folder.parent / "runs" / run.run_id, "reward=task")
    assert list(table["run_id"]) == [run.run_id]
