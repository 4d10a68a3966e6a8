"""The Task contract (task.py), then one folder a system. These names are public."""

from spacectl.avionics.navigation import Navigation
from spacectl.tasks.factors import Baseline
from spacectl.tasks.law import Law
from spacectl.tasks.on_board import OnBoard
from spacectl.tasks.outside.fmu.task import FmuTask
from spacectl.tasks.task import Control, Measurement, Plot, Task

__all__ = [
    "Baseline",
    "Control",
    "FmuTask",
    "Law",
    "Measurement",
    "Navigation",
    "OnBoard",
    "Plot",
    "Task",
]
