"""Read attitudes from a table with named columns, a bare quaternion log, or a CCSDS AEM."""

import csv
import re
from pathlib import Path

from spacectl.errors import UserError
from spacectl.readers import quaternion_names
from spacectl.readers.csv_input import Sheet, parse_sheet
from spacectl.readers.timestamps import is_time
from spacectl.readers.user_files import read_text
from spacectl.telemetry.aem import is_aem, read_aem
from spacectl.telemetry.attitudes import Attitudes, Convention, length_fault
from spacectl.telemetry.frames import reference_frame_of
from spacectl.telemetry.series import read_series
from spacectl.telemetry.time_systems import system_of

_PLACES = ("1st", "2nd", "3rd", "4th")
_HEADER_LINES = 50
_NUMBER = re.compile(r"[-+\u2212]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_NAMES_A_PART = re.compile(r"\b((q|quat)_?[0-4wxyzscr]|w)\b", re.IGNORECASE)


def read_attitudes(
    path: Path, date_order: str | None = None, order: str | None = None
) -> Attitudes:
    """`order` is where the scalar stands, "first" or "last", if the file does not say."""
    text = read_text(path).rstrip("\x1a\0")
    if is_aem(text):
        attitudes = read_aem(path, text)
        _check_order(path, order, attitudes.convention.scalar_last)
        return attitudes
    lines = text.splitlines()
    first_row, separator = _first_bare_row(lines)
    if first_row is not None and not any(map(_NAMES_A_PART.search, lines[:first_row])):
        bare = _bare_log(path, lines, first_row, separator)
        return _attitudes(bare, list(_PLACES), date_order, order, "first", needs_target=True)
    if first_row is not None and separator == " ":
        text = "\n".join(_with_semicolons(line) for line in lines)
    if first_row is None and text.lstrip()[:1].isdigit() and not _NAMES_A_PART.search(text):
        raise UserError(
            f"{path} has no header, and its lines are not a time followed by four numbers such as "
            "-0.5. Keep those columns alone, or add a header that names Time and qw, qx, qy, qz."
        )
    sheet = parse_sheet(path, text, quaternion_names.COLUMNS, quaternion_names.SPELLINGS)

    own = {sheet.spelling.get(name, name): name for name in quaternion_names.COLUMNS}
    for usual, numbered in quaternion_names.NUMBERED.items():
        if tuple(own) == numbered:
            columns = [own[name] for name in sorted(own)]
            return _attitudes(sheet, columns, date_order, order, usual)
    scalar, *vector = quaternion_names.COLUMNS
    is_last = sheet.position(scalar) > max(map(sheet.position, vector))
    _check_order(path, order, is_last)
    columns, order = ([*vector, scalar], "last") if is_last else ([scalar, *vector], "first")
    return _attitudes(sheet, columns, date_order, order, order)


def _check_order(path: Path, order: str | None, is_last: bool) -> None:
    stated = "last" if is_last else "first"
    if order not in (None, stated):
        raise UserError(f"{path} says that its scalar is {stated}. Leave --quaternion-order out.")


def _attitudes(
    sheet: Sheet,
    columns: list[str],
    date_order: str | None,
    order: str | None,
    usual_order: str,
    needs_target: bool = False,
) -> Attitudes:
    time_s, written = read_series(sheet, columns, {"": 1.0}, date_order, length_fault)
    convention = Convention(scalar_last=(order or usual_order) == "last")
    quaternions = convention.quaternions(written)
    system, frame = system_of(sheet), reference_frame_of(sheet)
    return Attitudes(
        time_s, quaternions, convention, not order, needs_target, system, table_frame=frame
    )


def _first_bare_row(lines: list[str]) -> tuple[int | None, str]:
    """The index of the first line that is a time and four numbers, and what separates them."""
    for index, line in enumerate(lines[:_HEADER_LINES]):
        for separator in ";\t|, ":
            stamp, *numbers = _cells(line, separator)
            if is_time(stamp) and all(map(_NUMBER.fullmatch, numbers)):
                return index, separator
    return None, ""


def _bare_log(path: Path, lines: list[str], first_row: int, separator: str) -> Sheet:
    sheet = Sheet(path, ["time", *_PLACES], [], [], separator, title="\n".join(lines[:first_row]))
    for number, line in enumerate(lines, 1):
        text = line.strip(' \t,;|"')
        # Above the first sound row, a line that starts like one is damaged, and no title.
        if text and text[0] not in "#%" and (number > first_row or text[0].isdigit()):
            sheet.rows.append(_cells(line, separator))
            sheet.lines.append(number)
    return sheet


def _cells(line: str, separator: str) -> list[str]:
    """The time, which may be in several pieces, and the last four cells."""
    cells = next(
        csv.reader([line.strip(" \t,;|")[:1000]], delimiter=separator, skipinitialspace=True), []
    )
    cells = [cell.strip() for cell in cells]
    return [" ".join(cells[:-4]), *(["missing"] * 4 + cells)[-4:]]


def _with_semicolons(line: str) -> str:
    """A line of columns set apart by spaces. The header's time may be two words, like the rows'."""
    stamp, *rest = _cells(line.lstrip("#% ") if _NAMES_A_PART.search(line) else line, " ")
    if _NAMES_A_PART.search(line):
        return ";".join([stamp.split()[-1] if stamp else "", *rest])
    return ";".join([stamp, *rest]) if stamp and not line.startswith(("#", "%")) else ""
