"""A study's findings in sentences, for the terminal and the page alike."""

from collections.abc import Iterator
from typing import Any

from spacectl.assessment.labels import axis_title
from spacectl.assessment.verify.bounds import Compliance
from spacectl.assessment.verify.wording import percent
from spacectl.evaluation.requirements import parse_requirement
from spacectl.studying.matrix import NONE_UNSTABLE, all_met, met_in_simulation
from spacectl.support.formats import readable

Record = dict[str, Any]
_STAGES = {
    "stability": "The stability analysis could not run",
    "export": "There is no verified flight code, so the verification flew the Python model",
    "target": "The code has not run on the target",
    "tolerances": "No tolerances were found",
}
# It describes the method, where the verification's other notes qualify its verdict.
_ROUTINE_NOTE = "Stability margins are the worst"


def in_words(record: Record) -> dict[str, list[str]]:
    """`summary` begins with the recommendation. `cautions` belong beside it."""
    subject = next((a for a in record["attempts"] if a["role"] == record["subject"]), None)
    return {
        "summary": [*_verdict(record, subject), *_others(record)],
        "cautions": list(_cautions(record, subject)) if subject else [],
        "not_shown": list(_not_shown(record, subject)),
    }


def _verdict(record: Record, subject: Record | None) -> Iterator[str]:
    if not subject:
        yield "No controller is recommended."
        yield "Every run diverged, so there is none to verify."
        return
    title, rows = record["titles"][subject["role"]], subject["requirements"]
    if record["met"]:
        yield f"Recommended: {title}."
        yield (
            f"Its flight code meets every requirement, at {percent(record['confidence'])} "
            f"confidence, on {subject['cases']:,} cases that played no part in choosing it."
        )
        return
    yield "No controller is recommended."
    if met_in_simulation(rows):
        yield f"{_capital(title)} meets the requirements in simulation, but not those on its code."
    else:
        yield f"None is shown to meet every requirement. The nearest is {title}."
    for row in (row for row in rows if row["verdict"] != Compliance.MET):
        cause = row.get("cause") if row.get("failures") != row.get("cases") else None
        yield f"{row['requirement']} is {row['verdict']}: {row['evidence']} {cause or ''}".strip()
    if any(row["verdict"] == Compliance.UNDECIDED for row in rows):
        yield "More `reserve` keeps tuning further from the limits, and more `cases` may decide."


def _others(record: Record) -> Iterator[str]:
    """Why each other controller is not the one."""
    verified = {attempt["role"]: attempt for attempt in record["attempts"]}
    for role, title in record["titles"].items():
        finalist = record["finalists"].get(role)
        if role in record["absent"]:
            continue
        if role == record["subject"]:
            # One that lost its duel is here because the winner's verification did not pass.
            won = any(each["role"] == role and each["worthwhile"] for each in record["duels"])
            reason = _lead(record, role) if record["met"] and won else None
        elif not finalist:
            reason = "diverged in every run"
        elif role in verified:
            unmet = [r for r in verified[role]["requirements"] if not all_met([r])]
            reason = "was verified too: " + ", ".join(
                f"{r['requirement']} is {r['verdict']}" for r in unmet
            )
        elif finalist["repeats_a_law"]:
            reason = "found nothing better than the law that it began with"
        elif not finalist["qualifies"]:
            reason = _shortfall(finalist["validation"])
        else:
            reason = _lead(record, role) or _behind(record, role)
        if reason:
            yield f"{_capital(title)} {reason}."


def _shortfall(validation: Record) -> str:
    if not validation["misses"]:
        return f"is unstable in {validation['unstable']:,} of the validation cases"
    counts = validation["counts"]
    worst = max(validation["misses"], key=lambda name: counts[name][0] / counts[name][1])
    more = len(validation["misses"]) - 1
    text = f"fails {worst} in {counts[worst][0]:,} of {counts[worst][1]:,} validation cases"
    return text + f", and {more} more requirement{'s' * (more > 1)}" * bool(more)


