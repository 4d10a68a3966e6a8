"""`spacectl.compare`: one row for each group, against the strongest classical one."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from spacectl.assessment.compare import wording
from spacectl.assessment.compare.judging import SUCCESS, Contest, Entrant, Side, Verdict
from spacectl.assessment.compare.studies import StoredRun, Study, studies_of, study_of_table
from spacectl.assessment.results import no_runs
from spacectl.errors import UserError, suggest
from spacectl.evaluation.binomial import exact_bounds
from spacectl.store.run_folder import find_runs

_COLUMNS = (
    *("conditions", "controller", "against", "metric", "difference", "low", "high", "verdict"),
    *("seeds", "cases", "seeds_needed", "cases_needed", "decided_by", "metric_verdict"),
    *("mean", "against_mean", "successful_cases_only", "success_rate", "against_success_rate"),
    *("failed_seeds", "policy", "against_policy", "policy_difference", "policy_low"),
    *("policy_high", "policy_verdict", "policy_success_rate", "policy_success_low"),
    *("policy_success_high", "against_policy_success_rate", "against_policy_success_low"),
    *("against_policy_success_high", "exceeds_margin", "fingerprint", "stale"),
)
_COUNTS = ("seeds", "cases", "seeds_needed", "cases_needed", "failed_seeds")


def compare(
    source: str | Path | Sequence[str | Path] | pd.DataFrame,
    metric: str | None = None,
    against: str | None = None,
    *,
    margin: float | None = None,
    higher_is_better: bool | None = None,
) -> pd.DataFrame:
    """Do what `spacectl compare` does: say which controllers beat the classical one.

    Controllers are paired case by case, and both seeds and cases count as sources of error.
    Success comes before `metric`, and a failed run counts against its method.

    Args:
        source: One or more outputs of training. Or a table with a row for each test case of each
            run and the columns `controller`, `seed`, `episode` and `metric`, and optionally
            `success` and `kind`. A fixed law has no seed; without `kind` it is the classical side.
        metric: A figure that each test case has, such as `"success_rate"` or `"delta_v_mps"`.
            By default the return, or the task's foremost physical metric if the rewards differ.
        against: The group to compare with, by default the strongest classical one.
        margin: The largest difference that does not matter, in the metric's unit. Without it no
            verdict is `same`. With it, `exceeds_margin` says whether a difference is larger.
        higher_is_better: By default as the task declares, and true for a table.

    Returns:
        One row a group. `difference` is its mean less that of `against`, `low` and `high` bound
        that with 95% confidence or more, and `verdict` is `better`, `worse`, `same` or
        `undecided`. The `policy_` columns say the same of the one run that validated best.
        `attrs["verdict"]` holds the verdict in sentences, and the notes on it.

    Raises:
        UserError: There are no runs to compare, or `metric` or `against` is not among them.
    """
    metric = SUCCESS if metric == "success" else metric
    if margin is not None and not 0 < margin < math.inf:
        raise UserError(f"The margin is {margin}. Give a positive number, in the metric's unit.")
    if isinstance(source, pd.DataFrame):
        studies = [study_of_table(source, metric or "return", higher_is_better is not False)]
    else:
        studies = _stored_studies([source] if isinstance(source, str | Path) else source, metric)
    if higher_is_better is not None:
        for study in studies:
            study.higher_is_better = [metric or study.default_metric] * higher_is_better
    if sum(len(study.entrants) for study in studies) < 2:
        raise UserError(
            f"{studies[0].entrants[0].name} is the only controller here. Add another to compare "
            "it with, such as controller=tuned."
        )
    rivals = [_named(study, against) for study in studies]
    if against is not None and not any(rivals):
        names = {entrant.name for study in studies for entrant in study.entrants}
        raise UserError(f"No group is named {against}. {suggest(against, names)}")

    contests, lines = [], []
    for study, rival in zip(studies, rivals, strict=True):
        contest = study.judged(metric or study.default_metric, rival, margin)
        contests.append(contest)
        lines += wording.paragraph(study, contest, alone=len(studies) == 1)
        if against is not None and rival is None:
            lines.append(f"Note: {against} was not tested with {study.where}.")
    table = table_of(studies, contests)
    table.attrs["verdict"] = list(dict.fromkeys(lines))
    return table


def table_of(studies: Sequence[Study], contests: Sequence[Contest]) -> pd.DataFrame:
    """It has the column `conditions` only if there are several studies."""
    rows = [
        row | {"conditions": study.where, "fingerprint": study.key or None, "stale": study.stale}
        for study, contest in zip(studies, contests, strict=True)
        for row in rows_of(contest)
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS[len(studies) == 1 :])
    return table.astype(dict.fromkeys(_COUNTS, "Int64"))


def _stored_studies(folders: Sequence[str | Path], metric: str | None) -> list[Study]:
    runs = [StoredRun(folder) for folder in find_runs(*folders)]
    if not runs:
        raise no_runs(folders)
    studies = studies_of(runs)
    if not studies:
        raise UserError("No run has finished yet. `spacectl results` shows their status.")
    if metric is None or metric == "return":  # every study has it, or says why not
        return studies
    if having := [study for study in studies if metric in study.metrics]:
        return having
    valid = suggest(metric, {name for study in studies for name in study.metrics})
    if any(metric in run.record["summary"] for run in runs):
        raise UserError(
            f"{metric} has no value for each test case, so it cannot be paired. {valid}"
        )
    raise UserError(f"{metric} is not a metric. {valid}")


def _named(study: Study, name: str | None) -> Entrant | None:
    """By its whole name, or by parts of it that no other group has."""
    words = set((name or "").replace("·", " ").split())
    found = [one for one in study.entrants if one.name == name]
    found = found or [one for one in study.entrants if words and words <= set(one.name.split())]
    if len(found) > 1:
        names = "; ".join(one.name for one in found)
        raise UserError(f"{name} fits several groups. Give one of: {names}.")
    return found[0] if found else None


def rows_of(contest: Contest) -> Iterator[dict[str, Any]]:
    rival = contest.rival
    if not contest.outcomes:
        yield _own_columns(contest, rival) | {"verdict": Verdict.UNDECIDED.value}
    for outcome in contest.outcomes:
        method, policy = outcome.method, outcome.policy
        seeds_needed, cases_needed = method.needed or (None, None)
        yield {
            **_own_columns(contest, outcome.side),
            "against": rival.entrant.name,
            "difference": method.difference,
            "low": method.low,
            "high": method.high,
            "verdict": method.verdict.value,
            "exceeds_margin": method.exceeds_margin,
            "cases": method.cases,
            "seeds_needed": seeds_needed,
            "cases_needed": cases_needed,
            "decided_by": SUCCESS if method.by_success else contest.metric,
            "metric_verdict": method.metric_verdict.value,
            "against_mean": rival.metric.mean,
            "successful_cases_only": not (outcome.side.metric.complete and rival.metric.complete),
            "against_success_rate": _success_rate(contest, rival),
            "policy_difference": policy.difference,
            "policy_low": policy.low,
            "policy_high": policy.high,
            "policy_verdict": policy.verdict.value,
            **_policy_columns(contest, "policy", outcome.side, outcome.policy_row),
            **_policy_columns(contest, "against_policy", rival, contest.rival_policy_row),
        }


def _own_columns(contest: Contest, side: Side) -> dict[str, Any]:
    return {
        "controller": side.entrant.name,
        "metric": contest.metric,
        "seeds": len(side.entrant.runs),
        "cases": side.metric.values.shape[1],
        "mean": side.metric.mean,
        "success_rate": _success_rate(contest, side),
        "failed_seeds": int(side.entrant.failed.sum()),
    }


def _success_rate(contest: Contest, side: Side) -> float:
    return side.success.mean if contest.has_success or side.entrant.failed.all() else math.nan


def _policy_columns(contest: Contest, prefix: str, side: Side, row: int) -> dict[str, Any]:
    names = (f"{prefix}_success_{end}" for end in ("rate", "low", "high"))
    return {prefix: side.entrant.runs[row]} | dict(
        zip(names, _run_success(contest, side, row), strict=True)
    )


def _run_success(contest: Contest, side: Side, row: int) -> tuple[float, float, float]:
    """One run's success rate with its exact 95% interval."""
    if math.isnan(_success_rate(contest, side)):
        return math.nan, math.nan, math.nan
    cases = side.success.values[row]
    return float(cases.mean()), *exact_bounds(float(cases.sum()), len(cases), 0.975)
