"""An algorithm in a user's file."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import pandas as pd
from ray import cloudpickle

from spacectl.config.schema import RunConfig
from spacectl.control.policy import Policy
from spacectl.errors import Diverged, UserError
from spacectl.learning.config import OwnAlgorithmConfig
from spacectl.learning.trainer import Trainer
from spacectl.tasks.outside.own.loader import blaming, own_class
from spacectl.tasks.task import Plot


class OwnTrainer(Trainer):
    """Passes each call on to the user's Trainer, and reports its mistakes by their line."""

    def __init__(self, run: RunConfig):
        self.file = Path(cast(OwnAlgorithmConfig, run.algorithm).file)
        with own_class(run, "algorithm", Trainer) as found:
            # Remote env runners cannot import the user's modules, so their classes travel whole.
            cloudpickle.register_pickle_by_value(sys.modules[found.__module__.partition(".")[0]])
            self.own: Trainer = getattr(found, "from_run", found)(run)
        self.steps = self.own.steps

    @property
    def start_steps(self) -> int | None:
        return self.own.start_steps

    def advance(self, until_steps: int) -> dict[str, float]:
        figures = self._call("advance", until_steps)
        if self.steps < until_steps:
            raise UserError(f"{self.file}: advance must go on until self.steps is {until_steps}.")
        return dict(figures or {})

    def policy(self) -> Policy:
        return cast(Policy, self._call("policy"))

    def snapshot(self) -> dict[str, Any]:
        return {"steps": self.steps, "own": self._call("snapshot")}

    def load_snapshot(self, snapshot: dict[str, Any]) -> None:
        self._call("load_snapshot", snapshot["own"])
        self.steps = self.own.steps = snapshot["steps"]

    def score(self, episodes: pd.DataFrame) -> list[float] | None:
        return cast(list[float] | None, self._call("score", episodes))

    def shortfall(self, score: list[float]) -> str:
        return str(self._call("shortfall", score))

    def start_from(self, policy: Policy) -> None:
        self._call("start_from", policy)

    def tables(self) -> tuple[dict[str, Mapping[str, Any]], list[Plot]]:
        tables, plots = self._call("tables")
        return tables, plots

    def close(self) -> None:
        self._call("close")

    def _call(self, method: str, *arguments: Any) -> Any:
        try:
            with blaming(self.file):
                result = getattr(self.own, method)(*arguments)
        except UserError as error:
            if isinstance(error.__cause__, Diverged):  # a result, and no mistake in a line
                raise error.__cause__ from None
            raise
        self.steps = self.own.steps
        return result
