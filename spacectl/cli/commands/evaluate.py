"""Score a run folder, a policy folder, a shipped policy or `baseline` on the test cases.

spacectl evaluate docking randomization=ood episodes=200
spacectl evaluate baseline task=docking seed=1
spacectl evaluate reentry_residual randomization=ood controller.supervisor.enabled=true
spacectl evaluate baseline task=reentry --grid flap_bandwidth_radps=10:30:11
"""

import argparse

from spacectl.cli import options
from spacectl.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE")
    options.add_overrides(parser)
    parser.add_argument(
        "--grid",
        action="append",
        default=[],
        metavar="NAME=LOW:HIGH:POINTS",
        help="sweep a context parameter, also as NAME=V1,V2,...; give it twice for a map. "
        "SOURCE may then be a whole sweep's folder",
    )
    parser.add_argument(
        "--save", action="store_true", help="keep the grid in the run folder, for the report"
    )
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> None:
    from spacectl.analysis.scoring import evaluate
    from spacectl.evaluation.envelope import parse_grid

    if arguments.save and not arguments.grid:
        raise UserError("--save keeps a grid. Add --grid, or leave --save out.")
    table = evaluate(
        arguments.source,
        *arguments.overrides,
        config_dirs=arguments.config_dirs,
        grid=parse_grid(arguments.grid),
        save=arguments.save,
    )
    show = options.print_table if arguments.grid else options.print_runs
    show(table, arguments.format)
