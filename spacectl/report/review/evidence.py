"""A review's sections on the evidence: stability, verification, flight code and how to repeat."""

from collections.abc import Iterator

import yaml

from spacectl.assessment.labels import axis_title
from spacectl.assessment.verify.wording import percent
from spacectl.report.markup import Html, png, table, tag
from spacectl.report.review.record import Exhibits, Record
from spacectl.report.review.wording import figure_text, role_title


def stability_section(record: Record, subject: Record, exhibits: Exhibits) -> Iterator[Html]:
    title, evidence = record["titles"][subject["role"]], subject["evidence"]
    if found := evidence.get("stability"):
        rows = found["rows"]
        yield tag(
            "p",
            f"Small pulses on the simulated commands of {title} give a linear model of each of "
            f"{rows[0]['cases']:,} test cases. Each figure is the worst of those cases. A loop is "
            "broken at its actuator with the others closed, and “all” changes every loop at once. ",
            " ".join(found["notes"]),
        )
        columns = ("gain_margin_db", "phase_margin_deg", "delay_margin_s", "disk_margin")
        words = {True: "yes", False: "no", None: "undecided"}
        yield table(
            [
                "Time (s)",
                "Loop",
                "Stable",
                *(axis_title(c).capitalize().replace("db", "dB") for c in columns),
            ],
            (
                [
                    f"{row['at_s']:g}",
                    row["loop"],
                    words[row["stable"]],
                    *(figure_text(row[c], 3) for c in columns),
                ]
                for row in rows
            ),
        )
        for row in (row for row in rows if row["loop"] == "all" and row["note"]):
            yield tag("p", f"At {row['at_s']:g} s, {row['note']}.", class_="note")
        if exhibits.plots and set(record["study"].get("margins", ())) != {"gain_db", "phase_deg"}:
            text = "Where the study requires no margin, the plots shade the usual 6 dB and 30 deg."
            yield tag("p", text, class_="soft")
        for name, data in exhibits.plots.items():
            yield png(
                data, f"{name.partition('_')[0].capitalize()} plots", style="max-height: 95mm"
            )
    else:
        yield tag(
            "p", f"It could not be analysed. {subject['lacking']['stability']}", class_="note"
        )
    yield tag("h3", "Tolerances")
    if not (found := evidence.get("tolerances")):
        yield tag("p", f"None were found. {subject['lacking']['tolerances']}", class_="note")
        return
    first = found["rows"][0]
    yield tag(
        "p",
        f"One parameter moves at a time, while {percent(first['probability'])} of "
        f"{first['cases']:,} test cases still meet {first['requirement']}. This needs no linear "
        "loop, and proves no stability. A star marks the end of the search, up to which it never "
        "failed.",
    )
    yield table(
        ["Parameter", "Nominal", "Holds from", "To"],
        (
            [
                axis_title(row["parameter"]),
                figure_text(row["nominal"]),
                _end(row, "low"),
                _end(row, "high"),
            ]
            for row in found["rows"]
        ),
    )


def _end(row: Record, side: str) -> str:
    if row[side] is None:
        return "fails at nominal" * (side == "low")
    return figure_text(row[side]) + " *" * (
        not row[f"{side}_reached"] and row[side] != row["nominal"]
    )


