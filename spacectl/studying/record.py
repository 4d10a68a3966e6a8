"""All that a study found, as review.json holds it. The page is made from this."""

from contextlib import closing, suppress
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from spacectl.assessment.compare.paired import Scores, difference
from spacectl.assessment.compare.table import compare
from spacectl.assessment.conditions import conditions_in_words
from spacectl.config.avionics import AVIONICS
from spacectl.config.resolve import settings
from spacectl.config.schema import Kind
from spacectl.errors import UserError
from spacectl.fingerprint.conditions import tested_on
from spacectl.studying import choice, wording
from spacectl.studying.attempt import Attempt
from spacectl.studying.entries import ROLES, Entries
from spacectl.studying.folder import StudyFolder
from spacectl.studying.matrix import all_met, matrix
from spacectl.studying.screening import Screen, Screened
from spacectl.studying.training import Candidate
from spacectl.support.files import plain
from spacectl.tasks.law import gain_values
from spacectl.tasks.task import build_law, build_task
from spacectl.version import VERSION

FORMAT_VERSION = 1
_MOST_METRICS = 5


@dataclass
class Outcome:
    entries: Entries
    candidates: list[Candidate]
    screen: Screen
    contenders: list[choice.Contender]
    # In the order that was fixed beforehand, and the first few of them, which were verified.
    attempts: list[Attempt]
    examined: list[Attempt]
    # The one that is recommended, or else the one that came nearest. None if every run diverged.
    subject: Attempt | None

    def test_cases(self) -> dict[str, pd.DataFrame]:
        """Each finalist's, which have chosen nothing."""
        finalists = self.screen.finalists()
        return {role: each.candidate.run.table("episodes") for role, each in finalists.items()}


def record_of(outcome: Outcome, folder: StudyFolder) -> dict[str, Any]:
    entries, subject, spec = outcome.entries, outcome.subject, outcome.entries.spec
    rows = matrix(entries, subject) if subject else []
    met = subject is not None and all_met(rows)
    chosen = subject.candidate if subject and met else None
    duels = choice.best_of(outcome.contenders, spec.worthwhile)[1] if outcome.contenders else []
    record = {
        "format_version": FORMAT_VERSION,
        "recommended": chosen and chosen.run_id,
        "kind": chosen and str(ROLES[chosen.role].kind),
        "met": met,
        "summary": [],
        "requirements": rows,
        "conditions": conditions_in_words(entries.base),
        "subject": subject and subject.candidate.role,
        "objective": {
            "name": spec.objective,
            "column": entries.column,
            "goal": "max" if entries.sign > 0 else "min",
            "worthwhile": spec.worthwhile.text,
        },
        "titles": {role: ROLES[role].title for role in ROLES},
        "absent": entries.absent,
        "finalists": {
            role: _finalist(outcome, each) for role, each in outcome.screen.finalists().items()
        },
        "duels": [asdict(each) | {"worthwhile": each.is_worthwhile} for each in duels],
        "order": [attempt.candidate.role for attempt in outcome.attempts],
        "confidence": min(criterion.confidence for criterion in entries.criteria),
        "attempts": [_attempt(entries, folder, attempt) for attempt in outcome.examined],
        "earlier_misses": _earlier_misses(outcome, folder),
        "comparison": _comparison(outcome),
        "vehicle": _vehicle(entries),
        "runs": {each.run_id: _run(each) for each in outcome.candidates},
        "study": spec.given,
        "seeds": spec.seeds,
        "reserve": spec.reserve,
        "version": VERSION,
        "code": folder.code,
    }
    record = plain(record)
    return record | wording.in_words(record)


def _run(candidate: Candidate) -> dict[str, Any]:
    return {"role": candidate.role} | {
        key: candidate.record.get(key) for key in ("status", "error", "steps", "warnings")
    }


