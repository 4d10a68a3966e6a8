"""Fly a file's controls open loop, to compare the simulator with another or with a record."""

from pathlib import Path

import numpy as np
import pandas as pd

from spacectl.config.schema import RunConfig
from spacectl.csv_input import Sheet, read_sheet
from spacectl.errors import UserError
from spacectl.physics.random import streams
from spacectl.tasks.task import build_task

MAX_ROWS = 200_000


def replay(path: str | Path, config: RunConfig) -> pd.DataFrame:
    """The file's table with every column that the task knows filled in by the simulation.

    The first row gives the state. Row k's control leads from row k - 1 to row k, unclipped, on the
    nominal vehicle, whether or not the episode would have ended. An optional control that has no
    column is zero.
    """
    task = build_task(config, 1, "test")
    if not task.state_names:
        raise UserError(f"task={config.task.name} cannot be started from a file. Name the task.")
    required = [control.name for control in task.controls if not control.optional]
    sheet = read_sheet(path, [*required, *task.state_names])
    if len(sheet.rows) > MAX_ROWS:
        raise UserError(f"{path} has over {MAX_ROWS:,} rows. Split it.")
    control_names = [control.name for control in task.controls if sheet.has(control.name)]
    controls = np.zeros((len(sheet.rows) - 1, len(task.controls)))
    for index, given in enumerate(task.controls):
        if given.name in control_names:
            controls[:, index] = sheet.numbers(given.name, slice(1, None))

    task.rng[:] = streams(1, "replay", config.seed)
    task.reset(np.arange(1))
    task.place({name: sheet.numbers(name, slice(1)).item() for name in task.state_names})
    names = [name for name in task.signals() if sheet.has(name) and name not in control_names]
    rows = []
    for control in (None, *controls):
        if control is not None:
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


def _as_read(sheet: Sheet, position: int) -> list[float] | list[int] | list[str]:
    """A column as numbers if it holds only numbers, else as its text."""
    cells = [row[position] for row in sheet.rows]
    if all(cell.isascii() and cell.isdigit() for cell in cells):
        return [int(cell) for cell in cells]
    try:
        return [sheet.number(cell, "", 0) for cell in cells]
    except UserError:
        return cells
