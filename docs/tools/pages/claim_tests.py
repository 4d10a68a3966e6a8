"""What the recorded tables say of a claim's tests. claims.yaml explains their keys."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from spacectl.assessment.compare.judging import ALPHA, Verdict
from spacectl.assessment.compare.paired import Difference, Sample
from spacectl.errors import UserError
from studies import tables
from studies.selection import matching, rows

Test = dict[str, Any]

REPRODUCED, CONTRADICTED, UNDECIDED = "reproduced", "contradicted", "undecided"
NO_BETTER = "no better"
# How the names end of the metrics that can be tested by seed.
_HIGHER_IS_BETTER, _LOWER_IS_BETTER = ("return", "success", "success_rate"), ("_m", "_mps")


class Comparison(NamedTuple):
    verdict: str
    seeds_needed: float
    sides: tuple[pd.DataFrame, pd.DataFrame]


def single_tests(tests: list[Test]) -> Iterator[Test]:
    """With each of a test's `pairs` of labels as a test of its own."""
    for test in tests:
        if "pairs" not in test:
            yield test
        for ours, against in test.get("pairs", ()):
            sides = {"ours": {"label": ours}, "against": {"label": against}}
            yield test | sides | {"family": len(test["pairs"])}


def comparisons(study: str, test: Test) -> list[Comparison]:
    if test.get("one_sided") and "margin" not in test:
        raise UserError(f"A one-sided test of {study} has no margin. Give the gain to rule out.")
    found = [_by_seed(study, test)] if test.get("by_seed") else list(_by_case(study, test))
    if not found:
        raise UserError(f"{study} has no comparison for {test}. Record the study again.")
    return found


def _by_case(study: str, test: Test) -> Iterator[Comparison]:
    """The verdicts of `compare` that were recorded with the study."""
    runs = tables.read(study).set_index("run_id", drop=False)
    found = matching(tables.read(tables.verdicts_path(study)), {"metric": test["metric"]})
    if "margin" in found or "margin" in test:
        found = matching(found, {"margin": test.get("margin")})
    ours, rivals = (set(matching(runs, test[side]).index) for side in ("ours", "against"))
    for row in found.drop_duplicates(["runs", "against_runs"]).to_dict("records"):
        own, against = row["runs"].split(), row["against_runs"].split()
        if ours.issuperset(own) and rivals.issuperset(against):
            verdict = _one_sided(row["metric_verdict"], test, row)
            yield Comparison(verdict, row["seeds_needed"], (runs.loc[own], runs.loc[against]))


def _one_sided(verdict: str, test: Test, gap: dict[str, Any]) -> str:
    """To rule out a gain, only one end of the interval need lie within the margin."""
    if verdict != UNDECIDED or not test.get("one_sided"):
        return verdict
    largest_gain = gap["high"] if gap["higher_is_better"] else -gap["low"]
    return NO_BETTER if largest_gain < test["margin"] else verdict


def _by_seed(study: str, test: Test) -> Comparison:
    """For a figure of a whole run, such as its worst case. It speaks of these test cases alone."""
    metric = test["metric"]
    rises = metric.endswith(_HIGHER_IS_BETTER)
    if not rises and not metric.endswith(_LOWER_IS_BETTER):
        raise UserError(f"It is unknown whether more {metric} is better. Say so in {__file__}.")
    table = matching(tables.read(study), test.get("where", {}))
    sides = rows(table, test["ours"]), rows(table, test["against"])
    level, margin = ALPHA / test.get("family", 1), test.get("margin", 0.0)
    scores = [
        side.groupby("seed", dropna=False)[metric].agg(lambda one: one.mean(skipna=False))
        for side in sides
    ]
    seeded = [
        one
        for one, side in zip(scores, sides, strict=True)
        if (side["controller"] != "baseline").any()  # a fixed law has no seeds
    ]
    if seeded and all(len(one) > 1 and one.nunique(dropna=False) == 1 for one in seeded):
        return Comparison(UNDECIDED, float("nan"), sides)  # equal seeds show no spread to judge by
    spreads = tuple(Sample(float(one.var()), len(one)) for one in seeded)
    means = [float(one.mean(skipna=False)) for one in scores]  # a failed run decides nothing
    gap = Difference(means[0] - means[1], spreads, cases=Sample(0.0, 2))
    low, high = gap.interval(level)
    verdict, needed = Verdict.UNDECIDED, None
    if -margin < low and high < margin:
        verdict = Verdict.SAME
    elif low > 0 or high < 0:
        verdict = Verdict.BETTER if (gap.value > 0) == rises else Verdict.WORSE
    else:
        needed = gap.size_needed(level, margin)
    found = _one_sided(verdict, test, {"low": low, "high": high, "higher_is_better": rises})
    return Comparison(found, needed[0] if needed else float("nan"), sides)


def _meeting(study: str, test: Test) -> str:
    """One run can show that the bounds can be met. It takes two with figures to deny that."""
    runs = rows(tables.read(study), test["ours"])
    met = len(matching(runs, test["meets"]))
    if met == len(runs):
        return REPRODUCED
    scored = runs.dropna(subset=[key.rstrip("<>") for key in test["meets"]])
    return UNDECIDED if met or len(scored) < 2 else CONTRADICTED


def status_of(verdicts: list[str], expected: list[str]) -> str:
    """One comparison that goes the other way contradicts a claim."""
    if set(verdicts) - {*expected, UNDECIDED}:
        return CONTRADICTED
    return UNDECIDED if UNDECIDED in set(verdicts) - set(expected) else REPRODUCED


def outcome(study: str, tests: list[Test]) -> str:
    """A claim needs all its tests. A control that fails leaves it undecided."""
    if not tests:
        raise UserError(f"A claim on {study} has no tests. Give it some, or a status.")
    statuses = []
    for test in single_tests(tests):
        if "meets" in test:
            status = _meeting(study, test)
        else:
            status = status_of([one.verdict for one in comparisons(study, test)], test["expect"])
        statuses.append(UNDECIDED if test.get("control") and status != REPRODUCED else status)
    return status_of(statuses, [REPRODUCED])
