"""The verdicts of `spacectl compare`, ready for the page's opening view."""

from collections.abc import Iterator, Sequence
from typing import Any

from spacectl.assessment.compare import wording
from spacectl.assessment.compare.judging import Contest, Outcome, Side, Verdict
from spacectl.assessment.compare.studies import StoredRun, Study, studies_of
from spacectl.assessment.compare.table import rows_of

# With more groups than this, only the headline metrics are judged, so that the page is quick.
_MOST_GROUPS = 50
_ROW_COLUMNS = (
    *("controller", "against", "difference", "low", "high", "verdict", "decided_by", "seeds"),
    *("cases", "seeds_needed", "cases_needed", "policy", "policy_difference", "policy_low"),
    *("policy_high", "policy_verdict", "policy_success_rate", "policy_success_low"),
    *("policy_success_high", "against_policy", "against_policy_success_rate"),
    *("against_policy_success_low", "against_policy_success_high"),
)


def scorecards(runs: Sequence[StoredRun]) -> list[dict[str, Any]]:
    studies = studies_of(runs)
    few = sum(len(study.entrants) for study in studies) <= _MOST_GROUPS
    cards = []
    for study in studies:
        metrics = [name for name in study.metrics if few or name in study.headline_metrics]
        cards.append(
            {
                "task": study.runs[study.entrants[0]][0].record["settings"].get("task.name"),
                "key": study.key,
                "where": study.where,
                "conditions": study.conditions,
                "headline_metrics": study.headline_metrics,
                "contests": {name: _contest(study, name, len(studies) == 1) for name in metrics},
            }
        )
    return cards


def _contest(study: Study, metric: str, alone: bool) -> dict[str, Any]:
    contest = study.judged(metric)
    return {
        "verdict": " ".join(wording.sentences(contest, alone)),
        "notes": wording.notes(study, contest),
        "rows": [{name: row.get(name) for name in _ROW_COLUMNS} for row in rows_of(contest)],
        "score": contest.leading and _score(contest, contest.leading),
    }


def _score(contest: Contest, outcome: Outcome) -> dict[str, Any]:
    return {
        "headline": wording.headline(contest, outcome),
        "verdict": outcome.method.verdict.value,
        "sides": [_side(contest, side) for side in (outcome.side, contest.rival)],
        "difference": wording.gap(contest, outcome.method),
        "remarks": list(_remarks(contest, outcome)),
    }


def _side(contest: Contest, side: Side) -> dict[str, Any]:
    rows = range(len(side.entrant.runs) * side.entrant.trained)
    means = sorted(side.one_run(row).metric.mean for row in rows)
    return {
        "name": side.entrant.name,
        "classical": bool(side.entrant.classical),
        "mean": wording.value(contest, side.metric.mean),
        "seeds": [wording.value(contest, mean) for mean in means],
    }


def _remarks(contest: Contest, outcome: Outcome) -> Iterator[str]:
    method = outcome.method
    if method.by_success:
        yield f"Decided by success. On this metric alone: {method.metric_verdict}."
    if not (outcome.side.metric.complete and contest.rival.metric.complete):
        yield f"Successful cases only; the difference is over the {method.cases:,} that both have."
    if method.verdict == Verdict.UNDECIDED:
        more = wording.more_needed(contest, outcome)
        yield f"It would take about {more}." if more else "Too close for a study to decide."
