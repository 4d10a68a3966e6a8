"""Fly every candidate on the same validation cases, and find each role's finalist."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spacectl.assessment.verify.bounds import Compliance, Criterion
from spacectl.assessment.work import Assignment
from spacectl.config.resolve import settings
from spacectl.evaluation.runner import max_rows
from spacectl.fingerprint.conditions import Part
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.orchestration.parts import run_parts
from spacectl.store.output import Output
from spacectl.studying.entries import Entries
from spacectl.studying.folder import StudyFolder
from spacectl.studying.training import Candidate

_FEWEST_CASES, _MOST_CASES = 200, 5000
# Margins are dear, so all candidates get only so many, and the finalists the rest.
FIRST_LINEARISED = 20
_LINEARISED_IN_A_PART = 250


@dataclass(eq=False)
class Screened:
    candidate: Candidate
    criteria: Sequence[Criterion]
    # A row a case. The second has the stability figures, for as many cases as were linearised.
    flown: pd.DataFrame
    linearised: pd.DataFrame | None = None

    def cases_of(self, criterion: Criterion) -> pd.DataFrame:
        timed = self.linearised is None or criterion.requirement.column in self.flown
        return self.flown if timed else self.linearised

    def count(self, criterion: Criterion) -> tuple[int, int]:
        """The failures and the cases."""
        cases = self.cases_of(criterion)
        return int((~criterion.requirement.passes(cases)).sum()), len(cases)

    @property
    def unstable(self) -> int:
        figures = self.linearised
        return (
            0 if figures is None or "stable" not in figures else int((figures["stable"] == 0).sum())
        )

    def misses(self) -> list[Criterion]:
        """Those that more cases fail than may, out of all validation cases."""
        allowed = (math.floor((1 - c.probability) * len(self.flown) + 1e-9) for c in self.criteria)
        return [
            c for c, most in zip(self.criteria, allowed, strict=True) if self.count(c)[0] > most
        ]

    @property
    def qualifies(self) -> bool:
        return not (self.misses() or self.unstable)

    @property
    def is_clear(self) -> bool:
        """Whether it passes by so much that a verification is likely to."""
        cases = len(self.flown)
        return all(
            not self.count(c)[0] or c.verdict(self.count(c)[0], cases) == Compliance.MET
            for c in self.criteria
        )

    @property
    def failing_share(self) -> float:
        return sum(failures / cases for failures, cases in map(self.count, self.criteria))


def screening_cases(criteria: Sequence[Criterion]) -> int:
    needed = max(criterion.cases_needed(0) for criterion in criteria)
    return min(max(needed, _FEWEST_CASES), _MOST_CASES)


class Screen:
    def __init__(self, entries: Entries, folder: StudyFolder):
        self.entries, self.cases = entries, screening_cases(entries.criteria)
        base = entries.base
        # A part's own key covers the plant, the controller and the test's dispersions.
        files = [
            one.digest for one in Fingerprint.of(base).inputs.values() if one.part == Part.REWARD
        ]
        reward = {key: value for key, value in settings(base).items() if key.startswith("reward.")}
        place = folder.place("validation", base.distributions("validation"), reward, files)
        self.work = Output(place)
        self.screened: list[Screened] = []

    def add(self, candidates: Sequence[Candidate]) -> None:
        """Afterwards, each finalist that qualifies has done so on all cases."""
        candidates = [each for each in candidates if each.source]
        size = max_rows(self.entries.base)
        flown = [self._assignment(each, 0, self.cases, size) for each in candidates]
        first = [self._linear(each, 0, FIRST_LINEARISED) for each in candidates]
        tables = self._simulate(flown + first * bool(self.entries.margins))
        for i, candidate in enumerate(candidates):
            linearised = tables[len(flown) + i] if self.entries.margins else None
            self.screened.append(Screened(candidate, self.entries.criteria, tables[i], linearised))
        while waiting := [
            each
            for each in self.finalists().values()
            if each.qualifies and each.linearised is not None and len(each.linearised) < self.cases
        ]:
            rest = [self._linear(each.candidate, FIRST_LINEARISED, self.cases) for each in waiting]
            for each, table in zip(waiting, self._simulate(rest), strict=True):
                each.linearised = pd.concat([each.linearised, table], ignore_index=True)

    def finalists(self) -> dict[str, Screened]:
        """Each role's best run, the simplest role first. One that qualifies comes before others."""
        found = {}
        for role in self.entries.roles:
            if runs := [each for each in self.screened if each.candidate.role == role]:
                found[role] = max(runs, key=self._merit)
        return found

    def repeats_a_law(self, each: Screened) -> bool:
        """Whether it is a simpler finalist over again, which must not get a second chance."""
        candidate = each.candidate
        return candidate.is_its_law and (candidate.role == "hybrid" or "law" in self.entries.roles)

    def scores(self, screened: Screened) -> np.ndarray:
        """The objective of each case, more being better.

        A case that lacks it gets the worst of any candidate, so that none gains by failing.
        """
        every = np.array([self._scores(each) for each in self.screened])
        worst = every[np.isfinite(every)].min() if np.isfinite(every).any() else 0.0
        own = self._scores(screened)
        return np.where(np.isfinite(own), own, worst)

    def _scores(self, screened: Screened) -> np.ndarray:
        cases = screened.flown.reindex(columns=[self.entries.column, "diverged"]).to_numpy(float)
        lacking = (cases[:, 1] == 1) & (self.entries.column != "success")
        return np.where(lacking, np.nan, self.entries.sign * cases[:, 0])

    def _merit(self, each: Screened) -> tuple[float, ...]:
        mean = float(self.scores(each).mean())
        if each.qualifies:
            return 1, not each.candidate.is_its_law, each.is_clear, mean
        return 0, -each.failing_share, mean

    def _linear(self, candidate: Candidate, start: int, stop: int) -> Assignment:
        # Any one of the figures brings all, so the parts outlast a change to the limits.
        column = self.entries.margins[0].column if self.entries.margins else "stable"
        return self._assignment(candidate, start, stop, _LINEARISED_IN_A_PART, [f"{column}>=0"])

    def _assignment(
        self, candidate: Candidate, start: int, stop: int, size: int, require: Sequence[str] = ()
    ) -> Assignment:
        assert candidate.source
        spans = [(first, min(first + size, stop)) for first in range(start, stop, size)]
        parts = [({"start": a, "stop": b, "require": list(require)}, b - a) for a, b in spans]
        return Assignment.of(candidate.source, "screening", parts)

    def _simulate(self, assignments: list[Assignment]) -> list[pd.DataFrame]:
        undone = [a for a in assignments if not all(part.is_done(self.work) for part in a.parts)]
        if undone:
            self.work.path.mkdir(parents=True, exist_ok=True)
            run_parts(self.work, undone, self.entries.base.launcher, self.entries.spec.config_dirs)
        return [pd.concat(each.read(self.work), ignore_index=True) for each in assignments]
