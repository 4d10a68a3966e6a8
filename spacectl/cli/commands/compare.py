"""Say which controllers beat the classical one, by how much, or what it would take to know.

  spacectl compare runs/demo
  spacectl compare runs/demo --metric success_rate --margin 0.01

The difference is a group's mean less its rival's, case by case. Success comes before the metric,
and a failed run counts against its method. --format csv has every column.
"""

import argparse

from spacectl.cli import options

_ON_SCREEN = (
    *("conditions", "controller", "against", "metric", "difference", "low", "high", "verdict"),
    *("seeds", "cases", "seeds_needed"),
)
_OF_THE_POLICY = (
    *("policy", "policy_difference", "policy_low", "policy_high", "policy_verdict"),
    *("policy_success_rate", "policy_success_low", "policy_success_high"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_folders(parser)
    parser.add_argument("--metric", help="default: return, or a physical one if the rewards differ")
    parser.add_argument("--against", metavar="GROUP", help="default: the strongest classical one")
    parser.add_argument(
        "--margin",
        type=float,
        help="the largest difference that does not matter; without it no verdict is `same`",
    )
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> None:
    from spacectl.assessment.compare.table import compare

    table = compare(arguments.folders, arguments.metric, arguments.against, margin=arguments.margin)
    if arguments.format != "table":
        options.print_table(table, arguments.format)
    else:
        shown = [name for name in _ON_SCREEN if name in table]
        shown += ["cases_needed"] * bool((table["cases_needed"] > table["cases"]).any())
        shown += ["decided_by"] * bool((table["decided_by"].dropna() != table["metric"][0]).any())
        print("The method, over all seeds:")
        options.print_table(table[shown], "table")
        policies = table[list(_OF_THE_POLICY)].dropna(subset="policy")
        if not policies.empty:
            print("\nOne policy: each group's run that validated best, against the rival's:")
            short = policies.rename(columns=lambda name: name.removeprefix("policy_"))
            options.print_table(short, "table")
    options.print_verdict(table.attrs["verdict"], arguments.format)
