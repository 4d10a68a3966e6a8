"""A column of time stamps, as ground systems write them and as spreadsheets write them back."""

import re
from datetime import date
from functools import lru_cache

import numpy as np

from spacectl.errors import UserError, warn
from spacectl.readers.csv_input import Sheet, split_unit
from spacectl.readers.units import is_time_format, unit_key

DAY_S = 86400
EPOCH = date(1970, 1, 1)
_SPREADSHEET_EPOCH_S = (date(1899, 12, 30) - EPOCH).days * DAY_S
_STAMP = re.compile(
    r"(?P<date>.{0,40}?)[\sT,]*(?<![\d:])"
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(:(?P<second>[0-5]\d([.,]\d+)?))?\s*"
    r"((?P<half>[AP])\.?M\.?)?\s*(?P<utc>Z|UTC|GMT)?"
    r"((?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-./])\s?(\d\d?)\2\s?(\d{1,4})\.?")

_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})")
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?( ?(m?s|min|h))?")
_NAMES = (
    *("t_s", "time_s", "t_ms", "time_ms", "time", "t", "timestamp", "time_stamp"),
    *("utc", "time_utc", "datetime", "date_time", "epoch", "elapsed_s", "time_sec", "seconds"),
)
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}


def time_column(sheet: Sheet) -> str | None:
    return next(filter(sheet.has, _NAMES), None)


def is_time(cell: str) -> bool:
    """Whether a cell has the form of a stamp or of a number."""
    cell = cell.removeprefix("'")
    return bool(_NUMBER.fullmatch(cell) or _STAMP.fullmatch(cell))


def read_times(sheet: Sheet, column: str, date_order: str | None = None) -> np.ndarray:
    """Seconds since 1970, or since a start of the file's own. A stamp without a zone is UTC."""
    cells = [cell.removeprefix("'") for cell in sheet.text(column)]
    if _NUMBER.fullmatch(cells[0]):
        return _from_numbers(sheet, column)
    if sheet.has("date") and not any(stamp and stamp["date"] for stamp in map(_STAMP.match, cells)):
        cells = [f"{day} {clock}" for day, clock in zip(sheet.text("date"), cells, strict=True)]
    stamps = []
    for cell, line in zip(cells, sheet.lines, strict=True):
        stamp = _STAMP.fullmatch(cell)
        if not stamp or not stamp["date"] or int(stamp["hour"]) > 23:
            raise UserError(
                f"{sheet.where(column, line)}: {cell[:60]!r} is not a date with a time of day. "
                "Format the column as yyyy-mm-dd hh:mm:ss."
            )
        stamps.append(stamp)
    if not any(stamp["second"] for stamp in stamps):
        raise UserError(
            f"{sheet.where(column, sheet.lines[0])}: '{cells[0]}' has no seconds; spreadsheets "
            "drop them on saving. Export again, and format the column as yyyy-mm-dd hh:mm:ss."
        )
    days = _days(sheet, column, [stamp["date"] for stamp in stamps], date_order)
    return np.round(days * DAY_S + [_clock_s(stamp) for stamp in stamps], 3)


def read_moment(text: str, first_s: float, last_s: float) -> float:
    """A typed time. Without a date, it is on the day that puts it nearest to the given span."""
    stamp = _STAMP.fullmatch(text.strip())
    day = _day(stamp["date"], "ymd") if stamp and stamp["date"] else None
    if not stamp or (stamp["date"] and day is None) or int(stamp["hour"]) > 23:
        raise UserError(f"'{text}' is not a time. Write 20:46:21 or 2025-12-17T20:46:21.")
    clock_s = _clock_s(stamp)
    if day is None:
        if last_s - first_s >= DAY_S:
            raise UserError(f"The telemetry spans several days. Give '{text}' a date.")
        day = round(((first_s + last_s) / 2 - clock_s) / DAY_S)
    return round(day * DAY_S + clock_s, 3)


def has_zone(text: str) -> bool:
    stamp = _STAMP.fullmatch(text.strip())
    return bool(stamp and (stamp["utc"] or stamp["sign"]))


def spell(time_s: float) -> str:
    return str(np.datetime64(round(1000 * time_s), "ms")).replace("T", " ").removesuffix(".000")


