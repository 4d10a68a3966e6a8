"""The page of the papers' claims. claims.yaml lists them, and explains its keys."""

from collections import Counter
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from docs.tools.pages.blocks import markdown, with_figures
from spacectl.assessment.labels import axis_title
from spacectl.errors import UserError
from spacectl.support.formats import readable
from studies import tables
from studies.selection import matching

NOT_RUN = "not yet run"
INTRODUCTION = """# The papers' claims

`python docs/tools/scoreboard.py` writes this page. Of {total} main claims, {counts}.

No study has both a paper's steps and its seeds, and the task pages say where ours differ.
*Undecided* means that the study was run, and was too small for [`compare`](../guides/comparing.md)
or the figures to tell.
A status without a verdict rests on the figures alone.
Each paper's studies follow its table. To run one, give its overrides to `spacectl train -m`, and
[record](../../results/README.md#recording-a-study) the output under its name.
"""


@cache
def papers() -> list[dict[str, Any]]:
    return list(yaml.safe_load((Path(__file__).with_name("claims.yaml")).read_text("utf-8")))


def tests_of(study: str) -> list[dict[str, Any]]:
    claims = (claim for paper in papers() for claim in paper["claims"])
    return [claim["test"] for claim in claims if claim.get("study") == study and "test" in claim]


def verdicts_on(claim: dict[str, Any]) -> pd.DataFrame:
    """The recorded comparisons that test it: one for each of its groups and each set of cases."""
    if "test" not in claim or not tables.verdicts_path(claim["study"]).exists():
        return pd.DataFrame()
    test, runs = claim["test"], tables.read(claim["study"])
    found = matching(tables.read(tables.verdicts_path(claim["study"])), {"metric": test["metric"]})
    for side, column in (("ours", "runs"), ("against", "against_runs")):
        ids = set(matching(runs, test[side])["run_id"])
        found = found[[ids.issuperset(names.split()) for names in found[column]]]
    if "paired_by" in test:
        value_of = runs.set_index("run_id")[test["paired_by"]]
        runs_of_both = (found["runs"] + " " + found["against_runs"]).str.split()
        found = found.loc[[value_of[ids].nunique() == 1 for ids in runs_of_both]]
    return found.drop_duplicates(["runs", "against_runs"])


def status_of(verdicts: list[str], expected: list[str]) -> str:
    """One comparison that goes the other way contradicts a claim."""
    if set(verdicts) - {*expected, "undecided"}:
        return "contradicted"
    return "undecided" if "undecided" in verdicts else "reproduced"


def _link(table: str, seeds: int) -> str:
    return f"[{table}](../../results/{table}.csv), {seeds} seed{'s' * (seeds != 1)}"


def _judged(claim: dict[str, Any], found: pd.DataFrame) -> dict[str, str]:
    verdicts = list(found["metric_verdict"])
    means = (readable(float(found[key].mean())) for key in ("mean", "against_mean"))
    counts = [f"{name} ({count})" for name, count in Counter(verdicts).most_common()]
    evidence = f"Mean {axis_title(claim['test']['metric'])} {' against '.join(means)}"
    return {
        "Status": status_of(verdicts, claim["test"]["expect"]),
        "Evidence": ". ".join(filter(None, [evidence, with_figures(claim.get("caveat", ""))])),
        "Table": _link(claim["study"], int(found["seeds"].min())),
        "Verdict": ", ".join(counts) if len(verdicts) > 1 else verdicts[0],
    }


def _stated(claim: dict[str, Any]) -> dict[str, str]:
    study, status = claim.get("study"), claim.get("status", NOT_RUN)
    if status == NOT_RUN and tables.path_of(study).exists():
        raise UserError(
            f'{study} has been run, but no verdict decides "{claim["claim"]}". Give it a status '
            "and its evidence in docs/tools/pages/claims.yaml."
        )
    source, link = claim.get("from", study), ""
    if source and "evidence" in claim:
        wanted = dict(source) if isinstance(source, dict) else {"table": source}
        table = wanted.pop("table")
        link = _link(table, matching(tables.read(table), wanted)["seed"].nunique())
    evidence = with_figures(claim.get("evidence", ""))
    return {"Status": status, "Evidence": evidence, "Table": link, "Verdict": ""}


def row_of(claim: dict[str, Any]) -> dict[str, str]:
    found = verdicts_on(claim)
    cells = _judged(claim, found) if len(found) else _stated(claim)
    return {"Claim": claim["claim"], **cells}


def page() -> str:
    sections, statuses = [], Counter[str]()
    for paper in papers():
        rows = [row_of(claim) for claim in paper["claims"]]
        statuses.update(row["Status"] for row in rows)
        if not any(row["Verdict"] for row in rows):
            rows = [{key: cell for key, cell in row.items() if key != "Verdict"} for row in rows]
        commands = "\n".join(f"- {study}: `{words}`" for study, words in paper["commands"].items())
        parts = f"## {paper['paper']}", f"{paper['source']}.", markdown(rows)
        sections.append("\n\n".join([*parts, commands]) + "\n")
    counts = [f"{n} {'is' if n == 1 else 'are'} {status}" for status, n in statuses.most_common()]
    summary = f"{', '.join(counts[:-1])} and {counts[-1]}"
    return "\n".join([INTRODUCTION.format(total=statuses.total(), counts=summary), *sections])
