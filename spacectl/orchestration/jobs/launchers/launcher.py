"""What a launcher is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from spacectl.store.output import Output


@dataclass
class JobState:
    active: bool  # queued or running
    text: str
    known: bool = True  # False if the cluster did not answer, and `active` is the safer guess


class Launcher(ABC):
    """Has `python -m spacectl.orchestration.job OUTPUT` run somewhere.

    The plan and the user's files are in the output by then, so no override meets a shell.
    """

    # Where the job's driver gets its Ray from; see tune/ray_start.py.
    ray_source: ClassVar[str]

    def __init__(self, settings: Any, output: Output):
        self.settings, self.output = settings, output

    def job_command(self, python: str) -> list[str]:
        return [python, "-m", "spacectl.orchestration.job", self.output.location]

    @abstractmethod
    def script(self) -> str:
        """What `submit` would have run."""

    def check(self) -> None:
        """Raise UserError if a submission cannot succeed. Nothing has been written yet."""

    @abstractmethod
    def submit(self) -> str:
        """Start or queue the job, and return its id."""

    @abstractmethod
    def state(self, job: str) -> JobState:
        """Raises UserError if the cluster does not answer."""

    @abstractmethod
    def cancel(self, job: str) -> None: ...

    def will_run_again(self) -> bool:
        """Called inside a job that is pre-empted or near its time limit. True if it is requeued."""
        return False
