"""What a run needs from an algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import pandas as pd

from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.tasks.task import Plot


class Trainer(ABC):
    """Built from a RunConfig by `RunConfig.build_trainer`."""

    # Environment steps taken so far.
    steps: int = 0

    @property
    def start_steps(self) -> int | None:
        """When it holds the controller that it sets out to improve, if there is one.

        That controller is validated, and stands until a later one beats it.
        """
        return None

    @abstractmethod
    def advance(self, until_steps: int) -> dict[str, float]:
        """Train whole iterations until `steps` reaches `until_steps`; return figures to log."""

    @abstractmethod
    def policy(self) -> Policy:
        """A copy of the present policy."""

    @abstractmethod
    def snapshot(self) -> dict[str, Any]:
        """All that is needed to continue, as nested dicts and lists of arrays and numbers."""

    @abstractmethod
    def load_snapshot(self, snapshot: dict[str, Any]) -> None: ...

    def score(self, episodes: pd.DataFrame) -> list[float] | None:
        """How good a validation was, if the trainer judges that in place of `evaluation.select`."""
        return None

    def shortfall(self, score: list[float]) -> str:
        """A warning, if the validation with this `score` falls short of what was required."""
        return ""

    def start_from(self, policy: Policy) -> None:
        """Begin with another run's policy (`init_from`)."""
        raise UserError("This algorithm cannot start from another run. Leave init_from out.")

    def tables(self) -> tuple[dict[str, Mapping[str, Any]], list[Plot]]:
        """Tables about the training itself, by name, and the plots that draw them."""
        return {}, []

    def close(self) -> None:
        """Release remote workers."""
