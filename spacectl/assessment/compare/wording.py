"""A verdict in plain sentences, and what a reader should know before trusting it."""

import math
import os
import shlex
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from spacectl.assessment.compare.judging import SUCCESS, Answer, Contest, Outcome, Side, Verdict
from spacectl.assessment.compare.studies import StoredRun, Study
from spacectl.assessment.labels import axis_title
from spacectl.assessment.results import budgets_differ
from spacectl.config.schema import FROM_BASELINE, MAX_EPISODES
from spacectl.fingerprint.conditions import TRAINING_AIDS
from spacectl.store.bucket import is_s3
from spacectl.support.formats import readable

_VERBS = {
    Verdict.BETTER: "is better than",
    Verdict.WORSE: "is worse than",
    Verdict.SAME: "is as good as",
    Verdict.UNDECIDED: "cannot be told apart from",
}
_MOST_STUDIES = 3
_FEW_SEEDS = 5
_MOST_SEEDS = 1000
_TUNING_SEEDS = 4
# What a command says about learning, and so not about tuning a law on the same test.
_LEARNING_KEYS = (
    *("controller", "algorithm", "network", "scheduler", "search"),
    *("steps", "seed", "init_from", "label", "output", "-m", "--multirun"),
)
_TRAINING_KEYS = (*TRAINING_AIDS, "randomization.")


def closing_lines(studies: Sequence[Study]) -> list[str]:
    """What `train` and W&B say of a sweep: the verdict on its objective under each condition."""
    lines = []
    for study in studies[:_MOST_STUDIES]:
        lines += paragraph(study, study.judged(study.objective), alone=len(studies) == 1)
    if more := len(studies[_MOST_STUDIES:]):
        lines.append(f"`spacectl compare` has the verdicts under {more} more test condition(s).")
    return list(dict.fromkeys(lines))


def paragraph(study: Study, contest: Contest, alone: bool) -> list[str]:
    """The verdict, then a line for each note."""
    where = "" if alone else f"With {study.where}: "
    verdict = where + " ".join(sentences(contest, alone))
    tested = [f"Tested on {study.conditions}. Fingerprint: {study.key}"] * bool(study.runs)
    return [verdict, *tested, *(f"Note: {note}" for note in notes(study, contest))]


def sentences(contest: Contest, alone: bool = True) -> list[str]:
    """Two or three, on the strongest entrant against the rival."""
    outcome, rival = contest.leading, contest.rival
    if outcome is None:
        title = axis_title(contest.metric)
        result = f"{rival.entrant.name} has a mean {title} of {value(contest, rival.metric.mean)}"
        apart = "" if alone else ", and runs under other conditions are never compared"
        return [f"{result}.", f"No other controller met the same test cases{apart}."]
    method = outcome.method
    found = [f"{headline(contest, outcome)}: {_evidence(contest, outcome)}."]
    second = [_other_figure(contest, outcome), _policy(contest, outcome)]
    if any(second):
        text = "; ".join(filter(None, second))
        found.append(f"{text[0].upper()}{text[1:]}.")
    if method.verdict == Verdict.UNDECIDED:
        found.append(_what_would_decide(contest, outcome))
    return found


def headline(contest: Contest, outcome: Outcome) -> str:
    method, name, rival = outcome.method, outcome.side.entrant.name, contest.rival.entrant.name
    verdict = f"{name} {_VERBS[method.verdict]} {rival}"
    if method.by_success and method.verdict == Verdict.UNDECIDED:
        return f"{verdict}, because success comes first and is in doubt"
    if method.by_success:
        return f"{verdict} on success, which comes first"
    if method.verdict == Verdict.UNDECIDED and abs(method.difference) > 0:
        verb = "leads" if (method.difference > 0) == contest.higher_is_better else "trails"
        if verb == "leads" and outcome.side.success.mean < contest.rival.success.mean:
            return (
                f"{name} succeeds less often than {rival}, which comes first, but it is undecided"
            )
        return f"{name} {verb} {rival} on {axis_title(contest.metric)}, but it is undecided"
    within = f", to within {value(contest, contest.margin)}" * (method.verdict == Verdict.SAME)
    if method.exceeds_margin is not None and method.verdict in (Verdict.BETTER, Verdict.WORSE):
        shown = "by more than" if method.exceeds_margin else "but not clearly by more than"
        within = f", {shown} the margin of {value(contest, contest.margin)}"
    return f"{verdict} on {axis_title(contest.metric)}{within}"


def value(contest: Contest, number: float | None) -> str:
    if number is None or math.isnan(number):
        return "none"
    return _percent(number) if contest.metric == SUCCESS else readable(number)


