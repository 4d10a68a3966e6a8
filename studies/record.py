"""Turn the output of `spacectl train` into a study's tables here.

    python studies/record.py NAME OUTPUT... [--metric METRIC]... [--add]

NAME.csv has one row a run, with the commit that trained it and the overrides that train it again.
NAME_verdicts.csv has the rows of `spacectl compare` for the return, the success rate and each
--metric, and those that test a claim of pages/claims.yaml. They need the test episodes, which are
not kept here, so give the whole study each time. Only a study without verdicts can grow by --add.
"""

import argparse
import shlex
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from docs.tools.pages import claims
from spacectl.assessment.compare.judging import SUCCESS, Entrant
from spacectl.assessment.compare.studies import StoredRun, Study, studies_of
from spacectl.assessment.compare.table import rows_of
from spacectl.assessment.results import load_results
from spacectl.config.compose import Composer
from spacectl.config.resolve import settings
from spacectl.errors import UserError, suggest, warn
from spacectl.store.run_folder import RunFolder, Status
from spacectl.support.commit import DIRTY
from studies import tables
from studies.overrides import overrides_of
from studies.pooling import pooled_iqm
from studies.selection import matching


def record(
    name: str, outputs: Sequence[str | Path], metrics: Sequence[str] = ()
) -> tuple[pd.DataFrame, pd.DataFrame]:
    table, folders = _runs_in(outputs)
    verdicts = pd.DataFrame(_verdicts(folders, table, metrics, name))
    tables.write(table, name)
    if len(verdicts):
        tables.write(verdicts, tables.verdicts_path(name), digits=6)
    else:
        tables.verdicts_path(name).unlink(missing_ok=True)
    return table, verdicts


def add(name: str, outputs: Sequence[str | Path]) -> pd.DataFrame:
    if tables.verdicts_path(name).exists():
        raise UserError(f"New runs would outdate the verdicts of {name}. Record the whole study.")
    parts, composer = [tables.read(name), _runs_in(outputs)[0]], Composer()
    # A setting has a column only where it varies, so each part may lack some of the other's.
    for part, other in zip(parts, parts[::-1], strict=True):
        chosen = [settings(composer.compose(shlex.split(words))) for words in part["overrides"]]
        for key in other.columns.difference(part.columns):
            if any(key in one for one in chosen):
                part[key] = [one.get(key) for one in chosen]
    table = pd.concat(parts, ignore_index=True)
    _check_whole(table)
    tables.write(table, name)
    return table


def _runs_in(outputs: Sequence[str | Path]) -> tuple[pd.DataFrame, list[RunFolder]]:
    table = load_results(*outputs)
    folders = [RunFolder(path) for path in table.attrs["folders"]]
    _check_whole(table)
    composer = Composer()
    table = table.join(pd.DataFrame([_origin(folder, composer) for folder in folders]))
    for commit in table["commit"].unique():
        _warn_about(commit)
    return table, folders


def _check_whole(table: pd.DataFrame) -> None:
    """A failed run is a result, and stays in the table."""
    for row in table[~table["status"].isin([Status.FINISHED, Status.FAILED])].itertuples():
        raise UserError(f"{row.run_id} is {row.status}. Finish it with `spacectl resume` first.")
    for twice in table["run_id"][table["run_id"].duplicated()]:
        raise UserError(f"{twice} would be in the table twice. Give each run once.")


def _origin(folder: RunFolder, composer: Composer) -> dict[str, Any]:
    config, commits = folder.config(), folder.record().get("commits", [None])
    if None in commits:
        raise UserError(
            f"{folder.path} does not say which commit trained it. Train it in a git checkout."
        )
    start = config.init_from if config.controller.learns else None
    if start:  # the id of a run, or the name of a shipped policy
        start = Path(start.removesuffix("/policy")).name
    tested = folder.record()["status"] == Status.FINISHED
    return {
        "worst_return": folder.table("episodes")["return"].min() if tested else None,
        "cases": config.evaluation.episodes,
        "commit": " ".join(commits),
        "commit_role": "ran",
        "overrides": shlex.join(overrides_of(config, composer)),
        "starts_from": start,
    }


def _verdicts(
    folders: list[RunFolder], table: pd.DataFrame, metrics: Sequence[str], name: str
) -> Iterator[dict[str, Any]]:
    studies = studies_of([StoredRun(folder) for folder in folders])
    known = {metric for study in studies for metric in study.metrics}
    for metric in set(metrics) - known:
        raise UserError(f"{metric} is not a metric of these runs. {suggest(metric, known)}")
    for study in (study for study in studies if len(study.entrants) > 1):
        contests: list[tuple[str, Entrant | None, float | None]] = [
            (metric, None, None) for metric in ("return", SUCCESS, *metrics)
        ]
        for test in claims.tests_of(tables.path_of(name).stem):
            if "against" in test and not test.get("by_seed"):
                ids = set(matching(table, test["against"])["run_id"])
                rivals = (one for one in study.entrants if ids >= set(one.runs))
                contests += [(test["metric"], one, test.get("margin")) for one in rivals]
        for metric, rival, margin in dict.fromkeys(contests):
            if metric in study.metrics:
                yield from _rows(study, metric, rival, margin, table.set_index("run_id"))


def _rows(
    study: Study, metric: str, against: Entrant | None, margin: float | None, table: pd.DataFrame
) -> Iterator[dict[str, Any]]:
    """Those of `compare`, with the runs of both sides, so that they can be joined to the table."""
    contest = study.judged(metric, against, margin)
    named = {one.name: one for one in study.entrants}
    for row in rows_of(contest) if contest.outcomes else ():
        sides = named[row["controller"]], contest.rival.entrant
        own, rival = (table.loc[side.runs] for side in sides)
        yield {
            **{key: own[key].iloc[0] for key in ("task", "label", "kind") if key in own},
            "conditions": study.where,
            **row,
            "higher_is_better": contest.higher_is_better,
            "margin": margin,
            "for_claim": against is not None,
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
    parser.add_argument("--add", action="store_true", help="keep the rows that the table has")
    arguments = parser.parse_args()
    try:
        if arguments.add:
            table, verdicts = add(arguments.name, arguments.outputs), pd.DataFrame()
        else:
            table, verdicts = record(arguments.name, arguments.outputs, arguments.metric)
    except UserError as error:
        sys.exit(f"error: {error}")
    print(
        f"Wrote {len(table)} runs and {len(verdicts)} verdicts. Now run docs/tools/scoreboard.py."
    )


if __name__ == "__main__":
    main()
