"""Find the manoeuvres in a record, and score each by the task's own settling rule."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from spacectl.errors import UserError, warn
from spacectl.readers.timestamps import spell
from spacectl.tasks.cubesat.config import SettlingRule
from spacectl.tasks.cubesat.settling import STATISTICS, score_manoeuvre
from spacectl.telemetry.attitudes import turns_rad
from spacectl.telemetry.grafana import DEGREE, Telemetry
from spacectl.telemetry.time_systems import typed_moment

# Rotation between two rows beyond what the rates explain. On InnoCube, resets give 65 degrees or
# more, and other rows 20 or less.
RESET_RAD = 30 * DEGREE
# A controller that commands nothing for this long has been switched off.
IDLE_S = 60.0
# A record has a gap where rows are further apart than that, and than so many of its usual steps.
GAP_STEPS = 10
# So many usual steps without a row are a dropout, if they are over half the settling rule's hold.
DROPOUT_STEPS = 3
_FIGURES = [f"{axis}_{name}_deg" for axis in "xyz" for name in STATISTICS]
COLUMNS = ["start", "steady_start", "settling_s", *_FIGURES, "end", "steady_s"]


@dataclass(frozen=True)
class Window:
    """Both ends are included. A given `steady_start_s` replaces the settling rule."""

    start_s: float
    end_s: float
    steady_start_s: float | None = None


def resets(record: Telemetry) -> np.ndarray:
    """The rows after which the attitude jumps, because operators have set a new error."""
    turned, step_s = np.linalg.norm(turns_rad(record["attitude"]), axis=1), np.diff(record.time_s)
    if "rates_radps" in record.quantities:
        speed = np.linalg.norm(record["rates_radps"], axis=1)
        before, after = speed[:-1], speed[1:]
    else:  # the speed over the steps before and after stands in for the gyro's
        speed = np.pad(turned / np.where(step_s > 0, step_s, np.inf), 1)
        before, after = speed[:-2], speed[2:]
    return np.flatnonzero(turned - step_s * np.maximum(before, after) > RESET_RAD)


def find_manoeuvres(record: Telemetry) -> list[Window]:
    """Each starts on the row before the controller's first command, or before a reset."""
    if "commands_radps2" not in record.quantities:
        return _stretches(record)
    time_s, jumps = record.time_s, resets(record)
    commanded = np.flatnonzero(record["commands_radps2"].any(axis=1))
    if not commanded.size:
        warn(f"{record.name}: the wheels are never commanded. Give --window START END.")
        return []
    idle = (np.diff(time_s[commanded]) > IDLE_S) & (np.diff(commanded) > 1)
    windows = []
    for experiment in np.split(commanded, np.flatnonzero(idle) + 1):
        first, last = experiment[0], experiment[-1]
        if last - 1 in jumps and last < len(time_s) - 1:  # shutdown; the last command lingers
            last -= 1
        starts = list(jumps[(jumps >= first) & (jumps < last)])
        if first > 0:
            starts.insert(0, first - 1)
        else:
            warn(
                f"{record.name} begins during a manoeuvre, which is left out. "
                "To score it, give --window START END."
            )
        ends = [*starts[1:], last]
        windows += [Window(time_s[a], time_s[b]) for a, b in zip(starts, ends, strict=False)]
    return windows


def rows_after_gaps(record: Telemetry) -> np.ndarray:
    step_s = np.diff(record.time_s)
    gap_s = max(IDLE_S, GAP_STEPS * np.median(step_s)) if step_s.size else IDLE_S
    return np.flatnonzero(step_s > gap_s) + 1


def _stretches(record: Telemetry) -> list[Window]:
    warn(
        f"{record.name} has no wheel commands to find manoeuvres by, so each stretch of rows "
        "without a gap counts as one. To choose others, give --window START END."
    )
    stretches = np.split(record.time_s, rows_after_gaps(record))
    return [Window(time_s[0], time_s[-1]) for time_s in stretches]


def read_window(record: Telemetry, texts: list[str]) -> Window:
    """From a typed start and end, or start, steady start and end."""
    span = record.time_s[0], record.time_s[-1]
    start_s, *steady_s, end_s = moments = [
        typed_moment(text, record.time_s, record.time_system) for text in texts
    ]
    if moments != sorted(moments):
        raise UserError(f"The window {' '.join(texts)} runs backwards. Give its times in order.")
    if not record.between(moments[-2], end_s).time_s.size:
        raise UserError(
            f"There are no rows from {spell(moments[-2])} to {spell(end_s)}. "
            f"The telemetry runs from {spell(span[0])} to {spell(span[1])}."
        )
    return Window(start_s, end_s, *steady_s)


def score(record: Telemetry, window: Window, rule: SettlingRule) -> dict[str, Any]:
    """One row of COLUMNS. The steady state's cells are empty if there is none."""
    given_s = window.steady_start_s
    part = record.between(window.start_s if given_s is None else given_s, window.end_s)
    band_deg, hold_s = (rule.band_deg, rule.hold_s) if given_s is None else (math.inf, 0.0)
    figures = _score_seen(part, window.start_s, band_deg, hold_s)
    settling_s = figures["steady_start_s"] if given_s is None else given_s - window.start_s
    return {
        "start": spell(window.start_s),
        "steady_start": None if math.isnan(settling_s) else spell(window.start_s + settling_s),
        "settling_s": round(settling_s, 3),
        **{name: figures[name] for name in _FIGURES},
        "end": spell(window.end_s),
        "steady_s": round(window.end_s - window.start_s - settling_s, 3),
    }


def _score_seen(
    part: Telemetry, start_s: float, band_deg: float, hold_s: float
) -> dict[str, float]:
    """A hold starts again after a dropout, in which the error may have left the band unseen."""
    elapsed_s = np.round(part.time_s - start_s, 3)
    figures = score_manoeuvre(elapsed_s, part["attitude"], band_deg, hold_s)
    step_s = np.diff(elapsed_s)
    usual_s = np.median(step_s[step_s > 0]) if step_s.any() else 0.0
    for row in np.flatnonzero(step_s > max(hold_s / 2, DROPOUT_STEPS * usual_s)):
        if 0 <= elapsed_s[row] - figures["steady_start_s"] < hold_s:
            warn(
                f"{part.name} has no rows for {step_s[row]:g} s after {spell(part.time_s[row])}, "
                "so the settling rule's hold starts again after them."
            )
            rest = slice(row + 1, None)
            figures = score_manoeuvre(elapsed_s[rest], part["attitude"][rest], band_deg, hold_s)
    return figures