def _finalist(outcome: Outcome, screened: Screened) -> dict[str, Any]:
    candidate, source = screened.candidate, screened.candidate.source
    assert source
    config, gains = source.config, {}
    if ROLES[candidate.role].kind != Kind.LEARNED:
        with closing(build_task(config, 1, "test")) as task:
            law = build_law(config, task)
            gains = dict(zip(law.gain_names, gain_values(config, law).tolist(), strict=True))
    has_network = bool(source.policy and source.policy.actions.names)
    layers = source.policy.layers if source.policy and has_network else []
    return {
        "run_id": candidate.run_id,
        "kind": str(ROLES[candidate.role].kind),
        "fingerprint": source.fingerprint.to_plain(),
        "controller": config.controller.name,
        "law": config.baseline.name,
        "algorithm": config.algorithm.name if has_network else None,
        "steps": candidate.record["steps"],
        "gains": gains,
        "weights": sum(v.size for one in layers for v in one.values() if isinstance(v, np.ndarray)),
        "repeats_a_law": outcome.screen.repeats_a_law(screened),
        "qualifies": screened.qualifies,
        "validation": {
            "mean": outcome.entries.sign * float(outcome.screen.scores(screened).mean()),
            "counts": {str(c.requirement): screened.count(c) for c in screened.criteria},
            "misses": [str(criterion.requirement) for criterion in screened.misses()],
            "unstable": screened.unstable,
        },
    }


def _attempt(entries: Entries, folder: StudyFolder, attempt: Attempt) -> dict[str, Any]:
    return {
        "role": attempt.candidate.role,
        "run_id": attempt.candidate.run_id,
        "cases": attempt.cases,
        "confidence": min(criterion.confidence for criterion in attempt.criteria),
        "requirements": matrix(entries, attempt),
        "lacking": attempt.lacking,
        "evidence": {
            stage: found.result | {"folder": str(found.path.relative_to(folder.path))}
            for stage, found in attempt.evidence.items()
        },
    }


def _earlier_misses(outcome: Outcome, folder: StudyFolder) -> int:
    """Verifications in this folder that did not pass, from before the study was changed."""
    own = {attempt.evidence["verification"].path for attempt in outcome.examined}
    others = (each for each in folder.all_found("verification") if each.path not in own)
    return sum(not all_met(each.result["requirements"]) for each in others)


def _comparison(outcome: Outcome) -> dict[str, Any]:
    """On the test cases: the finalists against the best law, and the methods over all seeds."""
    entries, tables = outcome.entries, outcome.test_cases()
    if not tables:
        return {}
    finalists = outcome.screen.finalists()
    headline = next(iter(finalists.values())).candidate.record.get("headline_metrics", [])
    required = [criterion.requirement.column for criterion in entries.criteria]
    names = dict.fromkeys([entries.column, *required, *headline])
    metrics = [n for n in names if n != "success" and all(n in t for t in tables.values())]
    metrics = metrics[:_MOST_METRICS]
    classical = [
        each.candidate.role for each in outcome.attempts if each.candidate.role in ("law", "tuned")
    ]
    against = next(iter([*classical, *(r for r in ("tuned", "law") if r in tables), *tables]))

    def scores(role: str) -> Scores:
        return Scores(tables[role].reindex(columns=[entries.column]).to_numpy(float).T, False)

    rows = {}
    for role, table in tables.items():
        rows[role] = {"success_rate": table["success"].mean(), **table[metrics].mean()}
        if role != against:
            paired = difference(scores(role), scores(against))
            rows[role]["difference"] = [paired.value, *paired.interval(choice.ALPHA)]
    methods = []
    with suppress(UserError):  # there is only one controller
        runs = [each.run.path for each in outcome.candidates]
        verdicts = compare(runs, entries.spec.objective, higher_is_better=entries.sign > 0)
        kept = [
            "controller",
            "against",
            "difference",
            "low",
            "high",
            "verdict",
            "seeds",
            "decided_by",
        ]
        verdicts = verdicts.dropna(subset="against")[kept].astype(object)
        methods = verdicts.where(verdicts.notna(), None).to_dict("records")
    cases = len(tables[against])
    return {
        "cases": cases,
        "against": against,
        "metrics": metrics,
        "rows": rows,
        "methods": methods,
    }


def _vehicle(entries: Entries) -> dict[str, Any]:
    config = entries.base
    test = tested_on(settings(config))
    with closing(build_task(config, 1, "test")) as task:
        return {
            "task": config.task.name,
            "period_s": task.dt_s if task.knows_period else None,
            "controls": {control.name: [control.low, control.high] for control in task.controls},
            "measurements": [each.name for each in task.declared_measurements],
            "navigation": config.navigation.name,
            "safety": config.safety.name,
            "nominal": AVIONICS | task.nominal_context,
            "dispersions": config.distributions("test"),
            "settings": {
                key: value
                for key, value in test.items()
                if key.startswith(("task.", "dynamics."))
                if not key.endswith(("_hash", "digest", ".name"))
            },
        }
