"""Write one figure for publication, as PDF, SVG or PNG.

spacectl plot runs/demo --view curves --metric success_rate -o curves.pdf
"""

import argparse
from pathlib import Path

from spacectl.cli import options
from spacectl.errors import UserError, suggest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_folders(parser)
    views = "intervals (default), curves, profiles, or the title of one of the task's plots"
    parser.add_argument("--view", default="intervals", help=views)
    parser.add_argument("--metric", help="default: return, unless the runs' rewards differ")
    parser.add_argument("--task", help="the one to draw, if the runs are of several")
    options.add_by(parser)
    parser.add_argument("-o", "--output", type=Path, help="default: VIEW.pdf in the first DIR")


def run(arguments: argparse.Namespace) -> None:
    from spacectl.assessment.results import load_results
    from spacectl.report.figures import write_figure

    by = options.by_keys(arguments)
    table = load_results(*arguments.folders, settings=by)
    if task := arguments.task:
        tasks = set(table["task"].dropna())
        if task not in tasks:
            raise UserError(f"No run is of task={task}. {suggest(task, tasks)}")
        table = table[table["task"] == task]
    usual = (name for name in table.attrs["metrics"] if name != "success_rate")
    metric = arguments.metric or next(usual, "success_rate")
    path = options.beside_runs(arguments, f"{arguments.view}.pdf")
    with options.writing(path):
        write_figure(table, arguments.view, metric, by, path)
    print(path)
