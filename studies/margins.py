"""Write results/margins.csv: `python studies/margins.py [POLICY...]`.

The delay and gain margins of each shipped closed-loop policy, and of `baseline=best` on the same
test cases. Both are measured with the other avionics ideal. Policies that are not named keep their
rows. `--study NAME OUTPUT...` writes the delay margins of a recorded study to NAME_margins.csv.
"""

import argparse
import sys
from collections.abc import Iterator
from typing import Any

import pandas as pd

import spacectl
from spacectl.assessment.sources import open_sources
from spacectl.config.avionics import AVIONICS
from spacectl.errors import UserError
from spacectl.store.run_folder import find_runs
from spacectl.support.resources import packaged
from studies import tables

CASES = "episodes=100"
IDEAL = ("avionics=ideal",)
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
    yield "policy", IDEAL
    ideal, delayed = (*BEST, *IDEAL), (*BEST, *TUNED_FOR_DELAY)
    laws = [open_sources([policy], each)[0].config.baseline for each in (ideal, delayed)]
    yield laws[0].name, ideal
    if laws[1] != laws[0]:
        yield f"{laws[1].name}, tuned for delay", delayed


def margins(source: str, name: str, overrides: tuple[str, ...], **options: Any) -> pd.DataFrame:
    options = {"parameters": ["command_delay_s", "command_gain"], **options}
    probability = PROBABILITY.get(source, 0.99)
    table = spacectl.margins(source, *overrides, CASES, probability=probability, **options)
    table.insert(1, "controller", name)
    return tables.stamped(table)


def of_study(name: str, outputs: list[str]) -> None:
    """For each side of its verdicts, the run that validated best."""
    table, verdicts = tables.read(name), tables.read(tables.verdicts_path(name))
    folders = {run.run_id: str(run.path) for run in find_runs(*outputs)}
    chosen = table[table["run_id"].isin({*verdicts["policy"], *verdicts["against_policy"]})]
    for lost in set(chosen["run_id"]) - set(folders):
        raise UserError(f"{lost} is not in {', '.join(outputs)}. Give what was recorded as {name}.")
    for run in chosen.to_dict("records"):
        side = run["controller"] if pd.isna(run.get("label")) else run["label"]
        found = margins(folders[run["run_id"]], side, IDEAL, parameters=["command_delay_s"])
        found = found.assign(source=run["run_id"], task=run["task"])
        tables.replace_rows(found, f"{name}_margins", key="source", digits=6)
        print(run["task"], side, found["high"].iloc[0], flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="*", help="shipped policies, or a study's outputs")
    parser.add_argument("--study", metavar="NAME", help="a table that record.py has written")
    arguments = parser.parse_args()
    if arguments.study:
        return of_study(arguments.study, arguments.sources)
    for policy in arguments.sources or closed_loop_policies():
        found = pd.concat(margins(policy, *each) for each in contenders(policy))
        tables.replace_rows(found, "margins", key="source", digits=6)


if __name__ == "__main__":
    try:
        main()
    except UserError as error:
        sys.exit(f"error: {error}")
