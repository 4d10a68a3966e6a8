"""Read and write the tables in results/. Each row says which commit its figures come from.

`commit_role` is `ran` if that commit made the row. It is `added` for a row from before runs
recorded their commit: that commit put the row into the repository, and the code that made it was
that or a little older.
"""

import subprocess
from pathlib import Path

import pandas as pd

from spacectl.errors import UserError, suggest
from spacectl.support.commit import DIRTY, current_commit

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "results"
_COMMIT = current_commit()  # now, when the code is loaded


def path_of(name: str) -> Path:
    """`docking`, `docking.csv` and `results/docking.csv` are one table."""
    path = Path(name if name.endswith(".csv") else f"{name}.csv")
    return path if path.is_absolute() else RESULTS / str(path).removeprefix("results/")


def verdicts_path(name: str) -> Path:
    path = path_of(name)
    return path.with_name(f"{path.stem}_verdicts.csv")


def read(name: str | Path) -> pd.DataFrame:
    path = path_of(str(name))
    if not path.is_file():
        names = [file.stem for file in RESULTS.glob("*.csv")]
        raise UserError(f"There is no table {path}. {suggest(path.stem, names)}")
    return pd.read_csv(path, dtype={"commit": str})


def stamp() -> dict[str, str | None]:
    """For figures that this process has just measured."""
    return {"commit": _COMMIT, "commit_role": "ran"}


def stamped(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**stamp())


def write(table: pd.DataFrame, name: str | Path, digits: int | None = None) -> None:
    style = f"%.{digits}g" if digits else None
    counts = {key: "Int64" for key in ("seed", "steps") if key in table}
    table.astype(counts).to_csv(
        path_of(str(name)), index=False, float_format=style, lineterminator="\n"
    )


def replace_rows(new: pd.DataFrame, name: str | Path, key: str, digits: int | None = None) -> None:
    """Stored rows stay, unless a new one has their value of `key`."""
    if path_of(str(name)).exists():
        stored = read(name)
        new = pd.concat([stored[~stored[key].isin(new[key])], new])
    write(new, name, digits)


def in_history(commit: str, branch: str = "HEAD") -> bool:
    return git_agrees("merge-base", "--is-ancestor", commit.removesuffix(DIRTY), branch)


def git_agrees(*words: str) -> bool:
    return not subprocess.run(["git", *words], cwd=ROOT, capture_output=True).returncode
