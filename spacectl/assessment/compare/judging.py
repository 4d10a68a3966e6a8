"""Which controller is better: success first, with failed runs counted and selection allowed for."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property

import numpy as np

from spacectl.assessment.compare.paired import Difference, Scores, difference, holm_levels

SUCCESS = "success_rate"
# The share of truly tied pairs that may be called better or worse.
ALPHA = 0.05
# The part of it that is spent on success, where two controllers differ in success at all.
_SUCCESS_SHARE = 0.2
# Pairs that are not shown are tested only to sharpen the others. Past this number they are not.
_MOST_UNSHOWN_PAIRS = 200


class Verdict(StrEnum):
    BETTER = "better"
    WORSE = "worse"
    SAME = "same"
    UNDECIDED = "undecided"


@dataclass(eq=False)
class Entrant:
    """A group of runs that differ in the seed alone. Arrays have a row a run, a column a case."""

    name: str
    classical: bool
    trained: bool
    # Each run's id, or else its seed.
    runs: list[str]
    # By metric. The rows of failed runs are NaN.
    columns: dict[str, np.ndarray]
    failed: np.ndarray
    # The row of the run that validated best, if that is known.
    chosen: int | None = None

    @property
    def sampled(self) -> bool:
        """Whether its seeds stand for a method. A law that was tuned once is just that law."""
        return self.trained and not (self.classical and len(self.runs) == 1)

    def has(self, metric: str) -> bool:
        return metric in self.columns and bool(np.isfinite(self.columns[metric]).any())


@dataclass
class Answer:
    """The answer to one question: on the method, or on one chosen policy."""

    verdict: Verdict
    # On the metric alone, whatever the success.
    metric_verdict: Verdict
    # Whether success, and not the metric, gave the verdict or held it back.
    by_success: bool
    difference: float
    # NaN where a single seed or case leaves the error unknown.
    low: float
    high: float
    cases: int
    # Whether the whole interval lies beyond the margin. None without a margin.
    exceeds_margin: bool | None = None
    # What is left open, if anything: a difference, its level, and the margin of equivalence.
    open_question: tuple[Difference, float, float] | None = None

    @cached_property
    def needed(self) -> tuple[int, int] | None:
        """The seeds and cases that would decide it."""
        if self.open_question is None:
            return None
        gap, level, margin = self.open_question
        return gap.size_needed(level, margin)


@dataclass(eq=False)
class Side:
    """An entrant's scores on one metric, with its failed runs counted against it."""

    entrant: Entrant
    metric: Scores
    success: Scores
    # Of its runs, or of the cases that diverged in them.
    failed_share: float

    def one_run(self, row: int) -> "Side":
        metric, success = (Scores(s.values[[row]], False) for s in (self.metric, self.success))
        return Side(self.entrant, metric, success, _failed_share(self.entrant, [row]))


@dataclass
class Outcome:
    """One entrant against the rival."""

    side: Side
    method: Answer
    policy: Answer
    policy_row: int


@dataclass
class Contest:
    """Entrants that met the same test cases, judged on one metric."""

    metric: str
    higher_is_better: bool
    margin: float | None
    rival: Side
    rival_policy_row: int
    outcomes: list[Outcome] = field(default_factory=list)
    # That of the strongest entrant which is not classical, or else of the strongest of all.
    leading: Outcome | None = None
    # Whether the task tells success from failure.
    has_success: bool = True


def judge(
    entrants: Sequence[Entrant],
    metric: str,
    higher_is_better: bool,
    against: Entrant | None = None,
    margin: float | None = None,
) -> Contest:
    """Set each entrant against `against`, by default the strongest classical one."""
    sign = 1 if higher_is_better else -1
    sides = _sides(entrants, metric)
    classical = [side for side in sides if side.entrant.classical]
    candidates = [side for side in sides if side.entrant is against] or classical or sides
    rival = _strongest(candidates, sign)
    others = [side for side in sides if side is not rival]

    # The rival was picked on these very cases, so every pair that might have been shown counts.
    rest = [side for side in sides if side not in candidates]
    family = math.comb(len(candidates), 2) + len(candidates) * len(rest)
    spare = [side for side in candidates if side is not rival]
    unshown = itertools.chain(itertools.combinations(spare, 2), itertools.product(rest, spare))
    pairs = [(side, rival) for side in others] + [*itertools.islice(unshown, _MOST_UNSHOWN_PAIRS)]
    test = _Test(sign, margin, is_success=metric == SUCCESS)
    methods = test.answers(pairs, family, len(others))

    # A run that was not chosen on validation cases is chosen here, and all its peers count too.
    rows = {side: _chosen_row(side, sign) for side in sides}
    peers = {s: len(s.entrant.runs) if s.entrant.chosen is None else 1 for s in sides}
    in_reach = sum(peers[side] for side in candidates)
    family = in_reach * sum(peers[side] for side in rest)
    family += (in_reach**2 - sum(peers[side] ** 2 for side in candidates)) // 2
    single = {side: side.one_run(rows[side]) for side in sides}
    policies = test.answers([(single[a], single[b]) for a, b in pairs], family, len(others))

    contest = Contest(metric, higher_is_better, margin, rival, rows[rival])
    contest.has_success = any(entrant.has(SUCCESS) for entrant in entrants)
    for side, method, policy in zip(others, methods, policies, strict=True):
        contest.outcomes.append(Outcome(side, method, policy, rows[side]))
    if others:
        leader = _strongest([s for s in others if not s.entrant.classical] or others, sign)
        contest.leading = contest.outcomes[others.index(leader)]
    return contest


