"""The time systems of attitude files, which differ by up to a minute."""

import re

import numpy as np

from spacectl.errors import UserError
from spacectl.readers.csv_input import Sheet
from spacectl.readers.timestamps import has_zone, read_moment, time_column

# TAI was 10 s ahead of UTC in 1972, and one more from each of these months on.
_LEAPS_S = np.array(
    [
        "1972-07", "1973-01", "1974-01", "1975-01", "1976-01", "1977-01", "1978-01", "1979-01",
        "1980-01", "1981-07", "1982-07", "1983-07", "1985-07", "1988-01", "1990-01", "1991-01",
        "1992-07", "1993-07", "1994-07", "1996-01", "1997-07", "1999-01", "2006-01", "2009-01",
        "2012-07", "2015-07", "2017-01",
    ],
    "datetime64[s]",
).astype(float)  # fmt: skip
# TDB stays within 2 ms of TT.
_AHEAD_OF_TAI_S = {"TAI": 0.0, "GPS": -19.0, "TT": 32.184, "TDB": 32.184}
_OTHER_NAMES = {"GPST": "GPS", "TDT": "TT", "GMT": "UTC"}
# Clocks that cannot be converted: the spacecraft's, the astronomers' and those of time zones.
_OTHER_CLOCKS = (
    r"MET|MRT|OBT|SCLK|UT1|TC[BG]|ET|GST|BDT|LOCAL|[CEW]ES?T|[CEMP][SD]T|[BIJK]ST|MES?Z|MSK"
    r"|(?:UTC|GMT) ?[-+](?![0:]+(?![\d:]))[\d:]+"
)
_SYSTEM = "(" + "|".join([_OTHER_CLOCKS, *_AHEAD_OF_TAI_S, *_OTHER_NAMES, "UTC"]) + r")\b"
_IN_UNIT = re.compile(rf"\b{_SYSTEM}")
_IN_TITLE = re.compile(rf"TIME[ _]?(?:SYSTEM|SCALE|ZONE)\W+{_SYSTEM}")
_COLUMNS = ("time_system", "time_scale", "timesystem", "timescale")


def system_of(sheet: Sheet) -> str:
    """UTC, unless the file has `Time [GPS]`, `Time system: GPS` above the table, or a column."""
    column = time_column(sheet)
    unit = sheet.unit(column).upper() if column else ""
    found = _IN_UNIT.search(unit) or _IN_TITLE.search(sheet.title.upper())
    words = {cell.upper() for name in filter(sheet.has, _COLUMNS) for cell in sheet.text(name)}
    words |= {found[1]} if found else set()
    stated = sorted({_OTHER_NAMES.get(word, word) for word in words if word[:1].isalpha()})
    if len(stated) > 1:
        raise UserError(
            f"{sheet.path} mixes the time systems {stated[0]} and {stated[1]}. Export it in one."
        )
    return stated[0] if stated else "UTC"


def typed_moment(text: str, time_s: np.ndarray, system: str) -> float:
    """A time that the user typed: on the clock of the stamps `time_s`, unless it has a zone."""
    moment_s = np.array(read_moment(text, time_s[0], time_s[-1]))
    return float(convert(moment_s, "UTC" if has_zone(text) else system, system, text))


def convert(time_s: np.ndarray, system: str, wanted: str, name: object) -> np.ndarray:
    """The stamps of the file `name`, as a clock in the `wanted` system shows them."""
    if system == wanted:
        return time_s
    if not {system, wanted} <= {"UTC", *_AHEAD_OF_TAI_S}:
        raise UserError(
            f"{name} is in the time system {system} and the attitudes are in {wanted}, which "
            "cannot be converted here. Export both in UTC, TAI, GPS or TT."
        )
    tai_s = time_s - _ahead_of_tai_s(system, time_s)
    roughly_s = tai_s + _ahead_of_tai_s(wanted, tai_s)
    return np.asarray(np.round(tai_s + _ahead_of_tai_s(wanted, roughly_s), 3))


def _ahead_of_tai_s(system: str, time_s: np.ndarray) -> np.ndarray | float:
    if system == "UTC":
        return -10.0 - np.searchsorted(_LEAPS_S, time_s, "right")
    return _AHEAD_OF_TAI_S[system]
