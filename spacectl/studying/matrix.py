"""A controller's matrix of requirements. It is recommended only if every row says "met"."""

import math
from typing import Any

from spacectl.assessment.verify.bounds import Compliance
from spacectl.assessment.verify.wording import percent
from spacectl.evaluation.requirements import parse_requirement
from spacectl.studying.attempt import Attempt
from spacectl.studying.entries import Entries
from spacectl.support.formats import readable

FLIGHT_CODE, ON_TARGET, NONE_UNSTABLE = "flight code", "target", "no unstable case"
Row = dict[str, Any]


def matrix(entries: Entries, attempt: Attempt) -> list[Row]:
    verified = attempt.evidence["verification"].result
    rows = [_statistical(found) for found in verified["requirements"]]
    if entries.margins:
        rows.append(_none_unstable(attempt))
    difference = attempt.flight and attempt.evidence["export"].result["row"]["largest_difference"]
    replayed = f"to within {readable(difference)}" if difference else "exactly"
    evidence = f"The whole controller is C, which flew these cases and matches Python {replayed}."
    rows.append(_plain(FLIGHT_CODE, attempt.lacking.get("export"), evidence))
    if entries.spec.target:
        found = attempt.evidence.get("target")
        cost = found.result["row"] if found else {}
        evidence = (
            f"On an emulated {entries.spec.target}: {_count(cost, 'target_flash_bytes')} bytes of "
            f"flash, {_count(cost, 'stack_bytes')} of stack, and up to "
            f"{_count(cost, 'instructions_max')} instructions a step."
        )
        rows.append(_plain(ON_TARGET, attempt.lacking.get("target"), evidence))
    return rows


def all_met(rows: list[Row]) -> bool:
    return all(row["verdict"] == Compliance.MET for row in rows)


def met_in_simulation(rows: list[Row]) -> bool:
    return all_met([row for row in rows if row["requirement"] not in (FLIGHT_CODE, ON_TARGET)])


def _statistical(found: dict[str, Any]) -> Row:
    keys = "requirement verdict cases failures probability confidence probability_low design_value"
    evidence = (
        f"{found['failures']:,} of {found['cases']:,} cases fail, so at least "
        f"{percent(found['probability_low'], math.floor)} pass"
    )
    if found["verdict"] != Compliance.MET:
        evidence += f" and at most {percent(found['probability_high'], math.ceil)}"
    if found["without_value"]:
        evidence += f". {found['without_value']:,} have no such figure"
    if parse_requirement(found["requirement"]).column in ("success", "stable"):
        found = found | {"design_value": None}
    return {key: found[key] for key in keys.split()} | {
        "evidence": f"{evidence}.",
        "cause": found["cause"],
    }


def unstable_test_cases(attempt: Attempt) -> tuple[int, int]:
    """How many of how many, at the time with the most."""
    found = attempt.evidence.get("stability")
    rows = found.result["rows"] if found else []
    return max(((row["unstable_cases"], row["cases"]) for row in rows), default=(0, 0))


def _none_unstable(attempt: Attempt) -> Row:
    """A few cases may lack a margin, as the probability allows, but none may be unstable."""
    verified = attempt.evidence["verification"].result
    unstable, tested = unstable_test_cases(attempt)
    unstable, cases = unstable + verified["unstable"], tested + attempt.cases
    problem = attempt.lacking.get("stability")
    if unstable:
        problem = f"{unstable:,} of {cases:,} cases are unstable."
    row = _plain(NONE_UNSTABLE, problem, f"None of {cases:,} cases is found to be unstable.")
    if not problem and verified["not_linear"]:
        row["evidence"] += f" {verified['not_linear']:,} have no linear loop to judge."
        shown = all(found["verdict"] == Compliance.MET for found in verified["requirements"])
        row["verdict"] = str(Compliance.MET if shown else Compliance.UNDECIDED)
    return row


def _plain(name: str, problem: str | None, evidence: str) -> Row:
    verdict = Compliance.NOT_MET if problem else Compliance.MET
    return {"requirement": name, "verdict": str(verdict), "evidence": problem or evidence}


def _count(row: dict[str, Any], key: str) -> str:
    return f"{row[key]:,.0f}" if row.get(key) is not None else "unknown"
