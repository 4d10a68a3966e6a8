"""Turn the output of `spacectl train` into a study's tables here.

    python results/record.py NAME OUTPUT... [--metric METRIC]...

NAME.csv has one row a run, with the commit that trained it and the overrides that train it again.
NAME_verdicts.csv has the rows of `spacectl compare` for the return, the success rate and each
--metric. They need the test episodes, which are not kept here, so give the whole study each time.
"""

import argparse
import shlex
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from results import tables
from results.overrides import overrides_of
from results.pooling import pooled_iqm
from spacectl.analysis.results import load_results
from spacectl.analysis.verdicts.judging import SUCCESS
from spacectl.analysis.verdicts.studies import StoredRun, studies_of
from spacectl.analysis.verdicts.table import rows_of
from spacectl.commit import DIRTY
from spacectl.config.compose import Composer
from spacectl.errors import UserError, suggest, warn
from spacectl.store.run_folder import RunFolder, Status


def record(
    name: str, outputs: Sequence[str | Path], metrics: Sequence[str] = ()
) -> tuple[pd.DataFrame, pd.DataFrame]:
    table = load_results(*outputs)
    folders = [RunFolder(path) for path in table.attrs["folders"]]
    _check_whole(table)
    composer = Composer()
    table = table.join(pd.DataFrame([_origin(folder, composer) for folder in folders]))
    verdicts = pd.DataFrame(_verdicts(folders, table.set_index("run_id"), metrics))
    for commit in table["commit"].unique():
        _warn_about(commit)
    tables.write(table, name)
    if len(verdicts):
        tables.write(verdicts, tables.verdicts_path(name), digits=6)
    else:
        tables.verdicts_path(name).unlink(missing_ok=True)
    return table, verdicts


def _check_whole(table: pd.DataFrame) -> None:
    """A failed run is a result, and stays in the table."""
    for row in table[~table["status"].isin([Status.FINISHED, Status.FAILED])].itertuples():
        raise UserError(f"{row.run_id} is {row.status}. Finish it with `spacectl resume` first.")
    for twice in table["run_id"][table["run_id"].duplicated()]:
        raise UserError(f"{twice} is in two of the outputs. Give each run once.")


def _origin(folder: RunFolder, composer: Composer) -> dict[str, Any]:
    config, commits = folder.config(), folder.record().get("commits", [None])
    if None in commits:
        raise UserError(
            f"{folder.path} does not say which commit trained it. Train it in a git checkout."
        )
    start = config.init_from if config.controller.learns else None
    if start:  # the id of a run, or the name of a shipped policy
        start = Path(start.removesuffix("/policy")).name
    return {
        "cases": config.evaluation.episodes,
        "commit": " ".join(commits),
        "commit_role": "ran",
        "overrides": shlex.join(overrides_of(config, composer)),
        "starts_from": start,
    }


def _verdicts(
    folders: list[RunFolder], table: pd.DataFrame, metrics: Sequence[str]
) -> Iterator[dict[str, Any]]:
    """Each row also says which runs its two sides are, so that it can be joined to them."""
    studies = studies_of([StoredRun(folder) for folder in folders])
    known = {metric for study in studies for metric in study.metrics}
    for metric in set(metrics) - known:
        raise UserError(f"{metric} is not a metric of these runs. {suggest(metric, known)}")
    for study in (study for study in studies if len(study.entrants) > 1):
        named = {entrant.name: entrant for entrant in study.entrants}
        for metric in dict.fromkeys(["return", SUCCESS, *metrics]):
            for row in rows_of(study.judged(metric)) if metric in study.metrics else ():
                sides = named[row["controller"]], named[row["against"]]
                own, rival = (table.loc[side.runs] for side in sides)
                yield {
                    "task": own["task"].iloc[0],
                    "conditions": study.where,
                    **({"label": own["label"].iloc[0]} if "label" in own else {}),
                    "kind": own["kind"].iloc[0],
                    **row,
                    "pooled_iqm": pooled_iqm(sides[0].columns.get(metric)),
                    "against_pooled_iqm": pooled_iqm(sides[1].columns.get(metric)),
                    "runs": " ".join(own.index),
                    "against_runs": " ".join(rival.index),
                    "commit": " ".join(sorted({*own["commit"], *rival["commit"]})),
                    "commit_role": "ran",
                }


def _warn_about(commit: str) -> None:
    if " " in commit:
        warn(f"A run was continued under several commits, {commit}, so none may repeat it.")
    elif commit.endswith(DIRTY):
        warn(f"Runs were trained with uncommitted edits to {commit}, so no commit may repeat them.")
    elif not tables.in_history(commit, "main"):
        warn(f"Commit {commit} is not on the branch main, and a rebase would lose it.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("name")
    parser.add_argument("outputs", nargs="+")
    parser.add_argument("--metric", action="append", default=[], help="also judge by this one")
    arguments = parser.parse_args()
    try:
        table, verdicts = record(arguments.name, arguments.outputs, arguments.metric)
    except UserError as error:
        sys.exit(f"error: {error}")
    print(f"Wrote {len(table)} runs and {len(verdicts)} verdicts. Now run results/scoreboard.py.")


if __name__ == "__main__":
    main()
