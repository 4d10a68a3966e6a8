"""Train one row of a table here again through `spacectl train`, and compare the figures.

    python studies/retrain.py docking controller=rl seed=1
    python studies/retrain.py docking controller=rl seed=1 --at-commit

COLUMN=VALUE words, or a run id, choose the row. The runs that it starts from are trained first.
The exit code is 0 if every figure repeats, 1 if one differs, and 2 if the row cannot be trained.
"""

import argparse
import io
import json
import math
import os
import shlex
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from spacectl.errors import UserError
from spacectl.support.commit import CODE, DIRTY, current_commit
from spacectl.support.formats import format_table
from studies import tables
from studies.selection import filters_in, rows

# Some tables keep nine digits. Another rounding in training changes the third or fourth.
_TOLERANCE = 1e-8


def chosen_row(table: pd.DataFrame, words: list[str]) -> pd.Series:
    if "overrides" not in table:
        raise UserError("This table is not one of runs. The script of its name writes it.")
    found = rows(table, filters_in([word if "=" in word else f"run_id={word}" for word in words]))
    if len(found) > 1:
        raise UserError(f"{len(found)} rows fit. Give one of: {', '.join(found['run_id'])}.")
    if pd.isna(found["overrides"].iloc[0]):
        raise UserError("This row's overrides are not known. Train its study and record it again.")
    return found.iloc[0]


def checkout(commit: str) -> Path:
    """Kept under build/, so that its kernels are compiled once."""
    folder = tables.ROOT / "build" / commit
    if not folder.exists():
        command = ["git", "archive", "--format=zip", commit]
        archive = subprocess.run(command, cwd=tables.ROOT, capture_output=True)
        if archive.returncode:
            raise UserError(f"Commit {commit} is not in this clone. Fetch the whole history.")
        with zipfile.ZipFile(io.BytesIO(archive.stdout)) as files:
            files.extractall(folder)
    return folder


def code_for(row: pd.Series, at_commit: bool) -> Path:
    """The folder to train in. It says how that code stands to the row's."""
    recorded = row["commit"].split()[-1]
    commit, present = recorded.removesuffix(DIRTY), current_commit() or "unknown"
    if row["commit_role"] == "added":
        print(f"The row was added in {commit}; the code that trained it may be a little older.")
    elif row["commit"] != commit:
        print(f"The row was trained under {row['commit']}, which is not one clean commit.")
    if at_commit:
        print(f"Training at {commit}.")
        return checkout(commit)
    if not present.endswith(DIRTY) and tables.git_agrees("diff", "--quiet", commit, "--", *CODE):
        print(f"The present code, {present}, is that of the row's commit {commit}.")
    else:
        print(f"The present code, {present}, differs from the row's {commit}; see --at-commit.")
    return tables.ROOT


def train(table: pd.DataFrame, row: pd.Series, code: Path, scratch: Path) -> Path:
    """The new run's folder."""
    words = shlex.split(row["overrides"])
    if isinstance(start := row["starts_from"], str):
        earlier = table[table["run_id"] == start]
        start = train(table, earlier.iloc[0], code, scratch) if len(earlier) else start
        words.append(f"init_from={start}")
    output = Path(tempfile.mkdtemp(dir=scratch))
    words = ["spacectl", "train", *words, "tracker=none", f"output={output}"]
    print(shlex.join(words), flush=True)
    environment = os.environ | {"PYTHONPATH": str(code)}
    if subprocess.run([sys.executable, "-m", *words], cwd=code, env=environment).returncode:
        raise UserError(f"{row['run_id']} could not be trained; see above.")
    return next(output.glob("*/run.json")).parent


def side_by_side(row: pd.Series, record: dict[str, Any]) -> pd.DataFrame:
    figures = {"steps": record["steps"], **record["summary"]}
    found = []
    for name, value in figures.items():
        if name in row:
            old, new = float(row[name]), math.nan if value is None else float(value)
            same = math.isclose(old, new, rel_tol=_TOLERANCE) or all(map(math.isnan, (old, new)))
            found.append((name, f"{old:.10g}", f"{new:.10g}", same))
    return pd.DataFrame(found, columns=["figure", "table", "retrained", "repeats"])


def retrain(name: str, words: list[str], at_commit: bool = False) -> bool:
    """Whether every figure repeats."""
    table = tables.read(name)
    row = chosen_row(table, words)
    code = code_for(row, at_commit)
    with tempfile.TemporaryDirectory() as scratch:
        record = json.loads((train(table, row, code, Path(scratch)) / "run.json").read_text())
    if record["run_id"] != row["run_id"] and pd.isna(row["starts_from"]):
        print(f"A default has changed: this is {record['run_id']}, not {row['run_id']}.")
    compared = side_by_side(row, record)
    print(format_table(compared, "table"))
    differing = int((~compared["repeats"]).sum())
    if differing:
        print(f"{differing} figures differ. Other code, libraries or processors round differently.")
    else:
        print("Every figure repeats.")
    return not differing


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("table")
    parser.add_argument("row", nargs="*")
    parser.add_argument("--at-commit", action="store_true", help="use the row's code, not today's")
    arguments = parser.parse_intermixed_args()
    try:
        return 0 if retrain(arguments.table, arguments.row, arguments.at_commit) else 1
    except UserError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
