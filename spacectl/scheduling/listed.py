"""Contexts that a user lists in a file: one case a row, one parameter a column."""

from collections.abc import Sequence
from functools import lru_cache

from spacectl.config.case_file import context_file
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, warn
from spacectl.readers.csv_input import read_sheet
from spacectl.readers.repeats import repeated_rows
from spacectl.tasks.task import Columns


def listed_contexts(config: RunConfig, split: str, names: Sequence[str]) -> Columns:
    """The file's columns among the context parameters `names`; none without a file."""
    settings = context_file(config, split)
    if settings is None:
        return {}
    if not names:
        raise UserError(
            f"task={config.task.name} has no context parameters for randomization=csv to set."
        )
    return _read(str(settings.file), settings.digest, tuple(names))


@lru_cache(maxsize=2)
def _read(file: str, digest: str | None, names: tuple[str, ...]) -> Columns:
    """Every batch builds its contexts anew. `digest` has an edited file read again."""
    sheet = read_sheet(file, (), any_of=names)
    listed = [name for name in names if sheet.has(name)]
    used = {sheet.position(name) for name in listed}
    if unused := [name for i, name in enumerate(sheet.header) if i not in used]:
        warn(
            f"{file}: the column(s) {', '.join(unused)} name no context parameter and are left "
            f"out. The parameters are: {', '.join(names)}."
        )
    import pandas as pd  # slow to import, and few runs have such a file

    columns = {name: sheet.numbers(name) for name in listed}
    if len(sheet.rows) > 9 and (repeats := repeated_rows(pd.DataFrame(columns), names).sum()):
        warn(
            f"{file}: {repeats:,} of {len(sheet.rows):,} rows repeat earlier ones, and are no "
            "further vehicles. Unless that is meant, remove them."
        )
    return columns
