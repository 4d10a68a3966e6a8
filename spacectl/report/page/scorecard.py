"""The verdicts of `spacectl compare`, ready for the page's opening view."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from spacectl.assessment.compare import wording
from spacectl.assessment.compare.judging import Contest, Outcome, Side, Verdict
from spacectl.assessment.compare.studies import Study
from spacectl.assessment.compare.table import rows_of

# With more groups than this, only the headline metrics are judged, so that the page is quick.
MOST_GROUPS = 50
_MOST_LISTED_SEEDS = 6
_ROW_COLUMNS = (
    *("controller", "against", "difference", "low", "high", "verdict", "decided_by", "seeds"),
    *("cases", "seeds_needed", "cases_needed", "policy", "policy_difference", "policy_low"),
    *("policy_high", "policy_verdict", "policy_success_rate", "policy_success_low"),
    *("policy_success_high", "against_policy", "against_policy_success_rate"),
    *("against_policy_success_low", "against_policy_success_high"),
)


def scorecards(studies: Sequence[Study]) -> list[dict[str, Any]]:
    few = sum(len(study.entrants) for study in studies) <= MOST_GROUPS
    cards = []
    for study in studies:
        # What was optimised leads, and physical figures come before a return that was not.
        headline = sorted(study.headline_metrics, key=lambda name: name == "return")
        headline = [m for m in dict.fromkeys([study.objective, *headline]) if m in study.metrics]
        contests = {m: study.judged(m) for m in study.metrics if few or m in headline}
        cards.append(
            {
                "task": study.runs[study.entrants[0]][0].record["settings"].get("task.name"),
                "key": study.key,
                "where": study.where,
                "conditions": study.conditions,
                "objective": study.objective,
                "scores": list(_scores(study, [contests[metric] for metric in headline])),
                "contests": {
                    metric: _contest(study, contest, len(studies) == 1)
                    for metric, contest in contests.items()
                },
            }
        )
    return cards


def _contest(study: Study, contest: Contest, alone: bool) -> dict[str, Any]:
    failed = {run.folder.run_id for runs in study.runs.values() for run in runs if not run.cases}
    rows = [{name: row.get(name) for name in _ROW_COLUMNS} for row in rows_of(contest)]
    for row in rows:
        for side in (side for side in ("policy", "against_policy") if row[side] in failed):
            row |= {name: None for name in row if name.startswith(f"{side}_")}
            row[side] = f"{row[side]} (failed)"
    return {
        "headline": contest.leading and wording.headline(contest, contest.leading),
        "verdict": _plainly(" ".join(wording.sentences(contest, alone))),
        "notes": wording.notes(study, contest),
        "rows": rows,
    }


def _scores(study: Study, contests: list[Contest]) -> Iterator[dict[str, Any]]:
    """On every metric, the two controllers that the first contest sets against each other."""
    if not (contests and (leading := contests[0].leading)):
        return
    own, rival = leading.side.entrant, contests[0].rival.entrant
    for contest in contests:
        if contest.rival.entrant is not rival:
            contest = study.judged(contest.metric, against=rival)
        outcome = next(one for one in contest.outcomes if one.side.entrant is own)
        yield {
            "metric": contest.metric,
            "verdict": outcome.method.verdict.value,
            "sides": [_side(study, contest, side) for side in (outcome.side, contest.rival)],
            "difference": _plainly(wording.gap(contest, outcome.method)),
            "remarks": list(_remarks(contest, outcome)),
        }


def _plainly(text: str) -> str:
    """An interval that holds every possible difference in success says nothing."""
    return text.replace("points (95% interval -100 to +100)", "points (interval too wide to tell)")


def _side(study: Study, contest: Contest, side: Side) -> dict[str, Any]:
    runs = study.runs[side.entrant] * side.entrant.trained
    means = {run: side.one_run(row).metric.mean for row, run in enumerate(runs) if run.cases}
    seeds = [
        f"seed {run.record['settings'].get('seed')}: "
        + (wording.value(contest, means[run]) if run in means else "failed")
        for run in runs
    ]
    if len(runs) > _MOST_LISTED_SEEDS:
        known = [mean for mean in means.values() if not math.isnan(mean)]
        ends = (wording.value(contest, end(known, default=None)) for end in (min, max))
        seeds = [f"{len(runs)} seeds from {' to '.join(ends)}"]
    failed = side.entrant.failed
    return {
        "name": side.entrant.name,
        "classical": bool(side.entrant.classical),
        "mean": "failed" if failed.all() else wording.value(contest, side.metric.mean),
        "complete": side.metric.complete,
        "seeds": seeds,
        "failed": int(failed.sum()),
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
