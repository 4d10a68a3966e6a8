"""Find the manoeuvres in attitude telemetry, and print each one's settling time and errors.

  spacectl telemetry DIR --plot flight.png
  spacectl telemetry DIR --window 20:50:19 20:52:19 task.settling.band_deg=1.8
  spacectl telemetry DIR --simulate cubesat dynamics=innocube_flight --plot both.png
  spacectl telemetry attitude.aem --target final

Overrides change the settling rule and the simulation.
"""

import argparse
from pathlib import Path

from spacectl.cli import flight_options, options
from spacectl.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flight_options.add_telemetry(parser)
    options.add_overrides(parser)
    parser.add_argument(
        "--target",
        help="the goal, where the file holds attitudes and not errors: final, a time, four numbers "
        "written as in the file (--target=0,0,0,1), identity, or a file of commanded attitudes",
    )
    parser.add_argument(
        "--target-rows",
        choices=("set-points", "samples"),
        help="whether each row of a target file holds until the next, or they are interpolated",
    )
    parser.add_argument(
        "--window",
        nargs=2,
        action="append",
        dest="windows",
        default=[],
        metavar=("START", "END"),
        help="score this span instead of finding the manoeuvres; may be repeated",
    )
    parser.add_argument(
        "--steady-window",
        nargs=3,
        action="append",
        dest="windows",
        metavar=("START", "STEADY_START", "END"),
        help="as --window, with the start of the steady state given too",
    )
    parser.add_argument(
        "--simulate",
        metavar="SOURCE",
        help="also simulate each manoeuvre from its start, with a policy or `baseline`",
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="a .png, .pdf or .svg file")
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> None:
    import pandas as pd

    from spacectl.assessment.sources import open_source
    from spacectl.config.compose import Composer
    from spacectl.telemetry.grafana import read_folders
    from spacectl.telemetry.telemetry import manoeuvre_table

    records = read_folders(
        arguments.folder,
        arguments.date_order,
        arguments.wheel_sign,
        arguments.quaternion_order,
        arguments.target,
        arguments.target_rows,
    )
    if len(records) > 1 and (arguments.windows or arguments.plot):
        raise UserError(
            f"A window or a plot needs one folder, but {arguments.folder} holds {len(records)}. "
            f"Give one, such as '{records[0].name}'."
        )
    source = arguments.simulate or "baseline"
    task = ["task=cubesat"] if source == "baseline" else []
    config, policy = open_source(
        source, [*task, *arguments.overrides], Composer(arguments.config_dirs)
    )
    tables = []
    for record in records:
        table = manoeuvre_table(
            record, config, arguments.windows, bool(arguments.simulate), policy, arguments.plot
        )
        if len(records) > 1:
            table.insert(0, "folder", str(Path(record.name).relative_to(arguments.folder)))
        tables.append(table)
    options.print_table(pd.concat(tables), arguments.format)
