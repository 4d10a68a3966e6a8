"""A user's classical law: in a file of its own, or in their task's."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import spacectl
from spacectl.config.catalog import catalog
from spacectl.config.compose import Composer
from spacectl.config.plant_hash import plant_hash
from spacectl.config.resolve import run_id
from spacectl.orchestration.in_process import train_in_process

PROBE = Path(__file__).parents[1] / "release" / "data" / "probe"
SMALL = [
    "tracker=none",
    "evaluation.episodes=6",
    "evaluation.validation_episodes=3",
    "steps=32",
    "algorithm.num_envs=4",
    "algorithm.rollout_steps=8",
    "algorithm.minibatch_size=16",
]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def edit(file, old, new):
    assert old in Path(file).read_text()
    Path(file).write_text(Path(file).read_text().replace(old, new))


def composed(folder, *overrides):
    return Composer([folder]).compose(overrides)


@pytest.mark.slow
@pytest.mark.parametrize("task", catalog()["task"])
def test_the_scaffold_is_short_and_sound_on_every_task(task, cli):
    assert cli("new-baseline", "mine", "--task", task)[0] == 0
    assert len(Path("mine/mine.py").read_text().splitlines()) < 50
    code, out, _ = cli("check-task", "mine")
    assert code == 0, out
    if task in ("docking", "mars_landing", "asteroid_landing", "cubesat", "inspection"):
        words = f"task={task}", "baseline=mine", "episodes=20"
        assert spacectl.evaluate("baseline", *words, config_dirs=["mine"])["success_rate"][0] >= 0.9


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("self.integral_mps2[rows] = 0.0", "pass", "remembers the last episode"),
        ("self.integral_mps2[rows]", "self.integral_mps2[:]", "other rows"),
        ("-gains[:, :1]", "-gains[0, 0]", "each row's own gains"),
        ("        c = self", "        self.advance(gains)\n        c = self", "changes its state"),
        ('c["mass_kg"]', 'c["mass"]', "mine.py, line 25: KeyError"),
        ('"ki_per_s2")', '"ki_per_s2", "kd")', "baseline.gains.kd needs a value"),
    ],
)
def test_check_task_finds_the_usual_mistakes_in_a_law(old, new, words, cli):
    cli("new-baseline", "mine", "--task", "mars_landing")
    edit("mine/mine.py", old, new)
    code, out, err = cli("check-task", "mars_landing", "baseline=mine", "task.time_limit_s=4")
    assert code != 0
    assert words in out + err


@pytest.mark.slow
def test_a_law_s_code_identifies_only_the_runs_that_use_it(cli):
    cli("new-baseline", "mine", "--task", "docking")

    def ids(folder):
        kinds = "baseline", "tuned", "residual", "rl"
        return np.array(
            [run_id(composed(folder, "baseline=mine", f"controller={c}")) for c in kinds]
        )

    before = ids("mine")
    Path("mine").rename("moved")
    assert (ids("moved") == before).all()
    edit("moved/mine.py", "return mass_kg", "return 2 * mass_kg")
    assert (ids("moved") == before).tolist() == [False, False, False, True]
    with pytest.raises(spacectl.UserError, match="Use task=docking"):
        composed("moved", "baseline=mine", "controller=baseline", "task=cubesat")


def test_a_law_for_an_own_task_is_tuned_and_scored_wherever_its_code_is(cli):
    cli("new-task", "probe")
    assert cli("new-baseline", "mine", "--task", "probe")[0] == 0
    words = "task=probe baseline=mine controller=tuned baseline.gains.law_scale=0.02 steps=1e5"
    (run,) = train_in_process(*SMALL, *words.split(), composer=Composer(["probe"]))
    curve = [row["validation/return"] for row in run.metrics() if "validation/return" in row]
    assert curve[-1] > curve[0] + 5
    Path("probe").rename("moved")
    scored = spacectl.evaluate(run.path, config_dirs=["moved"])
    assert scored["return"][0] == run.record()["summary"]["return"]


@pytest.mark.slow
def test_editing_the_law_in_a_task_s_file_keeps_learned_runs_and_their_pairing(cli):
    cli("new-task", "probe")

    def train(*seeds):
        words = "task=probe", "controller=baseline,rl", *seeds, *SMALL
        train_in_process(*words, composer=Composer(["probe"]))
        return spacectl.load_results("runs")

    train()
    edit("probe/probe.py", "(-kp *", "(-2 * kp *")
    table = train("seed=0,1")
    assert table["kind"].value_counts().to_dict() == {"classical": 2, "learned": 2}
    assert len(set(table.attrs["conditions"])) == 1
    compared = spacectl.compare("runs")
    assert sorted(compared["seeds"])[-1] == 2  # both learned runs are one group
    edit("probe/probe.py", "0.1 * effort", "0.2 * effort")
    table = train()
    assert (len(table), len(set(table.attrs["conditions"]))) == (6, 2)


def test_a_run_of_the_release_is_paired_with_new_ones_of_the_same_file():
    shutil.copytree(PROBE.parent / "runs" / "own", "runs")
    words = "task=probe task.constants.max_steps=20 randomization=envelope controller=tuned"
    train_in_process(*words.split(), *SMALL, composer=Composer([PROBE]))
    table = spacectl.load_results("runs")
    assert (len(table), len(set(table.attrs["conditions"]))) == (3, 1)


FILE = """
import numpy as np
from spacectl.tasks import Baseline
from spacectl.tasks import Task
MASS, GAIN = 1, 2
LIMIT = 3
def drag(): return 4
def smooth(): return LIMIT + 5
class Plant(Task):
    def step(self): return np.sin(drag() * MASS)
    def baseline(self): return Pd(self, 6)
class Pd(Baseline):
    def command(self, task: Plant): return smooth() * GAIN + 7
"""


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        *((str(number), "9", number not in (1, 2, 4)) for number in range(1, 8)),
        ("Baseline, Task", "Baseline, Law, Task  # a comment", True),
        ("class Pd", "class Other(Baseline): pass\nclass Pd", True),
        ("import numpy", "import cupy", False),
        ("np.sin", "np.cos", False),
    ],
)
def test_the_plant_s_hash_ignores_only_the_law(old, new, same):
    assert (plant_hash(FILE.replace(old, new)) == plant_hash(FILE)) == same


@pytest.mark.parametrize("inner_loop", ["Pd(self, 0)", "self.baseline()"])
def test_a_law_that_the_plant_runs_is_part_of_the_plant(inner_loop):
    source = FILE.replace("drag() *", f"{inner_loop} *")
    assert plant_hash(source.replace("7", "9")) != plant_hash(source)


def test_an_own_task_s_settings_take_text_lists_and_matrices(cli):
    cli("new-task", "probe")
    added = (
        "axis: y\n    serial: '007'\n    wheels: [a, b]\n    inertia: [[1, 0], [0, 2.5]]\n    dt_s:"
    )
    edit("probe/task/probe.yaml", "dt_s:", added)
    config = composed("probe", "task=probe", "task.constants.inertia.1=[0,3]")
    wanted = {"axis": "y", "serial": "007", "wheels": ["a", "b"], "inertia": [[1, 0], [0, 3]]}
    assert config.task.constants.items() >= wanted.items()
    assert run_id(config) != run_id(composed("probe", "task=probe"))
    with pytest.raises(spacectl.UserError, match="finite"):
        composed("probe", "task=probe", "task.constants.inertia=[[1,nan]]")