def verification_section(record: Record, subject: Record, exhibits: Exhibits) -> Iterator[Html]:
    titles, order = record["titles"], record["order"]
    flown = "Python model" if "export" in subject["lacking"] else "exported C"
    text = (
        f"The {flown} of {titles[subject['role']]} flew {subject['cases']:,} fresh cases, a number "
        "fixed beforehand. The bounds are exact binomial ones (Clopper and Pearson). A requirement "
        "is met if the lower bound reaches the required share, not met if the upper bound is below "
        "it, and otherwise undecided. A case that diverges or lacks the figure fails."
    )
    yield tag("p", text)
    if len(order) > 1:
        yield tag(
            "p",
            f"The validation cases fixed this order: {', '.join(titles[role] for role in order)}. "
            "Each is verified, on cases of its own, only if those before it have not passed. To "
            f"keep {percent(record['confidence'])} confidence in whichever passes, the "
            f"{len(order)} share the risk equally, and each is held to "
            f"{percent(subject['confidence'])}.",
        )
    for other in (attempt for attempt in record["attempts"] if attempt is not subject):
        unmet = (row for row in other["requirements"] if row["verdict"] != "met")
        found = " ".join(f"{r['requirement']} is {r['verdict']}: {r['evidence']}" for r in unmet)
        yield tag("p", f"{role_title(record, other['role'])} did not pass. {found}", class_="note")
    notes = subject["evidence"]["verification"]["notes"]
    yield from (tag("p", note, class_="soft") for note in notes if note.startswith("Stability"))
    yield Html(exhibits.monte_carlo)


def flight_code_section(record: Record, subject: Record) -> Iterator[Html]:
    evidence = subject["evidence"]
    if not (export := evidence.get("export")):
        yield tag("p", f"There is none. {subject['lacking']['export']}", class_="note")
        return
    where = "flight" if record["met"] else f"{export['folder']}/flight"
    yield tag(
        "p",
        "The folder ",
        tag("code", where),
        " holds all that runs on board, as C. It was replayed against the Python "
        "model over whole episodes, and it is this C that flew the verification's cases.",
    )
    rows = [
        ["Steps replayed", "{steps:,}, in {episodes:,} episodes".format(**export["replay"])],
        ["Largest difference from Python", figure_text(export["row"]["largest_difference"])],
    ]
    if target := evidence.get("target"):
        figures = {
            "target_flash_bytes": "Flash (bytes)",
            "stack_bytes": "Stack (bytes)",
            "instructions_max": "Most instructions in a step, which is no worst-case time",
        }
        rows.append(["Emulated processor", record["study"]["target"]])
        rows += [[name, f"{target['row'][key]:,.0f}"] for key, name in figures.items()]
    yield table(["Figure", "Value"], rows)
    if why := subject["lacking"].get("target"):
        yield tag("p", f"It has not run on the target. {why}", class_="note")
    # The files named `policy` hold the network alone, and were not flown.
    code = {
        name: sha
        for name, sha in export["files"].items()
        if name.endswith((".c", ".h", ".bin")) and not name.startswith(("policy", "example"))
    }
    yield table(["File", "SHA-256"], ([name, tag("code", sha)] for name, sha in code.items()))


def repeating_section(record: Record, subject: Record | None) -> Iterator[Html]:
    yield tag("p", f"With spacectl {record['code']}, this command and this file repeat the study.")
    yield tag("pre", record["command"])
    yield tag("pre", yaml.safe_dump(record["study"], sort_keys=False, default_flow_style=None))
    yield tag(
        "p",
        f"The task passed its checks of {', '.join(record['checks'])}. A fingerprint is equal only "
        "where the same thing was simulated.",
    )
    rows = [
        [role_title(record, role), tag("code", each["run_id"]), _fingerprint(each["fingerprint"])]
        for role, each in record["finalists"].items()
    ]
    if subject:
        verified = subject["evidence"]["verification"]
        rows.append(
            [
                "The verification",
                tag("code", verified["folder"]),
                _fingerprint(verified["fingerprint"]),
            ]
        )
    yield table(["Of", "Run or folder", "Plant / controller / cases"], rows)
    files = {
        n: one
        for f in record["finalists"].values()
        for n, one in f["fingerprint"]["inputs"].items()
    }
    if files:
        rows = [[name, one["part"], tag("code", one["digest"])] for name, one in files.items()]
        yield table(["Your file", "Part", "Digest"], rows)


def _fingerprint(plain: Record) -> Html:
    return tag("code", " / ".join(str(plain[key]) for key in ("plant", "controller", "cases")))