def _from_numbers(sheet: Sheet, column: str) -> np.ndarray:
    """In the unit that the file gives, else in whichever usual one puts them in 1980 to 2100."""
    named = column.rpartition("_")[2]
    unit = named if named in _SECONDS else unit_key(sheet.unit(column))
    if unit in _SECONDS or any(split_unit(cell)[1] for cell in sheet.text(column)):
        times_s = sheet.quantities(column, _SECONDS | {"": _SECONDS.get(unit, 1.0)})
    else:
        times_s = numbers = sheet.as_written(column)
        unix = (numbers / per_second for per_second in (1, 1e3, 1e6, 1e9))
        # A spreadsheet counts days. With steps of over 0.005, they are more likely a day's seconds.
        are_days = np.median(np.abs(np.diff(numbers, append=numbers[-1]))) < 0.005
        days = [numbers.clip(-1e9, 1e9) * DAY_S + _SPREADSHEET_EPOCH_S] if are_days else []
        for dated_s in (*unix, *days):
            if dated_s.min() > 10 * 365 * DAY_S and dated_s.max() < 130 * 365 * DAY_S:
                return np.round(dated_s, 3)
        if unit and not is_time_format(sheet.unit(column)):
            raise UserError(
                f"{sheet.path} gives its times in {sheet.unit(column)[:30]!r}. Convert them to "
                "seconds, or write them as yyyy-mm-dd hh:mm:ss."
            )
        if column not in ("t", "time_sec", "seconds"):
            warn(f"{sheet.path} gives no unit for its times, so seconds are assumed.")
    if np.abs(times_s).max() > 200 * 365 * DAY_S:
        raise UserError(
            f"{sheet.where(column, sheet.lines[np.abs(times_s).argmax()])}: this is no time in "
            "seconds, Unix time or spreadsheet's date. Write times as yyyy-mm-dd hh:mm:ss."
        )
    return times_s


def _clock_s(stamp: re.Match[str]) -> float:
    hour = int(stamp["hour"])
    if stamp["half"]:
        hour = hour % 12 + 12 * (stamp["half"].upper() == "P")
    zone_minutes = 60 * int(stamp["zone_hours"] or 0) + int(stamp["zone_minutes"] or 0)
    minute = int(stamp["minute"]) + (zone_minutes if stamp["sign"] == "-" else -zone_minutes)
    return 3600 * hour + 60 * minute + float((stamp["second"] or "0").replace(",", "."))


def _days(sheet: Sheet, column: str, dates: list[str], date_order: str | None) -> np.ndarray:
    """Days since 1970. One order of day and month must fit the whole column, and only one."""
    orders = [date_order] if date_order else ["dmy"] if "." in dates[0] else ["dmy", "mdy"]
    readings = [[_day(text, order) for text in dates] for order in orders]
    whole = [days for days in readings if None not in days]
    if not whole:
        row = max(days.index(None) for days in readings)
        raise UserError(
            f"{sheet.where(column, sheet.lines[row])}: cannot read the date {dates[row]!r}. "
            "Write it as yyyy-mm-dd, or give the right --date-order."
        )
    if whole[0] != whole[-1]:
        raise UserError(
            f"{sheet.where(column, sheet.lines[0])}: in '{dates[0]}' the day or the month could "
            "come first. Add --date-order dmy or --date-order mdy."
        )
    return np.array(whole[0])


@lru_cache(maxsize=1024)
def _day(text: str, order: str) -> int | None:
    try:
        if numeric := _NUMERIC_DATE.fullmatch(text):
            letters = "ymd" if len(numeric[1]) == 4 else order
            part = dict(zip(letters, map(int, numeric.group(1, 3, 4)), strict=True))
            year = part["y"] + 2000 if part["y"] < 100 else part["y"]
            return (date(year, part["m"], part["d"]) - EPOCH).days
        if (ordinal := _DAY_OF_YEAR.fullmatch(text)) and 1 <= int(ordinal[2]) <= 366:
            return (date(int(ordinal[1]), 1, 1) - EPOCH).days + int(ordinal[2]) - 1
        if len(re.findall(r"\d+", text)) == 2 and re.search(r"[A-Za-z]{3}", text):  # 17 Dec 2025
            import pandas as pd  # slow to import, and few files need it

            return int((pd.Timestamp(text).date() - EPOCH).days)
    except (ValueError, OverflowError):
        pass
    return None
