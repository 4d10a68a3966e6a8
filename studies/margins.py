"""Write results/margins.csv: `python studies/margins.py [POLICY...]`.

The delay and gain margins of each shipped closed-loop policy, and of `baseline=best` on the same
test cases. Each flies with the avionics that it was made for. Policies that are not named
keep their rows.
"""

import argparse
import sys
from collections.abc import Iterator

import pandas as pd

import spacectl
from spacectl.assessment.sources import open_sources
from spacectl.errors import UserError
from spacectl.support.resources import packaged
from studies import tables

CASES = "episodes=100"
BEST = ("controller=baseline", "baseline=best")
PARAMETERS = ["command_delay_s", "actuator_gain"]
# The radar policy fails about a quarter of its cases at nominal, so 99% would leave it no margin.
PROBABILITY = {"mars_radar": 0.75}


def closed_loop_policies() -> list[str]:
    names = sorted(folder.name for folder in packaged("results/policies").iterdir())
    sources = open_sources(names)
    return [each.name for each in sources if each.config.controller.name != "affine"]


def contenders(policy: str) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each one's name, and the overrides that make it of the policy's config."""
    yield "policy", ()
    yield open_sources([policy], BEST)[0].config.baseline.name, BEST


def margins(source: str, name: str, overrides: tuple[str, ...]) -> pd.DataFrame:
    table = spacectl.margins(
        source,
        *overrides,
        CASES,
        "launcher.max_concurrent=1",
        require="success",
        probability=PROBABILITY.get(source, 0.99),
        parameters=PARAMETERS,
    )
    table.insert(1, "controller", name)
    return tables.stamped(table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="*", help="shipped policies")
    arguments = parser.parse_args()
    for policy in arguments.sources or closed_loop_policies():
        found = pd.concat(margins(policy, *each) for each in contenders(policy))
        tables.replace_rows(found, "margins", key="source", digits=6)


if __name__ == "__main__":
    try:
        main()
    except UserError as error:
        sys.exit(f"error: {error}")
