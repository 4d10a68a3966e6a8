"""One quantity over time, from a table in which a few rows may be damaged."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from spacectl.errors import UserError, warn
from spacectl.readers.csv_input import Sheet
from spacectl.readers.timestamps import is_time, read_times, time_column

MAX_ROWS = 200_000
# More damaged rows than this share point to a fault of the whole file.
MAX_DAMAGED_SHARE = 0.1
# In SI units. Archives mark a missing value with a number such as -1e31.
_LARGEST_READING = 1e6
_NO_VALUE = {"", "null", "undefined", "nan", "n/a", "#n/a"}


def read_series(
    sheet: Sheet,
    columns: Sequence[str],
    units: Mapping[str, float],
    date_order: str | None,
    fault_of: Callable[[list[float]], str | None] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The times and values of the sound rows, in time order. `fault_of` may reject a row."""
    if len(sheet.rows) > MAX_ROWS:
        raise UserError(f"{sheet.path} has over {MAX_ROWS:,} rows. Export a shorter time range.")
    if not (time := time_column(sheet)):
        raise UserError(f"{sheet.path} lacks the column Time. Add it, or t_s for seconds.")
    sheet = _without_empty_cells(sheet, columns)
    readers = [(sheet.position(column), sheet.quantity_reader(column, units)) for column in columns]
    sound, faults = {}, []
    for i, (row, line, stamp) in enumerate(
        zip(sheet.rows, sheet.lines, sheet.text(time), strict=True)
    ):
        try:
            values = [read(row[place], line) for place, read in readers]
        except UserError as error:
            faults.append(str(error))
            continue
        if not is_time(stamp):
            faults.append(
                f"{sheet.where(time, line)}: {stamp[:60]!r} is not a date with a time of day. "
                "Format the column as yyyy-mm-dd hh:mm:ss."
            )
        elif max(map(abs, values)) > _LARGEST_READING:
            faults.append(f"{sheet.path}, line {line}: a value is a fill value, not a reading.")
        elif fault_of and (fault := fault_of(values)):
            faults.append(f"{sheet.path}, line {line}: {fault}")
        else:
            sound[i] = values
    if not sound or len(faults) > max(1, MAX_DAMAGED_SHARE * len(sheet.rows)):
        raise UserError(f"{faults[0]} Of {len(sheet.rows):,} rows, {len(faults):,} are damaged.")
    if faults:
        warn(f"Left out {len(faults)} damaged row(s). The first: {faults[0]}")

    table = np.array(list(sound.values()))
    time_s = np.round(read_times(sheet.only(list(sound)), time, date_order), 3)
    if len(time_s) > 1 and 2 * len(np.unique(time_s)) < len(np.unique(table, axis=0)):
        raise UserError(
            f"{sheet.path}: most rows share their time with others, so the stamps have lost "
            "digits. Export again, and format the column as yyyy-mm-dd hh:mm:ss.000."
        )
    order = np.argsort(time_s, kind="stable")
    return time_s[order], table[order]


def _without_empty_cells(sheet: Sheet, columns: Sequence[str]) -> Sheet:
    places = [sheet.position(column) for column in columns]
    whole = [
        i
        for i, row in enumerate(sheet.rows)
        if not any(row[place].casefold() in _NO_VALUE for place in places)
    ]
    if not whole:
        raise UserError(f"{sheet.path} has no row with all of {', '.join(columns)}. Export again.")
    if gaps := len(sheet.rows) - len(whole):
        warn(f"{sheet.path}: left out {gaps} row(s) with empty cells.")
    return sheet.only(whole)
