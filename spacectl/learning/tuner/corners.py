"""Stability margins in a search. They are dear, so candidates meet only the worst cases so far."""

from collections.abc import Callable

import numpy as np

from spacectl.evaluation.batch import Cases
from spacectl.evaluation.objective import Objective
from spacectl.tasks.task import Columns

# Drawn as validation cases are, from a stream of their own.
_STREAM = 2
# So many of the worst cases are remembered, and meet the centre again with so many fresh ones.
_REMEMBERED, _FRESH = 6, 18
# Candidates must keep this share more than is required, for the cases that none has met.
RESERVE = 0.04


class Corners:
    def __init__(self, objective: Objective, screening_generations: int):
        self.objective, self.screening_generations = objective, screening_generations
        self.worst = np.zeros(0, int)  # case numbers, the worst first

    def screen(self, centre_figures: Callable[[Cases], Columns], generation: int) -> None:
        """Look for cases that are worse for the population's centre, if it is time to."""
        if generation % self.screening_generations == 0 or not self.worst.size:
            numbers = np.append(self.worst, _FRESH * generation + np.arange(_FRESH))
            figures = centre_figures(Cases("validation", numbers, _STREAM))
            shortfalls = self.objective.margin_shortfalls(figures)
            self.worst = numbers[np.argsort(-shortfalls, kind="stable")[:_REMEMBERED]]

    def cases(self, each: int, candidates: int) -> Cases:
        """The `each` worst cases, for one candidate after another."""
        return Cases("validation", np.tile(self.worst[:each], candidates), _STREAM)

    def worst_figures(self, figures: Columns, candidates: int) -> Columns:
        """From those of `cases`: each candidate's in its worst case, less the reserve."""
        shortfalls = self.objective.margin_shortfalls(figures).reshape(candidates, -1)
        worst = shortfalls.argmax(axis=1) + shortfalls.shape[1] * np.arange(candidates)
        whole = ("stable", "largest_pole")
        return {k: v[worst] / (1 + RESERVE * (k not in whole)) for k, v in figures.items()}
