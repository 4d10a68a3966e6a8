"""Write results/margins.csv: `python results/margins.py [POLICY...]`.

The delay and gain margins of each shipped closed-loop policy, and of `baseline=best` on the same
test cases. Both are measured with the other avionics ideal. Policies that are not named keep their
rows.
"""

import sys
from collections.abc import Iterator

import pandas as pd

import spacectl
from results import tables
from spacectl.analysis.sources import open_sources
from spacectl.config.avionics import AVIONICS
from spacectl.resources import packaged

BEST = ("controller=baseline", "baseline=best")
# `best` then has the gains that were tuned for realistic avionics, but none of them is drawn.
TUNED_FOR_DELAY = ("avionics=realistic", *(f"task.avionics.{k}={v}" for k, v in AVIONICS.items()))
# The radar policy succeeds in only 86% of the cases at nominal, so 99% would leave it no margin.
PROBABILITY = {"mars_radar": 0.75}


def closed_loop_policies() -> list[str]:
    names = sorted(folder.name for folder in packaged("results/policies").iterdir())
    sources = open_sources(names)
    return [each.name for each in sources if each.config.controller.name != "affine"]


def contenders(policy: str) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each one's name, and the overrides that make it of the policy's config."""
    yield "policy", ("avionics=ideal",)
    ideal, delayed = (*BEST, "avionics=ideal"), (*BEST, *TUNED_FOR_DELAY)
    laws = [open_sources([policy], each)[0].config.baseline for each in (ideal, delayed)]
    yield laws[0].name, ideal
    if laws[1] != laws[0]:
        yield f"{laws[1].name}, tuned for delay", delayed


def margins(policy: str, name: str, overrides: tuple[str, ...]) -> pd.DataFrame:
    task = spacectl.Policy.load(policy).config["task"]["name"]
    table = spacectl.margins(
        policy,
        *overrides,
        "episodes=100",
        probability=PROBABILITY.get(task, 0.99),
        parameters=["command_delay_s", "command_gain"],
    )
    table.insert(1, "controller", name)
    return table


if __name__ == "__main__":
    for policy in sys.argv[1:] or closed_loop_policies():
        found = pd.concat(margins(policy, *each) for each in contenders(policy))
        tables.replace_rows(tables.stamped(found), "margins", key="source", digits=6)
