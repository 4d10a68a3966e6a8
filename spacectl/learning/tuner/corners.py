"""Stability margins while tuning. They are dear, so candidates meet only the worst cases so far."""

from dataclasses import replace

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.evaluation.batch import Cases
from spacectl.evaluation.linear.figures import case_figures, required_times
from spacectl.evaluation.linear.linearise import Lineariser
from spacectl.evaluation.objective import Objective
from spacectl.tasks.task import Columns

# Drawn as validation cases are, from a stream of their own.
_STREAM = 2
# So many of the worst cases are remembered, and every candidate meets the first few of them.
_REMEMBERED, _MET = 6, 2
# After so many generations, the population's centre meets the remembered cases and fresh ones.
_SCREENING_GENERATIONS, _FRESH = 2, 18
# Candidates must keep this share more than is required, for the cases that none has met.
_RESERVE = 0.04


class Corners:
    def __init__(self, config: RunConfig, objective: Objective):
        self.lineariser = Lineariser(config, None, required_times(config), thorough=False)
        self.objective = objective
        self.worst = np.zeros(0, int)  # case numbers, the worst first

    def screen(self, gains: np.ndarray, generation: int) -> None:
        """Look for worse cases under these gains, if it is time to."""
        if generation % _SCREENING_GENERATIONS == 0 or not self.worst.size:
            numbers = np.append(self.worst, _FRESH * generation + np.arange(_FRESH))
            shortfalls = self.objective.margin_shortfalls(self._figures(gains[None], numbers))
            self.worst = numbers[np.argsort(-shortfalls, kind="stable")[:_REMEMBERED]]

    def figures(self, candidates: np.ndarray) -> Columns:
        """Each candidate's in its worst case, less the reserve."""
        figures = self._figures(candidates, self.worst[:_MET])
        shortfalls = self.objective.margin_shortfalls(figures).reshape(len(candidates), -1)
        worst = shortfalls.argmax(axis=1) + shortfalls.shape[1] * np.arange(len(candidates))
        whole = ("stable", "largest_pole")
        return {k: v[worst] / (1 + _RESERVE * (k not in whole)) for k, v in figures.items()}

    def _figures(self, candidates: np.ndarray, numbers: np.ndarray) -> Columns:
        cases = Cases("validation", np.tile(numbers, len(candidates)), _STREAM)
        return case_figures(
            self.lineariser, replace(cases, gains=candidates.repeat(len(numbers), 0))
        )
