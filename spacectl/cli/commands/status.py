"""Show where a sweep and each of its runs stand."""

import argparse
import sys
from collections import Counter

from spacectl.cli import options, sweeps


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sweeps.add_output(parser)
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> None:
    import pandas as pd

    from spacectl.orchestration.jobs.job import STATUS_COLUMNS, activity, open_sweep, status_rows
    from spacectl.orchestration.sweep import best_found

    output = open_sweep(arguments.output)
    state, rows = activity(output), status_rows(output)
    options.print_table(pd.DataFrame(rows, columns=STATUS_COLUMNS), arguments.format)
    counts = Counter(row["status"] for row in rows) + Counter({"to search": output.untried()})
    lines = [", ".join(f"{n} {status}" for status, n in counts.items()), *best_found(output)]
    lines.append(state.text)
    if output.has_work() and not state.active:
        lines.append(f"To continue: {output.command('resume')}")
    print(*lines, sep="\n", file=sys.stdout if arguments.format == "table" else sys.stderr)