def gap(contest: Contest, answer: Answer) -> str:
    """`+0.2 (95% interval +0.1 to +0.3)`; a success rate's is in percentage points."""
    scale, unit = (100, " points") if contest.metric == SUCCESS else (1, "")
    size, low, high = (
        f"{float(f'{scale * number:.3g}'):+g}"
        for number in (answer.difference, answer.low, answer.high)
    )
    if math.isnan(answer.difference):
        return "unknown"
    return size + unit + ("" if math.isnan(answer.low) else f" (95% interval {low} to {high})")


def more_needed(contest: Contest, outcome: Outcome) -> str:
    """Such as `12 seeds`. Empty if no study of a practical size would decide."""
    seeds, cases = outcome.method.needed or (0, 0)
    if seeds > _MOST_SEEDS or cases > MAX_EPISODES:
        return ""
    seeds_now = min((len(side.entrant.runs) for side in _trained(contest, outcome)), default=1)
    more = [f"{seeds:,} seeds"] * (seeds > seeds_now)
    return " and ".join(more + [f"{cases:,} test cases"] * (cases > outcome.method.cases))


def _what_would_decide(contest: Contest, outcome: Outcome) -> str:
    if not outcome.method.cases:
        return f"No test case gives both a {axis_title(contest.metric)}."
    if more := more_needed(contest, outcome):
        if math.isnan(outcome.method.low):
            single = "seed" if "seeds" in more else "test case"
            return f"One {single} says nothing of the next; start with {more}."
        return f"If the difference holds, about {more} would decide it."
    if any(
        s.entrant.sampled and len(s.entrant.runs) < _FEW_SEEDS for s in _trained(contest, outcome)
    ):
        return f"So few seeds do not tell what would decide it; start with {_FEW_SEEDS}."
    return (
        "At this spread, the difference is too small for any practical study to decide; "
        "`spacectl compare --margin` tests whether it is too small to matter."
    )


def notes(study: Study, contest: Contest) -> list[str]:
    """Whatever makes the comparison less than fair or complete."""
    found = list(_failures(study))
    sides = [contest.rival, *([contest.leading.side] if contest.leading else [])]
    if any(not side.metric.complete for side in sides):
        title = axis_title(contest.metric)
        found.append(
            f"The means of {title} are over successful cases only, and their difference is over "
            "the cases in which both sides have a value."
        )
    for side in (side for side in sides if side.entrant.trained and not side.entrant.sampled):
        found.append(
            f"{side.entrant.name} was tuned once, so the interval is about these very gains, and "
            "not about tuning. Give it more seeds for that."
        )
    if study.runs:
        found += _classical_side(study, contest)
    if study.runs and len(sides) == 2:
        found += _unequal_training(study, *reversed(sides))
    return found + study.notes


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _percent(share: float) -> str:
    """With enough digits that a single failure is not rounded away."""
    digits = next(n for n in range(3, 18) if share == 1 or float(f"{share:.{n}g}") != 1)
    return f"{100 * share:.{digits}g}%"


def _trained(contest: Contest, outcome: Outcome) -> list[Side]:
    return [side for side in (outcome.side, contest.rival) if side.entrant.sampled]


def _evidence(contest: Contest, outcome: Outcome) -> str:
    counts = list(dict.fromkeys(len(side.entrant.runs) for side in _trained(contest, outcome)))
    seeds = " and ".join([*map(str, counts[:-1]), *(count(n, "seed") for n in counts[-1:])])
    cases = count(outcome.side.metric.values.shape[1], "test case")
    size = f"{seeds} on {cases}" if seeds else cases
    figures = _success if outcome.method.by_success else _metric
    if not outcome.method.by_success and outcome.method.cases < outcome.side.metric.values.shape[1]:
        size = size.replace(
            cases, f"the {outcome.method.cases:,} of {cases} in which both have one"
        )
    return f"{figures(contest, outcome)}, over {size}"


def _success(contest: Contest, outcome: Outcome) -> str:
    own, other = (_percent(side.success.mean) for side in (outcome.side, contest.rival))
    return f"it succeeds in {own} of cases against {other}"


def _metric(contest: Contest, outcome: Outcome) -> str:
    own, other = (value(contest, side.metric.mean) for side in (outcome.side, contest.rival))
    return f"{own} against {other}, a difference of {gap(contest, outcome.method)}"


def _other_figure(contest: Contest, outcome: Outcome) -> str:
    if outcome.method.by_success:
        return f"its {axis_title(contest.metric)} is {_metric(contest, outcome)}"
    measured = contest.has_success and contest.metric != SUCCESS
    return _success(contest, outcome) if measured else ""


