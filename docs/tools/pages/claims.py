"""The page of the papers' claims. claims.yaml has its sentences, and explains its keys."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from docs.tools.pages import claim_tests
from docs.tools.pages.blocks import markdown, with_figures
from docs.tools.pages.claim_costs import cells_of, duration, more_seeds
from docs.tools.pages.claim_tests import CONTRADICTED, REPRODUCED, UNDECIDED, Test, single_tests
from spacectl.assessment.labels import axis_title
from spacectl.support.formats import readable
from studies import tables

Claim = dict[str, Any]

IN_A_VARIANT = {REPRODUCED: "holds in our variant", CONTRADICTED: "fails in our variant"}
MEANINGS = {
    REPRODUCED: "The paper's method gives its finding here",
    CONTRADICTED: "It gives another",
    IN_A_VARIANT[REPRODUCED]: "Seen, but on a model that we invented, or only by our own method",
    IN_A_VARIANT[CONTRADICTED]: "Not seen on such a model, which does not refute the paper",
    UNDECIDED: "Our runs are too few, or too unlike the paper's",
    "not testable here": "It needs something that we lack",
}


@cache
def source() -> dict[str, Any]:
    return dict(yaml.safe_load(Path(__file__).with_name("claims.yaml").read_text("utf-8")))


def every_claim() -> Iterator[Claim]:
    for paper in source()["papers"]:
        yield from _claims_of(paper)


def _claims_of(paper: dict[str, Any]) -> list[Claim]:
    return [{"variant": paper.get("variant")} | claim for claim in paper["claims"]]


def tests_of(study: str) -> list[Test]:
    stages = (stage for claim in every_claim() for stage in (claim, claim.get("next", {})))
    own = (stage for stage in stages if stage.get("study") == study)
    return [test for stage in own for test in single_tests(stage.get("tests", []))]


def _has_run(stage: dict[str, Any]) -> bool:
    """Whether its study is recorded, with any further table that its tests read."""
    further = (test["table"] for test in stage.get("tests", []) if "table" in test)
    return "study" in stage and all(tables.path_of(t).exists() for t in (stage["study"], *further))


def status(claim: Claim) -> str:
    stage = claim["next"] if _has_run(claim.get("next", {})) else claim
    found = stage.get("status") or claim_tests.outcome(stage["study"], stage["tests"])
    return str(IN_A_VARIANT.get(found, found) if claim.get("variant") else found)


def _results(study: str, tests: list[Test]) -> Iterator[str]:
    for test in single_tests(tests):
        ours, against = (test.get(side, {}).get("label") for side in ("ours", "against"))
        if "meets" in test:
            met, runs = claim_tests.meeting(study, test)
            yield f"{met} of {runs} seeds {test['says']}."
            continue
        ours, against = test.get("names", (f"`{ours}`", f"`{against}`"))
        for one in claim_tests.comparisons(study, test):
            within = f" within {test['margin']}" if one.verdict == "same" else ""
            yield (
                f"The {axis_title(test['metric'])} is {readable(one.mean)} for {ours} and "
                f"{readable(one.against_mean)} for {against}: {one.verdict}{within}."
            )


def _cost(study: str, labels: set[str] | None = None) -> tuple[list[int], str]:
    """The seeds of each cell, and the time of all."""
    like = source()["costs"][study]
    cells = [cell for cell in cells_of(study, like) if not labels or cell.label in labels]
    time = duration(sum(cell.cpu_s for cell in cells))
    return [cell.seeds for cell in cells], f"{'over ' * like.get('at_least', False)}{time}"


def _next_step(claim: Claim) -> str | None:
    stage, is_open = claim.get("next", {}), status(claim) == UNDECIDED
    if _has_run(stage):
        results = " ".join(_results(stage["study"], stage["tests"]))
        repeat = f" Another such study takes {_cost(stage['study'])[1]}." if is_open else ""
        return f"**[Then](../../results/{stage['study']}.csv):** {results}{repeat}"
    if stage and is_open:
        tests = list(single_tests(stage["tests"]))
        labels = {t[side]["label"] for t in tests for side in ("ours", "against") if side in t}
        seeds, time = _cost(stage["study"], labels)
        return f"**To decide:** {max(seeds)} seeds of `{stage['study']}`, {time}."
    if is_open:
        needed, cpu_s = more_seeds(claim["study"], claim["tests"])
        return f"**To decide:** {needed} seeds, {duration(cpu_s)}."
    return None


def entry(claim: Claim) -> str:
    table = f" ([table](../../results/{claim['study']}.csv))" if "study" in claim else ""
    ours = f"{with_figures(claim['ours']).removesuffix('.')}{table}."
    points = f"**Paper:** {claim['paper']}", f"**Ours:** {ours}", _next_step(claim)
    listed = "\n".join(f"- {point}" for point in points if point)
    return f"### {claim['claim']}: *{status(claim)}*\n\n{listed}"


def not_run() -> list[str]:
    return [study for study in source()["costs"] if not tables.path_of(study).exists()]


def page() -> str:
    counts = Counter(map(status, every_claim()))
    legend = [{"Status": k, "Claims": str(counts[k]), "Meaning": v} for k, v in MEANINGS.items()]
    parts = ["# The papers' claims", markdown(legend), source()["introduction"]]
    for paper in source()["papers"]:
        parts += [f"## {paper['title']}", paper["set_up"], *map(entry, _claims_of(paper))]
    if costs := [{"Preset": f"`{name}`", "Cost": _cost(name)[1]} for name in not_run()]:
        parts += ["## Studies that have not been run", source()["not_run"], markdown(costs)]
    return "\n\n".join(parts) + "\n"
