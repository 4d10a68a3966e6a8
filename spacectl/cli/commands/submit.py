"""Hand a sweep to a Ray cluster, to Slurm or to a background process, and return.

  spacectl submit task=docking 'seed=range(8)' output=/shared/docking launcher=slurm
  spacectl submit task=docking output=s3://lab/docking launcher=ray launcher.address=http://head:8265

It takes the overrides of `train`, and prints the job's id. See also status, logs, stop and resume.
"""

import argparse
import sys
from functools import partial

from spacectl.cli import options, sweeps


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_overrides(parser)
    options.add_format(parser)
    parser.add_argument("-m", "--multirun", action="store_true", help="Hydra's flag; always on")
    parser.add_argument("--dry-run", action="store_true", help="print the runs and the job script")


def run(arguments: argparse.Namespace) -> int:
    from spacectl.config.compose import Composer
    from spacectl.config.grid import sweep_points
    from spacectl.orchestration.planning.plan import make_plan
    from spacectl.orchestration.planning.records import record_plan
    from spacectl.store.output import Output

    composer = Composer(arguments.config_dirs)
    plan = make_plan(composer, sweep_points(composer, arguments.overrides))
    output, launcher = Output(plan.output), plan.first.launcher
    if not arguments.dry_run:
        record = partial(record_plan, output, plan, sweeps.typed("submit", arguments))
        return sweeps.submit(output, launcher, record)
    sweeps.print_plan(plan, arguments.format)
    # CSV and JSON on stdout must stay readable by a program.
    stream = sys.stdout if arguments.format in ("table", "md") else sys.stderr
    print(f"\n{launcher.build(launcher, output).script().rstrip()}", file=stream)
    return 0
