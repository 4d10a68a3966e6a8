"""Train and test controllers: one run, or a sweep.

  spacectl train task=docking output=runs/first
  spacectl train -m task=docking controller=baseline,rl 'seed=range(3)' output=runs/docking

Run again, it skips finished runs and continues the others. `spacectl list` shows the choices.
With launcher=ray or launcher=slurm it submits the sweep and waits for it.
"""

import argparse
import sys
from functools import partial
from typing import Any

from spacectl.cli import hydra_app, sweeps


def add_arguments(parser: argparse.ArgumentParser) -> None:
    hydra_app.add_arguments(parser)
    parser.add_argument("--dry-run", action="store_true", help="list the runs and start none")
    parser.add_argument(
        "--keep-stopped",
        action="store_true",
        help="for a system that retries: after `spacectl stop`, start nothing and exit with 0",
    )


def run(arguments: argparse.Namespace) -> int:
    return hydra_app.run(arguments, partial(_carry_out, arguments=arguments))


def _carry_out(plan: Any, arguments: argparse.Namespace) -> int:
    from spacectl.orchestration.planning.records import record_plan
    from spacectl.store.output import Output

    if arguments.dry_run:
        sweeps.print_plan(plan, arguments.format)
        return 0
    output = Output(plan.output)
    record = partial(record_plan, output, plan, sweeps.typed("train", arguments))
    if arguments.keep_stopped and output.stopped_by_user():
        print(f"It has been stopped. To continue: {output.command('resume')}", file=sys.stderr)
        return 0
    try:
        return sweeps.run_to_end(output, plan.first.launcher, record, arguments.format)
    except KeyboardInterrupt:
        if arguments.keep_stopped and output.stopped_by_user():
            return 0
        raise
