"""Score a sweep, a run, a policy folder, a shipped policy or `baseline` on the test cases.

spacectl evaluate docking randomization=ood episodes=200
spacectl evaluate baseline task=docking seed=1
spacectl evaluate reentry_residual randomization=ood controller.supervisor.enabled=true
spacectl evaluate baseline task=reentry --grid flap_bandwidth_radps=10:30:11
spacectl evaluate cubesat --case 17 --plot case.png
"""

import argparse
import math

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
        help="sweep a context parameter, also as NAME=V1,V2,...; give it twice for a map",
    )
    parser.add_argument(
        "--save", action="store_true", help="keep the grid in the run folder, for the report"
    )
    parser.add_argument("--case", type=int, metavar="N", help="only this test case, from 0")
    parser.add_argument(
        "--verification", action="store_true", help="N is a case of `verify`, not a test case"
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a context parameter of that case",
    )
    parser.add_argument("--plot", metavar="FILE", help="draw that case, as PNG, SVG or PDF")
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="save one row a case: CSV or Parquet"
    )
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> None:
    from spacectl.api import evaluate
    from spacectl.evaluation.envelope import parse_grid

    if arguments.save and not arguments.grid:
        raise UserError("--save keeps a grid. Add --grid, or leave --save out.")
    context = parse_grid(arguments.set)
    if not all(len(values) == 1 and math.isfinite(values[0]) for values in context.values()):
        raise UserError("--set takes one finite value: NAME=VALUE. To sweep several, use --grid.")
    table = evaluate(
        arguments.source,
        *arguments.overrides,
        config_dirs=arguments.config_dirs,
        grid=parse_grid(arguments.grid),
        save=arguments.save,
        case=arguments.case,
        verification=arguments.verification,
        context={name: values[0] for name, values in context.items()},
        plot=arguments.plot,
        output=arguments.output,
    )
    show = options.print_table if arguments.grid else options.print_runs
    show(table, arguments.format)
