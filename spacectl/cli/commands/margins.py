"""Find how much delay, gain error, noise and model error each controller takes.

  spacectl margins cubesat
  spacectl margins runs/slews --parameter command_delay_s --parameter command_gain
  spacectl margins baseline task=mars_landing --require 'miss_m<=2' episodes=300

SOURCE is a sweep's, run's or policy's folder, a shipped policy, or `baseline`. One parameter moves
at a time. A run's folder keeps its table, which the report and the dashboard draw.
"""

import argparse
import math
import sys
from typing import TYPE_CHECKING, Any

from spacectl.cli import options

if TYPE_CHECKING:
    import pandas as pd


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("words", nargs="+", metavar="SOURCE", help="and any KEY=VALUE overrides")
    options.add_config_dir(parser)
    parser.add_argument(
        "--require",
        action="append",
        default=[],
        metavar="EXPR",
        help="`success` or COLUMN<=NUMBER; a case must meet all; default: the task's",
    )
    parser.add_argument(
        "--probability", type=float, default=0.99, help="the share of cases that must pass"
    )
    parser.add_argument(
        "--parameter",
        action="append",
        default=[],
        metavar="NAME[=LOW:HIGH]",
        help="only this one, within these ends; default: all avionics and context parameters",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        help="for the table, and to resume in; default: `margins` in a sweep's or run's folder",
    )
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> None:
    from spacectl.api import margins

    output = arguments.output or options.assessment_folder(arguments.words[0], "margins")
    with options.resumable(output):
        table = margins(
            *arguments.words,
            output=output,
            require=arguments.require,
            probability=arguments.probability,
            parameters=arguments.parameter,
            config_dirs=arguments.config_dirs,
            save=True,
            progress=_announce if sys.stderr.isatty() else None,
        )
    for_people = arguments.format in ("table", "md")
    options.print_table(_readable(table) if for_people else table, arguments.format)
    options.print_verdict(_notes(table), arguments.format)


def _announce(source: str) -> None:
    print(f"Simulating {source} ...", file=sys.stderr, flush=True)


def _readable(table: "pd.DataFrame") -> "pd.DataFrame":
    from spacectl.support.formats import readable

    def end(row: Any, side: str) -> str:
        value, decibels = readable(row[side]), row[f"{side}_db"]
        if value and row[side] != row["nominal"]:
            value += f" ({decibels:+.1f} dB)" * bool(readable(decibels))
            value += "" if row[f"{side}_reached"] else " *"
        return value

    def trained(row: Any) -> str:
        low, high = readable(row["trained_low"]), readable(row["trained_high"])
        if low == high:
            return low * (row["trained_low"] != row["nominal"])
        return f"{low} to {high}"

    def note(row: Any) -> str:
        if not readable(row["low"]):
            return f"only {row['nominal_rate']:.0%} pass at nominal"
        remarks = ["holds again farther out"] * row["holds_beyond"]
        return "; ".join(remarks + [f"{row['diverged']:,} cases diverged"] * bool(row["diverged"]))

    rows = table.to_dict("records")
    shown = table[["source", "parameter", "nominal"]].assign(
        low=[end(row, "low") for row in rows],
        high=[end(row, "high") for row in rows],
        trained_on=[trained(row) for row in rows],
        cases=table["cases"],
        note=[note(row) for row in rows],
    )
    return shown.drop(columns=[name for name in ("trained_on", "note") if not any(shown[name])])


def _notes(table: "pd.DataFrame") -> list[str]:
    notes = [*table.attrs["notes"]]
    keys = ["conditions", "requirement", "cases", "probability_low", "probability"]
    for conditions, requirement, cases, low, probability in (
        table.dropna(subset="low")[keys].drop_duplicates().to_numpy()
    ):
        allowed = math.floor((1 - probability) * cases + 1e-9)
        notes.append(
            f"From low to high, {f'at most {allowed:,}' if allowed else 'none'} of {cases:,} cases "
            f"failed {requirement}. At 90% confidence that shows it for "
            f"{math.floor(1000 * low) / 10:g}% of cases. The conditions are {conditions}."
        )
    notes.append(
        "One parameter moves at a time. * marks the end of the search, up to which it never "
        "failed. For more cases, raise episodes=. These margins are empirical: they prove no "
        "stability, and their decibels are no loop's gain margin."
    )
    if (table["parameter"] == "command_gain").any():
        notes.append(
            "command_gain acts before the limits, so saturated commands do not feel it. "
            "actuator_gain acts after them, and is the tolerance to a stronger or weaker actuator."
        )
    if table["low"].isna().any():
        notes.append(
            "A requirement that fails at nominal has no margin. Lower --probability, or choose "
            "another with --require."
        )
    return notes
