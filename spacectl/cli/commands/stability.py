"""Find each loop's gain, phase, delay and disk margins, as the worst over the test cases.

  spacectl stability runs/tuned -o review
  spacectl stability baseline task=cubesat baseline=best randomization=envelope avionics=realistic
  spacectl stability reentry_robust --at 100 --at 400 episodes=20

SOURCE is a sweep's, run's or policy's folder, a shipped policy, or `baseline`. The simulated loop
itself is measured, so it may hold a network, C or an FMU. It exits with 1 if a loop is unstable.
"""

import argparse
import shlex
from collections.abc import Iterator
from typing import TYPE_CHECKING

from spacectl.cli import options

if TYPE_CHECKING:
    import pandas as pd

# On screen, under shorter titles.
_SHOWN = {
    "gain_margin_db": "gain_db",
    "phase_margin_deg": "phase_deg",
    "delay_margin_s": "delay_s",
    "modulus_margin": "modulus",
    "disk_margin": "disk",
    "peak_s_db": "peak_s_db",
    "peak_t_db": "peak_t_db",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("words", nargs="+", metavar="SOURCE", help="and any KEY=VALUE overrides")
    options.add_config_dir(parser)
    parser.add_argument(
        "--at",
        action="append",
        type=float,
        default=[],
        metavar="SECONDS",
        help="a time of the flight; default: the hold at the end of an episode",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        help="for the tables and plots, and to resume in; default: `stability` in a run's folder",
    )
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> int:
    from spacectl.api import stability

    output = arguments.output or options.assessment_folder(arguments.words[0], "stability")
    with options.resumable(output):
        table = stability(
            *arguments.words,
            at_s=arguments.at,
            config_dirs=arguments.config_dirs,
            save=True,
            output=output,
        )
    for_people = arguments.format in ("table", "md")
    options.print_table(_readable(table) if for_people else table, arguments.format)
    ending = f"Plots, poles and every case are in {output}." if output else "For plots, add -o DIR."
    options.print_verdict([*_notes(table, arguments), ending], arguments.format)
    return int(table["unstable_cases"].any())


def _readable(table: "pd.DataFrame") -> "pd.DataFrame":
    words = {True: "yes", False: "NO", None: "undecided"}
    shown = table[["source", "at_s", "loop"]].assign(stable=[words[x] for x in table["stable"]])
    for column, title in _SHOWN.items():
        shown[title] = [f"{value:.3g}".replace("nan", "") for value in table[column]]
    return shown.assign(worst_case=table["worst_case"])


def _notes(table: "pd.DataFrame", arguments: argparse.Namespace) -> Iterator[str]:
    from spacectl.assessment.sources import split_words

    words = [word for word in split_words(arguments.words)[1] if not word.startswith("launcher")]
    words += [f"--config-dir={folder}" for folder in arguments.config_dirs]
    yield from table.attrs["notes"]
    for source, rows in table[table["loop"] == "all"].groupby("source", sort=False):
        for row in rows.dropna(subset="note").to_dict("records"):
            pole = f" A pole has the size {row['largest_pole']:.6g}." * bool(row["unstable_cases"])
            yield f"{source} at {row['at_s']:g} s: {row['note']}.{pole}"
        order = ["unstable_cases", "nonlinear_cases", "disk_margin"]
        worst = rows.sort_values(order, ascending=[False, False, True]).iloc[0]
        replay = [table.attrs["locations"][source], *words, "--case", str(worst["worst_case"])]
        yield (
            f"Each figure of {source} is the worst of {worst['cases']:,} test cases: "
            f"{worst['conditions']}, without sensor noise. To see the worst in time: "
            f"spacectl evaluate {shlex.join(replay)} --plot worst.png"
        )
    if table["loop"].nunique() > 2:
        yield (
            "Each loop is broken at its actuator's command, with the others closed. The margins "
            "of `all` are guaranteed when every loop changes at once, each in its own way."
        )
