"""A review's sections on the design: the vehicle, the controllers and the choice among them."""

import json
from collections.abc import Iterator
from typing import Any

from spacectl.assessment.labels import axis_title
from spacectl.assessment.verify.wording import percent
from spacectl.evaluation.requirements import parse_requirement
from spacectl.report.markup import Html, image, table, tag
from spacectl.report.review.figures import distributions
from spacectl.report.review.record import Exhibits, Record
from spacectl.report.review.wording import figure_text, interval_text, requirement_title, role_title

_HYBRIDS = {
    "residual": "A small neural network adds a bounded correction to the law's command.",
    "gain_scheduling": "A small neural network scales the law's gains, within bounds.",
}
_METHODS = {"es": "evolution strategies", "ppo": "reinforcement learning (PPO)"}
_LONGEST_SETTING = 2000


def vehicle_section(record: Record) -> Iterator[Html]:
    vehicle = record["vehicle"]
    controls = ", ".join(
        f"{axis_title(name)} from {figure_text(low)} to {figure_text(high)}"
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
            [axis_title(name), figure_text(vehicle["nominal"].get(name)), _distribution(spec)]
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
            words.append(
                f"{form.replace('_', '-')}, {figure_text(values[0])} to {figure_text(values[1])}"
            )
        elif form == "normal":
            words.append(
                f"normal, mean {figure_text(values[0])}, deviation {figure_text(values[1])}"
            )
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


def controllers_section(record: Record) -> Iterator[Html]:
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
            [role_title(record, role), _description(role, each), f"{each['steps']:,}"]
            for role, each in finalists.items()
        ),
    )
    with_gains = {role: each["gains"] for role, each in finalists.items() if each["gains"]}
    if with_gains:
        yield tag("h3", "Gains")
        yield table(
            ["Gain", *(role_title(record, role) for role in with_gains)],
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


def comparison_section(record: Record, exhibits: Exhibits) -> Iterator[Html]:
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
        [requirement_title(name), *("{:,} of {:,}".format(*v["counts"][name]) for v in validations)]
        for name in names
    ]
    rows.append(
        [f"Mean {axis_title(objective['name'])}", *(figure_text(v["mean"]) for v in validations)]
    )
    rows.append(["Qualifies", *(_qualifies(each) for each in finalists.values())])
    yield table(["", *(role_title(record, role) for role in finalists)], rows)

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
                    role_title(record, row["controller"]),
                    row["seeds"],
                    role_title(record, row["against"]),
                    interval_text(row["difference"], row["low"], row["high"]),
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


def means_table(record: Record) -> Html:
    comparison, objective = record["comparison"], record["objective"]
    rows, against = comparison["rows"], record["titles"][comparison["against"]]
    lines = [["Success", *(percent(row["success_rate"]) for row in rows.values())]]
    for metric in comparison["metrics"]:
        lines.append(
            [f"Mean {axis_title(metric)}", *(figure_text(row[metric]) for row in rows.values())]
        )
    if len(rows) > 1:
        differences = (
            interval_text(*r["difference"]) if "difference" in r else "" for r in rows.values()
        )
        name = axis_title(objective["name"]).partition(" (")[0]
        lines.append([f"Difference in {name} from {against} (95% interval)", *differences])
    return table(["", *(role_title(record, role) for role in rows)], lines)
