"""The scoreboard: one section for each study that the files in docs/tools/sections/ list.

A study has a `table`, its `command` and any `caveat`. One with a single result names the rows that
are `ours` and the `baseline`'s, and under `paper` the metrics to show, each with the paper's figure
or null. One with several lists its `metrics` and its `groups`, each with a `name`, its rows
(`where`) and any figures of the `paper`. One with `verdicts` shows that requirement from the table
that verification.py writes. One with `where` shows those rows of classical.csv. A caveat
writes its figures in braces. The metric `success_iqm` is that of studies/pooling.py.
"""

import re
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from docs.tools.pages.blocks import summarised, with_figures
from spacectl.assessment.labels import axis_title
from spacectl.support.formats import format_table, readable
from studies import tables
from studies.pooling import rate_behind, success_iqm
from studies.selection import rows

INTRODUCTION = """# Results

`python docs/tools/scoreboard.py` writes this page from the per-seed tables, whose
[guide](../../results/README.md) says how to retrain any row. Figures are means over all seeds of
each run's test result, with the range over seeds in parentheses. Checkpoints were chosen on
separate validation cases. CPU time is for one run on one core, with validation and test.
"""
SUCCESS_IQM = "success_iqm"
_TITLES = {
    SUCCESS_IQM: "success, pooled IQM",
    "settling_s": "settling of settled slews (s)",
    "steady_error_deg": "steady error of settled slews (deg)",
}


def spread(values: pd.Series) -> str:
    return summarised(values, "spread")


def figure(runs: pd.DataFrame, metric: str) -> str:
    return readable(success_iqm(runs)) if metric == SUCCESS_IQM else spread(runs[metric])


def published(paper: dict[str, Any], metric: str) -> str:
    if metric == "success_rate" and SUCCESS_IQM in paper:
        return rate_behind(paper[SUCCESS_IQM])
    return readable(paper.get(metric))


def title(metric: str) -> str:
    return _TITLES.get(metric) or axis_title(metric)


def cpu_minutes(runs: pd.DataFrame) -> str:
    return f"{runs['cpu_seconds'].mean() / 60:.1f}"


def one_result(study: dict[str, Any], table: pd.DataFrame) -> tuple[list[dict[str, Any]], str]:
    """A row a metric, and what the runs cost."""
    ours = rows(table, study["ours"])
    baseline = rows(table, study["baseline"]) if study.get("baseline") else None
    headings = study.get("headings", ("Learned", "Default law"))
    shown = [
        {
            "": title(metric),
            "Paper": published(study["paper"], metric),
            headings[0]: figure(ours, metric),
            headings[1]: "" if baseline is None else figure(baseline, metric),
        }
        for metric in study["paper"]
    ]
    runs = "One run" if len(ours) == 1 else f"{len(ours)} runs, each"
    return (
        shown,
        f"{runs} of {ours['steps'].mean():,.0f} steps and {cpu_minutes(ours)} CPU-minutes.",
    )


def several(study: dict[str, Any], table: pd.DataFrame) -> tuple[list[dict[str, Any]], str]:
    """A row a group."""
    shown = []
    for group in study["groups"]:
        runs = rows(table, group["where"])
        row = {"": group["name"], "Runs": len(runs), "Steps": f"{runs['steps'].mean():,.0f}"}
        row["CPU-minutes"] = cpu_minutes(runs)
        for metric in study["metrics"]:
            row[title(metric)] = figure(runs, metric)
            if any(published(other.get("paper", {}), metric) for other in study["groups"]):
                row[f"Paper: {title(metric)}"] = published(group.get("paper", {}), metric)
        shown.append(row)
    return shown, ""


def verdicts(study: dict[str, Any], table: pd.DataFrame) -> tuple[list[dict[str, Any]], str]:
    """A row a shipped policy, beside the best classical law on the same cases."""
    shown = []
    for name, both in rows(table, {"requirement": study["verdicts"]}).groupby("source"):
        policy, law = rows(both, {"side": "policy"}).iloc[0], both[both["side"] == "law"]
        outcomes = {one.side: f"{one.verdict} ({one.failures:,})" for one in both.itertuples()}
        row = {"Policy": name, "Dispersions": policy.dispersions, "Avionics": policy.avionics}
        row |= {"Cases": f"{policy.cases:,}", "Verdict (failures)": outcomes["policy"]}
        row |= {"Law": "".join(law["law"]), "Its verdict": outcomes.get("law", "not run")}
        shown.append(row)
    return shown, ""


def side_by_side(study: dict[str, Any], table: pd.DataFrame) -> tuple[list[dict[str, Any]], str]:
    """A row a law or policy, from the table that classical.py writes."""
    scored = rows(table, study["where"])
    shown = [
        {"": f"{row['controller']} ({row['source']})", "Kind": row["kind"]}
        | {title(metric): readable(row[metric]) for metric in study["metrics"]}
        for row in scored.to_dict("records")
    ]
    return shown, f"{scored['cases'].iloc[0]:,} cases."


def margins(study: dict[str, Any], table: pd.DataFrame) -> tuple[list[dict[str, Any]], str]:
    """A row a controller, from the table of `spacectl margins`."""

    def end(row: pd.Series, side: str, text: str) -> str:
        return text.format(**row) + ("" if row[f"{side}_reached"] else " *")

    shown = []
    for (source, controller), found in table.groupby(["source", "controller"], sort=False):
        delay, gain = (
            rows(found, {"parameter": name}).iloc[0]
            for name in ("command_delay_s", "actuator_gain")
        )
        row = {"Test of": source, "Controller": controller}
        row["Of these 100, succeed"] = f"{delay['nominal_rate']:.0%}"
        holds = not pd.isna(delay["high"])
        row["Command delay (s)"] = end(delay, "high", "{high:.3g}") if holds else "none"
        for side, title in (("low", "Lowest gain"), ("high", "Highest gain")):
            text = f"{{{side}:.3g}} ({{{side}_db:+.1f}} dB)"
            row[title] = end(gain, side, text) if pd.notna(gain[side]) else "none"
        shown.append(row)
    return shown, ""


def laid_out(study: dict[str, Any]) -> tuple[str, str]:
    """Its table in Markdown, and what the runs cost."""
    layout = verdicts if "verdicts" in study else several if "groups" in study else one_result
    layout = side_by_side if "where" in study else layout
    layout = margins if study.get("layout") == "margins" else layout
    shown, cost = layout(study, tables.read(study["table"]))
    return format_table(pd.DataFrame(shown), "md"), cost


def section(study: dict[str, Any]) -> str:
    table, cost = laid_out(study)
    source = f"Table: [{study['table']}](../../results/{study['table']})."
    note = " ".join(filter(None, [cost, with_figures(study.get("caveat", "")), source]))
    return f"## {study['study']}\n\n{table}\n\n{note}\n\n```bash\n{study['command'].strip()}\n```\n"


@cache
def studies() -> list[dict[str, Any]]:
    files = sorted((Path(__file__).parents[1] / "sections").glob("*.yaml"))
    return [study for file in files for study in yaml.safe_load(file.read_text("utf-8"))]


def anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def named_tables() -> dict[str, Callable[[], str]]:
    """Each study's table, by its anchor on the page."""
    return {anchor(s["study"]): partial(lambda s: laid_out(s)[0], s) for s in studies()}


def page() -> str:
    return "\n".join([INTRODUCTION, *map(section, studies())])
