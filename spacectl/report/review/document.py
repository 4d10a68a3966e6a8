"""review.html: one file for a board, which needs no network, runs no script and prints on A4."""

from collections.abc import Iterator
from pathlib import Path
from string import Template

from spacectl.assessment.verify.wording import percent
from spacectl.report.markup import Html, badge, table, tag
from spacectl.report.review.design import (
    comparison_section,
    controllers_section,
    means_table,
    vehicle_section,
)
from spacectl.report.review.evidence import (
    flight_code_section,
    repeating_section,
    stability_section,
    verification_section,
)
from spacectl.report.review.record import Exhibits, Record
from spacectl.report.review.wording import figure_text, requirement_title


def review_page(record: Record, exhibits: Exhibits) -> str:
    subject = next((a for a in record["attempts"] if a["role"] == record["subject"]), None)
    sections = {"Vehicle and dispersions": vehicle_section(record)}
    if subject:
        sections |= {
            "Controllers": controllers_section(record),
            "Comparison": comparison_section(record, exhibits),
            "Stability and tolerances": stability_section(record, subject, exhibits),
            "Monte Carlo verification": verification_section(record, subject, exhibits),
            "Flight code": flight_code_section(record, subject),
        }
    sections["What was not shown"] = iter([_list(record["not_shown"])])
    sections["How to repeat it"] = repeating_section(record, subject)
    title = f"Design review: {record['vehicle']['task']}"
    contents = (
        Html(
            f"{tag('a', f'{number}. {name}', href=f'#section-{number}')} &nbsp; ".replace(
                ". ", ".&nbsp;"
            )
        )
        for number, name in enumerate(sections, 1)
    )
    first = [tag("h1", title), *_first_page(record, subject), tag("p", *contents, class_="soft")]
    body = [tag("header", *first)]
    for number, (name, content) in enumerate(sections.items(), 1):
        body += [tag("h2", f"{number}. {name}", id=f"section-{number}"), *content]
    template = Template(Path(__file__).with_name("document.html").read_text("utf-8"))
    return template.substitute(title=tag("title", title), body="\n".join(body))


def _first_page(record: Record, subject: Record | None) -> Iterator[Html]:
    decision, reason, *others = record["summary"]
    # The matrix says these better.
    unmet = tuple(f"{row['requirement']} is " for row in record["requirements"])
    others = [sentence for sentence in others if not sentence.startswith(unmet)]
    yield tag("p", f"Conditions: {record['conditions']}.", class_="soft")
    kind = "met" if record["met"] else "not-met"
    why = [_list(others)] * bool(others)
    yield tag("div", tag("strong", decision), tag("p", reason), *why, class_=f"decision {kind}")
    yield from (tag("p", caution, class_="note") for caution in record["cautions"])
    if not subject:
        return
    places = len(record["order"])
    yield tag("h3", f"Requirements, for {record['titles'][subject['role']]}")
    yield table(
        ["Requirement", "Must pass", "Verdict", "Evidence", "Design value"],
        (
            [
                tag("span", requirement_title(row["requirement"]), class_="name"),
                percent(row["probability"]) if "probability" in row else "",
                badge(row["verdict"]),
                f"{row['evidence']} {_cause(row)}",
                figure_text(row.get("design_value")),
            ]
            for row in record["requirements"]
        ),
    )
    yield tag(
        "p",
        f"Each share is a bound at {percent(subject['confidence'])} confidence",
        f", since {places} controllers were in line to be verified" * (places > 1),
        ". ",
        "The design value is the tightest limit that would still be met.",
        class_="soft",
    )
    if record["comparison"]:
        yield tag(
            "h3", f"The controllers, on the same {record['comparison']['cases']:,} test cases"
        )
        yield means_table(record)


def _cause(row: Record) -> str:
    explains = row["verdict"] != "met" and row.get("failures") != row.get("cases")
    return str(row.get("cause") or "") if explains else ""


def _list(sentences: list[str]) -> Html:
    return tag("ul", *(tag("li", sentence) for sentence in sentences))
