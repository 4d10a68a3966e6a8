"""Options that export, telemetry and calibrate share."""

import argparse
import math


def positive(text: str) -> float:
    value = float(text)
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text} is not a positive number")
    return value


def add_telemetry(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", help="CSV exports, folders of them, or a file of attitudes"
    )
    parser.add_argument(
        "--date-order",
        choices=("dmy", "mdy", "ymd"),
        help="how to read a date such as 08/12/2025",
    )
    parser.add_argument(
        "--quaternion-order",
        choices=("first", "last"),
        help="where the scalar stands, if the file's columns are numbered or have no names",
    )
    parser.add_argument(
        "--wheel-sign",
        choices=("body", "wheel"),
        default="body",
        help="what a positive wheel command turns the positive way (default: body, as on InnoCube)",
    )
