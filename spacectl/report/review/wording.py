"""How a review names controllers and requirements, and writes its figures."""

from typing import Any

from spacectl.assessment.labels import axis_title
from spacectl.evaluation.requirements import parse_requirement
from spacectl.report.review.record import Record
from spacectl.support.formats import readable

_NAMES = {
    "success": "The task succeeds",
    "stable": "The loop is stable",
    "no unstable case": "No case is unstable",
    "flight code": "Flight code",
    "target": "Runs on the target",
}
_SIGNS = {"<=": "≤", ">=": "≥"}


def role_title(record: Record, role: str) -> str:
    return str(record["titles"].get(role, role)).removeprefix("the ").capitalize()


def requirement_title(text: str) -> str:
    if text in _NAMES:
        return _NAMES[text]
    required = parse_requirement(text)
    quantity, _, unit = axis_title(required.column).removesuffix(")").partition(" (")
    limit = f"{_SIGNS.get(required.comparison, required.comparison)} {required.limit:.15g} {unit}"
    return f"{quantity[0].upper()}{quantity[1:]} " + limit.strip().replace(
        " ", "\N{NO-BREAK SPACE}"
    )


def figure_text(value: Any, digits: int = 4) -> str:
    if isinstance(value, float) and abs(value) < 10**digits:
        return f"{value:.{digits}g}"
    return readable(value)


def interval_text(value: float | None, low: float | None, high: float | None) -> str:
    if not value:
        return "unknown" if value is None else "0"
    ends = "no interval" if low is None or high is None else f"{low:+.3g} to {high:+.3g}"
    # A line must break neither inside the interval nor after a sign.
    ends = ends.replace(" ", "\N{NO-BREAK SPACE}")
    return f"{value:+.3g} ({ends})".replace("-", "\N{MINUS SIGN}")
