"""Simulate a CSV's controls open loop, and print it with the simulated states filled in.

  spacectl replay burns.csv task=docking --format csv

The first row gives the state, and row k holds the control that led to row k. Rows are one
step apart unless a time column says otherwise.
"""

import argparse

from spacectl.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    options.add_overrides(parser)
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> None:
    from spacectl.config.compose import Composer
    from spacectl.evaluation.replay import replay

    config = Composer(arguments.config_dirs).compose(arguments.overrides)
    options.print_table(replay(arguments.file, config), arguments.format)