def _sides(entrants: Sequence[Entrant], metric: str) -> list[Side]:
    """A failed run succeeds in no case, and has no other score."""
    # A task without a test of success has only failed runs to count. If any controller is ever
    # told of a success, one that never is has had none.
    unreported = 0.0 if any(entrant.has(SUCCESS) for entrant in entrants) else 1.0
    sides = []
    for entrant in entrants:
        success = np.nan_to_num(entrant.columns[SUCCESS], nan=unreported)
        success = Scores(np.where(entrant.failed[:, None], 0.0, success), entrant.sampled)
        values = entrant.columns.get(metric, np.full(success.values.shape, np.nan))
        values = np.where(np.isfinite(values) & ~entrant.failed[:, None], values, np.nan)
        scores = success if metric == SUCCESS else Scores(values, entrant.sampled, entrant.failed)
        sides.append(Side(entrant, scores, success, _failed_share(entrant, slice(None))))
    return sides


def _failed_share(entrant: Entrant, rows: slice | list[int]) -> float:
    diverged = entrant.columns.get("diverged", np.zeros((len(entrant.runs), 1))) == 1
    return float((entrant.failed[:, None] | diverged)[rows].mean())


def _strongest(sides: Sequence[Side], sign: int) -> Side:
    """The best on the metric, among those whose success is not clearly below the highest."""
    safest = max(sides, key=lambda side: side.success.mean)
    close = [
        side
        for side in sides
        if side.success.mean == safest.success.mean
        or not difference(side.success, safest.success).for_these_seeds().is_significant(ALPHA)
    ]
    return max(close, key=lambda side: np.nan_to_num(sign * side.metric.mean, nan=-math.inf))


def _chosen_row(side: Side, sign: int) -> int:
    if side.entrant.chosen is not None:
        return side.entrant.chosen
    runs = [side.one_run(row) for row in range(len(side.entrant.runs))]
    return runs.index(
        _strongest(
            [r for r, lost in zip(runs, side.entrant.failed, strict=True) if not lost] or runs, sign
        )
    )


@dataclass
class _Test:
    sign: int
    margin: float | None
    is_success: bool

    def answers(self, pairs: list[tuple[Side, Side]], family: int, shown: int) -> list[Answer]:
        """For the first `shown` of `pairs`, with the error shared among `family` pairs."""
        metrics = [difference(a.metric, b.metric) for a, b in pairs]
        if self.is_success:
            levels = holm_levels(metrics, family, ALPHA)
            return [self._on_metric(metrics[i], levels[i]) for i in range(shown)]
        successes = [difference(a.success, b.success) for a, b in pairs]
        differ = any(gap.value or gap.cases.variance > 0 for gap in successes)
        levels = holm_levels(metrics, family, ALPHA * (1 - _SUCCESS_SHARE * differ))
        success_levels = holm_levels(successes, family, ALPHA * _SUCCESS_SHARE)
        return [
            _success_first(
                self._on_metric(metrics[i], levels[i]), successes[i], success_levels[i], *pairs[i]
            )
            for i in range(shown)
        ]

    def _on_metric(self, gap: Difference, level: float) -> Answer:
        low, high = gap.interval(level)
        question = None
        if self.margin is not None and -self.margin < low and high < self.margin:
            verdict = Verdict.SAME
        elif low > 0 or high < 0:
            verdict = Verdict.BETTER if self.sign * gap.value > 0 else Verdict.WORSE
        else:
            verdict = Verdict.UNDECIDED
            question = (gap, level, self.margin or 0.0) if gap.cases.size else None
        exceeds = None if self.margin is None else bool(low > self.margin or high < -self.margin)
        if not math.isfinite(high - low):
            low = high = math.nan
        return Answer(
            verdict, verdict, False, gap.value, low, high, gap.cases.size, exceeds, question
        )


def _success_first(
    answer: Answer, success: Difference, level: float, first: Side, second: Side
) -> Answer:
    """A clear lead in success decides. A doubtful one still keeps the other side from winning."""
    if success.is_significant(level):
        verdict = Verdict.BETTER if success.value > 0 else Verdict.WORSE
        return replace(answer, verdict=verdict, by_success=True, open_question=None)
    in_these_runs = success.for_these_seeds().is_significant(ALPHA)
    lead = success.value if in_these_runs else second.failed_share - first.failed_share
    agreeing = Verdict.BETTER if lead > 0 else Verdict.WORSE
    if lead and answer.verdict not in (agreeing, Verdict.UNDECIDED):
        question = success, level, 0.0
        return replace(answer, verdict=Verdict.UNDECIDED, by_success=True, open_question=question)
    return answer
