"""Hand a sweep to a Ray cluster, to Slurm or to a background process, and return.

  spacectl submit task=docking 'seed=range(8)' output=/shared/docking launcher=slurm
  spacectl submit task=docking output=s3://lab/docking launcher=ray launcher.address=http://head:8265

It takes the overrides of `train`, and prints the job's id. See also status, logs, stop and resume.
"""

import argparse
import sys
from functools import partial
from typing import Any

from spacectl.cli import hydra_app, sweeps


def add_arguments(parser: argparse.ArgumentParser) -> None:
    hydra_app.add_arguments(parser)
    parser.add_argument("--dry-run", action="store_true", help="print the runs and the job script")


def run(arguments: argparse.Namespace) -> int:
    return hydra_app.run(arguments, partial(_carry_out, arguments=arguments))


def _carry_out(plan: Any, arguments: argparse.Namespace) -> int:
    from spacectl.orchestration.planning.records import record_plan
    from spacectl.store.output import Output

    output, launcher = Output(plan.output), plan.first.launcher
    if not arguments.dry_run:
        record = partial(record_plan, output, plan, sweeps.typed("submit", arguments))
        return sweeps.submit(output, launcher, record)
    sweeps.print_plan(plan, arguments.format)
    # CSV and JSON on stdout must stay readable by a program.
    stream = sys.stdout if arguments.format in ("table", "md") else sys.stderr
    print(f"\n{launcher.build(launcher, output).script().rstrip()}", file=stream)
    return 0
