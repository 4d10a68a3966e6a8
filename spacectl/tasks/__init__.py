"""The Task contract (task.py), then one folder a system. These names are public."""

from spacectl.tasks.law import Law
from spacectl.tasks.task import Baseline, Control, Measurement, Plot, Task

__all__ = ["Baseline", "Control", "Law", "Measurement", "Plot", "Task"]
