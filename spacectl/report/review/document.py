"""review.html: one file for a board, which needs no network, runs no script and prints on A4."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from string import Template
from typing import Any

import pandas as pd
import yaml

from spacectl.assessment.labels import axis_title
from spacectl.assessment.verify.wording import percent
from spacectl.evaluation.requirements import parse_requirement
from spacectl.report.markup import Html, badge, image, png, table, tag
from spacectl.report.review.figures import distributions
from spacectl.support.formats import readable

Record = dict[str, Any]

_NAMES = {
    "success": "The task succeeds",
    "stable": "The loop is stable",
    "no unstable case": "No case is unstable",
    "flight code": "Flight code",
    "target": "Runs on the target",
}
_SIGNS = {"<=": "≤", ">=": "≥"}
_HYBRIDS = {
    "residual": "A small neural network adds a bounded correction to the law's command.",
    "gain_scheduling": "A small neural network scales the law's gains, within bounds.",
}
_METHODS = {"es": "evolution strategies", "ppo": "reinforcement learning (PPO)"}
_LONGEST_SETTING = 2000


@dataclass
class Exhibits:
    """What the page shows besides review.json."""

    # Each finalist's test cases.
    cases: dict[str, pd.DataFrame]
    # The verification's own markup.
    monte_carlo: str = ""
    # Bode and Nichols plots, as PNG.
    plots: dict[str, bytes] = field(default_factory=dict)


def review_page(record: Record, exhibits: Exhibits) -> str:
    subject = next((a for a in record["attempts"] if a["role"] == record["subject"]), None)
    sections = {"Vehicle and dispersions": _vehicle(record)}
    if subject:
        sections |= {
            "Controllers": _controllers(record),
            "Comparison": _comparison(record, exhibits),
            "Stability and tolerances": _stability(record, subject, exhibits),
            "Monte Carlo verification": _verification(record, subject, exhibits),
            "Flight code": _flight_code(record, subject),
        }
    sections["What was not shown"] = iter([_list(record["not_shown"])])
    sections["How to repeat it"] = _repeating(record, subject)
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
                tag("span", _requirement(row["requirement"]), class_="name"),
                percent(row["probability"]) if "probability" in row else "",
                badge(row["verdict"]),
                f"{row['evidence']} {_cause(row)}",
                _number(row.get("design_value")),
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
        yield _means(record)


def _cause(row: Record) -> str:
    explains = row["verdict"] != "met" and row.get("failures") != row.get("cases")
    return str(row.get("cause") or "") if explains else ""


def _vehicle(record: Record) -> Iterator[Html]:
    vehicle = record["vehicle"]
    controls = ", ".join(
        f"{axis_title(name)} from {_number(low)} to {_number(high)}"
        for name, (low, high) in vehicle["controls"].items()
    )
    text = f"The controller commands {controls}"
    text += f", every {vehicle['period_s']:g} s." if vehicle["period_s"] else "."
    if vehicle["measurements"]:
        text += f" It measures {', '.join(map(axis_title, vehicle['measurements']))}."
    for part in ("navigation", "safety"):
        text += f" Its {part} stage is {vehicle[part]}." * (vehicle[part] != "none")
    yield tag("p", text)
    yield tag("h3", "Dispersions")
    if dispersions := vehicle["dispersions"]:
        yield tag("p", "Each case draws these afresh, besides its start and its noise.")
        rows = (
            [axis_title(name), _number(vehicle["nominal"].get(name)), _distribution(spec)]
            for name, spec in dispersions.items()
        )
        yield table(["Parameter", "Nominal", "Distribution"], rows)
    else:
        yield tag("p", "None: every case flies the nominal vehicle with ideal avionics.")
    yield tag("h3", "The model's settings")
    lines = (
        tag("p", tag("code", f"{key.removeprefix('task.')}: {_setting(value)}"))
        for key, value in vehicle["settings"].items()
    )
    yield tag("div", *lines, class_="settings")


def _distribution(spec: Any) -> str:
    if not isinstance(spec, dict):
        return f"{_setting(spec)}"
    words = []
    for form, values in spec.items():
        if form in ("uniform", "log_uniform"):
            words.append(f"{form.replace('_', '-')}, {_number(values[0])} to {_number(values[1])}")
        elif form == "normal":
            words.append(f"normal, mean {_number(values[0])}, deviation {_number(values[1])}")
        else:
            words.append(f"{form.replace('_', ' ')} {_setting(values)}")
    return "; ".join(words)


def _setting(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False).replace('"', "")
    return (
        text
        if len(text) <= _LONGEST_SETTING
        else f"{text[:_LONGEST_SETTING]} ... (see review.json)"
    )


def _controllers(record: Record) -> Iterator[Html]:
    finalists, objective = record["finalists"], record["objective"]
    best = "highest" if objective["goal"] == "max" else "lowest"
    aim = f"the {best} mean {axis_title(objective['name'])}"
    yield tag(
        "p",
        f"Tuning and training had the same aim: {aim} that meets the requirements, with each limit "
        f"tightened by {percent(record['reserve'])}. Both are random searches, so each was run "
        f"from {record['seeds']} seed{'s' * (record['seeds'] > 1)}, and its best run stands "
        "for it. A neural network is a fixed function of the measurements: it does not learn "
        "in flight.",
    )
    yield table(
        ["Controller", "What it is", "Steps simulated to make it"],
        (
            [_title(record, role), _description(role, each), f"{each['steps']:,}"]
            for role, each in finalists.items()
        ),
    )
    with_gains = {role: each["gains"] for role, each in finalists.items() if each["gains"]}
    if with_gains:
        yield tag("h3", "Gains")
        yield table(
            ["Gain", *(_title(record, role) for role in with_gains)],
            (
                [tag("code", name), *(f"{gains[name]:.5g}" for gains in with_gains.values())]
                for name in next(iter(with_gains.values()))
            ),
        )
    for warning in record["runs"][finalists[record["subject"]]["run_id"]]["warnings"] or ():
        maker = record["titles"][record["subject"]]
        yield tag("p", f"The run that made {maker} warned: {warning}", class_="soft")


def _description(role: str, finalist: Record) -> str:
    law = "The task's own law" if finalist["law"] == "default" else f"The law {finalist['law']}"
    method = _METHODS.get(finalist["algorithm"], finalist["algorithm"])
    network = f" It has {finalist['weights']:,} weights, found by {method}."
    return {
        "law": f"{law}, with the gains that it came with.",
        "tuned": "The same law, with its gains optimised by CMA-ES.",
        "hybrid": _HYBRIDS.get(finalist["controller"], "A network adjusts the law.") + network,
        "learned": "A neural network gives the commands, without any law." + network,
    }[role]


def _comparison(record: Record, exhibits: Exhibits) -> Iterator[Html]:
    finalists, comparison, objective = (
        record["finalists"],
        record["comparison"],
        record["objective"],
    )
    yield tag("h3", "The choice, on validation cases")
    yield tag(
        "p",
        "A controller qualifies if enough of these cases pass each requirement. The simplest that "
        "does comes first, unless a more complex one leads it by "
        f"{objective['worthwhile']} with 97.5% confidence. The table counts the cases that fail.",
    )
    names = list(next(iter(finalists.values()))["validation"]["counts"])
    validations = [each["validation"] for each in finalists.values()]
    rows = [
        [_requirement(name), *("{:,} of {:,}".format(*v["counts"][name]) for v in validations)]
        for name in names
    ]
    rows.append(
        [f"Mean {axis_title(objective['name'])}", *(_number(v["mean"]) for v in validations)]
    )
    rows.append(["Qualifies", *(_qualifies(each) for each in finalists.values())])
    yield table(["", *(_title(record, role) for role in finalists)], rows)

    yield tag("h3", f"The same controllers, on {comparison['cases']:,} test cases")
    yield tag(
        "p",
        "These cases chose nothing, so they are unbiased. The first page has their means.",
    )
    if comparison["metrics"]:
        limits = [parse_requirement(name) for name in names]
        figure = distributions(exhibits.cases, record["titles"], comparison["metrics"], limits)
        yield image(figure, "How each controller's test cases are distributed")
    if methods := comparison["methods"]:
        yield tag("h3", "Would another tuning or training do as well?")
        yield tag(
            "p",
            "This judges each method over all of its runs, with the spread between them in the "
            "interval. It ignores the requirements, but puts success first.",
        )
        yield table(
            [
                "Method",
                "Runs",
                "Against",
                f"Difference in {axis_title(objective['name'])}",
                "Verdict",
            ],
            (
                [
                    _title(record, row["controller"]),
                    row["seeds"],
                    _title(record, row["against"]),
                    _interval(row["difference"], row["low"], row["high"]),
                    row["verdict"] + " in success" * (row["decided_by"] == "success_rate"),
                ]
                for row in methods
            ),
        )


def _qualifies(finalist: Record) -> str:
    if finalist["repeats_a_law"]:
        return "same as its law"
    if finalist["validation"]["unstable"]:
        return f"no: {finalist['validation']['unstable']:,} unstable"
    return "yes" if finalist["qualifies"] else "no"


def _means(record: Record) -> Html:
    comparison, objective = record["comparison"], record["objective"]
    rows, against = comparison["rows"], record["titles"][comparison["against"]]
    lines = [["Success", *(percent(row["success_rate"]) for row in rows.values())]]
    for metric in comparison["metrics"]:
        lines.append(
            [f"Mean {axis_title(metric)}", *(_number(row[metric]) for row in rows.values())]
        )
    if len(rows) > 1:
        differences = (
            _interval(*r["difference"]) if "difference" in r else "" for r in rows.values()
        )
        name = axis_title(objective["name"]).partition(" (")[0]
        lines.append([f"Difference in {name} from {against} (95% interval)", *differences])
    return table(["", *(_title(record, role) for role in rows)], lines)


def _stability(record: Record, subject: Record, exhibits: Exhibits) -> Iterator[Html]:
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
                    *(_number(row[c], 3) for c in columns),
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
                _number(row["nominal"]),
                _end(row, "low"),
                _end(row, "high"),
            ]
            for row in found["rows"]
        ),
    )


def _end(row: Record, side: str) -> str:
    if row[side] is None:
        return "fails at nominal" * (side == "low")
    return _number(row[side]) + " *" * (not row[f"{side}_reached"] and row[side] != row["nominal"])


def _verification(record: Record, subject: Record, exhibits: Exhibits) -> Iterator[Html]:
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
        yield tag("p", f"{_title(record, other['role'])} did not pass. {found}", class_="note")
    notes = subject["evidence"]["verification"]["notes"]
    yield from (tag("p", note, class_="soft") for note in notes if note.startswith("Stability"))
    yield Html(exhibits.monte_carlo)


def _flight_code(record: Record, subject: Record) -> Iterator[Html]:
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
        ["Largest difference from Python", _number(export["row"]["largest_difference"])],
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


def _repeating(record: Record, subject: Record | None) -> Iterator[Html]:
    yield tag("p", f"With spacectl {record['code']}, this command and this file repeat the study.")
    yield tag("pre", record["command"])
    yield tag("pre", yaml.safe_dump(record["study"], sort_keys=False, default_flow_style=None))
    yield tag(
        "p",
        f"The task passed its checks of {', '.join(record['checks'])}. A fingerprint is equal only "
        "where the same thing was simulated.",
    )
    rows = [
        [_title(record, role), tag("code", each["run_id"]), _fingerprint(each["fingerprint"])]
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


def _title(record: Record, role: str) -> str:
    return str(record["titles"].get(role, role)).removeprefix("the ").capitalize()


def _requirement(text: str) -> str:
    if text in _NAMES:
        return _NAMES[text]
    required = parse_requirement(text)
    quantity, _, unit = axis_title(required.column).removesuffix(")").partition(" (")
    limit = f"{_SIGNS.get(required.comparison, required.comparison)} {required.limit:.15g} {unit}"
    return f"{quantity[0].upper()}{quantity[1:]} " + limit.strip().replace(
        " ", "\N{NO-BREAK SPACE}"
    )


def _number(value: Any, digits: int = 4) -> str:
    if isinstance(value, float) and abs(value) < 10**digits:
        return f"{value:.{digits}g}"
    return readable(value)


def _interval(value: float | None, low: float | None, high: float | None) -> str:
    if not value:
        return "unknown" if value is None else "0"
    ends = "no interval" if low is None or high is None else f"{low:+.3g} to {high:+.3g}"
    # A line must break neither inside the interval nor after a sign.
    ends = ends.replace(" ", "\N{NO-BREAK SPACE}")
    return f"{value:+.3g} ({ends})".replace("-", "\N{MINUS SIGN}")


def _list(sentences: list[str]) -> Html:
    return tag("ul", *(tag("li", sentence) for sentence in sentences))
