import pytest

from spacectl.config.catalog import catalog, description
from spacectl.config.compose import Composer, compose
from spacectl.config.grid import sweep_points
from spacectl.config.resolve import from_plain, run_id, to_plain
from spacectl.orchestration.planning.plan import make_plan


@pytest.fixture(scope="module")
def composer():
    return Composer()


@pytest.mark.slow
def test_every_choice_composes_and_is_described(composer):
    gains_for = {
        "cubesat_margins": "trimmed_braking",
        "reentry_margins": "rate_pid",
        "smallsat_margins": "default",
    }
    for group, choices in catalog().items():
        for name, file in choices.items():
            chosen = composer.compose_groups([f"{group}={name}"])[group]
            found = chosen if isinstance(chosen, str) else chosen["name"]
            assert found == gains_for.get(name, name)
            assert description(file)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("task=doking", ["task=doking", "'docking'"]),
        ("taks=docking", ["taks", "'task'"]),
        ("algorithm.learnin_rate=1", ["algorithm.learnin_rate", "'learning_rate'"]),
        ("seed=abc", ["seed=abc", "integer"]),
        ("steps=-5", ["steps=-5", "1"]),
        ("steps=1.5", ["steps=1.5", "integer"]),
        ("task.thrust_limit_n=nan", ["task.thrust_limit_n", "finite"]),
        ("task.reward.crash=-1", ["task.reward.crash", "0"]),
        ("network.activation=tahn", ["network.activation", "'tanh'"]),
        ("task=gym controller=baseline", ["controller=baseline", "controller=rl"]),
        ("task=gym dynamics=cwh", ["dynamics=cwh", "dynamics=none"]),
        ("task=gym task.id=Pendulm-v1", ["task.id", "Pendulum"]),
        ("algorithm.minibatch_size=1e6", ["minibatch_size", "16384"]),
        ("randomization.parameters.mas_kg=3", ["mas_kg", "'mass_kg'"]),
        ("randomization.parameters.mass_kg=[3,1]", ["mass_kg", "uniform"]),
        ("algorithm.stream_discounts.outcom=0.9", ["outcom", "'outcome'"]),
        ("seed=range(1000000)", ["20,000"]),
        ("seed=(", ["seed=("]),
        ("output=/proc/none", ["/proc/none", "another folder"]),
    ],
)
def test_a_mistake_is_named_with_its_remedy(overrides, words, cli, tmp_path):
    code, out, err = cli("train", f"output={tmp_path / 'runs'}", *overrides.split())
    assert (code, out) == (2, "")
    assert all(word in err for word in words), err
    assert not (tmp_path / "runs").exists()


def test_the_run_id_follows_what_decides_the_result():
    same = ["steps=7", "output=elsewhere", "tracker=none", "label=mine", "task.dt_s=1"]
    assert {run_id(compose(text)) for text in same} == {run_id(compose())}
    other = ["seed=1", "task.dt_s=2", "algorithm.epochs=3", "randomization=envelope"]
    assert len({run_id(compose(text)) for text in [*other, "steps=7"]}) == 5


def test_plain_data_round_trips():
    config = compose("steps=5e6", "randomization=envelope", "network.hidden=[8,8]")
    assert config.steps == compose("steps=5_000_000").steps == 5_000_000
    assert from_plain(to_plain(config)) == config


def test_points_that_differ_in_unused_settings_are_one_run(composer):
    sweep = [
        "controller=baseline,rl",
        "actions=continuous,discrete",
        "actions.choices=3,5",
        "seed=0,1",
    ]
    runs = make_plan(composer, sweep_points(composer, sweep)).runs.values()
    assert sorted(run.controller.name for run in runs) == ["baseline"] + ["rl"] * 6


def test_a_users_preset_sets_its_grid_and_launcher(tmp_path, cli):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment" / "mine.yaml").write_text(
        "# @package _global_\n"
        "defaults: [override /tracker: none]\n"
        "launcher: {max_concurrent: 1}\n"
        "task: {max_steps: '${evaluation.episodes}'}\n"
        "study: {workstation: [controller=baseline, 'controller=rl,residual seed=range(3)']}\n"
    )
    own = Composer([str(tmp_path)])
    plan = make_plan(
        own, sweep_points(own, ["experiment=mine", "seed=4,5", "evaluation.episodes=7"])
    )
    assert len(plan.runs) == 5
    first = plan.first
    assert (first.launcher.max_concurrent, first.tracker.name, first.task.max_steps) == (
        1,
        "none",
        7,
    )
    code, out, _ = cli("train", "-cd", tmp_path, "experiment=mine", "--dry-run", "--format", "csv")
    assert (code, len(out.splitlines())) == (0, 1 + 7)


def test_cfg_shows_the_composed_config(cli):
    code, out, _ = cli("train", "--cfg", "job", "task=gym", "seed=3")
    assert code == 0
    assert "id: Pendulum-v1" in out
    assert "seed: 3" in out


@pytest.mark.parametrize(
    ("task", "key", "name"),
    [("reentry", "dynamics.aero_csv", "aero.csv"), ("mars_radar", "task.terrain.file", "map.npy")],
)
def test_an_edited_data_file_makes_a_new_run_and_a_run_outlives_it(tmp_path, task, key, name):
    file = tmp_path / name
    file.write_text("1,2")
    first = compose(f"task={task}", f"{key}={file}")
    stored = to_plain(first)
    file.write_text("1,2.5")
    assert run_id(compose(f"task={task}", f"{key}={file}")) != run_id(first)
    file.unlink()
    assert run_id(from_plain(stored)) == run_id(first)
