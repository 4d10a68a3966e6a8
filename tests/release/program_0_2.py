"""A user's program for version 0.2.0, with the names that its manual and scaffolds added.

It must run unchanged on every later version, so it is never edited to follow the code.
"""

from pathlib import Path

import numpy as np

import spacectl
from spacectl.orchestration.in_process import train_in_process
from spacectl.tasks import FmuTask, Law, Measurement

LAW = """
import numpy as np
from spacectl.tasks import Law
from scaling import SCALE


class Wrapped(Law):
    gain_names = ("law_scale",)
    gain_bounds = {"law_scale": (0.5, 2.0)}

    def __init__(self, config, task):
        super().__init__(config, task)
        self.inner = task.baseline()
        self.factors = np.ones((task.n, len(self.inner.gain_names)))

    def command(self, gains):
        assert self.settings.constants["unused"] == 1 and self.task.measured().shape[1] == 6
        return self.inner.command(SCALE * self.factors * gains)

    def advance(self, gains):
        self.inner.advance(self.factors * gains)

    def reset(self, rows):
        self.inner.reset(rows)
"""
Path("mine/baseline").mkdir(parents=True)
Path("mine/wrapped.py").write_text(LAW)
Path("mine/scaling.py").write_text("SCALE = 1.0")
Path("mine/baseline/wrapped.yaml").write_text(
    "file: wrapped.py\ngains: {law_scale: 1.0}\nconstants: {unused: 1}\n"
)
assert FmuTask.start
assert Law.gain_bounds == {}
assert Measurement("x_m", 0.1).noise

few = ("task=docking", "episodes=4")
plain = spacectl.evaluate("baseline", *few, output="cases.csv")
wrapped = spacectl.evaluate("baseline", *few, "baseline=wrapped", config_dirs=["mine"])
assert np.isclose(plain["return"][0], wrapped["return"][0])
spacectl.evaluate("docking", case=1, verification=True, context={"mass_kg": 13}, plot="case.png")

small = ("tracker=none", "evaluation.episodes=8", "evaluation.validation_episodes=2", "output=runs")
train_in_process(*small, "controller=baseline")
tuning = ("controller.population=4", "controller.cases=2", "steps=2000", "seed=0,1")
train_in_process(*small, "controller=tuned", *tuning)
verdicts = spacectl.compare("runs", "delta_v_mps", "baseline", margin=5.0)
assert verdicts["verdict"].tolist() == ["same"]
assert verdicts.attrs["verdict"]

seen = []
margins = spacectl.margins(
    "runs", "episodes=4", require="success", probability=0.75,
    parameters={"command_gain": (0.9, 1.1)}, save=True, progress=seen.append,
)  # fmt: skip
assert len(seen) == len(margins) == 3
assert (margins["high_db"] > 0).all()

verified = spacectl.verify(
    "docking", "randomization=envelope", require=["success", "delta_v_mps<=50"],
    probability=0.7, confidence=0.8, output="review",
)  # fmt: skip
assert set(verified["verdict"]) == {"met"}
assert verified.attrs["sources"][0]["sha256"]
assert Path("review/verification.html").exists()
assert Path("review/cases/docking.csv").exists()
table = spacectl.verify("cases.csv", require="delta_v_mps<=50", probability=0.5)
assert table["verdict"].tolist() == ["met"]
print("done")
