"""Go from a vehicle and a law to a design review and verified flight code.

  spacectl study study.yaml -o review
  spacectl study study.yaml -o review seeds=5 launcher=slurm

It tunes the law, trains a hybrid and a network, recommends one, and verifies that one's C. Run
again, it redoes only what has changed. The exit code is 0 if a controller meets everything, and
otherwise 1.
"""

import argparse
import math
import os
import sys
from typing import TYPE_CHECKING

from spacectl.cli import options

if TYPE_CHECKING:
    import pandas as pd


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the study, as `new-task` writes one")
    parser.add_argument(
        "overrides", nargs="*", metavar="KEY=VALUE", help="the file's keys, or Hydra overrides"
    )
    parser.add_argument("-o", "--output", default="review", metavar="DIR", help="default: review")
    parser.add_argument(
        "--dry-run", action="store_true", help="check the input, and list the stages and their cost"
    )
    options.add_config_dir(parser)
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> int:
    from spacectl.studying.folder import FLIGHT, PAGE
    from spacectl.studying.progress import duration
    from spacectl.studying.study import study

    style, output = arguments.format, arguments.output
    with options.resumable(output):
        table = study(
            arguments.file,
            *arguments.overrides,
            output=output,
            config_dirs=arguments.config_dirs,
            dry_run=arguments.dry_run,
        )
    found = table.attrs
    if arguments.dry_run:
        options.print_table(table, style)
        lines = [f"Required: {', '.join(found['requirements'])}."]
        lines += [f"Not studied: {title}, since {why}." for title, why in found["absent"].items()]
        total = duration(60 * table["minutes"].sum())
        lines.append(
            f"It should take {total}, give or take a factor of two. That counts the stages after "
            "training in full, even if they are done."
        )
        options.print_verdict(lines, style)
        return 0
    if len(table):
        options.print_table(_readable(table) if style in ("table", "md") else table, style)
    lines = [*found["summary"], f"Conditions: {found['conditions']}."]
    lines += [f"Caution: {caution}" for caution in found["cautions"]]
    options.print_verdict(lines, style)
    sys.stdout.flush()
    print(f"\nReview: {os.path.join(output, PAGE)}", file=sys.stderr)
    if found["met"]:
        print(
            f"Flight code of {found['recommended']}: {os.path.join(output, FLIGHT)}",
            file=sys.stderr,
        )
    return int(not found["met"])


def _readable(table: "pd.DataFrame") -> "pd.DataFrame":
    from spacectl.assessment.verify.wording import percent

    shown = table[
        ["requirement", "verdict", "cases", "failures", "probability_low", "design_value"]
    ]
    lows = shown["probability_low"].map(lambda low: percent(low, math.floor), na_action="ignore")
    return shown.astype({"cases": "Int64", "failures": "Int64"}).assign(probability_low=lows)