def _policy(contest: Contest, outcome: Outcome) -> str:
    if not _trained(contest, outcome):
        return ""
    entrant, rival = outcome.side.entrant, contest.rival.entrant
    how = "the best run" if entrant.chosen is None else "the run that validated best"
    own = f"{how}, {entrant.runs[outcome.policy_row]}," if entrant.sampled else entrant.name
    other = f"the best run of {rival.name}" if rival.sampled else rival.name
    verdict = outcome.policy.verdict
    own_rate = outcome.side.one_run(outcome.policy_row).success.mean
    rate = contest.rival.one_run(contest.rival_policy_row).success.mean
    text = f"taken alone, {own} {_VERBS[verdict]} {other}"
    # A deficit in success that may be chance does not hold a verdict back, so it must be seen.
    if {Verdict.BETTER: own_rate < rate, Verdict.WORSE: own_rate > rate}.get(verdict):
        text += f", though it succeeds in {_percent(own_rate)} against {_percent(rate)}"
    return text


def _failures(study: Study) -> Iterator[str]:
    for entrant in study.entrants:
        if diverged := int((entrant.columns.get("diverged", np.zeros(0)) == 1).sum()):
            cases = count(diverged, "test case")
            yield f"{entrant.name} diverged in {cases}, which count as failed."
        if failed := int(entrant.failed.sum()):
            yield (
                f"{entrant.name} failed in {failed} of {count(len(entrant.runs), 'run')}. A failed "
                "run counts as no success in any case, and has no other score."
            )


def _classical_side(study: Study, contest: Contest) -> Iterator[str]:
    classical = [entrant for entrant in study.entrants if entrant.classical]
    if any(entrant.trained for entrant in classical) or len(classical) == len(study.entrants):
        return
    seeds = max(_TUNING_SEEDS, *(len(entrant.runs) for entrant in study.entrants))
    law = contest.rival.entrant if contest.rival.entrant.classical else study.entrants[0]
    command = _tuning_command(study.runs[law][0], seeds)
    if classical:
        yield f"The classical law was not tuned in this study, which favours learning. {command}"
    else:
        yield f"No classical controller met these test cases. The task may have a law. {command}"


def _tuning_command(run: StoredRun, seeds: int) -> str:
    words = [str(word) for word in run.record.get("command") or ()]
    if words[1:2] not in (["train"], ["submit"]):
        return "controller=tuned tunes it."
    keys = [word.lstrip("+~").partition("=")[0].partition(".")[0] for word in words]
    typed = [word for word, key in zip(words, keys, strict=True) if key == "output"]
    here = os.path.relpath(run.folder.path.parent)
    output = f"output={run.folder.path.parent if here.startswith('..') else here}"
    if typed and is_s3(typed[-1].partition("=")[2]):
        output = typed[-1]
    kept = [word for word, key in zip(words, keys, strict=True) if key not in _LEARNING_KEYS]
    command = [*kept, "controller=tuned", f"seed=range({seeds})", output]
    return f"This tunes it: {shlex.join(command)}"


def _unequal_training(study: Study, *sides: Side) -> Iterator[str]:
    tested = {side: [run.record for run in study.runs[side.entrant] if run.cases] for side in sides}
    records = {
        side.entrant.name: own for side, own in tested.items() if side.entrant.trained and own
    }
    steps = {name: sorted({record["steps"] for record in own}) for name, own in records.items()}
    if budgets_differ([n for own in steps.values() for n in own]):
        spans = (
            f"{name} {own[0]:,}" + f" to {own[-1]:,}" * (len(own) > 1)
            for name, own in steps.items()
        )
        yield f"Training budgets differ, in steps: {', '.join(spans)}."
    for name, own in records.items():
        if extended := sum(bool(record.get("extended_from")) for record in own):
            yield f"{name} has {count(extended, 'run')} that began under a smaller budget."
        if any(record["settings"].get("init_from") not in (None, FROM_BASELINE) for record in own):
            yield f"{name} started from an earlier run, whose steps are not counted."
    if len(records) == 2:
        first, second = (_training_aids(own[0]["settings"]) for own in records.values())
        keys = [key for key in first | second if first.get(key) != second.get(key)]
        if "randomization.name" in keys:  # its ranges follow from it
            keys = [key for key in keys if not key.startswith("randomization.parameters.")]
        if keys:
            values = (f"{k} is {first.get(k, 'unset')} and {second.get(k, 'unset')}" for k in keys)
            yield f"Training aids differ between {' and '.join(records)}: {'; '.join(values)}."


def _training_aids(settings: dict[str, Any]) -> dict[str, Any]:
    return {k: v for k, v in settings.items() if k.startswith(_TRAINING_KEYS) and v is not None}
