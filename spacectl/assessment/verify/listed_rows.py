"""What the rows of a `randomization=csv` file are evidence for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import ks_2samp

from spacectl.assessment.verify.findings import Parts
from spacectl.config.case_file import context_file
from spacectl.config.schema import RunConfig
from spacectl.control.loop import ControlLoop
from spacectl.errors import UserError

# The share of files in random order that are mistaken for sorted ones.
_FALSE_ALARMS = 1e-4


@dataclass(frozen=True)
class ListedRows:
    """Case i takes row i, and the cases beyond the file start again at its top."""

    # Without the columns that `randomization.parameters` replaces.
    table: pd.DataFrame

    @classmethod
    def of(cls, config: RunConfig) -> "ListedRows | None":
        if context_file(config, "test") is None:
            return None
        loop = ControlLoop(config, 1, "test")
        loop.task.close()
        replaced = list(config.distributions("test"))
        return cls(pd.DataFrame(loop.contexts.listed).drop(columns=replaced, errors="ignore"))

    def __len__(self) -> int:
        return len(self.table)

    def refuse_unfair_share(self, cases: int) -> None:
        """The first rows of a sorted file must not stand for the whole."""
        first = cases % len(self)
        for name, column in self.table.items() if first else ():
            chance = ks_2samp(column[:first], column[first:]).pvalue
            if chance < _FALSE_ALARMS / self.table.shape[1]:
                raise UserError(
                    f"{cases:,} cases would favour the first {first:,} of the file's {len(self):,} "
                    f"rows, which differ from the rest in {name}. Shuffle the rows, or make "
                    f"episodes a multiple of {len(self):,}."
                )

    def counted(self, parts: Parts, cases: int) -> np.ndarray:
        """Whether each case is evidence. A row counts again only if something was drawn anew."""
        kinds = self._kinds(cases)
        is_first = ~kinds.duplicated().to_numpy()
        if is_first.all():
            return np.asarray(is_first)
        outcomes = pd.concat(map(_outcomes, parts()))
        is_redrawn = outcomes.groupby(kinds.to_numpy()[outcomes.index]).nunique().max() > 1
        return np.asarray(is_first | is_redrawn)

    def notes(self, counted: np.ndarray) -> Iterator[str]:
        cases, kinds = len(counted), self._kinds(len(counted)).nunique()
        if cases < len(self):
            yield f"Only the first {cases:,} of the file's {len(self):,} rows were simulated."
        if repeats := int((~counted).sum()):
            yield (
                f"{repeats:,} of {cases:,} cases repeat earlier ones exactly, since no start or "
                "noise is drawn anew. They are no further evidence, so they are not counted."
            )
        if counted.sum() > kinds:
            yield (
                f"The bounds take the file's {kinds:,} different rows for all that can occur. "
                "They say nothing of other vehicles."
            )
        else:
            yield f"The bounds take {kinds:,} of the file's rows for independent draws."

    def _kinds(self, cases: int) -> pd.Series:
        """For each case, a number that only equal rows share."""
        kinds = _hashes(self.table) if self.table.shape[1] else np.zeros(len(self), np.uint64)
        return pd.Series(np.resize(kinds, cases))


def _outcomes(part: pd.DataFrame) -> pd.Series:
    """By case, a number for its inputs and results. Those of a diverged case tell nothing."""
    sound = part[part["diverged"] != 1]
    return pd.Series(_hashes(sound.drop(columns="episode")), sound["episode"].to_numpy(int))


def _hashes(table: pd.DataFrame) -> np.ndarray:
    return np.asarray(pd.util.hash_pandas_object(table.astype(float) + 0.0, index=False))