def _lead(record: Record, role: str) -> str | None:
    duel = next((each for each in record["duels"] if each["role"] == role), None)
    if not duel:
        return None
    means = f"{_means(record, role, duel['against'])} for {record['titles'][duel['against']]}"
    worthwhile = record["objective"]["worthwhile"]
    if duel["worthwhile"]:
        return f"has {means}, a lead of more than the {worthwhile} that is worth its complexity"
    if duel["lead"] <= 0:
        return f"qualifies too, but has no lead: {means}"
    return f"qualifies too, with {means}, but that shows no lead of {worthwhile}"


def _behind(record: Record, role: str) -> str:
    return f"qualifies too, with {_means(record, role, record['subject'])}"


def _means(record: Record, role: str, other: str) -> str:
    quantity, _, unit = axis_title(record["objective"]["name"]).removesuffix(")").partition(" (")
    own, theirs = (
        f"{readable(float(record['finalists'][each]['validation']['mean']))} {unit}".strip()
        for each in (role, other)
    )
    return f"a mean {quantity} of {own} against {theirs}"


def _cautions(record: Record, subject: Record) -> Iterator[str]:
    evidence = subject["evidence"]
    rows = evidence.get("stability", {}).get("rows", [])
    worst = max(rows, key=lambda row: row["unstable_cases"], default=None)
    if worst and worst["unstable_cases"]:
        yield (
            f"{_capital(record['titles'][subject['role']])} is linearly unstable in "
            f"{worst['unstable_cases']:,} of {worst['cases']:,} test cases."
        ) + " The study requires no `margins`, so this does not count against it." * (
            not _requires_margins(subject)
        )
    yield from _worst_margins(subject, rows)
    for note in evidence["verification"]["notes"]:
        if not note.startswith(_ROUTINE_NOTE):
            yield note.replace("Add --require success.", "Add `success` to the requirements.")
    if count := record["earlier_misses"]:
        yield (
            f"Before the study or its files were last changed, {count} verification"
            f"{'s' * (count > 1)} in this folder did not pass. The confidence does not allow for "
            "changing a design until one does."
        )


def _worst_margins(subject: Record, loops: list[Record]) -> Iterator[str]:
    """A margin is required of a share of the cases, so the worst may lack it though it is met."""
    for row in (row for row in subject["requirements"] if "probability" in row and all_met([row])):
        required = parse_requirement(row["requirement"])
        figures = [x for each in loops if isinstance(x := each.get(required.column), float)]
        if figures and not required.is_upper_limit and min(figures) < required.limit:
            yield (
                f"{required} is met for {percent(row['probability'])} of the cases, but the worst "
                f"of {loops[0]['cases']:,} test cases has only {readable(min(figures))}."
            )


def _not_shown(record: Record, subject: Record | None) -> Iterator[str]:
    for role, why in record["absent"].items():
        yield f"{_capital(record['titles'][role])} was not studied, since {why}."
    for name, run in record["runs"].items():
        if run["error"]:
            yield f"The run {name} is left out. {run['error']}"
    if subject:
        for stage, why in subject["lacking"].items():
            yield f"{_STAGES[stage]}. {why}"
        for row in subject["evidence"].get("stability", {}).get("rows", []):
            if row["loop"] == "all" and row["stable"] is None:
                cause = row["note"].partition(". Use ")[0]
                yield f"Stability at {row['at_s']:g} s is undecided: {cause}."
        if not _requires_margins(subject):
            yield "No stability margin was required."
        if "target" not in record["study"]:
            yield "No target processor was named, so the code has run only on this computer."
    yield (
        "All evidence is from simulation. It holds for the model and the dispersions given here, "
        "and says nothing of effects that they leave out. Nothing has run on flight hardware."
    )
    yield (
        "The stability margins are those of small motions about the times named. They prove "
        "nothing about large manoeuvres or saturation, for which only the Monte Carlo cases speak."
    )
    yield (
        "The other controllers are as good as this budget made them. Longer tuning or training, "
        "or another structure, might change the choice."
    )


def _requires_margins(attempt: Record) -> bool:
    return any(row["requirement"] == NONE_UNSTABLE for row in attempt["requirements"])


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]
