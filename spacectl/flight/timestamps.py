"""A column of time stamps, as Grafana writes them and as spreadsheets write them back."""

import re
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from spacectl.csv_input import Sheet
from spacectl.errors import UserError

DAY_S = 86400
EPOCH = date(1970, 1, 1)
_SPREADSHEET_EPOCH_S = (date(1899, 12, 30) - EPOCH).days * DAY_S
_STAMP = re.compile(
    r"(?P<date>.{0,40}?)[\sT,]*(?<![\d:])"
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(:(?P<second>[0-5]\d([.,]\d+)?))?\s*"
    r"((?P<half>[AP])\.?M\.?)?\s*(Z|UTC|GMT)?"
    r"((?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-./])\s?(\d\d?)\2\s?(\d{1,4})\.?")


def read_times(sheet: Sheet, column: str, date_order: str | None = None) -> np.ndarray:
    """Seconds since 1970, to the millisecond. A stamp without a zone counts as UTC."""
    cells = [cell.removeprefix("'") for cell in sheet.text(column)]
    if re.fullmatch(r"\d[\d.,]*([eE]\+?\d+)?", cells[0]):
        return _from_numbers(sheet, column)
    stamps = []
    for cell, line in zip(cells, sheet.lines, strict=True):
        stamp = _STAMP.fullmatch(cell)
        if not stamp or not stamp["date"] or int(stamp["hour"]) > 23:
            raise UserError(
                f"{sheet.where(column, line)}: '{cell}' is not a date with a time of day. "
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


def spell(time_s: float) -> str:
    return str(np.datetime64(round(1000 * time_s), "ms")).replace("T", " ").removesuffix(".000")


def _from_numbers(sheet: Sheet, column: str) -> np.ndarray:
    """Unix seconds or milliseconds, or a spreadsheet's days: whichever gives 1980 to 2100."""
    numbers = sheet.numbers(column)
    for times_s in (numbers, numbers / 1000, numbers * DAY_S + _SPREADSHEET_EPOCH_S):
        if times_s.min() > 10 * 365 * DAY_S and times_s.max() < 130 * 365 * DAY_S:
            return np.round(times_s, 3)
    raise UserError(
        f"{sheet.where(column, sheet.lines[0])}: the numbers in this column are neither Unix times "
        "nor a spreadsheet's dates. Write times as yyyy-mm-dd hh:mm:ss."
    )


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
            f"{sheet.where(column, sheet.lines[row])}: cannot read the date '{dates[row]}'. "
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
        if len(re.findall(r"\d+", text)) == 2 and re.search(r"[A-Za-z]{3}", text):  # 17 Dec 2025
            return int((pd.Timestamp(text).date() - EPOCH).days)
    except ValueError:
        pass
    return None
