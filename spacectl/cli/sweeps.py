"""What the commands that start a sweep have in common."""

import argparse
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from spacectl.cli import options

if TYPE_CHECKING:
    import pandas as pd

    from spacectl.config.schema import LauncherConfig
    from spacectl.orchestration.planning.plan import Plan
    from spacectl.store.output import Output


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", metavar="DIR", help="a sweep's output: a folder or s3://...")


def typed(command: str, arguments: argparse.Namespace) -> list[str]:
    folders = [f"--config-dir={folder}" for folder in arguments.config_dirs]
    return ["spacectl", command, *folders, *arguments.overrides]


def print_plan(plan: "Plan", style: str) -> None:
    """What --dry-run shows. The tuned values go to stderr, so that a table stays readable."""
    from spacectl.orchestration.sweep import planned_table, tuning_notes

    options.print_runs(planned_table(plan), style)
    for note in tuning_notes(plan):
        print(f"\n{note}", file=sys.stderr)


def run_to_end(
    output: "Output", launcher: "LauncherConfig", record: Callable[[bool], None], style: str
) -> int:
    from spacectl.orchestration.jobs.start import start
    from spacectl.orchestration.sweep import best_found, table_of

    try:
        start(output, launcher, record, wait=True)
    except KeyboardInterrupt:
        print(f"Stopped. To continue: {output.command('resume')}", file=sys.stderr)
        raise
    table = table_of(output)
    options.print_runs(table, style, brief=True)
    for line in best_found(output):
        print(line, file=sys.stderr)
    _print_verdict(table, style)
    return int(output.has_work())


def _print_verdict(table: "pd.DataFrame", style: str) -> None:
    from spacectl.assessment.compare.studies import StoredRun, studies_of, with_rivals
    from spacectl.assessment.compare.wording import closing_lines
    from spacectl.store.run_folder import RunFolder

    own = [RunFolder(path) for path in table.attrs["folders"]]
    runs = [StoredRun(run) for run in with_rivals(own)]
    options.print_verdict(closing_lines(studies_of(runs)), style)


def submit(output: "Output", launcher: "LauncherConfig", record: Callable[[bool], None]) -> int:
    from spacectl.orchestration.jobs.start import start

    if job := start(output, launcher, record, wait=False):
        print(job.id)
        hints = [output.command("status"), f"{output.command('logs')} --follow"]
        print("To watch it:", *hints, sep="\n  ", file=sys.stderr)
    else:
        print(f"Every run has finished already: {output.command('results')}", file=sys.stderr)
    return 0
