"""Read a folder of Grafana panel exports, one CSV a quantity, into one record in SI units."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from spacectl.csv_input import Sheet, read_sheet, split_unit
from spacectl.errors import UserError, warn
from spacectl.flight.timestamps import read_times, spell

MAX_ROWS = 200_000
MAX_FOLDER_DEPTH = 2
RPM = math.pi / 30
DEGREE = math.pi / 180
_TIME = "Time"
_AXES = ("X", "Y", "Z")
_FIELD_COLUMNS = [tuple(prefix + axis for axis in _AXES) for prefix in ("mag_", "B_", "B")]
_NO_VALUE = {"", "null", "undefined", "nan", "n/a", "#n/a"}


@dataclass(frozen=True)
class Panel:
    title: str
    # Searched for in a file's name.
    pattern: str
    columns: tuple[str, ...]
    # Factors to SI. The first unit is assumed for bare numbers.
    units: Mapping[str, float]


# A file is the first panel that its name fits, so "Wheel rates" is not taken for body rates.
PANELS = {
    "attitude": Panel("Attitude quaternion", "quat", ("q0", "q1", "q2", "q3"), {"": 1.0}),
    "commands_radps2": Panel("RW CMDs", "cmd|command", _AXES, {"rpm/s": RPM}),
    "wheels_radps": Panel("RW Speeds", r"speed|wheel|\brw", _AXES, {"rpm": RPM, "rad/s": 1.0}),
    "rates_radps": Panel(
        "Rates", r"\brate|gyro", _AXES, {"°/s": DEGREE, "deg/s": DEGREE, "rad/s": 1.0}
    ),
    "field_t": Panel(
        "Magnetometer",
        r"magnetom|magnetic|\bmag\b",
        _AXES,
        {"µT": 1e-6, "uT": 1e-6, "nT": 1e-9, "mT": 1e-3, "T": 1.0, "G": 1e-4, "mG": 1e-7},
    ),
}


@dataclass
class Telemetry:
    """One row a stamp, in time order, duplicates kept. A quantity without a file is absent.

    Wheel speeds and commands have the simulator's sign: positive about the body's own axes.
    """

    name: str
    time_s: np.ndarray
    quantities: dict[str, np.ndarray]
    # Times this, they have the files' sign again.
    wheel_sign: float = 1.0

    def __getitem__(self, quantity: str) -> np.ndarray:
        if quantity not in self.quantities:
            panel = PANELS[quantity]
            raise UserError(
                f"{self.name} lacks the file '{panel.title}....csv', with the columns "
                f"{', '.join((_TIME, *panel.columns))}. Export that panel too."
            )
        return self.quantities[quantity]

    def between(self, start_s: float, end_s: float) -> "Telemetry":
        rows = (self.time_s >= start_s) & (self.time_s <= end_s)
        quantities = {name: values[rows] for name, values in self.quantities.items()}
        return replace(self, time_s=self.time_s[rows], quantities=quantities)


def read_folders(
    root: str | Path, date_order: str | None = None, wheel_sign: str = "body"
) -> list[Telemetry]:
    """The record in `root`, or else those in the folders below it."""
    root = Path(root)
    if not root.is_dir():
        raise UserError(f"{root} is not a folder. Give the folder that holds the CSV exports.")
    records = []
    for folder, files in _folders(root, MAX_FOLDER_DEPTH).items():
        record = _join(str(folder), _read_panels(files, date_order))
        record.wheel_sign = -1.0 if wheel_sign == "body" else 1.0
        for quantity in {"commands_radps2", "wheels_radps"} & set(record.quantities):
            record.quantities[quantity] *= record.wheel_sign
        records.append(record)
    if not records:
        titles = ", ".join(f"'{panel.title}'" for panel in PANELS.values())
        raise UserError(f"{root} holds no telemetry. Its CSV files' names must hold: {titles}.")
    return records


def _folders(folder: Path, depth: int) -> dict[Path, dict[str, Path]]:
    # Hidden files and lock files are left by macOS and by an open spreadsheet.
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    files: dict[str, Path] = {}
    for path in entries:
        words = path.stem.casefold().replace("_", " ")
        fits = [name for name, panel in PANELS.items() if re.search(panel.pattern, words)]
        if fits and path.suffix.casefold() in (".csv", ".tsv", ".txt"):
            if fits[0] in files:
                raise UserError(
                    f"{folder} has two files for '{PANELS[fits[0]].title}': "
                    f"{files[fits[0]].name} and {path.name}. Move one away."
                )
            files[fits[0]] = path
    if files:
        return {folder: files}
    below = [_folders(path, depth - 1) for path in entries if depth and path.is_dir()]
    return {path: found for folders in below for path, found in folders.items()}


def _read_panels(
    files: dict[str, Path], date_order: str | None
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    series = {}
    for name, path in files.items():
        panel = PANELS[name]
        sheet = read_sheet(path, [_TIME, *panel.columns])
        if len(sheet.rows) > MAX_ROWS:
            raise UserError(f"{path} has over {MAX_ROWS:,} rows. Export a shorter time range.")
        series[name] = _series(sheet, panel, panel.columns, date_order)
        for columns in _FIELD_COLUMNS:
            if "field_t" not in files and all(map(sheet.has, columns)):
                series["field_t"] = _series(sheet, PANELS["field_t"], columns, date_order)
    return series


def _series(
    sheet: Sheet, panel: Panel, columns: tuple[str, ...], date_order: str | None
) -> tuple[np.ndarray, np.ndarray]:
    """The times and values of the rows that have every column, in time order."""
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
        rows, lines = [sheet.rows[i] for i in whole], [sheet.lines[i] for i in whole]
        sheet = Sheet(sheet.path, sheet.header, rows, lines, sheet.separator)

    usual = next(iter(panel.units))
    if usual and not split_unit(sheet.text(columns[0])[0])[1]:
        warn(f"{sheet.path} gives no unit, so {usual} is assumed.")
    units = {**panel.units, "": panel.units[usual]}
    values = np.column_stack([sheet.quantities(column, units) for column in columns])
    if panel is PANELS["attitude"]:
        values = _unit_quaternions(sheet, values)

    time_s = read_times(sheet, _TIME, date_order)
    if len(time_s) > 1 and 2 * len(np.unique(time_s)) < len(np.unique(values, axis=0)):
        raise UserError(
            f"{sheet.path}: most rows share their time with others, so the stamps have lost "
            "digits. Export again, and format the column as yyyy-mm-dd hh:mm:ss.000."
        )
    order = np.argsort(time_s, kind="stable")
    return time_s[order], values[order]


def _unit_quaternions(sheet: Sheet, values: np.ndarray) -> np.ndarray:
    norms = np.linalg.norm(values, axis=1)
    worst = np.abs(norms - 1).argmax()
    if abs(norms[worst] - 1) > 0.02:  # three printed digits explain 0.001
        raise UserError(
            f"{sheet.path}, line {sheet.lines[worst]}: the quaternion's length is "
            f"{norms[worst]:.4g}, not 1. Check the row, and that a spreadsheet has not taken "
            "decimal points for thousands separators."
        )
    return values / norms[:, None]


def _join(name: str, series: dict[str, tuple[np.ndarray, np.ndarray]]) -> Telemetry:
    """All quantities on the stamps of the attitude, over the time that every file covers."""
    stamps = next(series[quantity][0] for quantity in PANELS if quantity in series)
    if all(np.array_equal(time_s, stamps) for time_s, _ in series.values()):
        return Telemetry(name, stamps, {key: values for key, (_, values) in series.items()})

    first = max(time_s[0] for time_s, _ in series.values())
    last = min(time_s[-1] for time_s, _ in series.values())
    covered = (stamps >= first) & (stamps <= last)
    if not covered.any():
        spans = (
            f"{PANELS[key].title} {spell(time_s[0])} to {spell(time_s[-1])}"
            for key, (time_s, _) in series.items()
        )
        raise UserError(
            f"The files in {name} share no time: {'; '.join(spans)}. Export one range in one zone."
        )
    warn(
        f"The files in {name} differ in their stamps. They are interpolated onto common ones, "
        f"from {spell(first)} to {spell(last)}."
    )
    quantities = {}
    for key, (time_s, values) in series.items():
        if np.array_equal(time_s, stamps):
            quantities[key] = values[covered]
        elif key == "commands_radps2":  # a command holds until the next
            quantities[key] = values[np.searchsorted(time_s, stamps[covered], "right") - 1]
        else:
            columns = [np.interp(stamps[covered], time_s, column) for column in values.T]
            quantities[key] = np.column_stack(columns)
    return Telemetry(name, stamps[covered], quantities)
