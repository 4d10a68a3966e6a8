"""A user's folder: the scaffold's slew, with a helper, a data file and a law of its own."""

import json
import re
from pathlib import Path

from spacectl.cli import main
from spacectl.config.compose import Composer
from spacectl.config.grid import sweep_points
from spacectl.orchestration.in_process import work_in_process
from spacectl.orchestration.planning.plan import make_plan
from spacectl.orchestration.planning.records import record_plan
from spacectl.store.output import Output

SMALL = ("tracker=none", "evaluation.episodes=20", "evaluation.validation_episodes=4")
SMALL += ("steps=512", "evaluation.interval_steps=512", "task.constants.max_steps=60")
TUNED = ("controller=tuned", "controller.population=4", "controller.cases=2")
PPO = ("algorithm.num_envs=8", "algorithm.rollout_steps=16", "algorithm.minibatch_size=64")
PPO += ("network.hidden=[8]", "evaluation.select=last")
QUICK = ("--probability", "0.8", "--require", "success")
HELPER = """from pathlib import Path

SHARE = float((Path(__file__).parent / "share.txt").read_text())


def delivered(torque_nm):
    return 1.00 * SHARE * torque_nm
"""


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


def write_probe(name="probe"):
    """In the working folder."""
    assert main(["new-task", name]) == 0
    folder = Path(name).resolve()
    task = folder / f"{name}.py"
    edit(task, "from spacectl.physics", "from plant import delivered\nfrom spacectl.physics")
    edit(task, "controls[:, 0], self.dt_s", "delivered(controls[:, 0]), self.dt_s")
    (folder / "plant.py").write_text(HELPER)
    (folder / "share.txt").write_text("1.0")
    return folder


def weaken(folder):
    """The helper gives 5% of the torque. The file keeps its length."""
    edit(folder / "plant.py", "1.00 *", "0.05 *")


def train(*words, dirs=("probe",), output="runs", small=SMALL):
    """As `spacectl train` does, with copies of the files, but in this process."""
    words, composer = ["task=probe", *small, *words, f"output={output}"], Composer(dirs)
    plan = make_plan(composer, sweep_points(composer, words), in_process=True)
    folder = Output(plan.output)
    folder.path.mkdir(exist_ok=True)
    record_plan(folder, plan, ["spacectl", "train", *words], carry=True)
    work_in_process(folder)
    assert not folder.has_work(), [run.record()["error"] for run in folder.runs()]
    return folder.runs()


def verification(folder):
    return json.loads(Path(folder, "verification.json").read_text())["sources"]


def unwrapped(text):
    return re.sub(r"\s+", " ", text)
