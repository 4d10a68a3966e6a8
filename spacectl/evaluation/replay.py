"""Simulate a file's controls open loop, to compare the simulator with another or with a record."""

from pathlib import Path

import numpy as np
import pandas as pd

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, warn
from spacectl.physics.random import streams
from spacectl.readers import quaternion_names
from spacectl.readers.csv_input import Sheet, read_sheet
from spacectl.readers.timestamps import read_times, time_column
from spacectl.tasks.task import Task, build_task

MAX_STEPS = 200_000
# Of a step: how far a printed time may be from the step's own.
_TIME_TOLERANCE = 0.1


def replay(path: str | Path, config: RunConfig) -> pd.DataFrame:
    """The file's table with every column that the task knows filled in by the simulation.

    The first row gives the state. Row k's control leads from row k - 1 to row k, unclipped, on the
    nominal vehicle, whether or not the episode would have ended. Rows are a step apart unless the
    file has times. An optional control that has no column is zero.
    """
    task = build_task(config, 1, "test")
    if not task.state_names:
        raise UserError(f"task={config.task.name} cannot be started from a file. Name the task.")
    required = [control.name for control in task.controls if not control.optional]
    has_quaternion = set(quaternion_names.COLUMNS) <= set(task.state_names)
    spellings = quaternion_names.SPELLINGS if has_quaternion else ()
    sheet = read_sheet(path, [*required, *task.state_names], spellings)
    if "q4" in sheet.spelling.values():
        warn(f"{path}: q4 is taken as the scalar. If q1 is, name the columns q0 to q3.")
    steps = _steps_between_rows(sheet, task.dt_s)
    controls = _controls(sheet, task)

    task.rng[:] = streams(1, "replay", config.seed)
    task.reset(np.arange(1))
    task.place(_start(sheet, task))
    every_control = [control.name for control in task.controls]
    control_names = [name for name in every_control if sheet.has(name)]
    names = [name for name in task.signals() if sheet.has(name) and name not in control_names]
    if others := sheet.unused([*names, "step", time_column(sheet) or "step"], every_control):
        warn(f"{path}: the column(s) {', '.join(others)} are copied, not simulated.")
    rows = []
    for control, count in zip(controls, (0, *steps), strict=True):
        for _ in range(count):
            task.steps += 1
            task.step(control[None].copy())
        signals = task.signals()
        rows.append([signals[name][0] for name in names])

    table = pd.DataFrame({i: _as_read(sheet, i) for i in range(len(sheet.header))})
    header = list(sheet.header)
    for name, column in zip(names, zip(*rows, strict=True), strict=True):
        table[sheet.position(name)] = column
    for name in (*control_names, *names):
        header[sheet.position(name)] = name
    return table.set_axis(header, axis=1)


def _steps_between_rows(sheet: Sheet, dt_s: float) -> np.ndarray:
    column = time_column(sheet)
    if column and any(sheet.text(column)[1:]):
        times_s = read_times(sheet, column)
    elif sheet.has("step") and any(sheet.text("step")[1:]):
        column, times_s = "step", sheet.numbers("step") * dt_s
    else:
        column, times_s = "", np.arange(len(sheet.rows)) * dt_s
    elapsed = (times_s - times_s[0]) / dt_s
    steps = np.diff(np.rint(elapsed))
    wrong = (steps < 1) | (np.abs(elapsed - np.rint(elapsed)) > _TIME_TOLERANCE)[1:]
    if wrong.any():
        row = wrong.argmax() + 1
        raise UserError(
            f"{sheet.where(column, sheet.lines[row])}: this row comes "
            f"{times_s[row] - times_s[row - 1]:.6g} s after the one before, but the task steps by "
            f"{dt_s:.6g} s. Give rows in time order and whole steps apart, or change the step."
        )
    if steps.sum() >= MAX_STEPS:
        raise UserError(f"{sheet.path} spans over {MAX_STEPS:,} steps of {dt_s:g} s. Split it.")
    if (steps > 1).any():
        warn(
            f"{sheet.path} has rows up to {steps.max() * dt_s:g} s apart, and the task steps by "
            f"{dt_s:g} s. A row's control is applied in every step since the row before."
        )
    return steps.astype(int)


def _controls(sheet: Sheet, task: Task) -> np.ndarray:
    """A row for each of the file's. The first is not used."""
    controls = np.zeros((len(sheet.rows), len(task.controls)))
    for values, control in zip(controls[1:].T, task.controls, strict=True):
        if sheet.has(control.name):
            values[:] = sheet.numbers(control.name, slice(1, None))
        slack = 1e-3 * (control.high - control.low)
        beyond = values[(values < control.low - slack) | (values > control.high + slack)]
        if beyond.size:
            warn(
                f"{sheet.path}: {control.name} reaches {max(beyond, key=abs):g}, beyond the limits "
                f"{control.low:g} to {control.high:g}, and is applied as it is. Check its unit."
            )
    return controls


def _start(sheet: Sheet, task: Task) -> dict[str, float]:
    state = {name: sheet.numbers(name, slice(1)).item() for name in task.state_names}
    for name, value in state.items():
        if name.endswith("_rad") and abs(value) > 2.02 * np.pi:
            warn(f"{sheet.path}: {name} starts at {value:g}, over a full turn. Is it in degrees?")
    return state


def _as_read(sheet: Sheet, position: int) -> list[float] | list[int] | list[str]:
    """A column as numbers if it holds only numbers, else as its text."""
    cells = [row[position] for row in sheet.rows]
    if all(cell.isascii() and cell.isdigit() for cell in cells):
        return [int(cell) for cell in cells]
    try:
        return [sheet.number(cell, "", 0) for cell in cells]
    except UserError:
        return cells
