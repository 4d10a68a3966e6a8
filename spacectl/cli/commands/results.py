"""Print one row a run, or with --by the interquartile means of groups of runs."""

import argparse

from spacectl.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folders", nargs="+", metavar="DIR")
    parser.add_argument("--by", nargs="+", metavar="KEY", help="columns, by commas or spaces")
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> None:
    from spacectl.analysis.compare import aggregate
    from spacectl.analysis.formats import with_intervals
    from spacectl.analysis.results import load_results

    table = load_results(*arguments.folders)
    if not arguments.by:
        options.print_runs(table, arguments.format)
        return
    table = aggregate(table, list(dict.fromkeys(",".join(arguments.by).split(","))))
    for_reading = arguments.format in ("table", "md")
    options.print_table(with_intervals(table) if for_reading else table, arguments.format)
