"""`task.fmu`: which of an FMU's variables are the controls, measurements and context."""

from dataclasses import dataclass, field
from typing import Annotated

from spacectl.config.schema import Count, NonNegative, Positive, Section, one_of

# How instances are hosted, from the fastest to the most cautious.
HOSTINGS = ("reset", "new_instance", "own_process", "new_process")


@dataclass(kw_only=True)
class FmuInput(Section):
    variable: str
    low: float
    high: float


@dataclass(kw_only=True)
class FmuOutput(Section):
    variable: str
    noise: NonNegative = 0.0


@dataclass(kw_only=True)
class FmuParameter(Section):
    variable: str
    nominal: float


@dataclass(kw_only=True)
class FmuSettings(Section):
    # From the folder of the task's code.
    file: str
    dt_s: Positive
    max_steps: Count
    inputs: dict[str, FmuInput]
    outputs: dict[str, FmuOutput]
    parameters: dict[str, FmuParameter] = field(default_factory=dict)
    # Further variables, by name, that the task's code reads but the controllers do not.
    truth: dict[str, str] = field(default_factory=dict)
    # The FMU's communication steps in one step of the controller.
    substeps: Count = 1
    hosting: Annotated[str, one_of("auto", *HOSTINGS)] = "auto"
    timeout_s: Positive = 300.0
    # Stands for the file in the run id.
    digest: str | None = None
