"""The page of the papers' claims. claims.yaml has its sentences, and explains its keys."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from docs.tools.pages import claim_tests
from docs.tools.pages.blocks import markdown, with_figures
from docs.tools.pages.claim_costs import duration, more_seeds
from docs.tools.pages.claim_tests import CONTRADICTED, REPRODUCED, UNDECIDED, Test, single_tests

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
    own = (claim for claim in every_claim() if claim.get("study") == study)
    return [test for claim in own for test in single_tests(claim.get("tests", []))]


def status(claim: Claim) -> str:
    found = claim.get("status") or claim_tests.outcome(claim["study"], claim["tests"])
    return str(IN_A_VARIANT.get(found, found) if claim.get("variant") else found)


def entry(claim: Claim) -> str:
    table = f" ([table](../../results/{claim['study']}.csv))" if "study" in claim else ""
    ours = f"{with_figures(claim['ours']).removesuffix('.')}{table}."
    points = [f"**Paper:** {claim['paper']}", f"**Ours:** {ours}"]
    if status(claim) == UNDECIDED:
        seeds, cpu_s = more_seeds(claim["study"], claim["tests"])
        points.append(f"**To decide:** {seeds:,} seeds, {duration(cpu_s)}.")
    listed = "\n".join(f"- {point}" for point in points)
    return f"### {claim['claim']}: *{status(claim)}*\n\n{listed}"


def page() -> str:
    counts = Counter(map(status, every_claim()))
    legend = [{"Status": k, "Claims": str(counts[k]), "Meaning": v} for k, v in MEANINGS.items()]
    parts = ["# The papers' claims", markdown(legend), source()["introduction"]]
    for paper in source()["papers"]:
        parts += [f"## {paper['title']}", paper["set_up"], *map(entry, _claims_of(paper))]
    return "\n\n".join(parts) + "\n"
