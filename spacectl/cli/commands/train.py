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

from spacectl.cli import options, sweeps


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_overrides(parser)
    options.add_format(parser)
    parser.add_argument("-m", "--multirun", action="store_true", help="Hydra's flag; always on")
    parser.add_argument("--dry-run", action="store_true", help="list the runs and start none")
    parser.add_argument(
        "--keep-stopped",
        action="store_true",
        help="for a system that retries: after `spacectl stop`, start nothing and exit with 0",
    )
    parser.add_argument("--cfg", "-c", choices=("job", "hydra", "all"), help="show the config")
    parser.add_argument("--resolve", action="store_true", help="with --cfg: resolve ${...}")
    parser.add_argument("--package", "-p", help="with --cfg: show this part only")
    parser.add_argument("--info", "-i", nargs="?", const="all", help="Hydra's diagnostics")


def run(arguments: argparse.Namespace) -> int:
    from spacectl.config.compose import Composer, plain_errors
    from spacectl.config.grid import sweep_points
    from spacectl.config.hydra_compat import run_app

    composer = Composer(arguments.config_dirs)
    flags = [f"--config-dir={folder}" for folder in composer.config_dirs]
    shown = [
        f"--{key}={value}"
        for key in ("cfg", "package", "info")
        if (value := getattr(arguments, key))
    ]
    overrides = [composer.for_hydra(text) for text in arguments.overrides]
    if shown:
        point = sweep_points(composer, arguments.overrides)[0]
        composer.compose(point)  # for its error messages
        overrides.append(composer.tuning_choice(point)[0])
    flags += shown + ["--resolve"] * arguments.resolve if shown else ["--multirun"]
    exit_codes = [0]

    def app(plan: Any) -> None:
        """The launcher plugin calls this once, with all of the sweep's runs."""
        exit_codes.append(_carry_out(plan, arguments))

    argv = ["spacectl train", *overrides, *flags]
    with plain_errors():
        run_app(app, argv)
    return exit_codes[-1]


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
