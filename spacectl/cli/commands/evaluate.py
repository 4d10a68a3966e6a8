"""Score a run folder, a policy folder, a shipped policy or `baseline` on the test cases.

spacectl evaluate docking randomization=ood episodes=200
spacectl evaluate baseline task=docking seed=1
"""

import argparse

from spacectl.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE")
    options.add_overrides(parser)
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> None:
    from spacectl.analysis.scoring import evaluate

    table = evaluate(arguments.source, *arguments.overrides, config_dirs=arguments.config_dirs)
    options.print_runs(table, arguments.format)
