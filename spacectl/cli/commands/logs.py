"""Print a sweep's log: each run's progress, warnings and end."""

import argparse
import sys

from spacectl.cli import sweeps


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sweeps.add_output(parser)
    parser.add_argument("-f", "--follow", action="store_true", help="go on until the sweep ends")
    parser.add_argument("--ray", action="store_true", help="Ray's log, with what the runs print")


def run(arguments: argparse.Namespace) -> None:
    from spacectl.orchestration.jobs.job import activity, log_text, open_sweep

    output = open_sweep(arguments.output)
    for text in log_text(output, output.ray_log if arguments.ray else output.log, arguments.follow):
        print(text, end="", flush=True)
    # A job that failed before it could write a log has its reason here.
    print(activity(output).text, file=sys.stderr)
