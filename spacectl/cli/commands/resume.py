"""Continue a sweep's stopped, interrupted and failed runs from their checkpoints.

  spacectl resume runs/docking
  spacectl resume runs/docking launcher=slurm launcher.nodes=2

A sweep that `train` ran on this machine runs here again; any other is submitted again.
"""

import argparse
import sys

from spacectl.cli import options, sweeps


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sweeps.add_output(parser)
    options.add_overrides(parser)
    options.add_format(parser)
    parser.add_argument("--wait", action="store_true", help="follow a job, and print its table")


def run(arguments: argparse.Namespace) -> int:
    from spacectl.orchestration.jobs.job import open_sweep
    from spacectl.orchestration.planning.records import Resumption

    output = open_sweep(arguments.output)
    rest = Resumption(output, arguments.overrides, arguments.config_dirs)
    if not output.has_work():
        print(f"Every run has finished already: {output.command('results')}", file=sys.stderr)
        return 0
    launcher = rest.launcher()
    if arguments.wait or (launcher.name == "local" and output.plan()["command"][1] == "train"):
        return sweeps.run_to_end(output, launcher, rest.record, arguments.format)
    return sweeps.submit(output, launcher, rest.record)
