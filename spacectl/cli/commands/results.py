"""Print one row a run, or with --by the interquartile means of groups of runs."""

import argparse
import sys

from spacectl.cli import options
from spacectl.errors import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_folders(parser)
    options.add_by(parser)
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> None:
    from spacectl.assessment.results import load_results
    from spacectl.report.tables import aggregate
    from spacectl.support.formats import with_intervals

    by = options.by_keys(arguments)
    table = load_results(*arguments.folders, settings=by)
    if not by:
        options.print_runs(table, arguments.format, brief=sys.stdout.isatty())
        return
    table = aggregate(table, by)
    if "pooled" in table:
        for varying in dict.fromkeys(filter(None, table["pooled"])):
            warn(f"A group pools runs that differ in {varying}. Add that to --by to part them.")
    for_reading = arguments.format in ("table", "md")
    options.print_table(with_intervals(table) if for_reading else table, arguments.format)
