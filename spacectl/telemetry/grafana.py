"""Read a folder of exports, one CSV a quantity, or a file of attitudes, into SI units."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from spacectl.errors import UserError, warn
from spacectl.readers import quaternion_names
from spacectl.readers.csv_input import Sheet, read_sheet, split_unit
from spacectl.readers.timestamps import spell
from spacectl.telemetry.attitude_file import read_attitudes
from spacectl.telemetry.plausibility import check_order, check_rates
from spacectl.telemetry.series import read_series
from spacectl.telemetry.target import errors_from
from spacectl.telemetry.time_systems import convert, system_of

MAX_FOLDER_DEPTH = 2
RPM = math.pi / 30
DEGREE = math.pi / 180
_TIME = "Time"
_AXES = ("X", "Y", "Z")
_FIELD_COLUMNS = [tuple(prefix + axis for axis in _AXES) for prefix in ("mag_", "B_", "B")]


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
    "attitude": Panel("Attitude quaternion", "quat", quaternion_names.COLUMNS, {"": 1.0}),
    "commands_radps2": Panel("RW CMDs", "cmd|command", _AXES, {"rpm/s": RPM, "rad/s²": 1.0}),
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
    # Set while `attitude` is not yet an error from a target.
    needs_target: bool = False
    time_system: str = "UTC"

    def __getitem__(self, quantity: str) -> np.ndarray:
        if quantity not in self.quantities:
            panel = PANELS[quantity]
            raise UserError(
                f"{self.name} lacks the file '{panel.title}....csv', with the columns "
                f"{', '.join((_TIME, *panel.columns))}. Put it in one folder with the others."
            )
        return self.quantities[quantity]

    def between(self, start_s: float, end_s: float) -> "Telemetry":
        rows = (self.time_s >= start_s) & (self.time_s <= end_s)
        quantities = {name: values[rows] for name, values in self.quantities.items()}
        return replace(self, time_s=self.time_s[rows], quantities=quantities)


def read_folders(
    root: str | Path,
    date_order: str | None = None,
    wheel_sign: str = "body",
    quaternion_order: str | None = None,
    target: str | None = None,
    target_rows: str | None = None,
) -> list[Telemetry]:
    """The record in `root`, or else those in the folders below it. A file holds attitudes alone."""
    root = Path(root)
    if not root.exists():
        raise UserError(f"{root} does not exist. Give a folder of exports, or a file of attitudes.")
    found = _folders(root, MAX_FOLDER_DEPTH) if root.is_dir() else {root: {"attitude": root}}
    records = []
    for folder, files in found.items():
        path, needs_target = files.get("attitude"), False
        attitudes = read_attitudes(path, date_order, quaternion_order) if path else None
        series = _read_panels(files, date_order, attitudes.time_system if attitudes else None)
        if path and attitudes:
            needs_target = not target and (attitudes.needs_target or path == root)
            if not needs_target:
                check_order(path, attitudes, are_errors=target in (None, "identity"))
            errors = attitudes.quaternions
            if target:
                errors = errors_from(target, attitudes, date_order, quaternion_order, target_rows)
            series["attitude"] = attitudes.time_s, errors
        record = replace(_join(str(folder), series), needs_target=needs_target)
        record.time_system = attitudes.time_system if attitudes else "UTC"
        if {"attitude", "rates_radps"} <= set(series) and not Path(target or "").is_file():
            check_rates(record.name, record.time_s, record["attitude"], record["rates_radps"])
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
        fits = ["attitude"] if path.suffix.casefold() == ".aem" else fits
        if fits and path.suffix.casefold() in (".csv", ".tsv", ".txt", ".aem"):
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
    files: dict[str, Path], date_order: str | None, system: str | None
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """All but the attitude, in one time `system`. The magnetic field may stand in any file."""
    series = {}
    for name, path in files.items():
        if name == "attitude":
            try:
                sheet = read_sheet(path, quaternion_names.COLUMNS, quaternion_names.SPELLINGS)
            except UserError:
                continue  # no such table, which `read_attitudes` reads or explains
        else:
            sheet = read_sheet(path, PANELS[name].columns)
        system = system or system_of(sheet)
        if name != "attitude":
            series[name] = _series(sheet, PANELS[name], PANELS[name].columns, date_order, system)
        for columns in _FIELD_COLUMNS:
            if "field_t" not in files and all(map(sheet.has, columns)):
                series["field_t"] = _series(sheet, PANELS["field_t"], columns, date_order, system)
    return series


def _series(
    sheet: Sheet, panel: Panel, columns: tuple[str, ...], date_order: str | None, system: str
) -> tuple[np.ndarray, np.ndarray]:
    usual = next(iter(panel.units))
    for column in columns:
        if not sheet.unit(column) and not any(split_unit(cell)[1] for cell in sheet.text(column)):
            warn(f"{sheet.path} gives no unit, so {usual} is assumed.")
    units = {**panel.units, "": panel.units[usual]}
    time_s, values = read_series(sheet, columns, units, date_order)
    return convert(time_s, system_of(sheet), system, sheet.path), values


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
