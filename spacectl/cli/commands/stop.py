"""Stop a sweep, running or queued, once its runs have saved checkpoints."""

import argparse
import sys

from spacectl.cli import sweeps


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sweeps.add_output(parser)
    parser.add_argument("--now", action="store_true", help="keep only the checkpoints so far")


def run(arguments: argparse.Namespace) -> None:
    from spacectl.orchestration.jobs.job import open_sweep, stop

    output = open_sweep(arguments.output)
    outcome = "Stopped." if stop(output, arguments.now) else "Nothing was running."
    hint = f" To continue: {output.command('resume')}" if output.has_work() else ""
    print(outcome + hint, file=sys.stderr)
