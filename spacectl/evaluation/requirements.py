"""What a case must do to pass: `success`, or a limit on one of its figures."""

import math
import operator
import re
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, suggest
from spacectl.tasks.task import Columns, build_task

if TYPE_CHECKING:  # planning a sweep comes here, and should not wait for pandas
    import pandas as pd

_COMPARISONS = {"<=": operator.le, "<": operator.lt, ">=": operator.ge, ">": operator.gt}
_LIMIT = re.compile(r"(?P<column>[^<>=]+)(?P<comparison><=|>=|<|>)(?P<limit>[^<>=]+)")
_TYPESET = str.maketrans({"≤": "<=", "≥": ">=", "\N{MINUS SIGN}": "-"})
# A case's, each the worst over its loops and times. `stable` is 1, 0, or NaN if it is not linear.
STABILITY_FIGURES = (
    "stable",
    "gain_margin_db",
    "phase_margin_deg",
    "disk_margin",
    "delay_margin_s",
    "modulus_margin",
)


@dataclass(frozen=True)
class Requirement:
    """A limit on one column of a table of cases."""

    column: str
    comparison: str
    limit: float

    def __str__(self) -> str:
        if self in _FLAGS.values():
            return self.column
        return f"{self.column}{self.comparison}{self.limit:.15g}"

    @property
    def is_upper_limit(self) -> bool:
        return self.comparison.startswith("<")

    def values(self, cases: "pd.DataFrame | Columns") -> np.ndarray:
        """Each case's figure. It is NaN where the case lacks it, or has diverged.

        Infinity is a figure like any other: an infinite gain margin is above every limit.
        """
        if self.column not in cases:
            if "diverged" in cases and "episode_steps" in cases and np.all(cases["diverged"]):
                return np.full(len(cases["diverged"]), np.nan)  # they raised, and have no figures
            raise UserError(
                f"The requirement {self} names {self.column}, which the cases do not have. "
                + suggest(self.column, map(str, cases))
            )
        values = cases[self.column]
        if not isinstance(values, np.ndarray):  # a user's table may hold text
            import pandas as pd

            values = pd.to_numeric(values, errors="coerce").to_numpy(float, na_value=np.nan)
        diverged = np.asarray(cases["diverged"]) == 1 if "diverged" in cases else False
        return np.where(diverged, np.nan, values)

    def passes(self, cases: "pd.DataFrame | Columns") -> np.ndarray:
        """Whether each case meets it. One that lacks the figure does not."""
        return np.asarray(_COMPARISONS[self.comparison](self.values(cases), self.limit))

    def margins(self, cases: "pd.DataFrame") -> np.ndarray:
        """How far each case is inside the limit; minus infinity where it lacks the figure."""
        inside = (self.limit - self.values(cases)) * (1 if self.is_upper_limit else -1)
        return np.where(np.isnan(inside), -np.inf, inside)


SUCCESS = Requirement("success", ">=", 1.0)
# Figures that are 0 or 1, and are required by their bare names.
_FLAGS = {"success": SUCCESS, "stable": Requirement("stable", ">=", 1.0)}


def passes_all(requirements: Sequence[Requirement], cases: "pd.DataFrame | Columns") -> np.ndarray:
    return np.asarray(np.all([each.passes(cases) for each in requirements], axis=0))


def parse_requirement(text: str) -> Requirement:
    """Read `success`, `stable` or `COLUMN<=NUMBER`, also with <, >= or >. It is never run."""
    plain = text.translate(_TYPESET).strip()
    if plain.casefold() in _FLAGS:
        return _FLAGS[plain.casefold()]
    if found := _LIMIT.fullmatch(plain):
        try:
            limit = float(found["limit"])
        except ValueError:
            limit = math.nan
        if math.isfinite(limit):
            return Requirement(found["column"].strip(), found["comparison"], limit)
    raise UserError(
        f"Cannot read the requirement {text!r}. Write `success` or COLUMN<=NUMBER (also <, >= "
        "or >), and quote it in a shell: --require 'miss_m<=5'."
    )


def default_requirements(config: RunConfig) -> list[Requirement]:
    """Those that the task declares."""
    with closing(build_task(config, 1, "test")) as task:
        return [parse_requirement(text) for text in task.requirements]


def refuse_share(requirement: Requirement) -> None:
    """A case succeeds or fails, so `success>=0.9999` would only mean `success`."""
    limit = requirement.limit
    if requirement.column in ("success", "success_rate") and 0.5 < limit < 1:
        raise UserError(
            f"{requirement} would be a limit on each case, and would show nothing about the share "
            f"of cases. Write --require success --probability {limit:.15g}."
        )


def on_margins(requirements: Sequence[Requirement], own: Iterable[str] = ()) -> list[Requirement]:
    """Those that limit a stability figure. A task's `own` metric of that name takes precedence."""
    names = set(STABILITY_FIGURES) - set(own)
    return [each for each in requirements if each.column in names]
