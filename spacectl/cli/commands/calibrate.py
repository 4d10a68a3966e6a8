"""Fit inertia, residual dipole and gyro bias to telemetry, and write a dynamics config.

  spacectl calibrate DIR dynamics=innocube_flight -o my_conf/dynamics/calibrated.yaml

Overrides choose the dynamics that supplies the wheels' inertia and all that is not fitted.
"""

import argparse
import shlex
import sys
from pathlib import Path

from spacectl.cli import flight_options, options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flight_options.add_telemetry(parser)
    options.add_overrides(parser)
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default="my_conf/dynamics/calibrated.yaml",
        metavar="FILE",
        help="default: %(default)s",
    )
    options.add_format(parser)


def run(arguments: argparse.Namespace) -> None:
    from spacectl.config.compose import Composer
    from spacectl.telemetry.calibration import calibrate
    from spacectl.telemetry.grafana import read_folders

    config = Composer(arguments.config_dirs).compose(["task=cubesat", *arguments.overrides])
    records = read_folders(
        arguments.folder, arguments.date_order, arguments.wheel_sign, arguments.quaternion_order
    )
    output = arguments.output
    options.print_table(calibrate(records, config, output), arguments.format)
    placed = output.parent.name == "dynamics"
    use = [
        "--config-dir",
        str(output.parent.parent) if placed else "DIR",
        f"dynamics={output.stem}",
    ]
    advice = "Use it" if placed else "Move it into DIR/dynamics/ and use it"
    print(f"Wrote {output}. {advice} with: {shlex.join(use)}", file=sys.stderr)
