"""Print one row a run, or with --by the interquartile means of groups of runs."""

import argparse

from spacectl.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_folders(parser)
    options.add_by(parser)
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> None:
    from spacectl.analysis.compare import aggregate
    from spacectl.analysis.formats import with_intervals
    from spacectl.analysis.results import load_results

    by = options.by_keys(arguments)
    table = load_results(*arguments.folders, settings=by)
    if not by:
        options.print_runs(table, arguments.format)
        return
    table = aggregate(table, by)
    for_reading = arguments.format in ("table", "md")
    options.print_table(with_intervals(table) if for_reading else table, arguments.format)
