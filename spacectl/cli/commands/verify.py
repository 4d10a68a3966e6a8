"""Check requirements by Monte Carlo, and find what drives the failures.

spacectl verify mars_engine_failure --require 'miss_m<=5' -o review
spacectl verify runs/slews avionics=realistic episodes=10000 --search
spacectl verify cases.csv --require 'apogee>=2000' --probability 0.95

The exit code is 0 if every requirement is met, and otherwise 1.
"""

import argparse
import math
import os
import sys

from spacectl.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "words",
        nargs="+",
        metavar="SOURCE",
        help="a sweep, a run, a policy, `baseline`, or a table of finished cases; then any "
        "KEY=VALUE overrides",
    )
    parser.add_argument(
        "--require",
        action="append",
        default=[],
        metavar="EXPR",
        help="`success`, 'COLUMN<=NUMBER' (also <, >=, >), or a YAML file; default: the task's",
    )
    parser.add_argument(
        "--probability", type=float, metavar="P", help="the share that must pass (0.99865)"
    )
    parser.add_argument("--confidence", type=float, metavar="C", help="of the bounds (0.9)")
    parser.add_argument("--search", action="store_true", help="also look for the worst case")
    parser.add_argument(
        "--inputs", default="", metavar="A,B", help="the columns of a table that may be drivers"
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        help="for the report and the cases; default: `verification` in a sweep's or run's folder",
    )
    options.add_config_dir(parser)
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> int:
    from spacectl.api import verify
    from spacectl.assessment.verify.saving import REPORT
    from spacectl.assessment.verify.wording import percent

    output = arguments.output or options.assessment_folder(arguments.words[0], "verification")
    with options.resumable(output):
        table = verify(
            *arguments.words,
            require=arguments.require,
            probability=arguments.probability,
            confidence=arguments.confidence,
            search=arguments.search,
            inputs=[name.strip() for name in arguments.inputs.split(",") if name.strip()],
            output=output,
            config_dirs=arguments.config_dirs,
        )
    shown = table
    if arguments.format in ("table", "md"):
        shown = table.loc[:, :"top_driver"]
        shown["probability_low"] = [percent(low, math.floor) for low in table["probability_low"]]
    options.print_table(shown, arguments.format)
    sys.stdout.flush()
    ending = f"Report: {os.path.join(output, REPORT)}" if output else "For a report, add -o DIR."
    print(f"\n{table.attrs['summary']}\n\n{ending}", file=sys.stderr)
    return int((table["verdict"] != "met").any())
