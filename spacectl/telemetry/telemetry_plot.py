"""Attitude, commands, wheel speeds and rates over time: flight, and beside it the simulation."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from spacectl.readers.timestamps import spell
from spacectl.report.figures import save_figure
from spacectl.tasks.cubesat.settling import error_angles_deg
from spacectl.telemetry.grafana import DEGREE, RPM, Telemetry
from spacectl.telemetry.manoeuvres import Window, rows_after_gaps

_COLOURS = {"X": "#0072B2", "Y": "#E69F00", "Z": "#009E73"}
_CLOSE_UP_BANDS = 3
# Manoeuvres that span less than this share of a record are shown without the rest of it.
_SMALL_SHARE = 0.1


def plot_telemetry(
    path: Path,
    columns: Mapping[str, Sequence[Telemetry]],
    windows: Sequence[Window],
    settling_s: Mapping[str, Sequence[float]],
    band_deg: float,
) -> None:
    """A column for each title. `settling_s` has, for each title, a time for each window."""
    title, (flight, *_) = next(iter(columns.items()))
    first_s = min((window.start_s for window in windows), default=0.0)
    last_s = max((window.end_s for window in windows), default=0.0)
    if 0 < last_s - first_s < _SMALL_SHARE * np.ptp(flight.time_s):
        flight = flight.between(first_s, last_s)
        columns = {**columns, title: [flight]}
    origin_s, rows = flight.time_s[0], len(_curves(flight))
    figure = Figure(figsize=(3 + 5.5 * len(columns), 1.5 + 1.7 * rows), layout="constrained")
    grid = figure.subplots(rows, len(columns), sharex=True, sharey="row", squeeze=False)
    for panels, (title, records) in zip(grid.T, columns.items(), strict=True):
        for record in records:
            _draw(panels, record, origin_s)
        for window, took_s in zip(windows, settling_s[title], strict=True):
            start_s = window.start_s - origin_s
            for panel in panels:
                panel.axvline(start_s, color="0.4", linewidth=0.7, label="Start")
                if not np.isnan(took_s):
                    span = start_s + took_s, window.end_s - origin_s
                    panel.axvspan(*span, color="0.9", zorder=0, label="Steady state")
        for edge_deg in (-band_deg, band_deg):
            panels[1].axhline(edge_deg, color="0.4", linewidth=0.7, linestyle=":")
        panels[1].set_ylim(-_CLOSE_UP_BANDS * band_deg, _CLOSE_UP_BANDS * band_deg)
        panels[0].set_title(title, parse_math=False)
        panels[-1].set_xlabel(f"Time since {spell(origin_s)} (s)")
    for panel in grid.flat:
        panel.label_outer()
    entries = {
        label: handle
        for panel in grid.flat
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=5, frameon=False)
    save_figure(figure, path, dpi=130)


def _curves(record: Telemetry) -> dict[str, np.ndarray]:
    """By axis label, what the record holds."""
    angles_deg = error_angles_deg(np.ascontiguousarray(record["attitude"]))
    curves = {"Attitude error (deg)": angles_deg, "Close-up (deg)": angles_deg}
    for label, name, factor in (
        ("Wheel command (rpm/s)", "commands_radps2", record.wheel_sign / RPM),
        ("Wheel speed (rpm)", "wheels_radps", record.wheel_sign / RPM),
        ("Body rate (deg/s)", "rates_radps", 1 / DEGREE),
    ):
        if name in record.quantities:
            curves[label] = factor * record[name]
    return curves


def _draw(panels: Sequence[Axes], record: Telemetry, origin_s: float) -> None:
    gaps = rows_after_gaps(record)  # a NaN there breaks the lines
    time_s = np.insert(record.time_s - origin_s, gaps, np.nan)
    for panel, (label, values) in zip(panels, _curves(record).items(), strict=True):
        panel.set_ylabel(label)
        columns = np.insert(values, gaps, np.nan, axis=0).T
        for (axis, colour), column in zip(_COLOURS.items(), columns, strict=True):
            panel.plot(time_s, column, color=colour, linewidth=1, label=axis)
