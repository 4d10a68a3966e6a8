"""Upload run folders to Weights & Biases, adding only what it lacks.

spacectl sync runs/docking tracker.project=rendezvous
spacectl sync runs/docking --offline
"""

import argparse
import os
import sys

from spacectl.cli import sweeps


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sweeps.add_output(parser)
    parser.add_argument("overrides", nargs="*", metavar="tracker.KEY=VALUE")
    parser.add_argument("--offline", action="store_true", help="rewrite the files in DIR/wandb")


def run(arguments: argparse.Namespace) -> None:
    from spacectl.orchestration.tracking.sync import sync

    offline = arguments.offline or os.environ.get("WANDB_MODE") == "offline"
    mode = f"tracker.mode={'offline' if offline else 'online'}"
    for run_id in sync(arguments.output, [mode, *arguments.overrides]):
        print(f"{run_id} synced", file=sys.stderr)
