"""The names of the frames in attitude files."""

import re

from spacectl.errors import UserError
from spacectl.readers.csv_input import Sheet

# The frames of the SANA registries, to which the standard refers.
_ON_THE_SPACECRAFT = re.compile(
    r"SC_BODY|INSTRUMENT|ACTUATOR|SENSOR|STARTRACKER|GYRO|[CD]SS|TAM|IMU"
    r"|(ACC|AST|ESA|MTA|RW|SA)(?![A-Z])"
)
# These differ by hundredths of an arcsecond.
_J2000 = re.compile(r"(EME|J)2000|[GI]CRF\d?")
_OUTSIDE = re.compile(
    rf"{_J2000.pattern}|ITRF[-\d]*|ECEF|TEME|T[OE][DM]|MOD|LVLH|QSW|RSW|RTN|TNW|NTW|VNC"
)
_COLUMNS = ("frame", "ref_frame", "reference_frame", "ref_frame_a")
_IN_TITLE = re.compile(r"FRAME(?:_A)?\W+(\w+)")


def usual_name(reference: str) -> str:
    return "EME2000" if _J2000.fullmatch(reference) else reference


def how_surely_on_board(frame: str) -> int:
    return 1 if _ON_THE_SPACECRAFT.match(frame) else -1 if _OUTSIDE.match(frame) else 0


def reference_frame_of(sheet: Sheet) -> str | None:
    """From a column `frame`, or `Frame: LVLH` above the table."""
    words = {cell.upper() for name in filter(sheet.has, _COLUMNS) for cell in sheet.text(name)}
    words |= set(_IN_TITLE.findall(sheet.title.upper()))
    # Only known names count: a telemetry frame's number or kind has the same heading.
    stated = sorted({usual_name(word) for word in words if _OUTSIDE.fullmatch(word)})
    if len(stated) > 1:
        raise UserError(f"{sheet.path} mixes the frames {' and '.join(stated)}. Split the file.")
    return stated[0] if stated else None
