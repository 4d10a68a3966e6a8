"""`python killed.py STAGE`: study.yaml without Ray, killed in the middle of that stage's work."""

import os
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

from spacectl.cli import main
from spacectl.orchestration.in_process import work_in_process
from spacectl.orchestration.jobs import start
from spacectl.studying.progress import Stages

# How many of its files each stage puts in place first.
WRITTEN = {"check": 0, "tune": 20, "train": 12, "choose": 3, "export": 3, "review": 1}
doing, replace, left = Stages.doing, Path.replace, []


@contextmanager
def armed(self, stage, *more, **keywords):
    if stage == sys.argv[1]:
        left.append(WRITTEN.get(stage, 4))
    with doing(self, stage, *more, **keywords):
        yield
    assert not left, f"{stage} has ended with {left[0]} files to go"


def replace_or_die(self, target):
    if left and not left[0]:
        os.kill(os.getpid(), signal.SIGKILL)
    if left:
        left[0] -= 1
    return replace(self, target)


Stages.doing, Path.replace = armed, replace_or_die
start.run_in_foreground = lambda output, _: work_in_process(output)
sys.exit(main(["study", "study.yaml", *sys.argv[2:]]))
