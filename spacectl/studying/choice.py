"""The order in which controllers are verified, and the confidence that each must reach.

All of it is fixed on validation cases, before any verification case is drawn. The risk of a false
"met" is shared among the places of that order (Bonferroni), so it holds whichever one passes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spacectl.assessment.compare.paired import Scores, difference
from spacectl.assessment.verify.bounds import Criterion
from spacectl.config.schema import Kind
from spacectl.studying.spec import Lead

# The risk of taking a lead for worthwhile that is not, over all pairs, is half of this.
ALPHA = 0.05
_COMPLEXITY = [Kind.CLASSICAL, Kind.HYBRID, Kind.LEARNED]
# So many failures may occur in a verification, with and without a clear pass in validation.
_ALLOWED_IF_CLEAR, _ALLOWED_OTHERWISE = 2, 10
_FEWEST_CASES = 500


@dataclass(frozen=True, eq=False)
class Contender:
    """A finalist that met every requirement in validation."""

    role: str
    kind: Kind
    # The objective of each validation case, more being better.
    scores: np.ndarray
    is_clear: bool = True


@dataclass(frozen=True)
class Duel:
    """A more complex controller's lead in the mean objective, with its interval."""

    role: str
    against: str
    lead: float
    low: float
    high: float
    needed: float

    @property
    def is_worthwhile(self) -> bool:
        return self.low > self.needed


def duel(complex_: Contender, simple: Contender, worthwhile: Lead, alpha: float = ALPHA) -> Duel:
    paired = difference(Scores(complex_.scores[None], False), Scores(simple.scores[None], False))
    needed = worthwhile.over(float(simple.scores.mean()))
    return Duel(complex_.role, simple.role, paired.value, *paired.interval(alpha), needed)


def best_of(contenders: Sequence[Contender], worthwhile: Lead) -> tuple[Contender, list[Duel]]:
    """The simplest, unless a more complex one is shown to lead it by what is worthwhile."""
    of_kinds = [
        _best_of_a_kind(alike, worthwhile)
        for kind in _COMPLEXITY
        if (alike := [each for each in contenders if each.kind == kind])
    ]
    pairs = max(len(of_kinds) * (len(of_kinds) - 1) // 2, 1)
    holder, duels = of_kinds[0], []
    for challenger in of_kinds[1:]:
        duels.append(duel(challenger, holder, worthwhile, ALPHA / pairs))
        holder = challenger if duels[-1].is_worthwhile else holder
    return holder, duels


def _best_of_a_kind(alike: Sequence[Contender], worthwhile: Lead) -> Contender:
    """A narrow pass may fail its verification, which is worth the risk only for a real lead."""
    safest = max(alike, key=lambda each: (each.is_clear, each.scores.mean()))
    best = max(alike, key=lambda each: each.scores.mean())
    return best if best is not safest and duel(best, safest, worthwhile).is_worthwhile else safest


def shortlist(contenders: Sequence[Contender], worthwhile: Lead) -> list[Contender]:
    """The best, then the best of the others, and so on."""
    order: list[Contender] = []
    while left := [each for each in contenders if each not in order]:
        order.append(best_of(left, worthwhile)[0])
    return order


def shared_among(criteria: Sequence[Criterion], places: int) -> list[Criterion]:
    """A controller must pass all requirements, so their number costs no confidence."""
    if places == 1:
        return list(criteria)
    return [replace(each, confidence=1 - (1 - each.confidence) / places) for each in criteria]


def verification_cases(criteria: Sequence[Criterion], is_clear: bool | None) -> int:
    """With room for a few failures. `is_clear` is None for a controller that did not qualify."""
    allowed = {True: _ALLOWED_IF_CLEAR, False: _ALLOWED_OTHERWISE, None: 0}[is_clear]
    return max(_FEWEST_CASES, *(criterion.cases_needed(allowed) for criterion in criteria))
